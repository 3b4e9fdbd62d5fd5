rule write_report:
    """Describe one run."""
    input:
        ancient(plan.inputs),
    output:
        cached("report"),
    log:
        logged("report"),
    conda:
        "../envs/wearlab.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        job=plan.job,
    script:
        "../scripts/write_report.py"


rule publish_run:
    """Put a run's files in results/<experiment>/<variant>."""
    input:
        ancient(plan.inputs),
    output:
        "results/{run}/.publish-{key}.json",
    log:
        "results/{run}/.publish-{key}.log",
    localrule: True
    conda:
        "../envs/wearlab.yaml"
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    params:
        job=plan.job,
    script:
        "../scripts/publish_run.py"


rule index_runs:
    """Compare all runs in results/index.html."""
    input:
        plan.inputs,
    output:
        "results/.index-{key}.json",
    log:
        "results/.index-{key}.log",
    localrule: True
    conda:
        "../envs/wearlab.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        job=plan.job,
    script:
        "../scripts/index_runs.py"
