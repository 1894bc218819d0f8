rule fit_dataset:
    input:
        jobs.data_files,
    output:
        paths.DATASET_FITS,
        paths.DATASET_SCORES,
    log:
        "results/logs/fit_dataset/{dataset}/{estimator}.log",
    wildcard_constraints:
        dataset=A_NAME,
        estimator=A_NAME,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=needs.dataset_mb,
        runtime=needs.dataset_minutes,
    params:
        job=jobs.analyse_job,
    shell:
        launch("analysis.fits:analyse_job")


rule krige_dataset:
    input:
        lambda job: jobs.analysed(job.dataset, kriged=False),
    output:
        paths.DATASET_KRIGING,
    log:
        "results/logs/krige_dataset/{dataset}.log",
    wildcard_constraints:
        dataset=A_NAME,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=needs.dataset_mb,
        runtime=needs.dataset_minutes,
    params:
        job=jobs.dataset_job,
    shell:
        launch("analysis.maps:krige_job")
