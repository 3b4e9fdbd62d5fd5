rule transfer_variable:
    """Predict a variable that only training knows, to serve as a feature."""
    input:
        ancient(plan.inputs),
    output:
        cached("transfer"),
    log:
        logged("transfer"),
    priority: plan.priority
    conda:
        "../envs/wearlab.yaml"
    threads: plan.threads
    resources:
        mem_mb=plan.memory_mb,
        runtime=60,
    params:
        job=plan.job,
    script:
        "../scripts/transfer_variable.py"
