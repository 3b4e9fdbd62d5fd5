rule label_ticks:
    """Give every tick its targets."""
    input:
        ancient(plan.inputs),
    output:
        cached("label"),
    log:
        logged("label"),
    priority: plan.priority
    conda:
        "../envs/wearlab.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=20,
    params:
        job=plan.job,
    script:
        "../scripts/label_ticks.py"
