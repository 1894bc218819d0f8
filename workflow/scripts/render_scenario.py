import json

from variolab.report.scenario import render_scenario
from variolab.study.logs import logged

with logged(snakemake.log[0]):
    render_scenario(json.loads(snakemake.params.job))
