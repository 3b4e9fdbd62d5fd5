# A study without a target. Only the first rule reads samples, so thresholds are cheap to sweep.


use rule read_and_clean as measure_recordings with:
    """Find a shard's wear, ENMO, posture and steps, chunk by chunk."""
    output:
        cached("measure"),
    log:
        logged("measure"),


use rule read_and_clean as summarise_people with:
    """Join each person's recordings, and find their days and nights."""
    input:
        epochs=plan.output_of("measure"),
    output:
        cached("summarise"),
    log:
        logged("summarise"),
    resources:
        mem_mb=plan.memory_mb,
        runtime=10,


use rule read_and_clean as write_days_report with:
    """Put all people's tables together, and describe the run."""
    input:
        notes=plan.output_of("measure"),
        people=plan.output_of("summarise"),
    output:
        cached("days_report"),
    log:
        logged("days_report"),
    resources:
        mem_mb=plan.memory_mb,
        runtime=30,
