# A job for each step. It fits each fold's models on a bounded sample of the shards, and then
# answers shard by shard with the models that never saw its people. A step may read any earlier one.


rule search_settings:
    """Score a grid of one learner's settings."""
    input:
        roster=plan.output_of("gather"),
        pieces=plan.output_of("clean"),
        labels=plan.output_of("label"),
        clips=plan.output_of("split"),
        features=plan.output_of("features"),
        answers=plan.output_of(*STEPS),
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


rule transfer_variable:
    """Predict a variable that only training knows, to serve as a feature."""
    input:
        roster=plan.output_of("gather"),
        labels=plan.output_of("label"),
        clips=plan.output_of("split"),
        features=plan.output_of("features"),
        answers=plan.output_of(*STEPS),
        settings=plan.output_of("search"),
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
        runtime=120,
    params:
        job=plan.job,
    script:
        "../scripts/transfer_variable.py"


rule fit_simple_rule:
    """Fit a simple rule, to set beside the score."""
    input:
        roster=plan.output_of("gather"),
        labels=plan.output_of("label"),
        clips=plan.output_of("split"),
        features=plan.output_of("features"),
        answers=plan.output_of(*STEPS),
        settings=plan.output_of("search"),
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
        runtime=30,
    params:
        job=plan.job,
    script:
        "../scripts/fit_simple_rule.py"


rule train_learner:
    """Fit one first-level learner."""
    input:
        roster=plan.output_of("gather"),
        labels=plan.output_of("label"),
        clips=plan.output_of("split"),
        features=plan.output_of("features"),
        answers=plan.output_of(*STEPS),
        settings=plan.output_of("search"),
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


rule stack_learners:
    """Learn from other learners' held-out answers."""
    input:
        roster=plan.output_of("gather"),
        labels=plan.output_of("label"),
        clips=plan.output_of("split"),
        features=plan.output_of("features"),
        answers=plan.output_of(*STEPS),
        settings=plan.output_of("search"),
    output:
        cached("stack"),
    log:
        logged("stack"),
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
        "../scripts/stack_learners.py"


rule smooth_answers:
    """Let neighbouring ticks inform each other."""
    input:
        roster=plan.output_of("gather"),
        labels=plan.output_of("label"),
        clips=plan.output_of("split"),
        features=plan.output_of("features"),
        answers=plan.output_of(*STEPS),
        settings=plan.output_of("search"),
    output:
        cached("smooth"),
    log:
        logged("smooth"),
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
        "../scripts/smooth_answers.py"
