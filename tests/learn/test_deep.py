"""Networks on raw windows: the learner alone, and a user's own module through the workflow."""

import re
import sys
from dataclasses import replace
from importlib import invalidate_caches
from os.path import getsize

import numpy as np
import pytest
from forging import fields_of, opened
from golden import GOLDEN, probe
from running import ROOT, metrics_of, plan_of, run_here

import wearlab
from wearlab import parts, store
from wearlab.errors import WearlabError
from wearlab.learn.deep.inputs import WindowAugmentation
from wearlab.learn.deep.learner import WindowNetwork
from wearlab.table import Rows, Table, Ticks

neural = pytest.mark.neural
MODULES = "wearlab.learn.deep.modules"
CNN = {"_target_": f"{MODULES}.CNN", "filters": 4, "hidden": 16}
SIMULATED = ["experiment=windows", "simulate=true", "track=false"]
FAULTY = """
from torch import nn

class Faulty(nn.Module):
    def __init__(self, channels, outputs, fault):
        super().__init__()
        self.layer, self.fault = nn.Conv1d(channels + (fault == "channels"), outputs, 1), fault

    def forward(self, windows):
        outputs = self.layer(windows)
        return outputs if self.fault == "shape" else (outputs.mean(2) - 9).log()
"""


def waves(seed=0, count=160):
    """Five people's windows of a slow or a fast wave, and the frequency of each."""
    rng, starts = np.random.default_rng(seed), np.arange(float(count))
    is_fast = rng.random(count) < 0.5
    speeds = np.where(is_fast, 1.2, 0.3) * rng.uniform(0.9, 1.1, count)
    values = np.sin(speeds[:, None, None] * np.arange(16) + rng.uniform(0, 7, (count, 3, 1)))
    columns = tuple(f"raw/acceleration_{axis}@{n}" for axis in "xyz" for n in range(16))
    rows = replace(Rows.of_clip(Ticks(starts, starts + 1)), person=np.arange(count) % 5)
    table = Table(values.reshape(count, -1).astype(np.float32), columns, rows)
    return table, np.eye(2)[is_fast.astype(int)], speeds


def fitted(module=CNN, **settings):
    settings = {"epochs": 3, "batch_size": 16, "learning_rate": 0.01, "device": "cpu"} | settings
    return WindowNetwork(module=module, **settings).fit(*waves()[:2])


def same_weights(one, other):
    return all(np.array_equal(each, other.weights_[name]) for name, each in one.weights_.items())


@pytest.fixture
def own_code(project, monkeypatch):
    """The manual's network and its config, and a faulty one, in the working folder."""
    manual = (ROOT / "docs/networks.md").read_text()
    for name, text in re.findall(r"^`(\S+)`:\n\n```\w+\n(.*?)```", manual, re.S | re.M):
        (project / name).parent.mkdir(exist_ok=True)
        (project / name).write_text(text)
    (project / "faulty.py").write_text(FAULTY)
    monkeypatch.syspath_prepend(project)
    invalidate_caches()
    yield project
    for name in ("my_networks", "faulty"):
        sys.modules.pop(name, None)


@neural
@pytest.mark.parametrize("name", ["CNN", "DeepConvLSTM", "TinyHAR"])
def test_each_shipped_network_learns_and_is_saved(name, tmp_path):
    learner = fitted({"_target_": f"{MODULES}.{name}", "filters": 8}, epochs=8)
    table, targets, _ = waves(seed=1)
    predicted = learner.predict_proba(table)
    assert (predicted.argmax(axis=1) == targets.argmax(axis=1)).mean() > 0.9
    store.save(learner, tmp_path / "saved")
    assert np.array_equal(store.load(tmp_path / "saved").predict_proba(table), predicted)


@neural
def test_a_number_is_predicted_in_its_own_unit():
    table, _, speeds = waves()
    learner = WindowNetwork(module=CNN | {"dropout": 0.0}, epochs=12, batch_size=16)
    learner.fit(table, 1000 * speeds + 5000)
    table, _, speeds = waves(seed=1)
    assert np.abs(learner.predict(table) - 1000 * speeds - 5000).mean() < 150


@neural
def test_equal_seeds_give_equal_weights_and_every_setting_changes_them():
    usual = fitted(epochs=1)
    assert same_weights(usual, fitted(epochs=1))
    for name, value in {
        "seed": 1,
        "optimizer": "sgd",
        "schedule": "constant",
        "weight_decay": 0.5,
        "class_weights": [1.0, 5.0],
        "max_steps": 3,
        "validation": 0.0,
        "augmentation": WindowAugmentation(rotation_deg=10.0),
    }.items():
        assert not same_weights(usual, fitted(epochs=1, **{name: value})), name


@neural
def test_training_stops_early_and_keeps_the_best_epoch(monkeypatch):
    def trained(scores, patience):
        left = iter(scores)
        monkeypatch.setattr("wearlab.learn.deep.learner._macro_f1", lambda *_: next(left))
        return fitted(epochs=9, patience=patience)

    stopped = trained([0.1, 0.9, 0.2, 0.3, 1.0], patience=2)
    assert stopped.curves_["validation_f1"] == [0.1, 0.9, 0.2, 0.3]
    assert same_weights(stopped, trained([0.1, 0.9, 0.2], patience=1))
    assert not same_weights(stopped, trained([0.1, 0.2, 0.9, 0.3], patience=1))


