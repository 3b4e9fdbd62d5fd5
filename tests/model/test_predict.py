"""A model that an earlier release saved, applied to files and recordings."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from golden import GOLDEN
from motion import HEADER, G, table

import wearlab
from wearlab.cli import main
from wearlab.errors import WearlabError
from wearlab.pipeline import driver
from wearlab.recording import Recording, Stream

MODEL = GOLDEN / "activity/model"


def stand_then_run(times):
    bounce = 5.5 * (times >= 10) * np.sin(2 * np.pi * 2.7 * times)
    return np.column_stack([1.5 + 0.4 * bounce, 0.1 * np.sin(5 * times), 9.7 + bounce])


def write(path, rate_hz=50, seconds=20):
    times = np.arange(seconds * rate_hz) / rate_hz
    path.parent.mkdir(exist_ok=True)
    path.write_text(table(HEADER, times, stand_then_run(times)))
    return path


def by_hand(values=stand_then_run, unit="m/s^2", name="acceleration"):
    times = np.arange(1000) / 50
    return Recording("r", {name: Stream(times, values(times), unit=unit)}, 0, 20)


@pytest.fixture(scope="module")
def model():
    return wearlab.load(MODEL)


@pytest.fixture
def predict(tmp_path, capsys):
    def run(*words):
        output = tmp_path / "out.csv"
        status = main(["predict", str(MODEL), *map(str, words), "-o", str(output)])
        return status, pd.read_csv(output) if output.exists() else None, capsys.readouterr().err

    return run


def test_the_command_and_python_answer_the_same(tmp_path, model, predict):
    status, written, _ = predict(write(tmp_path / "run.csv"))
    assert status == 0
    assert written.columns.tolist() == ["recording", "start", "end", *model.classes]
    np.testing.assert_allclose(model.predict(by_hand()).iloc[:, 1:], written.iloc[:, 1:], atol=1e-5)


def test_other_units_and_rates_are_converted(tmp_path, model):
    usual = model.predict(by_hand()).iloc[:, 3:]
    in_g = model.predict(by_hand(lambda times: stand_then_run(times) / G, "g"))
    np.testing.assert_allclose(in_g.iloc[:, 3:], usual, atol=1e-5)
    for rate_hz in (32, 200):
        other = model.predict(write(tmp_path / "run.csv", rate_hz))
        assert np.abs(other.iloc[:, 3:] - usual).to_numpy().mean() < 0.02


def test_events_and_chosen_spans(tmp_path, predict):
    _, events, _ = predict(write(tmp_path / "=run.csv"), "--events")
    assert list(events.columns) == ["recording", "start", "end", "label"]
    assert events.iloc[-1].tolist() == ["'=run", pytest.approx(10, abs=1), 20, "run"]
    _, ticks, _ = predict(tmp_path / "=run.csv", "--between", 2, 4, "--between", 18.5, 99)
    assert ticks.start.tolist() == [2, 3, 18.5]


def test_bad_files_are_reported_and_the_others_written(tmp_path, predict):
    for name in ("anna/run.csv", "bob/run.csv"):
        write(tmp_path / name)
    write(tmp_path / "bob/short.csv", seconds=0.5)
    (tmp_path / "bob/empty.csv").write_text(",".join(HEADER))
    status, written, errors = predict(tmp_path / "anna", tmp_path / "bob", tmp_path / "gone.csv")
    assert status == 2
    assert written.recording.value_counts().to_dict() == {"anna/run": 20, "bob/run": 20}
    for cause in ("short is too short", "empty.csv holds no samples", "gone.csv does not exist"):
        assert cause in errors


def test_nothing_is_written_if_all_fail_and_no_input_is_overwritten(tmp_path, predict):
    assert predict(tmp_path / "gone.csv")[:2] == (2, None)
    status, untouched, errors = predict(write(tmp_path / "out.csv"))
    assert (status, list(untouched.columns)) == (2, HEADER)
    assert "one of the inputs" in errors


def test_nothing_is_answered_within_a_gap(model):
    stream = by_hand().streams["acceleration"]
    holed = replace(stream, times=stream.times + 100 * (stream.times >= 10))
    answers = model.predict(by_hand().with_streams(acceleration=holed))
    np.testing.assert_allclose(answers.start, [*range(10), *range(110, 120)])


def test_chunks_of_a_long_recording_join_without_a_seam(model, monkeypatch):
    whole = model.predict(by_hand())
    monkeypatch.setattr(driver, "CHUNK_TICKS", 3)
    monkeypatch.setattr(driver, "MARGIN_TICKS", 6)
    pd.testing.assert_frame_equal(model.predict(by_hand()), whole)


def test_a_flat_signal_gives_probabilities(model):
    answers = model.predict(by_hand(lambda times: np.tile([0, 0, G], (len(times), 1))))
    np.testing.assert_allclose(answers.iloc[:, 3:].sum(axis=1), 1, atol=1e-5)


@pytest.mark.parametrize(
    ("recording", "message"),
    [
        (by_hand(name="gyroscope"), "no acceleration data"),
        (by_hand(lambda times: stand_then_run(times) - [1.5, 0, 9.7]), "without gravity"),
        (by_hand(unit="volt"), "unit 'volt'"),
    ],
)
def test_what_the_model_cannot_take_is_refused_by_name(model, recording, message):
    with pytest.raises(WearlabError, match=message):
        model.predict(recording)


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("model.json", json.dumps({"format": 99}), "Upgrade wearlab"),
        ("model.json", "{", "damaged"),
        ("step-0.safetensors", "cut short", "damaged"),
    ],
)
def test_a_newer_or_damaged_model_is_refused(tmp_path, file, content, message):
    shutil.copytree(MODEL, tmp_path / "model")
    (tmp_path / "model" / file).write_text(content)
    with pytest.raises(WearlabError, match=message):
        wearlab.load(tmp_path / "model")
