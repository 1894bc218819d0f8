for study, content in plan.papers.items():

    rule:
        name:
            f"render_{study}"
        input:
            lambda job, study=study: jobs.study_inputs(study),
        output:
            section_files(study, content.tables, content.figures),
        log:
            f"results/logs/render/{study}.log",
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=requirements.summary_mb,
            runtime=requirements.summary_minutes,
        params:
            job=lambda job, study=study: jobs.study_job(study),
        shell:
            launch("report.study:render_study")


rule render_scenario:
    input:
        lambda job: jobs.stored([job.scenario]),
    output:
        section_files("{scenario}", *SCENARIO_CONTENT),
    log:
        "results/logs/render/{scenario}.log",
    wildcard_constraints:
        scenario=A_SCENARIO,
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=requirements.summary_mb,
        runtime=requirements.summary_minutes,
    params:
        job=jobs.scenario_job,
    shell:
        launch("report.scenario:render_scenario")


rule render_sweep:
    input:
        jobs.swept,
    output:
        section_files("{sweep}", *SWEEP_CONTENT),
    log:
        "results/logs/render/{sweep}.log",
    wildcard_constraints:
        sweep=A_SWEEP,
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=requirements.summary_mb,
        runtime=requirements.summary_minutes,
    params:
        job=jobs.sweep_job,
    shell:
        launch("report.sweep:render_sweep")


rule render_dataset:
    input:
        lambda job: jobs.analysed(job.dataset),
        paths.DATASET_CHECKS,
    output:
        paths.DATASET_CONTENTS,
    log:
        "results/logs/render_dataset/{dataset}.log",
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
        launch("report.dataset.section:render_dataset")


rule scorecard:
    input:
        published=jobs.published,
        summaries=[paths.SUMMARY, paths.PERFORMANCE],
        contents=lambda job: jobs.contents(job)["studies"],
    output:
        data=paths.SCORECARD,
        readable="results/scorecard.md",
    log:
        "results/logs/scorecard.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=requirements.summary_mb,
        runtime=requirements.summary_minutes,
    params:
        job=jobs.scorecard_job,
    shell:
        launch("report.scorecard:write_scorecard")


rule report_page:
    input:
        jobs.indexes,
        published=jobs.published,
        summaries=[paths.SUMMARY, paths.PERFORMANCE],
        problems=paths.PROBLEMS,
        batches=jobs.batches,
    output:
        report=paths.REPORT,
    log:
        "results/logs/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=requirements.summary_mb,
        runtime=requirements.summary_minutes,
    params:
        job=jobs.report_job,
        contents=jobs.contents,
    shell:
        launch("report.page:write_page")
