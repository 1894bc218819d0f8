import json

from variolab.report.render import render_study
from variolab.study.logs import logged

with logged(snakemake.log[0]):
    render_study(json.loads(snakemake.params.job))
