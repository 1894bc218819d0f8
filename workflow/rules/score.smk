rule score:
    input:
        fields=paths.FIELDS,
        fits=jobs.fits,
    output:
        scores=paths.SCORES,
        estimates=paths.ESTIMATES,
    log:
        "results/logs/score/{scenario}/{batch}.log",
    wildcard_constraints:
        scenario=A_NAME,
        batch=A_BATCH,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=requirements.score_mb,
        runtime=requirements.score_minutes,
    params:
        job=jobs.score_job,
    shell:
        launch("stages.score:score_batch")
