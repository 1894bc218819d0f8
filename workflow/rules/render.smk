for study, content in plan.studies.items():

    rule:
        name:
            f"render_{study}"
        input:
            lambda job, study=study: jobs.study_inputs(study),
        output:
            exhibits(study, content.tables, content.figures),
        log:
            f"results/logs/render/{study}.log",
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=needs.summary_mb,
            runtime=needs.summary_minutes,
        params:
            job=lambda job, study=study: jobs.study_job(study),
        script:
            "../scripts/render_study.py"


rule render_scenario:
    input:
        lambda job: jobs.stored([job.scenario]),
    output:
        exhibits("{scenario}", *SCENARIO_EXHIBITS),
    log:
        "results/logs/render/{scenario}.log",
    wildcard_constraints:
        scenario=NOT_A_STUDY,
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=needs.summary_mb,
        runtime=needs.summary_minutes,
    params:
        job=jobs.scenario_job,
    script:
        "../scripts/render_scenario.py"


rule render_dataset:
    input:
        lambda job: jobs.analysed(job.dataset),
    output:
        paths.DATASET_CONTENTS,
    log:
        "results/logs/render_dataset/{dataset}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=needs.dataset_mb,
        runtime=needs.dataset_minutes,
    params:
        job=lambda job: jobs.dataset_job("report.dataset.chapter", job.dataset),
    script:
        "../scripts/render_dataset.py"


rule scorecard:
    input:
        published=jobs.published,
        contents=lambda job: jobs.contents(job)["studies"],
    output:
        data="results/scorecard.csv",
        readable="results/scorecard.md",
    log:
        "results/logs/scorecard.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=needs.summary_mb,
        runtime=needs.summary_minutes,
    params:
        job=jobs.scorecard_job,
    script:
        "../scripts/scorecard.py"


rule report_page:
    input:
        unpack(jobs.contents),
        published=jobs.published,
    output:
        "results/report.html",
    log:
        "results/logs/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=needs.summary_mb,
        runtime=needs.summary_minutes,
    params:
        job=jobs.report_job,
    script:
        "../scripts/report_page.py"
