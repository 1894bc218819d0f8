from variolab.study.launch import launch

launch(
    snakemake,
    "variolab.study.score:score_batch",
    fields=snakemake.input.fields,
    fits=snakemake.input.fits,
    output=snakemake.output[0],
)
