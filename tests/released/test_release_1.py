"""What a user of release 1 configured and programmed still works."""

import inspect
import shutil
from importlib import import_module
from pathlib import Path
from zipfile import ZipFile

import pytest
from running import ROOT, metrics_of, plan_of, run_here

import wearlab
from wearlab.nested import flatten
from wearlab.parts import locate
from wearlab.plan.compose import overlaid
from wearlab.plan.request import Change

HERE = Path(__file__).parent
COPIED_BY_INIT = HERE / "config-1.zip"
with ZipFile(COPIED_BY_INIT) as archive:
    CONFIG_FILES = archive.namelist()
EXPERIMENTS = [Path(name).stem for name in CONFIG_FILES if "/experiment/" in name]
KEYS_OF_ANY_LEARNER = {"inputs", "over", "bags", "refit", "threads", "target", "folds"}


def test_every_config_file_can_be_picked():
    assert not [name for name in CONFIG_FILES if not (ROOT / name).is_file()]


@pytest.mark.parametrize(
    "experiment",
    [pytest.param(name, marks=[pytest.mark.neural] * (name == "sphere")) for name in EXPERIMENTS],
)
def test_its_configs_are_planned_and_their_keys_override_todays(project, experiment):
    shutil.unpack_archive(COPIED_BY_INIT, project)
    assert plan_of(f"experiment={experiment}", "simulate=true").runs
    released = flatten(overlaid(experiment, (), simulated=False))
    shutil.rmtree(project / "config")

    changes = [Change.of(k, v) for k, v in released.items() if v != {} and "_target_" not in k]
    today = flatten(overlaid(experiment, changes, simulated=False))
    for change in changes:
        part, _, setting = change.key.rpartition(".")
        if (target := today.get(f"{part}._target_")) and setting not in KEYS_OF_ANY_LEARNER:
            inspect.signature(locate(target)).bind_partial(**{setting: change.value})


@pytest.mark.parametrize("data", ["simulate=true", "data.path=arrays"])
def test_a_users_own_parts_fill_every_role(project, monkeypatch, data):
    monkeypatch.syspath_prepend(HERE)
    shutil.copy(HERE / "own.yaml", project / "config/experiment")
    (project / "arrays").mkdir()
    import_module("own_parts").Shaking().write(project / "arrays")
    (run,) = run_here("experiment=own", data, "track=false")
    assert metrics_of(run)["scores"] == {"hits": 19}
    assert "My spread" in (run / "report.html").read_text()
    parts = ("Arrays", "Trim", "Pairs", "Spread", "Centres", "FirstWild")
    model = wearlab.load(run, trust=[f"own_parts.{name}" for name in parts])
    assert model.predict("arrays/bo.npy")["wild"].tolist() == [0] * 9 + [1] * 10
    assert model.events("arrays/bo.npy").values.tolist() == [["bo", 20, 22, "wild"]]
