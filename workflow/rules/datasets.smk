rule transform_dataset:
    input:
        jobs.data_file,
    output:
        paths.DATASET_TRANSFORM,
    log:
        "results/logs/transform_dataset/{dataset}.log",
    wildcard_constraints:
        dataset=A_NAME,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=requirements.dataset_mb,
        runtime=requirements.dataset_minutes,
    params:
        job=jobs.transform_job,
    shell:
        launch("analysis.data:transform_job")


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
        mem_mb=requirements.dataset_mb,
        runtime=requirements.dataset_minutes,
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
        mem_mb=requirements.dataset_mb,
        runtime=requirements.dataset_minutes,
    params:
        job=jobs.dataset_job,
    shell:
        launch("analysis.maps:krige_job")


rule finish_dataset:
    input:
        lambda job: jobs.analysed(job.dataset),
    output:
        paths.DATASET_CHECKS,
    log:
        "results/logs/finish_dataset/{dataset}.log",
    wildcard_constraints:
        dataset=A_NAME,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=requirements.dataset_mb,
        runtime=requirements.dataset_minutes,
    params:
        job=jobs.dataset_job,
    shell:
        launch("analysis.finish:finish_job")
