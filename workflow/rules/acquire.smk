rule acquire_data:
    """Read a data set, or simulate one."""
    output:
        cached("acquire"),
    log:
        logged("acquire"),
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
        "../scripts/acquire_data.py"
