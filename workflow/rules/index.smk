from snakemake.utils import min_version

min_version("9.27")


include: "plan.smk"
include: "simulate.smk"
include: "prepare.smk"
include: "fit.smk"
include: "score.smk"
include: "summarise.smk"
include: "datasets.smk"
include: "render.smk"


# `snakemake huang2011` makes the same files as `all`, with the plan cut down to that study.
for study in plan.studies:

    rule:
        name:
            study
        input:
            variolab_run.everything,


for study, cause in plan.displaced.items():

    rule:
        name:
            study
        input:
            lambda job, study=study, cause=cause: sys.exit(f"Config error: {study}: {cause}"),
