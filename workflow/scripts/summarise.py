from variolab.runner.launch import launch

launch(snakemake, "variolab.stages.summarise:summarise", **snakemake.output)
