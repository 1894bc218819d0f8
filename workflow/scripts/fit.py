import json

from variolab.study.fit import fit_batch
from variolab.study.logs import logged

with logged(snakemake.log[0]):
    fit_batch(json.loads(snakemake.params.job), snakemake.input[0], snakemake.output[0])
