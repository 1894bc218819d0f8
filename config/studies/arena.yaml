# Every estimator, with its default options, on every kind of field. REML also enters with its
# anisotropy switched on, since `auto` looks for one. Models 1-4 are those of Huang et al. Both
# designs cover about 8 by 8, and are small enough for the likelihood methods.
title: "The arena: every estimator on every field"
aim: >-
  The arena asks which variogram estimator kriges best, by its increase in prediction error (IPE)
  over the true variogram. Among its eleven truths, model1 to model4 are those of Huang et al., and
  the two with a ratio are anisotropic. The estimator auto is variolab's own. Its priors were chosen
  on these truths, with other seeds, which favours it.
tables: [overview, worst_case, means, medians, differences, growth, rates, robustness, robustness_differences]
figures: [prediction_error, variance_error, spread, accuracy_and_time, convergence]
shows_any_estimator: true

estimators:
  wls_exponential: {method: wls, model: exponential}
  wls_spherical: {method: wls, model: spherical}
  wls_gaussian: {method: wls, model: gaussian}
  wls_matern: {method: wls, model: matern}
  wls_rational_quadratic: {method: wls, model: rational_quadratic}
  wls_wave: {method: wls, model: wave}
  wls_power: {method: wls, model: power}
  wls_robust: {method: wls, model: matern, estimator: cressie}
  ml_matern: {method: ml, model: matern}
  reml_matern: {method: reml, model: matern}
  reml_anisotropic: {method: reml, model: matern, anisotropy: true}
  predict: {method: predict, transform: none}
  predict_bounded: {method: predict, transform: none, bounds: [0, null]}

scenarios:
  arena_grid: &grid
    sweep:
      truth:
        model1: {model: rational_quadratic, decay: 0.5, sill: 0.5, range: 1, nugget: 0.16}
        model2: &matern {model: matern, smoothness: 1, sill: 1, range: 0.8, nugget: 0.16}
        model3: {model: wave, sill: 1, range: 0.5, nugget: 0.16}
        model4: {model: power, exponent: 0.5, scale: 0.955977595, nugget: 0.16}
        smooth: {model: matern, smoothness: 2.5, sill: 1, range: 0.6, nugget: 0.01}
        exponential: {model: exponential, sill: 1, range: 1.5}
        spherical: {model: spherical, sill: 1, range: 2.5, nugget: 0.05}
        nested:
          model: sum
          parts: [{model: gaussian, sill: 0.3, range: 0.6}, {model: gaussian, sill: 1, range: 4}]
          nugget: 0.02
        hole: &hole {model: damped_bessel, sill: 1, range: 5, oscillation: 15, nugget: 0.05}
        ratio_0.3: {model: matern, smoothness: 1.5, range: 1.5, nugget: 0.05, angle: 30, ratio: 0.3}
        ratio_0.65: {model: exponential, range: 2, nugget: 0.05, angle: 110, ratio: 0.65}
    sites: {layout: grid, shape: [16, 16], spacing: 0.5}
    replicates: 30
    estimators:
      [wls_exponential, wls_spherical, wls_gaussian, wls_matern, wls_rational_quadratic, wls_wave,
       wls_power, gstools, ml_matern, reml_matern, reml_anisotropic, auto, spline_spectrum,
       spline_tail, kernel, shapiro_botha, fourier_bessel, monotone]
    metrics: [ise, ipe, lvr, nugget_error]
  arena_scattered:
    <<: *grid
    sites: {layout: uniform, count: 80, extent: [8, 8]}
    realizations: 20

  # How fast does the error fall with more sites, if the Matérn is right and if it is not?
  arena_growth:
    sweep:
      truth: {matern: *matern, hole: *hole}
      sites.count: [40, 80, 160, 320]
    sites: {layout: uniform, extent: [8, 8], redraw: true}
    replicates: 30
    estimators: [auto, reml_matern, wls_matern, gstools, spline_spectrum]
    metrics: [ipe]

  # What happens when the data are not Gaussian or not stationary, or the sites not uniform?
  arena_robust_plain: &plain
    truth: *matern
    sites: {layout: uniform, count: 120, extent: [8, 8], redraw: true}
    holdout: 100
    replicates: 30
    estimators: [auto, reml_matern, wls_matern, wls_robust, gstools, spline_spectrum, predict]
    reference: auto
    metrics: [crps, interval_coverage]
  arena_robust_lognormal: {<<: *plain, marginal: lognormal}
  arena_robust_censored:
    <<: *plain
    marginal: censored
    estimators:
      [auto, reml_matern, wls_matern, wls_robust, gstools, spline_spectrum, predict, predict_bounded]
  arena_robust_outliers: {<<: *plain, outliers: {share: 0.05, sd: 5}}
  arena_robust_variance: {<<: *plain, sd_ratio: 10}
  arena_robust_clustered:
    <<: *plain
    sites: {layout: clustered, count: 120, extent: [8, 8], clusters: 12, spread: 0.4, redraw: true}
  arena_robust_preferential:
    <<: *plain
    sites: {layout: preferential, count: 120, extent: [8, 8], strength: 1.5}
