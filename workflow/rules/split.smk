rule split_clips:
    """Cut the recordings into clips."""
    input:
        ancient(plan.inputs),
    output:
        cached("split"),
    log:
        logged("split"),
    priority: plan.priority
    conda:
        "../envs/wearlab.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        job=plan.job,
    script:
        "../scripts/split_clips.py"
