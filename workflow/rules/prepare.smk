# A job for each shard, which is one person's recordings or those of a few small ones.
# Each is keyed by its own files and labels, so other people do not concern it.


rule read_and_clean:
    """Read a shard's recordings, or simulate them, and clean them."""
    output:
        cached("clean"),
    log:
        logged("clean"),
    priority: plan.priority
    conda:
        "../envs/wearlab.yaml"
    threads: 1
    resources:
        mem_mb=plan.memory_mb,
        runtime=120,
    params:
        job=plan.job,
    script:
        "../scripts/read_and_clean.py"


rule label_ticks:
    """Say what a tick is, and what is known of each."""
    input:
        pieces=plan.output_of("clean"),
    output:
        cached("label"),
    log:
        logged("label"),
    priority: plan.priority
    conda:
        "../envs/wearlab.yaml"
    threads: 1
    resources:
        mem_mb=plan.memory_mb,
        runtime=30,
    params:
        job=plan.job,
    script:
        "../scripts/label_ticks.py"


rule split_clips:
    """Cut the pieces into the clips that features and learners see."""
    input:
        labels=plan.output_of("label"),
    output:
        cached("split"),
    log:
        logged("split"),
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
        "../scripts/split_clips.py"


rule build_features:
    """Compute one feature set, clip by clip."""
    input:
        pieces=plan.output_of("clean"),
        clips=plan.output_of("split"),
    output:
        cached("features"),
    log:
        logged("features"),
    priority: plan.priority
    conda:
        "../envs/wearlab.yaml"
    threads: 1
    resources:
        mem_mb=plan.memory_mb,
        runtime=120,
    params:
        job=plan.job,
    script:
        "../scripts/build_features.py"


rule gather_shards:
    """Number the people and classes of all shards; this alone is one job."""
    input:
        pieces=plan.output_of("clean"),
        labels=plan.output_of("label"),
    output:
        cached("gather"),
    log:
        logged("gather"),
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
        "../scripts/gather_shards.py"
