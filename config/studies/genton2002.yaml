# Genton & Gorsich (2002), Comput. Statist. Data Anal. 41, 47-57.
# The paper gives neither the spacing nor the frequency of its Fig. 1; these show its effect. It
# has no simulation of periods: that design is ours, with the epochs and period of its first star.
title: "Genton & Gorsich (2002): Fourier-Bessel matrices"
module: papers.genton2002
tables: [transform, nodes, periods, series, ranking]
figures: [fig1, fig2, accuracy_and_time]

estimators:
  bessel20: &bessel {method: fourier_bessel, nodes: 20, max_lag: 1, estimator: axis_covariogram, dimension: 2, weights: equal, nugget: false}
  bessel80: {<<: *bessel, nodes: 80}
  equal80: {<<: *bessel, method: shapiro_botha, nodes: 80, max_frequency: 160}
  equal20: {<<: *bessel, method: shapiro_botha, nodes: 20, max_frequency: 62.831853072}
  qn_first: {method: pseudo_period, max_lag: 300, prominence: 0}
  qn: {method: pseudo_period, max_lag: 300}
  cressie: {method: pseudo_period, max_lag: 300, estimator: cressie}
  matheron: {method: pseudo_period, max_lag: 300, estimator: matheron}

metrics:
  ise_covariance: {metric: ise, curve: covariance, min_lag: 0, max_lag: 1}
  turning_points: {metric: turning_points, max_lag: 0.4}
  period_found: {metric: period_found, period: 91.2, tolerance: 0.1}

scenarios:
  genton2002_nodes:
    truth: {model: windowed_bessel, sill: 1, range: 1, oscillation: 20}
    sites: {layout: grid, shape: [20, 20], spacing: 0.05}
    replicates: 100
    estimators: [bessel20, equal80, bessel80, equal20]
    metrics: [ise_covariance, turning_points]
  genton2002_clean: &sinusoid
    truth: {model: nugget, nugget: 0.09}
    trend: {signal: {term: cosine, period: 91.2, coefficient: 1, hidden: true}}
    sites: {layout: uniform, count: 110, extent: [1200]}
    replicates: 200
    batch_size: 200
    estimators: [qn_first, qn, cressie, matheron]
    metrics: [period_found]
  genton2002_outliers: &outliers
    <<: *sinusoid
    outliers: {share: 0.1, sd: 5}
  genton2002_clustered:
    <<: *outliers
    sites: {layout: clustered, count: 110, extent: [1200], clusters: 30, spread: 1}

datasets:
  genton2002_macho:
    path: data/macho_light_curve.csv
    coords: [t_day]
    value: mag
    estimators: []
    period: {max_lag: 250}
    stand_in_for: the Hipparcos stars of Genton & Gorsich
  genton2002_sunspots:
    path: data/sunspots.csv
    coords: [year]
    value: sunspots
    estimators: []
    period: {max_lag: 30}
    stand_in_for: the Hipparcos stars of Genton & Gorsich
