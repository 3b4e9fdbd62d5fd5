"""Loading a model runs no code from it, and a forged one cannot crash or hang the process."""

import json
import sys
import warnings
from contextlib import suppress

import numpy as np
import pytest
from forging import copied, fields_of, odd_arrays, odd_values, opened, places
from golden import NAMES, probe

import wearlab
from wearlab import store
from wearlab.cli import main
from wearlab.fit.ensemble import Ensemble
from wearlab.learn.by_site import BySite
from wearlab.learn.discriminant import Discriminant
from wearlab.learn.xgboost_native import ubjson_dumps, ubjson_loads
from wearlab.model.validation import load_part
from wearlab.table import Rows, Table, Ticks

STEP, PIPELINE = "step-0.safetensors", "pipeline.safetensors"


def refusal(folder):
    with pytest.raises(wearlab.WearlabError) as caught:
        wearlab.load(folder)
    return str(caught.value)


@pytest.mark.parametrize(
    "name", ["this.s", "wearlab.__main__.main", "wearlab.files.remove", "a; rm b.C"]
)
def test_a_file_cannot_have_a_module_imported(tmp_path, name):
    folder = copied("activity", tmp_path)
    with opened(folder / STEP) as (content, _):
        content["class"] = name
    assert "--trust a;" not in refusal(folder)
    assert not {"this", "wearlab.__main__"} & set(sys.modules)


def test_an_estimators_attribute_leads_to_no_import(tmp_path, monkeypatch):
    import skops.io
    from sklearn.dummy import DummyClassifier

    folder = copied("activity", tmp_path)
    (folder / "planted.py").write_text("")
    monkeypatch.syspath_prepend(folder)
    estimator = DummyClassifier().fit(np.zeros((4, 1)), range(4))
    estimator.requires = {"planted.inner": "neural"}
    with opened(folder / STEP) as (content, arrays):
        arrays["planted"] = np.frombuffer(skops.io.dumps(estimator), np.uint8)
        content["fields"]["members"] = [{"skops": "planted"}]
    wearlab.load(folder)
    assert "planted" not in sys.modules


@pytest.mark.parametrize(
    ("field", "change", "cause"),
    [
        ("children_", lambda a: np.where(a[:, :1] < 0, a, 0), "does not end"),
        ("children_", lambda a: np.where(a[:, :1] < 0, a, a + 10**6), "node is out of range"),
        ("children_", lambda a: np.where(a[:, :1] < 0, a * 10**4, a), "leaf is out of range"),
        ("columns_", lambda a: a + 10**6, "column is out of range"),
        ("thresholds_", lambda a: a[1:], "thresholds_ cannot be"),
        ("roots_", lambda a: a.astype(float), "roots_ cannot be"),
    ],
)
def test_a_forged_forest_is_refused_by_name(tmp_path, capsys, field, change, cause):
    folder = copied("activity", tmp_path)
    with opened(folder / STEP) as (content, arrays):
        name = fields_of(content, "Forest")[field]["array"]
        arrays[name] = change(arrays[name])
    assert main(["predict", str(folder), __file__, "-o", str(tmp_path / "out.csv")]) == 2
    message = capsys.readouterr().err
    assert f"{STEP} is damaged (Forest: " in message
    assert cause in message


@pytest.mark.parametrize("key", ["left_children", "right_children", "split_indices"])
@pytest.mark.parametrize("value", [-7, 10**8])
def test_xgboosts_bytes_are_checked(tmp_path, key, value):
    folder = copied("sphere", tmp_path)
    with opened(folder / STEP) as (content, arrays):
        name = fields_of(content, "Boosting")["trees_"]["bytes"]
        model = ubjson_loads(arrays[name].tobytes())
        trees = model["learner"]["gradient_booster"]["model"]["trees"]
        tree = next(tree for tree in trees if len(tree[key]) > 1)
        tree[key][0] = abs(value) if key == "left_children" else value - 10**4
        arrays[name] = np.frombuffer(ubjson_dumps(model), np.uint8)
    assert "Boosting: " in refusal(folder)


