# Run with `variolab run`, then open results/report.html. Unknown keys are errors.
seed: 1

# The shipped studies: huang2011, im2007, kim2001, genton2002, arena, benchmarks. Or a file of yours.
studies: []

# A number here overrides every scenario's replicates, for a quick run.
replicates: null

# Your names for methods with options. A method's own name needs no entry: auto, wls, ml, reml,
# spline_spectrum, spline_tail, kernel, shapiro_botha, fourier_bessel, monotone, gstools.
estimators:
  wls_matern: {method: wls, model: matern}
  wls_spherical: {method: wls, model: spherical}
  # mine: {method: "my_module:my_estimator", bandwidth: 2}  # my_module.py lies beside this file

# Simulations, in which each estimator is scored against the truth.
scenarios:
  rough:
    truth: {model: matern, sill: 1, range: 2, smoothness: 0.7, nugget: 0.1}
    sites: {layout: grid, shape: [20, 20], spacing: 0.5}
    # or {layout: uniform, count: 300, extent: [10, 10]}
    # or {layout: file, path: sites.csv, coords: [x, y]}
    realizations: 1  # independent fields in one replicate
    holdout: 100  # further sites, at which the predictions are scored
    expected_scores: true  # scores all that the holdout might have been, and so saves replicates
    replicates: 50
    estimators: [spline_spectrum, wls_matern]
    metrics: [ise, ipe, lvr, rmse, interval_coverage]
    # sweep: {truth.range: [1, 2, 4]}  # a scenario for each value

# Sentences to test. The report says whether each holds, fails or is undecided.
claims:
  # flexible:
  #   text: The spline's curve is as near to the truth as the Matérn fit, within a fifth.
  #   scenario: rough
  #   metric: ise
  #   method: spline_spectrum
  #   equals: [wls_matern]  # or `beats`, with no margin
  #   within: 0.2

# Real data, on which the estimators are ranked by cross-validated kriging.
datasets:
  meuse:
    path: data/meuse.csv  # ships with variolab; your own paths start from this file's folder
    coords: [x, y]
    value: zinc
    transform: log
    estimators: [spline_spectrum, wls_spherical]
    kriging: {grid: [60, 80]}
