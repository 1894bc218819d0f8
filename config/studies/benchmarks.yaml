# Real data, on which the scores of other packages are on record, with our transform and without.
title: "Benchmarks: real data, against other packages"
aim: >-
  The benchmarks predict held-out values of nine real surveys and five fixed test sets, and set
  variolab's scores beside the recorded ones of other packages.
tables: [equal_terms, surveys, verdicts, relative_crps, relative_rmse, coverage]
figures: [on_equal_terms, against_peers, accuracy_and_time]
recorded: data/peer_scores.csv
dataset_chapters: false

estimators:
  predict_none: {method: predict, transform: none}
  predict_auto: {method: predict, transform: auto}

scenarios:
  # A split trains on two thirds of a survey's sites, or on at most 250.
  benchmarks_survey:
    data: {value: z}
    sweep:
      "data.path, data.train":
        america_rain: [data/surveys/america_rain.csv, 250]
        colorado: [data/surveys/colorado.csv, 148]
        fulmar: [data/surveys/fulmar.csv, 250]
        glacier: [data/surveys/glacier.csv, 250]
        oxford: [data/surveys/oxford.csv, 84]
        ozone: [data/surveys/ozone.csv, 98]
        pcb: [data/surveys/pcb.csv, 58]
        quakes: [data/surveys/quakes.csv, 250]
        volcano: [data/surveys/volcano.csv, 250]
    replicates: 3
    estimators: [predict_none, predict_auto]
    metrics: [crps, rmse, mae, interval_coverage]

# These have a fixed test set.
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
