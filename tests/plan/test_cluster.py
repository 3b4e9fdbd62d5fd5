import re
from types import SimpleNamespace

from running import ROOT, TINY, plan_of

from wearlab.plan.schedule import Schedule
from wearlab.stages.job import STEPS

RULES = dict(
    re.findall(
        r"^rule (\w+):(.*?)script:",
        "".join(file.read_text() for file in (ROOT / "workflow/rules").glob("*.smk")),
        re.S | re.M,
    )
)


def test_a_clusters_job_gets_its_settings_without_planning(project):
    plan = plan_of(*TINY, "about.title='my $HOME/`é`: no'")
    Schedule.of(plan).keep()
    for key, job in plan.jobs.items():
        assert Schedule().job(SimpleNamespace(key=key)) == job


def test_each_rule_names_all_that_its_jobs_read(project):
    jobs = plan_of(*TINY).jobs.values()
    stage_of = {job.folder: job.stage for job in jobs}
    for job in jobs:
        (body,) = (
            b for b in RULES.values() if re.search(rf'cached\("{job.stage}"|\.{job.stage}-', b)
        )
        inputs = body.partition("output:")[0].replace("*STEPS", " ".join(f'"{s}"' for s in STEPS))
        assert set(map(stage_of.get, job.inputs.values())) <= set(re.findall(r'"(\w+)"', inputs))


def test_every_rule_declares_what_slurm_asks_for_and_only_closing_ones_are_local():
    for name, body in RULES.items():
        assert all(word in body for word in ("threads:", "mem_mb=", "runtime=")), name
    local = {name for name, body in RULES.items() if "localrule: True" in body}
    assert local == {"publish_run", "index_runs", "track_runs"}
