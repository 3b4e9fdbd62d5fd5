rule stack_learners:
    """Fit a learner on other learners' held-out answers."""
    input:
        ancient(plan.inputs),
    output:
        cached("stack"),
    log:
        logged("stack"),
    priority: plan.priority
    conda:
        "../envs/wearlab.yaml"
    threads: plan.threads
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        job=plan.job,
    script:
        "../scripts/stack_learners.py"
