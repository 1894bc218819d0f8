scenarios:
  sizes:
    truth: {model: exponential, nugget: 0.1}
    sites: {layout: uniform, extent: [10, 10]}
    trend: {slope: {term: linear, axis: 1, coefficient: 0.5}}
    sweep:
      truth.range: [1, 2, 4]
      sites.count: {small: 100, large: 400}
    estimators: [regress]
    metrics: [se_ratio, coverage]
