import json
from pathlib import Path

from variolab.study.logs import logged
from variolab.study.maps import krige_job

with logged(snakemake.log[0]):
    krige_job(json.loads(snakemake.params.job), Path(snakemake.output[0]).parent)
