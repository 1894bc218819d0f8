import json

from variolab.report.page import write_page
from variolab.study.logs import logged

with logged(snakemake.log[0]):
    job = json.loads(snakemake.params.job)
    contents = {kind: snakemake.input[kind] for kind in ("studies", "scenarios", "datasets")}
    write_page(job, snakemake.input.published, contents, snakemake.output[0])
