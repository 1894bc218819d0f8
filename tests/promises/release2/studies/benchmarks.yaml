# Real data with fixed test sets, on which the scores of other packages are on record. Those use no
# transform, so each set is also scored without one.
title: "Benchmarks: real data, against other packages"
tables: [verdicts, relative_crps, relative_rmse, coverage]
figures: [against_peers]
recorded: data/peer_scores.csv
dataset_chapters: false

datasets:
  benchmarks_transformed_sic2004_routine: &sic
    path: data/sic2004_train.csv
    test: data/sic2004_test.csv
    value: routine
    transform: auto
    estimators: [auto]
    folds: 0
  benchmarks_transformed_sic2004_joker: {<<: *sic, value: joker}
  benchmarks_transformed_jura_cd: &jura
    {<<: *sic, path: data/jura_train.csv, test: data/jura_test.csv, value: cd}
  benchmarks_transformed_jura_co: {<<: *jura, value: co}
  benchmarks_transformed_jura_cr: {<<: *jura, value: cr}
  benchmarks_transformed_jura_cu: {<<: *jura, value: cu}

  benchmarks_plain_sic2004_routine: &plain_sic
    {<<: *sic, transform: none, estimators: [auto, reml, spline_spectrum]}
  benchmarks_plain_sic2004_joker: {<<: *plain_sic, value: joker}
  benchmarks_plain_jura_cd: &plain_jura
    {<<: *plain_sic, path: data/jura_train.csv, test: data/jura_test.csv, value: cd}
  benchmarks_plain_jura_co: {<<: *plain_jura, value: co}
  benchmarks_plain_jura_cr: {<<: *plain_jura, value: cr}
  benchmarks_plain_jura_cu: {<<: *plain_jura, value: cu}
