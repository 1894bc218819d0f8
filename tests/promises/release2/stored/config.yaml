seed: 3
studies: []
replicates: 2
estimators:
  nested: {method: wls, model: [spherical, exponential]}
  exponential: {method: reml, model: exponential}
  mine: {method: "mine:jittered", sweep: {spread: [0.1, 0.5]}}
  slopes: {method: regress}
  period: {method: pseudo_period, max_lag: 30}
metrics:
  gap: {metric: "mine:gap", lag: 0.5}
  found: {metric: period_found, period: 9}
scenarios:
  redrawn:
    truth:
      model: sum
      parts: [{model: spherical, range: 2, sill: 0.4}, {model: "mine:cauchy", width: 2}]
      nugget: 0.1
    sites: {layout: uniform, extent: [8, 8], redraw: true}
    sweep: {sites.count: [40, 60]}
    holdout: 10
    estimators: [auto, nested, mine]
    metrics: [ise, ipe, rmse, crps, interval_coverage, gap]
  spoiled:
    truth: {model: matern, range: 1.5, smoothness: 1, nugget: 0.1, angle: 30, ratio: 0.5}
    sites: {layout: "mine:ring", count: 45}
    marginal: {marginal: "mine:censored", limit: -1}
    realizations: 2
    outliers: {share: 0.05, sd: 3}
    missing: 0.1
    holdout: 10
    estimators: [exponential]
  trending:
    truth: {model: exponential, range: 1, nugget: 0.1}
    sites: {layout: clustered, count: 50, extent: [8, 8], clusters: 10, spread: 0.5}
    trend: {east: {term: linear, coefficient: 0.5}, soil: {term: random, coefficient: 1}}
    estimators: [slopes]
    metrics: [coefficient_error, standard_error, coverage]
  cyclic:
    truth: {model: nugget, nugget: 0.09}
    sites: {layout: uniform, count: 80, extent: [100]}
    trend: {signal: {term: cosine, period: 9, coefficient: 1, hidden: true}}
    estimators: [period]
    metrics: [found]
  gridded:
    truth: {model: power, exponent: 1.5}
    sites: {layout: grid, shape: [8, 8]}
    estimators: [wls]
    metrics: [ise]
  fixed:
    truth: {model: exponential, nugget: 0.1}
    sites: {layout: uniform, count: 30, extent: [8, 8]}
    sweep: {truth.range: [1, 2]}
    estimators: [wls]
    metrics: [ise]
datasets:
  jura:
    path: config/data/jura_train.csv
    test: config/data/jura_test.csv
    value: cu
    transform: auto
    estimators: [auto, nested]
    folds: 2
    kriging: {grid: [4, 5]}
  meuse:
    path: config/data/meuse.csv
    value: zinc
    transform: log
    trend: 1
    measurement_error: 0.01
    estimators: [exponential]
    folds: 2
    splits: {train: 130, repeats: 2}
    bootstrap: 2
    kriging: {grid: [4, 5], neighbours: 30}
