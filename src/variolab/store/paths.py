"""Where the results lie, under the working folder."""

FIELDS = "results/fields/{scenario}/{batch}.parquet"
FITS = "results/fits/{scenario}/{estimator}/{batch}.parquet"
SCORES = "results/scores/{scenario}/{batch}.parquet"
DATASET = "results/datasets/{dataset}"
DATASET_FITS = DATASET + "/fits/{estimator}.parquet"
DATASET_SCORES = DATASET + "/scores/{estimator}.parquet"
DATASET_KRIGING = DATASET + "/kriging.parquet"
TABLES = "results/tables/{name}"
FIGURES = "results/figures/{name}"
CONTENTS = "contents.json"
DATASET_CONTENTS = f"{DATASET}/{CONTENTS}"
TABLE_FORMATS, FIGURE_FORMATS = ("md", "tex", "csv"), ("pdf", "png")
