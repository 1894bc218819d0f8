from variolab.study.launch import launch

launch(snakemake, "variolab.study.summarise:summarise", **snakemake.output)
