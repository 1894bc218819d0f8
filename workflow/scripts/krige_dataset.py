from variolab.study.launch import launch

launch(snakemake, "variolab.study.maps:krige_job", name=snakemake.wildcards.dataset)
