import json

from variolab.report.dataset.chapter import render_dataset
from variolab.study.logs import logged

with logged(snakemake.log[0]):
    render_dataset(json.loads(snakemake.params.job), snakemake.wildcards.dataset)
