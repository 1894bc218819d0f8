# config/README.md explains every key.
seed: 1
studies: [huang2011, im2007, kim2001, genton2002, arena, benchmarks]  # [] for none
replicates: null  # a number overrides every scenario's, for a quick run

estimators:
#  wls_matern: {method: wls, model: matern}

scenarios:
#  rough:
#    truth: {model: matern, sill: 1, range: 2, smoothness: 0.7, nugget: 0.1}
#    sites: {layout: grid, shape: [20, 20], spacing: 0.5}
#    replicates: 50
#    estimators: [spline_spectrum, wls_matern]
#    metrics: [ise, ipe, lvr]

datasets:
#  meuse: {path: data/meuse.csv, coords: [x, y], value: zinc, transform: log}
