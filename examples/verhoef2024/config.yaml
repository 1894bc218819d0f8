# Ver Hoef, Blagg, Dumelle, Dixon, Zimmerman & Conn (2024), after the draft in jayverhoef/hglmm.
studies: []
published: published.csv

estimators:
  corrected: {method: "rivals:laplace", family: {from: data.family}}
  naive: {method: "rivals:laplace", family: {from: data.family}, corrected: false}

metrics:
  bias: {metric: mean_error, against: signal}
  covered: {metric: interval_coverage, against: signal, level: {from: level}}

scenarios:
  poisson: &study
    data: {generator: "process.R:counts", family: poisson}
    replicates: 500  # the authors ran 2,000
    estimators: [corrected, naive]
    metrics: [bias, covered]
    estimands: [intercept, x, t, xt]
    measures: [bias, coverage]
    level: 0.9
  binary:
    <<: *study
    data: {generator: "process.R:counts", family: binary}
    estimators: [corrected]
