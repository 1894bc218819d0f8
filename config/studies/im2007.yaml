# Im, Stein & Zhu (2007), JASA 102, 726-735. Distances are chordal kilometres.
# The paper's sites are unpublished, so 63 stations with like distances stand in for them. The
# kernel's bandwidth and highest frequency were calibrated to its tables; see docs/reproduction.md.
title: "Im, Stein & Zhu (2007): splines + tail"
module: papers.im2007
tables: [table1, table2, table3, claims, ranking]
figures: [fig1, fig2, fig3, fig4, fig5, accuracy_and_time]

estimators:
  spline_tail: {method: spline_tail, mean: 0, nugget: false}
  spline_tail_bic: {method: spline_tail, mean: 0, nugget: false, criterion: bic}
  spline_tail_reml: {method: spline_tail, nugget: false}
  matern: {method: ml, model: matern, mean: 0, nugget: false, bounds: {smoothness: [0.05, 50]}}
  kernel: {method: kernel, mean: 0, nugget: false, bandwidth: 40, max_lag: 2000, taper: 0.75, max_frequency: 0.045, dimension: 2}
  rain_spline_tail: {method: spline_tail}
  rain_matern: {method: reml, model: matern}
  rain_kernel: {method: kernel}

metrics:
  smoothness: {metric: parameter, name: smoothness}
  cutoff: {metric: parameter, name: cutoff}
  knots: {metric: parameter, name: knots}
  inverse_range: {metric: parameter, name: range, power: -1}
  ipe: {metric: ipe, kriging: simple, layout: grid, targets: 100}
  lvr: {metric: lvr, kriging: simple, layout: grid, targets: 100}

scenarios:
  im2007:
    sweep:
      truth:  # 106.38 km is the paper's 1/9.4 thousand km
        matern: {model: matern, smoothness: 3, range: 106.382978723}
        polynomial_matern: &polynomial {model: polynomial_matern, smoothness: 3, range: 106.382978723, dip: 0.5, dip_width: 0.1}
        spline_tail: &splines {model: spline_tail, smoothness: 3, cutoff: 0.0094, coefficients: [1, 0.2, 2, 0.6, 0.4]}
        spectral_exponential: {model: rational_quadratic, decay: 1.5, range: 106.382978723}
    sites: &sites {layout: file, path: data/sites_63.csv, coords: [lon, lat], lonlat: true}
    realizations: 200
    replicates: 100
    estimators: [spline_tail, matern, kernel]
    metrics: [smoothness, variance, cutoff, inverse_range, l2, log_likelihood, ipe, lvr]

  # The claims that the paper makes without a table.
  im2007_choices: &claims
    sweep: {truth: &truths {polynomial_matern: *polynomial, spline_tail: *splines}}
    sites: *sites
    realizations: 200
    replicates: 20
    estimators: [spline_tail, spline_tail_bic, spline_tail_reml]
    metrics: [knots, ipe, lvr]
  im2007_few:
    <<: *claims
    sweep: {truth: *truths, realizations: [20, 1]}
    estimators: [spline_tail, matern]

datasets:
  im2007_rainfall:
    path: data/colorado_annual_precip.csv
    coords: [lon, lat]
    lonlat: true
    value: precip
    realization: year
    anomalies: true
    estimators: [rain_spline_tail, rain_matern, rain_kernel]
    folds: 0
    splits: {train: 100, repeats: 10}
    stand_in_for: the rainfall of the eastern United States that Im et al. used
