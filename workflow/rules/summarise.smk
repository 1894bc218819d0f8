rule summarise:
    input:
        lambda job: jobs.stored(jobs.selected.scenarios),
    output:
        metrics="results/metrics.parquet",
        summaries=paths.SUMMARY,
        estimates="results/estimates.parquet",
        performance=paths.PERFORMANCE,
        timings="results/timings.csv",
        problems=paths.PROBLEMS,
    log:
        "results/logs/summarise.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=requirements.summary_mb,
        runtime=requirements.summary_minutes,
    params:
        job=jobs.summarise_job,
    shell:
        launch("stages.summarise:summarise")
