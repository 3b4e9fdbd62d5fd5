rule evaluate_answers:
    """Score every step on the people whom it never saw."""
    input:
        ancient(plan.inputs),
    output:
        cached("evaluate"),
    log:
        logged("evaluate"),
    priority: plan.priority
    conda:
        "../envs/wearlab.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=20,
    params:
        job=plan.job,
    script:
        "../scripts/evaluate_answers.py"
