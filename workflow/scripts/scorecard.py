from variolab.report.scorecard import write_scorecard
from variolab.study.logs import logged

with logged(snakemake.log[0]):
    write_scorecard(snakemake.input.published, snakemake.input.contents, **snakemake.output)
