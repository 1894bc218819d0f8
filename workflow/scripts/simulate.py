import json

from variolab.study.logs import logged
from variolab.study.simulate import simulate_batch

with logged(snakemake.log[0]):
    simulate_batch(json.loads(snakemake.params.job), snakemake.output[0])
