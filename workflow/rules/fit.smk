# A job for each step. It fits each fold's models on a bounded sample of the shards, and then
# predicts shard by shard with the models that never saw its people. A step may read any earlier one.

STEP_INPUTS = {
    "study_index": plan.output_of("gather"),
    "labels": plan.output_of("label"),
    "clips": plan.output_of("split"),
    "features": plan.output_of("features"),
    "predictions": plan.output_of(*STEPS),
    "settings": plan.output_of("search"),
}


use rule read_and_clean as search_settings with:
    """Score a grid of one learner's settings."""
    input:
        **STEP_INPUTS,
        pieces=plan.output_of("clean"),
    output:
        cached("search"),
    log:
        logged("search"),
    resources:
        mem_mb=plan.memory_mb,
        runtime=120,
        gpu=plan.gpus,


use rule read_and_clean as transfer_variable with:
    """Predict a variable that only training knows, to serve as a feature."""
    input:
        **STEP_INPUTS,
    output:
        cached("transfer"),
    log:
        logged("transfer"),


use rule read_and_clean as fit_simple_rule with:
    """Fit a simple rule, to set beside the score."""
    input:
        **STEP_INPUTS,
    output:
        cached("rule"),
    log:
        logged("rule"),
    resources:
        mem_mb=plan.memory_mb,
        runtime=30,


use rule read_and_clean as train_learner with:
    """Fit one first-level learner."""
    input:
        **STEP_INPUTS,
    output:
        cached("train"),
    log:
        logged("train"),
    resources:
        mem_mb=plan.memory_mb,
        runtime=120,
        gpu=plan.gpus,


use rule read_and_clean as stack_learners with:
    """Learn from other learners' held-out predictions."""
    input:
        **STEP_INPUTS,
    output:
        cached("stack"),
    log:
        logged("stack"),


use rule read_and_clean as smooth_predictions with:
    """Let neighbouring ticks inform each other."""
    input:
        **STEP_INPUTS,
    output:
        cached("smooth"),
    log:
        logged("smooth"),
    resources:
        mem_mb=plan.memory_mb,
        runtime=60,
