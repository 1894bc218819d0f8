from variolab.study.launch import launch

launch(
    snakemake, "variolab.study.fit:fit_batch", fields=snakemake.input[0], output=snakemake.output[0]
)
