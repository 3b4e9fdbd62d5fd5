rule build_features:
    """Compute one feature set, clip by clip."""
    input:
        ancient(plan.inputs),
    output:
        cached("features"),
    log:
        logged("features"),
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
        "../scripts/build_features.py"
