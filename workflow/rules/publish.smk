# What is written to results/ itself, always on the submitting machine.


use rule read_and_clean as publish_run with:
    """Put a run's files in results/<experiment>/<variant>."""
    input:
        report=plan.output_of("report", "days_report"),
        held_out=plan.output_of("evaluate", "test"),
        model=plan.output_of("package"),
        submission=plan.output_of("submit"),
    output:
        "results/{run}/.publish-{key}.json",
    log:
        "results/{run}/.publish-{key}.log",
    localrule: True
    resources:
        mem_mb=500,
        runtime=10,


use rule read_and_clean as index_runs with:
    """Compare all runs in results/index.html."""
    input:
        runs=plan.output_of("publish"),
    output:
        "results/.index-{key}.json",
    log:
        "results/.index-{key}.log",
    localrule: True
    resources:
        mem_mb=1000,
        runtime=10,


use rule read_and_clean as track_runs with:
    """Log the runs that MLflow lacks; its store has this one writer."""
    input:
        runs=plan.output_of("publish"),
    output:
        "results/.track-{key}.json",
    log:
        "results/.track-{key}.log",
    localrule: True
    resources:
        mem_mb=2000,
        runtime=30,
