from variolab.runner.launch import launch

launch(
    snakemake,
    "variolab.report.page:write_page",
    published=snakemake.input.published,
    contents={kind: snakemake.input[kind] for kind in ("studies", "scenarios", "datasets")},
    output=snakemake.output[0],
)
