rule summarise:
    input:
        unpack(variolab_run.inputs(jobs.summarise)),
    output:
        metrics=paths.ALL_SCORES,
        summaries=report(paths.SUMMARY, category="Overview"),
        estimates=paths.ALL_ESTIMATES,
        performance=report(paths.PERFORMANCE, category="Overview"),
        timings=report(paths.TIMINGS, category="Overview"),
        problems=report(paths.PROBLEMS, category="Overview"),
        ranking=report(paths.RANKING, category="Overview"),
        same_fields=paths.SAME_FIELDS,
    log:
        "results/logs/summarise.log",
    localrule: True
    conda:
        variolab_run.environment
    threads: 1
    resources:
        mem_mb=requirements.summary_mb,
        runtime=requirements.summary_minutes,
    params:
        launcher=variolab_launcher,
    shell:
        VARIOLAB_COMMAND
