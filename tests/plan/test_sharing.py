import json
import os
import shutil
import sys
from collections import Counter

import pytest
from running import ROOT, TINY, command, environment, plan_of

from wearlab.errors import WearlabError
from wearlab.plan import check

AFTER_SMOOTHING = {"package", "submit", "evaluate", "report", "publish"}


def new_work(before, after):
    names = [job.name for key, job in after.jobs.items() if key not in before.jobs]
    return Counter(name.removeprefix("tiny: ") for name in names if name != "index")


def test_a_sweep_of_the_smoother_trains_nothing(project):
    work = new_work(plan_of(*TINY), plan_of(*TINY, "smooth.neighbours.before=range(3,7)"))
    assert work == dict.fromkeys({"smooth neighbours", *AFTER_SMOOTHING}, 4)


def test_a_sweep_of_one_learner_retrains_it_alone_and_pins_its_search(project):
    plan = plan_of(*TINY, "learner.bayes.smoothing=3,4")
    later = {"stack blend", "smooth neighbours", *AFTER_SMOOTHING}
    assert new_work(plan_of(*TINY), plan) == dict.fromkeys(
        {"search bayes", "train bayes", *later}, 2
    )
    grids = [job.spec["grid"]["grid"] for job in plan.jobs.values() if job.stage == "search"]
    assert grids == [{"temperature": [2, 8]}] * 2
    pinned = plan_of(*TINY, "learner.bayes.smoothing=3", "learner.bayes.temperature=1")
    assert "search" not in {job.stage for job in pinned.jobs.values()}


def test_changed_and_new_data_is_noticed_and_moved_data_is_not(project, house):
    def clean_key(folder):
        return next(iter(plan_of("experiment=tiny", f"data.path={folder}").jobs))

    shutil.copytree(house, "a")
    shutil.copytree(house, "b")
    first = clean_key("a")
    assert clean_key("b") == first
    file = project / "a/train/00001/meta.json"
    status = file.stat()
    file.write_text(file.read_text().replace("120", "119"))
    os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    (project / "b/new.csv").touch()
    assert len({first, clean_key("a"), clean_key("b")}) == 3


def test_editing_code_reruns_its_stage_and_what_follows(project):
    for name in ("src", "config"):
        shutil.copytree(ROOT / name, project / "copy" / name)
    script = (
        "import json; from running import *; "
        "print(json.dumps({j.name: j.key for j in plan_of(*TINY).jobs.values()}))"
    )

    def keys():
        paths = os.pathsep.join([str(project / "copy/src"), str(ROOT / "tests")])
        env = environment(PYTHONPATH=paths)
        return json.loads(command(project, "-c", script, program=[sys.executable], env=env).stdout)

    def rerun_after_editing(file, before):
        with (project / "copy/src/wearlab" / file).open("a") as source:
            source.write("\n")
        after = keys()
        return {name.split()[-1] for name in after if after[name] != before[name]}, after

    changed, known = rerun_after_editing("report/templates/report.html", keys())
    assert changed == {"report", "publish", "index"}
    changed, known = rerun_after_editing("smooth/temporal.py", known)
    assert changed == {"neighbours", "index", *AFTER_SMOOTHING}
    changed, known = rerun_after_editing("split/clips.py", known)
    assert {name.split()[-1] for name in known} - changed == {"clean", "label", "gather"}


def test_without_data_a_study_falls_back_to_its_simulator_unless_it_is_named(project):
    plan = plan_of("track=false")
    assert {run.folder.name for run in plan.runs} == {"simulated"}
    studies = {"sphere", "steps", "foot_strike", "phone", "fatigue"}
    assert {f"{study}_paper" for study in studies} <= {run.folder.parent.name for run in plan.runs}
    assert any("SIMULATED" in notice and "download=true" in notice for notice in plan.notices)
    with pytest.raises(WearlabError, match=r"resources/sphere\.zip.*download=true.*simulate=true"):
        plan_of("experiment=sphere_paper")


def test_a_missing_extra_leaves_an_experiment_out_unless_it_is_named(project, monkeypatch):
    check._check_part.cache_clear()
    monkeypatch.setattr("wearlab.parts.find_spec", lambda module: None)
    plan = plan_of("simulate=true")
    assert "sphere" not in {run.folder.parent.name for run in plan.runs}
    assert any("neural" in notice and "sphere" in runs for notice, runs in plan.notices.items())
    with pytest.raises(WearlabError, match="neural"):
        plan_of("experiment=sphere", "simulate=true")
