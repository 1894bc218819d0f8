from variolab.runner.launch import launch

launch(
    snakemake,
    "variolab.report.scenario:render_scenario",
)
