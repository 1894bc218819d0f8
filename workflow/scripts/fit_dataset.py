from variolab.runner.launch import launch

launch(
    snakemake,
    "variolab.analysis.fits:analyse_job",
    name=snakemake.wildcards.dataset,
    label=snakemake.wildcards.estimator,
)
