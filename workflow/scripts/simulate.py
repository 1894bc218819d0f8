from variolab.runner.launch import launch

launch(snakemake, "variolab.stages.simulate:simulate_batch", output=snakemake.output[0])
