# The nonparametric defaults beside the plain methods, on a seed and truths that played no part in
# choosing them: snakemake --cores 2 --configfile benchmarks/defaults.yaml --directory SCRATCH
seed: 2026
studies: []
estimators:
  # Both designs have a site to a unit square, so π over a cell's diagonal is 2.22.
  spline_spectrum_plain: {method: spline_spectrum, safeguard: false, max_frequency: 2.22}
  shapiro_botha_plain: {method: shapiro_botha, safeguard: false, dimension: 2}
  fourier_bessel_plain: {method: fourier_bessel, safeguard: false, dimension: 2}
  kernel_plain: {method: kernel, safeguard: false, bandwidth: 0.35, max_frequency: 2.22, taper: 0.75}
  monotone_plain: {method: monotone, safeguard: false}
scenarios:
  fresh:
    sweep:
      truth:
        spherical: {model: spherical, range: 6, nugget: 0.05}
        gaussian: {model: gaussian, range: 2.5, nugget: 0.02}
        power: {model: power, exponent: 1.3, scale: 0.2, nugget: 0.05}
        rough: {model: matern, smoothness: 0.3, range: 3}
      sites:
        grid: {layout: grid, shape: [18, 18]}
        scattered: {layout: uniform, count: 225, extent: [15, 15]}
    replicates: 30
    estimators:
      [spline_spectrum, spline_spectrum_plain, shapiro_botha, shapiro_botha_plain, fourier_bessel,
       fourier_bessel_plain, kernel, kernel_plain, monotone, monotone_plain]
    metrics: [ipe, lvr, ise]
