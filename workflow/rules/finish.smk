# A job for each run: its model, its scores and its report.


use rule read_and_clean as package_model with:
    """Save the whole pipeline as one model."""
    input:
        recordings=plan.output_of("clean"),
        study_index=plan.output_of("gather"),
        models=plan.output_of(*STEPS),
    output:
        cached("package"),
    log:
        logged("package"),
    resources:
        mem_mb=plan.memory_mb,
        runtime=10,


use rule read_and_clean as write_submission with:
    """Predict a challenge's test set with the saved model."""
    input:
        recordings=plan.output_of("clean"),
        study_index=plan.output_of("gather"),
        model=plan.output_of("package"),
    output:
        cached("submit"),
    log:
        logged("submit"),
    resources:
        mem_mb=plan.memory_mb,
        runtime=30,


use rule read_and_clean as evaluate_predictions with:
    """Score every step, shard by shard, on the people whom it never saw."""
    input:
        pieces=plan.output_of("clean"),
        study_index=plan.output_of("gather"),
        labels=plan.output_of("label"),
        clips=plan.output_of("split"),
        features=plan.output_of("features"),
        predictions=plan.output_of(*STEPS),
    output:
        cached("evaluate"),
    log:
        logged("evaluate"),
    resources:
        mem_mb=plan.memory_mb,
        runtime=60,


use rule read_and_clean as score_test_set with:
    """Score the saved model on a fixed test set, which no earlier job has read."""
    input:
        fingerprints=plan.output_of("clean"),
        model=plan.output_of("package"),
        steps=plan.output_of(*STEPS),
    output:
        cached("test"),
    log:
        logged("test"),
    resources:
        mem_mb=plan.memory_mb,
        runtime=240,


use rule read_and_clean as write_report with:
    """Describe one run."""
    input:
        study_index=plan.output_of("gather"),
        scores=plan.output_of("evaluate", "test"),
        searches=plan.output_of("search"),
        timings=plan.output_of("clean", "label", "split", "features", *STEPS, "package", "submit"),
    output:
        cached("report"),
    log:
        logged("report"),
    resources:
        mem_mb=plan.memory_mb,
        runtime=10,
