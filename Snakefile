# Every study of wearlab as one graph of cached jobs.
#
#     snakemake --cores 12
#     snakemake --cores 12 --config experiment=sphere_paper overrides="split.seed=1,2"
#
# A study is a config in config/experiment/; docs/architecture.md shows how it becomes jobs.
# tests/plan/test_snakefile.py holds the private attributes of `workflow` that are used here.

from wearlab.plan.schedule import Schedule, cached, logged
from wearlab.plan.session import explain_failures, open_plan, usable_cores
from wearlab.stages.job import STEPS
from wearlab.stages.workers import run_job
from wearlab.stopping import install_handlers

if workflow.is_main_process:
    cores, dry_run = workflow.resource_settings.cores, workflow.output_settings.dryrun
    plan = Schedule.of(open_plan(config, cores, dry_run))
else:
    plan = Schedule()
# A cluster's jobs need no overrides, and Snakemake would not quote them for their shells.
workflow.config_settings.config_args = []


wildcard_constraints:
    key="[0-9a-f]+",


include: "workflow/rules/prepare.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/finish.smk"
include: "workflow/rules/days.smk"
include: "workflow/rules/publish.smk"


rule all:
    default_target: True
    input:
        plan.targets,


onstart:
    install_handlers()  # in place of Snakemake's, which lets running jobs finish after SIGTERM
    if workflow.local_exec:
        workflow.register_resource("_cores", usable_cores(workflow.cores))
        # Its timers multiply with every job, until they keep a core busy.
        workflow.scheduler.job_rate_limiter = None
    if not (workflow.local_exec and workflow.execution_settings.use_threads):
        plan.keep()  # for the Snakemake that each job starts


onerror:
    explain_failures()
