# Every estimator, with its default options, on every kind of field. Models 1-4 are those of Huang
# et al. Both designs cover about 8 by 8, and are small enough for the likelihood methods.
title: "The arena: every estimator on every field"
tables: [overview, worst_case, means, medians, differences]
figures: [prediction_error, variance_error, spread, accuracy_and_time]
shows_any_estimator: true

estimators:
  wls_exponential: {method: wls, model: exponential}
  wls_spherical: {method: wls, model: spherical}
  wls_gaussian: {method: wls, model: gaussian}
  wls_matern: {method: wls, model: matern}
  wls_rational_quadratic: {method: wls, model: rational_quadratic}
  wls_wave: {method: wls, model: wave}
  wls_power: {method: wls, model: power}
  ml_matern: {method: ml, model: matern}
  reml_matern: {method: reml, model: matern}

scenarios:
  arena_grid: &grid
    sweep:
      truth:
        model1: {model: rational_quadratic, decay: 0.5, sill: 0.5, range: 1, nugget: 0.16}
        model2: {model: matern, smoothness: 1, sill: 1, range: 0.8, nugget: 0.16}
        model3: {model: wave, sill: 1, range: 0.5, nugget: 0.16}
        model4: {model: power, exponent: 0.5, scale: 0.955977595, nugget: 0.16}
        smooth: {model: matern, smoothness: 2.5, sill: 1, range: 0.6, nugget: 0.01}
        exponential: {model: exponential, sill: 1, range: 1.5}
    sites: {layout: grid, shape: [16, 16], spacing: 0.5}
    replicates: 30
    estimators:
      [wls_exponential, wls_spherical, wls_gaussian, wls_matern, wls_rational_quadratic, wls_wave,
       wls_power, ml_matern, reml_matern, auto, spline_spectrum, spline_tail, kernel,
       shapiro_botha, fourier_bessel, monotone]
    metrics: [ise, ipe, lvr, nugget_error]
  arena_scattered:
    <<: *grid
    sites: {layout: uniform, count: 80, extent: [8, 8]}
    realizations: 20
