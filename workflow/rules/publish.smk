# What is written to results/ itself, always on the submitting machine.


rule publish_run:
    """Put a run's files in results/<experiment>/<variant>."""
    input:
        report=plan.output_of("report"),
        held_out=plan.output_of("evaluate"),
        model=plan.output_of("package"),
        submission=plan.output_of("submit"),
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
        runs=plan.output_of("publish"),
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


rule track_runs:
    """Log the runs that MLflow lacks; its store has this one writer."""
    input:
        runs=plan.output_of("publish"),
    output:
        "results/.track-{key}.json",
    log:
        "results/.track-{key}.log",
    localrule: True
    conda:
        "../envs/wearlab.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        job=plan.job,
    script:
        "../scripts/track_runs.py"
