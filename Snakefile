from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/plan.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/score.smk"
include: "workflow/rules/summarise.smk"
include: "workflow/rules/datasets.smk"
include: "workflow/rules/render.smk"


rule all:
    default_target: True
    input:
        jobs.everything,


# `snakemake huang2011` makes the same files, with the plan cut down to that study.
for study in plan.studies:

    rule:
        name:
            study
        input:
            jobs.everything,


for study, cause in plan.displaced.items():

    rule:
        name:
            study
        input:
            lambda job, study=study, cause=cause: sys.exit(f"Config error: {study}: {cause}"),
