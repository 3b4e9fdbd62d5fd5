# A job for each shard, which is one person's recordings or those of a few small ones.
# Each is keyed by its own files and labels, so other people do not concern it.


# Every other rule inherits from this one, and states only what differs.
rule read_and_clean:
    """Read a shard's recordings, or simulate them, and clean them."""
    output:
        cached("clean"),
    log:
        logged("clean"),
    priority: plan.priority
    conda:
        "../envs/wearlab.yaml"
    threads: plan.threads
    resources:
        mem_mb=plan.memory_mb,
        runtime=120,
    run:
        run_job(plan.job(wildcards), log[0], threads, conda_env)


use rule read_and_clean as label_ticks with:
    """Divide the pieces into ticks, and label them."""
    input:
        pieces=plan.output_of("clean"),
    output:
        cached("label"),
    log:
        logged("label"),
    resources:
        mem_mb=plan.memory_mb,
        runtime=30,


use rule read_and_clean as split_clips with:
    """Divide the pieces into the clips that features and learners see."""
    input:
        labels=plan.output_of("label"),
    output:
        cached("split"),
    log:
        logged("split"),
    resources:
        mem_mb=plan.memory_mb,
        runtime=10,


use rule read_and_clean as build_features with:
    """Compute one feature set, clip by clip."""
    input:
        pieces=plan.output_of("clean"),
        clips=plan.output_of("split"),
    output:
        cached("features"),
    log:
        logged("features"),


use rule read_and_clean as gather_shards with:
    """Index the people and classes of all shards; this alone is one job."""
    input:
        pieces=plan.output_of("clean"),
        labels=plan.output_of("label"),
    output:
        cached("gather"),
    log:
        logged("gather"),
    resources:
        mem_mb=plan.memory_mb,
        runtime=10,
