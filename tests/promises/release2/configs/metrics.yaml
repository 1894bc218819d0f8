metrics:
  short: {metric: ise, max_lag: 2}
scenarios:
  scored:
    truth: {model: exponential, range: 2, nugget: 0.1}
    sites: {layout: uniform, count: 100, extent: [10, 10]}
    holdout: 50
    estimators: [wls, reml]
    metrics: [short, ipe, lvr, crps]
