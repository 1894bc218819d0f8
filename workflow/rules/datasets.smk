rule transform_dataset:
    input:
        unpack(variolab_run.inputs(jobs.transform_dataset)),
    output:
        paths.DATASET_TRANSFORM,
    log:
        "results/logs/transform_dataset/{dataset}.log",
    wildcard_constraints:
        dataset=A_NAME,
    conda:
        variolab_run.environment
    threads: 1
    resources:
        mem_mb=requirements.dataset_mb,
        runtime=requirements.dataset_minutes,
    params:
        launcher=variolab_launcher,
    shell:
        VARIOLAB_COMMAND


rule fit_dataset:
    input:
        unpack(variolab_run.inputs(jobs.fit_dataset)),
    output:
        paths.DATASET_FITS,
        paths.DATASET_SCORES,
    log:
        "results/logs/fit_dataset/{dataset}/{estimator}.log",
    wildcard_constraints:
        dataset=A_NAME,
        estimator=A_NAME,
    conda:
        variolab_run.fit_environment
    threads: 1
    resources:
        mem_mb=requirements.dataset_mb,
        runtime=requirements.dataset_minutes,
    params:
        launcher=variolab_launcher,
    shell:
        VARIOLAB_COMMAND


rule krige_dataset:
    input:
        unpack(variolab_run.inputs(jobs.krige_dataset)),
    output:
        paths.DATASET_KRIGING,
    log:
        "results/logs/krige_dataset/{dataset}.log",
    wildcard_constraints:
        dataset=A_NAME,
    conda:
        variolab_run.environment
    threads: 1
    resources:
        mem_mb=requirements.dataset_mb,
        runtime=requirements.dataset_minutes,
    params:
        launcher=variolab_launcher,
    shell:
        VARIOLAB_COMMAND


rule finish_dataset:
    input:
        unpack(variolab_run.inputs(jobs.finish_dataset)),
    output:
        paths.DATASET_CHECKS,
    log:
        "results/logs/finish_dataset/{dataset}.log",
    wildcard_constraints:
        dataset=A_NAME,
    conda:
        variolab_run.environment
    threads: 1
    resources:
        mem_mb=requirements.dataset_mb,
        runtime=requirements.dataset_minutes,
    params:
        launcher=variolab_launcher,
    shell:
        VARIOLAB_COMMAND
