seed: 7
studies: []
metrics:
  ise: {metric: ise, min_lag: 1, max_lag: 3}
scenarios:
  old:
    truth: {model: exponential, range: 2, nugget: 0.1}
    sites: {layout: uniform, count: 30, extent: [8, 8]}
    realizations: 2
    replicates: 2
    estimators: [wls, spline_spectrum, spline_tail, monotone]
    metrics: [ise]
