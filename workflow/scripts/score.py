import json

from variolab.study.logs import logged
from variolab.study.score import score_batch

with logged(snakemake.log[0]):
    job = json.loads(snakemake.params.job)
    score_batch(job, snakemake.input.fields, snakemake.input.fits, snakemake.output[0])
