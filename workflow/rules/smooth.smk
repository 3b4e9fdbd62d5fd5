rule smooth_answers:
    """Fit a smoother on the held-out answers."""
    input:
        ancient(plan.inputs),
    output:
        cached("smooth"),
    log:
        logged("smooth"),
    priority: plan.priority
    conda:
        "../envs/wearlab.yaml"
    threads: plan.threads
    resources:
        mem_mb=2000,
        runtime=20,
    params:
        job=plan.job,
    script:
        "../scripts/smooth_answers.py"
