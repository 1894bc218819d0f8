rule fit:
    input:
        fields=paths.FIELDS,
    output:
        fits=paths.FITS,
    log:
        "results/logs/fit/{scenario}/{estimator}/{batch}.log",
    wildcard_constraints:
        scenario=A_NAME,
        estimator=A_NAME,
        batch=A_BATCH,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=requirements.fit_mb,
        runtime=requirements.fit_minutes,
    params:
        job=jobs.fit_job,
    shell:
        launch("stages.fit:fit_batch")
