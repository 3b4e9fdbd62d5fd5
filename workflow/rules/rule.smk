rule fit_simple_rule:
    """Fit a simple rule out of fold, to set beside the score."""
    input:
        ancient(plan.inputs),
    output:
        cached("rule"),
    log:
        logged("rule"),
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
        "../scripts/fit_simple_rule.py"
