from variolab.runner.launch import launch

launch(snakemake, "variolab.analysis.maps:krige_job", name=snakemake.wildcards.dataset)
