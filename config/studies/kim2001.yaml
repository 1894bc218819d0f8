# Kim & Boos (2001), "Variance estimation in spatial regression using a nonparametric
# semivariogram based on residuals". The paper has 1,000 replicates for Tables 1-2 and the figures,
# and 100 for Tables 3-7. docs/reproduction.md lists the choices that were inferred from its tables.
title: "Kim & Boos (2001): standard errors without a variogram model"
module: papers.kim2001
tables: [table1, table2, table3, table4, table5, table6, table7, wnls, coverage, example1, example2, ranking]
figures: [fig1, fig2, fig3, fig4, fig5, fig6, accuracy_and_time]

estimators:
  uncorrected: {method: monotone, iterations: 0, safeguard: false}
  corrected: {method: monotone, safeguard: false}
  ols: {method: regress, errors: {method: independent}}
  huber: {method: regress, errors: {method: independent}, loss: huber}
  esv: {method: regress}
  esv_huber: {method: regress, loss: huber}
  esv_iterated: {method: regress, errors: {method: monotone, iterations: 5}}
  esv_bootstrap: {method: regress, errors: {method: monotone, iterations: 5}, intervals: bootstrap_t}
  esv_series: {method: regress, errors: {method: monotone, max_lag: 50}}
  weave: {method: regress, errors: {method: weave}}
  reml: {method: regress, errors: &reml {method: reml, model: matern, nugget: false, bounds: {smoothness: [0.05, 10]}}}
  integrated: {method: regress, errors: {method: auto, anisotropy: false}}  # as the others
  reml_residuals: {method: regress, errors: *reml, as_constant_mean: true}
  # Up to half the largest distance.
  wnls: {method: regress, errors: &wnls {method: wls, model: exponential, nugget: false, max_lag: 6.364}}
  wnls_bias_reduced: {method: regress, errors: *wnls, bias_reduced: true}
  wnls16: {method: regress, errors: {<<: *wnls, max_lag: 10.607}}
  wnls16_whittle: {method: regress, errors: {<<: *wnls, max_lag: 10.607, model: matern, fixed: {smoothness: 1}}}

metrics:
  empirical: {metric: squared_log_error, curve: empirical, lags: &lags [1, 1.41, 3, 4.12, 6.32]}
  bias_reduced: {metric: squared_log_error, curve: bias_reduced, lags: *lags}
  monotone: {metric: squared_log_error, curve: monotone, lags: *lags}
  range: {metric: parameter, name: range}

scenarios:
  kim2001_constant: &base  # Table 1, Figs 2-3
    truth: {model: exponential, sill: 3, range: 1}
    sweep: &ranges {truth.range: {range1: 1, range2: 2}}
    sites: {layout: grid, shape: [10, 10]}
    replicates: 1000
    batch_size: 1000
    estimators: [uncorrected]
    metrics: [empirical, monotone]
  kim2001_residuals_range1: &residuals  # Table 2, Figs 4-6
    <<: *base
    sweep: null
    trend: &plane
      x: {term: linear, axis: 1, coefficient: 0.9}
      y: {term: linear, axis: 2, coefficient: 0.06}
    estimators: [corrected, wnls, wnls_bias_reduced]
    metrics: [empirical, bias_reduced, monotone, range, variance]
  kim2001_residuals_range2:
    <<: *residuals
    truth: {model: exponential, sill: 3, range: 2}
    estimators: [corrected]
  kim2001_six_terms:  # Fig. 4
    <<: *residuals
    trend: {<<: *plane, u: {term: random}, v: {term: random}, w: {term: random}}
    estimators: [corrected]

  kim2001_series: &series  # Table 3. AR(1) errors are exponential with range -1/log(rho).
    truth: {model: exponential, sill: 1}
    sweep: {truth.range: {rho01: 0.434294482, rho05: 1.442695041}}
    sites: {layout: grid, shape: [100], origin: 1}
    trend:
      trend: {term: linear, origin: 50.5}
      season: {term: cosine, period: 50}
    replicates: 400
    batch_size: 400
    estimators: [esv_series, weave, ols]
    metrics: [se_ratio, coverage, half_width]
  kim2001_series_rho09:
    <<: *series
    sweep: null
    truth: {model: exponential, sill: 1, range: 9.491221581}
    estimators: [esv_series, weave, ols, integrated]

  kim2001_small: &regression  # Table 4, and coverage
    <<: *base
    trend: *plane
    replicates: 300
    estimators: [esv, reml_residuals, reml, wnls, wnls_bias_reduced, esv_iterated, esv_bootstrap, esv_huber, ols, integrated]
    metrics: [se_ratio, coverage, half_width]
  kim2001_long_range:  # coverage only; not in the paper
    <<: *regression
    sweep: null
    truth: {model: exponential, sill: 3, range: 4}
    estimators: [esv, reml, ols, integrated]
  kim2001_large: &large  # Table 5
    <<: *regression
    sites: {layout: grid, shape: [16, 16]}
    replicates: 100
    estimators: [esv, reml_residuals, reml, wnls16]
  kim2001_whittle:  # Table 6. The paper's range is twice the scale of u = h/range.
    <<: *large
    truth: {model: matern, smoothness: 1, sill: 3}
    sweep: {truth.range: {range1: 0.5, range2: 1}}
    estimators: [esv, reml_residuals, reml, wnls16_whittle]

  kim2001_t5: &t5  # Table 7
    <<: *regression
    t_degrees: 5
    estimators: [esv, esv_huber]
    metrics: [standard_error]
  kim2001_t5_spread:  # its true standard deviations
    <<: *t5
    replicates: 10000
    batch_size: 10000
    estimators: [ols, huber]
    metrics: [coefficient_error]

datasets:
  kim2001_ozone:
    path: data/ozone_midwest.csv
    coords: [lon, lat]
    lonlat: true
    value: ozone_ppb
    covariates: [elev_m, city_km]
    estimators: [monotone]
    stand_in_for: the W126 ozone index of Kim & Boos's Example 1
  kim2001_temperature:
    path: data/global_temperature.csv
    coords: [year]
    value: anomaly_c
    trend: 2
    estimators: [monotone]
    stand_in_for: the series of Jones et al. in Kim & Boos's Example 2
