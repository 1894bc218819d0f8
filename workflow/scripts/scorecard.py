from variolab.runner.launch import launch

launch(
    snakemake,
    "variolab.report.scorecard:write_scorecard",
    published=snakemake.input.published,
    contents=snakemake.input.contents,
    **snakemake.output,
)
