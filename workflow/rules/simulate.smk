rule simulate:
    input:
        jobs.site_files,
    output:
        fields=paths.FIELDS,
    log:
        "results/logs/simulate/{scenario}/{batch}.log",
    wildcard_constraints:
        scenario=A_NAME,
        batch=A_BATCH,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=requirements.simulate_mb,
        runtime=requirements.simulate_minutes,
    params:
        job=jobs.simulate_job,
    shell:
        launch("stages.simulate:simulate_batch")
