# Every study of wearlab as one graph of cached jobs.
#
#     snakemake --cores 12
#     snakemake --cores 12 --config experiment=sphere_paper overrides="split.seed=1,2"
#
# A study is a config in config/experiment/; docs/architecture.md shows how it becomes jobs.

from wearlab.plan.graph import cached, logged
from wearlab.plan.request import packed
from wearlab.plan.session import explain_failures, open_plan, usable_cores

plan = open_plan(
    config,
    cores=workflow.resource_settings.cores,
    leading=workflow.is_main_process,
    dry_run=workflow.output_settings.dryrun,
)
workflow.config_settings.config_args = packed(config)


wildcard_constraints:
    key="[0-9a-f]+",


include: "workflow/rules/acquire.smk"
include: "workflow/rules/clean.smk"
include: "workflow/rules/label.smk"
include: "workflow/rules/split.smk"
include: "workflow/rules/features.smk"
include: "workflow/rules/transfer.smk"
include: "workflow/rules/search.smk"
include: "workflow/rules/rule.smk"
include: "workflow/rules/train.smk"
include: "workflow/rules/stack.smk"
include: "workflow/rules/smooth.smk"
include: "workflow/rules/package.smk"
include: "workflow/rules/evaluate.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/track.smk"


rule all:
    default_target: True
    input:
        plan.targets,


onstart:
    if workflow.local_exec:
        workflow.register_resource("_cores", usable_cores(workflow.cores))


onerror:
    explain_failures()
