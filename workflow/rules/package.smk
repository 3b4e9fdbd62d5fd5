rule package_model:
    """Save the whole pipeline as one model."""
    input:
        ancient(plan.inputs),
    output:
        cached("package"),
    log:
        logged("package"),
    priority: plan.priority
    conda:
        "../envs/wearlab.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        job=plan.job,
    script:
        "../scripts/package_model.py"


rule write_submission:
    """Predict a challenge's test set with the saved model."""
    input:
        ancient(plan.inputs),
    output:
        cached("submit"),
    log:
        logged("submit"),
    priority: plan.priority
    conda:
        "../envs/wearlab.yaml"
    threads: plan.threads
    resources:
        mem_mb=plan.memory_mb,
        runtime=30,
    params:
        job=plan.job,
    script:
        "../scripts/write_submission.py"