@neural
@pytest.mark.parametrize("suffix", [".pt", ".safetensors"])
def test_pretrained_weights_are_the_start_but_for_another_head(tmp_path, capsys, suffix):
    import torch
    from safetensors.torch import save_file

    given = parts.build(CNN | {"channels": 3, "samples": 16, "outputs": 7}).state_dict()
    (torch.save if suffix == ".pt" else save_file)(given, file := tmp_path / f"start{suffix}")
    learner = fitted(pretrained=str(file), epochs=1, learning_rate=1e-9)
    assert learner.weights_["dense.weight"] == pytest.approx(given["dense.weight"], abs=1e-6)
    assert "head.weight, head.bias, so these start at random" in capsys.readouterr().err
    with pytest.raises(WearlabError, match=r"No weights in .* fit DeepConvLSTM"):
        fitted({"_target_": f"{MODULES}.DeepConvLSTM"}, pretrained=str(file))
    file.write_text("no weights")
    with pytest.raises(WearlabError, match="holds no plain weights"):
        fitted(pretrained=str(file))


@neural
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fault": "shape"}, r"wrong output shape.* return \(2, 2\).* not \(2, 2, 16\)"),
        ({"fault": "channels"}, r"fails on windows of shape \(2, 3, 16\)"),
        ({"fault": "nan"}, "loss of Faulty became NaN or infinite in step 1"),
        ({}, "cannot be built.*'fault'"),
    ],
)
def test_a_faulty_module_is_named_at_once(own_code, settings, message):
    with pytest.raises(WearlabError, match=message):
        fitted({"_target_": "faulty.Faulty", **settings})


@neural
def test_a_part_that_holds_a_module_is_told_what_to_use(tmp_path):
    from torch import nn

    with pytest.raises(WearlabError, match=r"cannot be saved.*WindowNetwork"):
        store.save(nn.Linear(2, 2), tmp_path / "saved")


@neural
def test_the_manuals_network_joins_the_pool_and_loads_only_if_trusted(own_code):
    (run,) = run_here(*SIMULATED, "plugin=mine", "learner.mine.epochs=5", "rule=null")
    stages = metrics_of(run)["stages"]
    assert len(stages["mine"]["curves"]["training_loss"]) == 5
    assert stages["mine"]["scores"]["f1"] > 2 * stages["prior"]["scores"]["f1"]
    with pytest.raises(WearlabError, match=r"--trust my_networks\.Small"):
        wearlab.load(run)
    model = wearlab.load(run, trust=["my_networks.Small"])
    assert "mine" in model.pipeline.steps["pool"]
    with pytest.warns(match="unfamiliar"):
        assert len(model.predict(probe(model).between(0, 30))) == 19


@neural
def test_a_killed_job_keeps_its_finished_folds_and_a_forged_model_is_refused(project, monkeypatch):
    words = [*SIMULATED, "learner=cnn", "learner.cnn.epochs=1", "split.folds.groups=3", "rule=null"]
    fits, fit = [], WindowNetwork.fit

    def interrupted(self, table, targets):
        fits.append(set(table.rows.person))
        if len(fits) == 3:
            raise KeyboardInterrupt
        return fit(self, table, targets)

    monkeypatch.setattr(WindowNetwork, "fit", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run_here(*words)
    (run,) = run_here(*words)
    assert fits[3:] == [fits[2]]
    assert not list(project.glob("results/cache/*/*/checkpoints"))
    assert len(wearlab.load(run).ensembles["cnn"].members) == 3
    for key, value, message in [
        ("filters", 10**5, "settings do not fit its weights"),
        ("inner", {"dict": [["_target_", "os.getcwd"]]}, r"--trust os\.getcwd"),
    ]:
        with opened(max(run.glob("model/*.safetensors"), key=getsize)) as (content, _):
            fields_of(content, "WindowNetwork")["module"]["dict"].append([key, value])
        with pytest.raises(WearlabError, match=message):
            wearlab.load(run)


@neural
def test_the_plan_asks_for_a_gpu_and_follows_the_pretrained_file(project):
    from wearlab.plan.schedule import Schedule

    def training(*words):
        plan = plan_of(*SIMULATED, *words)
        job = next(job for job in plan.jobs.values() if job.stage == "train")
        return job.key, Schedule.of(plan).gpus(job)

    assert training("learner=cnn")[1] == 1
    assert training("learner=cnn", "learner.cnn.device=cpu")[1] == training()[1] == 0
    keys = set()
    for content in "ab":
        (project / "start.pt").write_text(content)
        keys.add(training("learner=cnn", "learner.cnn.pretrained=start.pt"))
    assert len(keys) == 2
    with pytest.raises(WearlabError, match=r"no setting 'learner\.cnn\.module\.filter'"):
        training("learner=cnn", "learner.cnn.module.filter=3")


@neural
@pytest.mark.filterwarnings("ignore:.*unfamiliar input")
def test_live_predictions_equal_those_of_the_whole_recording():
    model = wearlab.load(GOLDEN / "windows-tinyhar")
    recording, streamer = probe(model).between(0, 21), wearlab.Streamer(model)
    stream, verdicts = recording.stream("acceleration"), []
    for chunk in np.split(np.arange(len(stream)), 42):
        verdicts += streamer.push(stream.times[chunk], stream.values[chunk]).verdicts
    whole = model.predict(recording)[: len(verdicts)]
    assert len(verdicts) >= 11
    assert [each.end for each in verdicts] == pytest.approx(list(whole["end"]))
    live = np.array([each.probabilities for each in verdicts])
    assert live == pytest.approx(whole[list(model.classes)].to_numpy(), abs=1e-4)


def test_without_pytorch_the_message_has_the_command(project, monkeypatch):
    monkeypatch.setattr(parts, "find_spec", lambda name: None)
    with pytest.raises(WearlabError, match=r"torch is not installed.*pip install '\.\[neural\]'"):
        plan_of(*SIMULATED, "learner=tinyhar", "learner.tinyhar.epochs=77")
