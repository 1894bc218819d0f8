studies: []  # leave this line out to keep the shipped studies in the report
estimators:
  wls_matern: {method: wls, model: matern}
scenarios:
  rough:
    truth: {model: matern, sill: 1, range: 2, smoothness: 0.7, nugget: 0.1}
    sites: {layout: grid, shape: [20, 20], spacing: 0.5}
    replicates: 50
    estimators: [spline_spectrum, wls_matern]
    metrics: [ise, ipe, lvr]
