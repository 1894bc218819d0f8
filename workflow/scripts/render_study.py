from variolab.runner.launch import launch

launch(
    snakemake,
    "variolab.report.study:render_study",
)
