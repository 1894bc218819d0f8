from variolab.study.launch import launch

launch(snakemake, "variolab.study.simulate:simulate_batch", output=snakemake.output[0])
