"""The rules, as Snakemake itself reads them."""

import inspect
from types import SimpleNamespace

import pytest
from running import ROOT, TINY, plan_of
from snakemake.api import SnakemakeApi
from snakemake.scheduling.job_scheduler import JobScheduler
from snakemake.settings.types import ConfigSettings, OutputSettings, ResourceSettings
from snakemake.workflow import Workflow

from wearlab.plan.schedule import Schedule
from wearlab.plan.session import providing


@pytest.fixture
def loaded(project):
    """The plan of a tiny experiment, and the workflow that the Snakefile makes of it."""
    plan = plan_of("experiment=tiny", "simulate=true")
    with providing(plan), SnakemakeApi(OutputSettings()) as api:
        config = ConfigSettings(config={"a": 1}, config_args=["a=1"])
        workflow = api.workflow(ResourceSettings(cores=1), config, snakefile=ROOT / "Snakefile")
        yield plan, workflow._workflow


def test_a_clusters_job_gets_its_settings_without_planning(project):
    plan = plan_of(*TINY, "about.title='my $HOME/`é`: no'")
    Schedule.of(plan).keep()
    for key, job in plan.jobs.items():
        assert Schedule().job(SimpleNamespace(key=key)) == job


def test_each_rule_names_all_that_its_jobs_read(loaded):
    plan, workflow = loaded
    for job in plan.jobs.values():
        (rule,) = (rule for rule in workflow.rules if rule.is_producer(str(job.receipt)))
        named = {path for each in rule.input for path in each(SimpleNamespace(key=job.key))}
        assert {f"{folder}/job.json" for folder in job.inputs.values()} <= named, rule


def test_every_rule_declares_what_slurm_asks_for_and_only_closing_ones_are_local(loaded):
    _, workflow = loaded
    rules = [rule for rule in workflow.rules if rule.name != "all"]
    for rule in rules:
        assert {"_cores", "mem_mb", "runtime"} <= set(rule.resources.keys()), rule
    local = {rule.name for rule in rules if rule.name in workflow._localrules}
    assert local == {"publish_run", "index_runs", "track_runs"}
    assert len({rule.docstring for rule in rules}) == len(rules)


def test_snakemake_still_has_the_private_attributes_that_the_snakefile_sets(loaded):
    """Setting an attribute that has been renamed would raise nothing, and do nothing."""
    _, workflow = loaded
    assert workflow.config_settings.config == {"a": 1}
    assert workflow.config_settings.config_args == []
    assert "config_settings.config_args" in inspect.getsource(
        type(workflow.spawned_job_args_factory)
    )
    workflow.register_resource("_cores", 7)
    assert workflow.cores == 7
    assert "if self.job_rate_limiter is None" in inspect.getsource(JobScheduler.job_selector)
    assert "global_resources" in inspect.getsource(JobScheduler.__init__)
    # `onstart` must find the scheduler made, with its handler of SIGTERM, but not yet at work.
    assert "signal.signal(signal.SIGTERM" in inspect.getsource(JobScheduler.__init__)
    execute = inspect.getsource(Workflow.execute)
    steps = ["JobScheduler(", "self._onstart(", "self.scheduler.schedule("]
    assert sorted(steps, key=execute.index) == steps
