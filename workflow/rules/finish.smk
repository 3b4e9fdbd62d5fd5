# A job for each run: its model, its scores and its report.


rule package_model:
    """Save the whole pipeline as one model."""
    input:
        excerpts=plan.output_of("clean"),
        roster=plan.output_of("gather"),
        models=plan.output_of(*STEPS),
    output:
        cached("package"),
    log:
        logged("package"),
    priority: plan.priority
    conda:
        "../envs/wearlab.yaml"
    threads: 1
    resources:
        mem_mb=plan.memory_mb,
        runtime=10,
    params:
        job=plan.job,
    script:
        "../scripts/package_model.py"


rule write_submission:
    """Predict a challenge's test set with the saved model."""
    input:
        recordings=plan.output_of("clean"),
        roster=plan.output_of("gather"),
        model=plan.output_of("package"),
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


rule evaluate_answers:
    """Score every step, shard by shard, on the people whom it never saw."""
    input:
        roster=plan.output_of("gather"),
        pieces=plan.output_of("clean"),
        labels=plan.output_of("label"),
        clips=plan.output_of("split"),
        features=plan.output_of("features"),
        answers=plan.output_of(*STEPS),
    output:
        cached("evaluate"),
    log:
        logged("evaluate"),
    priority: plan.priority
    conda:
        "../envs/wearlab.yaml"
    threads: 1
    resources:
        mem_mb=plan.memory_mb,
        runtime=60,
    params:
        job=plan.job,
    script:
        "../scripts/evaluate_answers.py"


rule write_report:
    """Describe one run."""
    input:
        account=plan.output_of("gather"),
        scores=plan.output_of("evaluate"),
        searches=plan.output_of("search"),
        timings=plan.output_of("clean", "label", "split", "features", *STEPS, "package", "submit"),
    output:
        cached("report"),
    log:
        logged("report"),
    priority: plan.priority
    conda:
        "../envs/wearlab.yaml"
    threads: 1
    resources:
        mem_mb=plan.memory_mb,
        runtime=10,
    params:
        job=plan.job,
    script:
        "../scripts/write_report.py"
