# A job's output is a receipt, written last and atomically, whose path holds a hash of all that
# the job depends on. So Snakemake's own records of what is stale or half done are not needed.
rerun-triggers: [mtime]
ignore-incomplete: true
drop-metadata: true
# wearlab holds a lock of its own, which ends with the process: no --unlock after a kill.
nolock: true
# A rule only hands its job to a worker process, and needs no process of its own for that.
force-use-threads: true
scheduler: greedy
quiet: [rules, host, reason]
