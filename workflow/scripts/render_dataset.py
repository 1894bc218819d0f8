from variolab.runner.launch import launch

launch(
    snakemake, "variolab.report.dataset.chapter:render_dataset", name=snakemake.wildcards.dataset
)
