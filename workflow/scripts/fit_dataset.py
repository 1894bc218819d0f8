from variolab.study.launch import launch

launch(
    snakemake,
    "variolab.study.datasets:analyse_job",
    name=snakemake.wildcards.dataset,
    label=snakemake.wildcards.estimator,
)
