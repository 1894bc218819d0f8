rule fit:
    input:
        unpack(variolab_run.inputs(jobs.fit)),
    output:
        fits=paths.FITS,
    log:
        "results/logs/fit/{scenario}/{estimator}/{batch}.log",
    wildcard_constraints:
        scenario=A_NAME,
        estimator=A_NAME,
        batch=A_BATCH,
    conda:
        variolab_run.fit_environment
    threads: 1
    resources:
        mem_mb=requirements.fit_mb,
        runtime=requirements.fit_minutes,
    params:
        launcher=variolab_launcher,
    shell:
        VARIOLAB_COMMAND
