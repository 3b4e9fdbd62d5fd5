rule train_learner:
    """Fit one first-level learner out of fold."""
    input:
        ancient(plan.inputs),
    output:
        cached("train"),
    log:
        logged("train"),
    priority: plan.priority
    conda:
        "../envs/wearlab.yaml"
    threads: plan.threads
    resources:
        mem_mb=plan.memory_mb,
        runtime=120,
    params:
        job=plan.job,
    script:
        "../scripts/train_learner.py"
