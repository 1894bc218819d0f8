rule prepare_method:
    input:
        unpack(variolab_run.inputs(jobs.prepare_method)),
    output:
        record=paths.TRAINING,
    log:
        "results/logs/prepare/{scenario}/{estimator}.log",
    wildcard_constraints:
        scenario=A_NAME,
        estimator=A_NAME,
    conda:
        variolab_run.fit_environment
    threads: 1
    resources:
        mem_mb=requirements.training_mb,
        runtime=requirements.training_minutes,
    params:
        launcher=variolab_launcher,
    shell:
        VARIOLAB_COMMAND