@pytest.mark.parametrize(
    ("experiment", "file", "part", "field", "value"),
    [
        ("activity", PIPELINE, "Resample", "rate_hz", 1e9),
        ("activity", PIPELINE, "Windows", "step_s", 1e-9),
        ("activity", PIPELINE, "Movement", "windows_s", [1e9]),
        ("activity", PIPELINE, "Pipeline", "steps", {"dict": [["forest", ["forest"]]]}),
        ("activity", "step-1.safetensors", "Neighbours", "before", 10**9),
        ("steps_paper", PIPELINE, "LowPass", "order", 10**6),
        ("steps_paper", PIPELINE, "Shifted", "lags", [10**10]),
        ("sphere", PIPELINE, "Statistics", "statistics", ["__class__"]),
        ("fatigue", PIPELINE, "Workouts", "motion", 1e300),
        ("steps", STEP, "Sliding", "before", 10**12),
    ],
)
def test_a_setting_past_its_bounds_is_refused(tmp_path, experiment, file, part, field, value):
    folder = copied(experiment, tmp_path)
    with opened(folder / file) as (content, _):
        fields_of(content, part)[field] = value
    assert f"{file} is damaged" in refusal(folder)


def test_one_array_cannot_stand_for_many(tmp_path):
    folder = copied("activity", tmp_path)
    with opened(folder / STEP) as (content, _):
        content["fields"]["members"] *= 2
    assert "is damaged" in refusal(folder)


@pytest.mark.parametrize("text", ["[" * 10**5, "[]", json.dumps({"format": 1, "versions": 3})])
def test_a_forged_manifest_is_refused(tmp_path, text):
    folder = copied("fatigue", tmp_path)
    (folder / "model.json").write_text(text)
    assert "model.json is damaged" in refusal(folder)


def test_a_field_that_a_file_lacks_has_its_default(tmp_path):
    folder = copied("activity", tmp_path)
    with opened(folder / PIPELINE) as (content, _):
        del fields_of(content, "Clips")["gap_s"]
    assert wearlab.load(folder).pipeline.clips.gap_s == [0, 0]


@pytest.mark.parametrize("experiment", NAMES)
def test_any_change_gives_an_answer_or_a_clear_refusal(tmp_path, experiment):
    folder, rng, refused = copied(experiment, tmp_path), np.random.default_rng(0), 0
    recording = probe(wearlab.load(folder)).between(40, 52)
    files = {file: file.read_bytes() for file in sorted(folder.glob("*.safetensors"))}

    def one_of(choices):
        return choices[rng.integers(len(choices))]

    for _ in range(20):
        with warnings.catch_warnings(action="ignore"):
            with opened(file := one_of(list(files))) as (content, arrays):
                if arrays and rng.random() < 0.5:
                    name = one_of(sorted(arrays))
                    arrays[name] = one_of(odd_arrays(arrays[name], rng))
                else:
                    node, key = one_of(list(places(content)))
                    node[key] = one_of(odd_values(node[key]))
            refused += 1
            with suppress(wearlab.WearlabError):
                wearlab.load(folder).events(recording, measures=True)
                refused -= 1
        file.write_bytes(files[file])
    assert refused


def test_a_learner_that_only_a_missing_sensor_calls_on_is_tried_too(tmp_path):
    values = np.random.default_rng(0).normal(size=(60, 2)).astype(np.float32)
    rows = Rows.of_clip(Ticks(np.arange(60.0), np.arange(60.0) + 1))
    table = Table(values, ("set/acceleration_mean", "set/gyroscope_mean"), rows)
    fitted = BySite(learner=Discriminant()).fit(table, np.eye(2)[np.arange(60) % 2])
    _, spare = fitted.sites_[0]
    spare.learner.slopes_ = np.ones((5, 2))
    store.save(Ensemble([fitted], table.columns, ("a", "b")), tmp_path / STEP)
    with pytest.raises(wearlab.WearlabError, match=r"is damaged \(BySite"):
        load_part(tmp_path / STEP, Ensemble, (), None)
