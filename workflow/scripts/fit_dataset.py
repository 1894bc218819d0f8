import json
from pathlib import Path

from variolab.study.datasets import analyse_job
from variolab.study.logs import logged

with logged(snakemake.log[0]):
    job, folder = json.loads(snakemake.params.job), Path(snakemake.output[0]).parents[1]
    analyse_job(job, snakemake.wildcards.dataset, snakemake.wildcards.estimator, folder)
