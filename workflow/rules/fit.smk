rule fit:
    input:
        fields=paths.FIELDS,
    output:
        fits=paths.FITS,
    log:
        "results/logs/fit/{scenario}/{estimator}/{batch}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=needs.fit_mb,
        runtime=needs.fit_minutes,
    params:
        job=jobs.fit_job,
    shell:
        launch("stages.fit:fit_batch")
