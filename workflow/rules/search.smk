rule search_settings:
    """Score a grid of one learner's settings."""
    input:
        ancient(plan.inputs),
    output:
        cached("search"),
    log:
        logged("search"),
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
        "../scripts/search_settings.py"
