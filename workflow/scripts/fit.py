from variolab.runner.launch import launch

launch(
    snakemake,
    "variolab.stages.fit:fit_batch",
    fields=snakemake.input[0],
    output=snakemake.output[0],
)
