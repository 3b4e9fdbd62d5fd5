# Submits every job to Slurm with the threads, memory and time that its rule declares.
# Publishing, the index and MLflow stay on the submitting machine. See docs/running.md.
executor: slurm
jobs: 50
# A shared file system may show another node's files late.
latency-wait: 60
# Most jobs take seconds, so look early.
slurm-init-seconds-before-status-checks: 5
