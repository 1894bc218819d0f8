from variolab.study.launch import launch

launch(
    snakemake,
    "variolab.report.render:render_study",
)
