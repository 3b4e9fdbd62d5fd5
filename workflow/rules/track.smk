rule track_runs:
    """Log the runs that MLflow lacks; only the submitting machine writes to it."""
    input:
        plan.inputs,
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
