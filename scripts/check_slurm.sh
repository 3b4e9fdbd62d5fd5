#!/usr/bin/env bash
# Run an experiment on a throwaway one-node Slurm and without it, and compare the results.
#
#     scripts/check_slurm.sh [WORDS FOR `wearlab run`]
#
# Needs root, `wearlab` with the extra `slurm` on the PATH, and Debian's packages slurmctld,
# slurmd, slurm-client, munge and iproute2. Slurm lives in namespaces of its own: it sees no
# network but loopback, the machine's /etc/slurm is left as it is, and no process outlives this one.
set -euo pipefail

main() {
    for tool in wearlab slurmctld slurmd sbatch munged unshare ip; do
        command -v "$tool" >/dev/null || fail "$tool is not on the PATH; see the top of $0."
    done
    ((EUID == 0)) || fail "Slurm's daemons need root."
    if (($$ != 1)); then
        exec unshare --mount --net --uts --pid --fork --kill-child --mount-proc "$BASH" "$0" "$@"
    fi
    work=$(mktemp -d --tmpdir wearlab-slurm.XXXXXX)
    mkdir "$work"/{etc,munge,state,spool,local,cluster}
    if ((!$#)); then
        simulate_study "$work/study"
        set -- experiment=activity "data.path=$work/study" data.shard_mb=0.01
    fi
    unset MLFLOW_TRACKING_URI SLURM_CONF
    echo "Working in $work, which is kept if the check fails."

    start_slurm
    trap stop_slurm EXIT
    # Without Slurm's accounting database there are no accounts, and only squeue knows of jobs.
    (cd "$work/cluster" && wearlab run --profile slurm "$@" -- \
        --slurm-status-command squeue --slurm-no-account --seconds-between-status-checks 2)
    check_jobs
    trap - EXIT
    stop_slurm

    (cd "$work/local" && wearlab run "$@" track=false)
    compare_results
    rm -r "$work"
}

fail() {
    echo "check_slurm: $1" >&2
    exit 1
}

# Three simulated people, each of whom is a shard at the size given above.
simulate_study() {
    mkdir "$1"
    "$(dirname "$(command -v wearlab)")/python" -c '
import pathlib, sys
from wearlab.datasets.simulated.study_folder import SimulatedStudy
SimulatedStudy(people=3).write(pathlib.Path(sys.argv[1]))' "$1"
}

start_slurm() {
    hostname localhost
    ip link set lo up
    ip address add 127.0.0.2/8 dev lo  # With 127.0.0.1 alone, getaddrinfo gives Slurm no address.
    chmod 755 "$work"
    mungekey --create --keyfile "$work/munge/key"
    munged --foreground --socket "$work/munge/socket" --key-file "$work/munge/key" \
        --pid-file "$work/munge/pid" --seed-file "$work/munge/seed" 2>"$work/munged.log" &
    cat >"$work/etc/slurm.conf" <<CONF
ClusterName=wearlab
SlurmctldHost=localhost(127.0.0.1)
AuthInfo=socket=$work/munge/socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
MinJobAge=86400
$(slurmd -C | head -n 1) NodeAddr=127.0.0.1
PartitionName=main Nodes=ALL Default=YES
CONF
    mount --bind "$work/etc" /etc/slurm  # Job steps lose SLURM_CONF, so it must be the default.
    wait_for test -S "$work/munge/socket"
    slurmctld -D 2>"$work/slurmctld.log" &
    slurmd -D 2>"$work/slurmd.log" &
    wait_for is_idle
}

is_idle() {
    [[ $(sinfo --noheader --format %T 2>/dev/null) == idle ]]
}

wait_for() {
    local deadline=$((SECONDS + 60))
    until "$@"; do
        ((SECONDS < deadline)) || fail "Slurm did not start; see the logs in $work."
        sleep 0.5
    done
}

stop_slurm() {
    scancel --me || true
    jobs -p | xargs --no-run-if-empty kill
    wait
}

# Every cached job must have gone through Slurm, and nothing else: not tracking, above all.
check_jobs() {
    local cached completed rules
    cached=$(find "$work/cluster/results/cache" -name job.json | wc -l)
    rules=$(squeue --noheader --states COMPLETED --format %k)
    completed=$(grep --count . <<<"$rules" || true)
    squeue --states all --format '%.4i %.10T %.5C %.11m %.11l %k'
    ((cached > 0 && completed == cached)) || fail "Slurm completed $completed of $cached jobs."
    [[ $rules != *track_runs* ]] || fail "A cluster job wrote to MLflow."
    [[ -s $work/cluster/results/mlflow.db ]] || fail "Nothing was tracked."
    echo "Slurm completed all $completed cached jobs; MLflow was written outside it."
}

compare_results() {
    diff <(fingerprints "$work/local") <(fingerprints "$work/cluster") ||
        fail "The results on Slurm differ from the local ones."
    echo "Equal on Slurm and locally:"
    fingerprints "$work/cluster" | cut -c 67-
}

# Hash each run's predictions, settings and scores; only timings may differ.
fingerprints() (
    cd "$1/results"
    sha256sum ./*/*/*.csv ./*/*/config.yaml
    for file in ./*/*/metrics.json; do
        python3 -c '
import hashlib, json, sys
scores = json.load(open(sys.argv[1], encoding="utf-8")) | {"timings": None}
print(hashlib.sha256(json.dumps(scores).encode()).hexdigest(), "", sys.argv[1])' "$file"
    done
)

main "$@"
