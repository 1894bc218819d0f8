# Huang, Hsing & Cressie (2011), Biometrika 98, 775-789.
# The paper does not state the largest lag, the parameter bounds or the rule of its ISE. They were
# inferred from its tables; docs/reproduction.md lists each such choice.
title: "Huang, Hsing & Cressie (2011): the spline spectrum"
module: papers.huang2011
tables: [table1, table2, table3, irregular, smoothing, ranking]
figures: [fig1, fig2, fig3, fig4, fig5, accuracy_and_time]

estimators:
  fit_model1: {method: wls, model: rational_quadratic, fixed: {decay: 0.5}, max_lag: 8, bounds: {range: [0.01, 1000]}}
  fit_model2: {method: wls, model: matern, max_lag: 8, bounds: {range: [0.01, 1000], smoothness: [0.05, 5]}}
  fit_model3: {method: wls, model: wave, max_lag: 8}
  fit_model4: {method: wls, model: power, fixed: {exponent: 0.5}, max_lag: 8}
  np6: {method: spline_spectrum, max_lag: 8, max_frequency: 6, safeguard: false}
  np10: {method: spline_spectrum, max_lag: 8, max_frequency: 10, safeguard: false, keep_path: true}
  model1: {method: wls, model: rational_quadratic, fixed: {decay: 0.5}}
  model4: {method: wls, model: power, fixed: {exponent: 0.5}}

metrics:
  ise: {metric: ise, min_lag: 0.4, max_lag: 8}
  ise_riemann: {metric: ise, max_lag: 8, rule: left_riemann}
  ise_spectrum_below_pole: {metric: ise_spectrum, max_frequency: 1.8}
  log_best_smoothing: {metric: log_smoothing, by: loss}

scenarios:
  huang2011_noise16: &model1
    truth: {model: rational_quadratic, decay: 0.5, sill: 0.5, range: 1, nugget: 0.16}
    sites: {layout: grid, shape: [60, 60], spacing: 0.4}
    replicates: 100
    estimators: [fit_model1, fit_model2, fit_model3, fit_model4, np10, np6]
    metrics: [ise, ise_riemann, nugget, ise_spectrum, log_smoothing, log_best_smoothing]
  huang2011_noise36:
    <<: *model1
    truth: {model: rational_quadratic, decay: 0.5, sill: 0.5, range: 1, nugget: 0.36}
  huang2011_irregular:
    <<: *model1
    sites: {layout: uniform, count: 3600, extent: [24, 24]}
    metrics: [ise, nugget, ise_spectrum]
  huang2011_model2: &table3
    <<: *model1
    truth: {model: matern, smoothness: 1, sill: 1, range: 0.8, nugget: 0.16}
    estimators: [fit_model1, fit_model2, fit_model3, fit_model4, np6]
    metrics: [ise, ise_riemann, nugget, ise_spectrum]
  huang2011_model3:
    <<: *table3
    truth: {model: wave, sill: 1, range: 0.5, nugget: 0.16}
    # The spectrum has a pole at 2.
    metrics: [ise, ise_riemann, nugget, ise_spectrum_below_pole]
  huang2011_model4:
    <<: *table3
    truth: {model: power, exponent: 0.5, scale: 0.955977595, nugget: 0.16}

datasets:
  huang2011_temperature:
    path: data/north_america_decadal_change.csv
    coords: [lon, lat]
    lonlat: false  # taken as plane coordinates, as in the paper
    value: change_k
    estimators: [spline_spectrum, model1, model4]
    stand_in_for: the NCAR Climate System Model run of Huang et al.
