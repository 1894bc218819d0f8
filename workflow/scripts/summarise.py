import json

from variolab.study.logs import logged
from variolab.study.summarise import summarise

with logged(snakemake.log[0]):
    summarise(json.loads(snakemake.params.job), **snakemake.output)
