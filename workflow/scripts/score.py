from variolab.runner.launch import launch

launch(
    snakemake,
    "variolab.stages.score:score_batch",
    fields=snakemake.input.fields,
    fits=snakemake.input.fits,
    output=snakemake.output[0],
)
