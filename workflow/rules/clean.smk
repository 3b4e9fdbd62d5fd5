rule clean_recordings:
    """Repair, resample and filter every recording."""
    input:
        ancient(plan.inputs),
    output:
        cached("clean"),
    log:
        logged("clean"),
    priority: plan.priority
    conda:
        "../envs/wearlab.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    params:
        job=plan.job,
    script:
        "../scripts/clean_recordings.py"
