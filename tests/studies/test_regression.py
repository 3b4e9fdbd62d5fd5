"""A number over time: its three forms of target, its timing, and the whole experiment."""

from contextlib import chdir

import numpy as np
import pandas as pd
import pytest
from running import metrics_of, run_here

import wearlab
from wearlab.cli import main
from wearlab.datasets.simulated.pulse import SimulatedPulse
from wearlab.errors import WearlabError
from wearlab.label.index import index_study
from wearlab.label.labels import label_dataset
from wearlab.label.numbers import Aligned, Mean
from wearlab.learn.tracker import FrequencyTracker
from wearlab.smooth.numbers import Conformal, WeightedMean
from wearlab.study.folder import StudyFolder
from wearlab.table import Rows, Table, Ticks

TIMES = np.arange(1500) / 50
EPOCH = 1_700_000_000


def speed(times):
    return 2 + times / 10


def write_recordings(folder, path="{}.csv", times=TIMES, **columns):
    rng = np.random.default_rng(0)
    for name in ("anna", "bob"):
        axes = rng.normal([0, 0, 1], 0.1, (len(TIMES), 3)).round(4)
        table = pd.DataFrame(axes, columns=[f"acc_{axis} (g)" for axis in "xyz"])
        (file := folder / path.format(name)).parent.mkdir(exist_ok=True)
        table.assign(time=times, **columns).to_csv(file, index=False)


def write_references(folder, path, header, rows):
    for name in ("anna", "bob"):
        (file := folder / path.format(name)).parent.mkdir(exist_ok=True)
        file.write_text("\n".join([header, *rows, ""]))


def seconds_of(folder, **settings):
    """The first person's recording, and the label of each of its seconds."""
    dataset = StudyFolder(numeric=True, **settings).load(folder)
    assert [each.person for each in dataset.recordings] == ["anna", "bob"]
    labels = label_dataset(dataset, Aligned(), {"speed": Mean(variable="activity")})
    index_study([labels], None)
    return dataset.recordings[0], labels.shares["speed"][:30, 0]


def with_gap():
    seconds = np.arange(30.0)
    return np.where((seconds >= 10) & (seconds < 14), np.nan, speed(seconds + 0.5))


@pytest.mark.parametrize(
    ("header", "settings"),
    [("label", {}), ("speed", {}), ("speed", {"label_column": "speed"})],
)
def test_spans_of_a_label_table_with_decimal_commas_and_gaps(tmp_path, header, settings):
    write_recordings(tmp_path)
    cells = [f"{n:.3f}".replace(".", ",").replace("nan", "") for n in with_gap()]
    rows = [f"{who};{who};{n};{n + 1};{c}" for who in ("anna", "bob") for n, c in enumerate(cells)]
    (tmp_path / "labels.csv").write_text("\n".join([f"recording;person;start;end;{header}", *rows]))
    np.testing.assert_allclose(seconds_of(tmp_path, **settings)[1], with_gap())


@pytest.mark.parametrize("every", [1, 25])
def test_a_column_is_the_target_and_never_an_input(tmp_path, every):
    known = ((TIMES < 10) | (TIMES >= 14)) & (np.arange(len(TIMES)) % every == every // 2)
    others = {"hr_smooth": np.sin(TIMES), "green": np.cos(TIMES), "weight": 70, "n": range(1500)}
    write_recordings(tmp_path, hr=np.where(known, speed(TIMES), np.nan), **others)
    recording, labels = seconds_of(tmp_path, label_column="hr")
    np.testing.assert_allclose(labels, with_gap(), atol=0.002)
    assert list(recording.streams) == ["acceleration", "green"]


@pytest.mark.parametrize(
    ("recordings", "references", "settings"),
    [
        ("{}.csv", "{}_speed.csv", {}),
        ("{}.csv", "{}_speed.csv", {"label_column": "speed"}),
        ("{}.csv", "reference/{}.csv", {}),
        ("{}.csv", "radar-{}.csv", {}),
        ("{}/imu.csv", "{}/radar.csv", {}),
        ("{}_imu.csv", "{}_truth.csv", {"files": "{person}_imu.csv"}),
    ],
)
def test_a_reference_file_finds_its_recording(tmp_path, recordings, references, settings):
    write_recordings(tmp_path, recordings)
    times = [t for t in np.arange(0.125, 30, 0.25) if not 10 < t < 14]
    write_references(tmp_path, references, "time,speed", [f"{t},{speed(t)}" for t in times])
    recording, labels = seconds_of(tmp_path, **settings)
    np.testing.assert_allclose(labels, with_gap(), atol=0.003)
    assert list(recording.streams) == ["acceleration"]


def dates(seconds):
    return pd.to_datetime(EPOCH + np.asarray(seconds), unit="s").strftime("%Y-%m-%d %H:%M:%S.%f")


@pytest.mark.parametrize(
    ("own", "other", "settings"),
    [
        (EPOCH + TIMES, lambda t: 1000 * (EPOCH + t), {}),
        (dates(TIMES), dates, {}),
        (dates(TIMES), lambda t: EPOCH + t, {}),
        (dates(TIMES), lambda t: t, {}),
        (500 + TIMES, lambda t: 500 + t, {}),
        (TIMES, lambda t: 1000 * t, {}),
        (TIMES, lambda t: 900 + t, {"label_offset_s": -900}),
    ],
)
def test_a_reference_has_its_own_clock_and_rate(tmp_path, own, other, settings):
    write_recordings(tmp_path, times=own)
    times = np.arange(-2.9, 33, 0.2)
    rows = [f"{stamp},{speed(t)}" for stamp, t in zip(other(times), times, strict=True)]
    write_references(tmp_path, "{}_reference.csv", "timestamp,speed", rows)
    expected = speed(np.arange(30) + 0.5)
    np.testing.assert_allclose(seconds_of(tmp_path, **settings)[1], expected, atol=0.003)


def test_one_table_of_readings_may_serve_all_recordings(tmp_path):
    write_recordings(tmp_path)
    rows = [f"{who},{n + 0.5},{speed(n + 0.5)}" for who in ("bob", "anna") for n in range(30)]
    (tmp_path / "labels.csv").write_text("\n".join(["recording,time,label", *rows]))
    np.testing.assert_allclose(seconds_of(tmp_path)[1], speed(np.arange(30) + 0.5), atol=0.003)


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("start,end,label", ["0,15,1", "15,30,fast"], r"anna_labels.csv, line 3.* has 'fast'"),
        ("time,speed", ["1,1", "15,2", "29,fast"], r"line 4, column 'speed' has 'fast'"),
        ("time,speed", ["1,1,5", "15,2,5", "29,3,5"], "line 2 has more cells"),
        ("time,speed", ["1,4", "15,4", "29,4"], "never varies: it is 4 in"),
        ("time (s),speed", ["901,1", "915,2"], "do not overlap anna.*label_offset_s"),
        ("time,speed,slope", ["1,1,2", "15,2,3"], "speed, slope.*label_column"),
    ],
)
def test_bad_numbers_are_refused_by_their_place(tmp_path, header, rows, message):
    write_recordings(tmp_path)
    write_references(tmp_path, "{}_labels.csv", header, rows)
    with pytest.raises(WearlabError, match=message):
        seconds_of(tmp_path)


def test_text_in_a_column_is_refused_by_its_row_unless_it_means_no_value(tmp_path):
    write_recordings(tmp_path, speed=np.where(TIMES == 20, "ERR", speed(TIMES).astype(str)))
    with pytest.raises(WearlabError, match=r"anna.csv, row 1001, column 'speed' has 'ERR'"):
        seconds_of(tmp_path, label_column="speed")
    assert np.isfinite(seconds_of(tmp_path, label_column="speed", unlabelled=["ERR"])[1]).all()


@pytest.mark.parametrize(
    ("target", "tick_s", "phase_s", "context_s"),
    [
        (np.sin(8 * TIMES).clip(0), 0.02, 0, 2),
        (speed(TIMES) + np.random.default_rng(0).normal(0, 0.2, 1500), 1, 0, 32),
        (speed(2 * np.floor(TIMES / 2 + 0.5)), 2, 1, 32),
    ],
)
def test_tick_and_context_follow_the_target(tmp_path, target, tick_s, phase_s, context_s):
    write_recordings(tmp_path, y=target)
    timing = StudyFolder(numeric=True, label_column="y").survey(tmp_path).timing
    found = [timing[name] for name in ("length_s", "phase_s", "context_s", "rate_hz")]
    assert found == pytest.approx([tick_s, phase_s, context_s, 50])


def test_inspect_tells_a_study_of_numbers(tmp_path, capsys):
    SimulatedPulse(people=2, minutes=0.5, rate_hz=25).write(tmp_path)
    assert main(["inspect", str(tmp_path)]) == 0
    assert "experiment=regression" in capsys.readouterr().out


def predictions_table(*columns):
    ticks = Ticks(starts := np.arange(len(columns[0]), dtype=float), starts + 1)
    names = tuple(f"{n}/prediction" for n in range(len(columns)))
    return Table(np.column_stack(columns).astype(np.float32), names, Rows.of_clip(ticks))


def test_a_weighted_mean_drops_a_bad_input_and_makes_up_for_a_lag():
    truth = np.random.default_rng(0).normal(size=500)
    table = predictions_table(np.roll(truth, 2), truth[::-1])
    predicted = WeightedMean(ticks=3).fit(table, truth).predict(table)
    np.testing.assert_allclose(predicted[:-2], truth[:-2], atol=0.01)


def test_an_interval_holds_as_often_as_asked_and_widens_with_the_errors():
    rng = np.random.default_rng(0)
    truth = (predicted := rng.uniform(1, 10, 8000)) * rng.normal(1, 0.1, 8000)
    table = predictions_table(predicted)
    _, low, high = Conformal(level=0.8).fit(table[:4000], truth[:4000]).predict_interval(table).T
    assert ((low <= truth) & (truth <= high))[4000:].mean() == pytest.approx(0.8, abs=0.025)
    assert (high - low)[predicted > 8].mean() > 2 * (high - low)[predicted < 3].mean()


def test_the_tracker_gives_the_mean_of_a_number_that_has_no_spectra():
    table = predictions_table(np.arange(9.0))
    assert set(FrequencyTracker().fit(table, np.arange(9.0)).predict(table)) == {4}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    (study := (home := tmp_path_factory.mktemp("pulse")) / "study").mkdir()
    SimulatedPulse(people=3, minutes=2, rate_hz=25).write(study)
    small = ["trees.rounds=5", "network.updates=5", "tracker.rounds=15", "tracker.max_depth=3"]
    words = ["experiment=regression", f"data.path={study}", "track=false", "split.test=[p3]"]
    with chdir(home):
        return run_here(*words, *(f"learner.{each}" for each in small))[0].absolute()


@pytest.mark.xdist_group("regression")
def test_a_pulse_is_tracked_in_a_test_person_and_reported(run):
    metrics, rows = metrics_of(run), pd.read_parquet(run / "predictions.parquet")
    assert metrics["scores"]["mae"] == pytest.approx((rows.prediction - rows.truth).abs().mean())
    assert metrics["scores"]["mae"] < 3 < metrics["headline"]["rule"]["value"]
    held = rows.truth.between(rows.low, rows.high).mean()
    assert metrics["scores"]["coverage"] == pytest.approx(held)
    assert "Bland-Altman" in (run / "report.html").read_text()


@pytest.mark.xdist_group("regression")
@pytest.mark.filterwarnings("ignore:.*unfamiliar")
def test_the_saved_model_predicts_what_was_scored(run, tmp_path):
    study, out = run.parents[2] / "study", tmp_path / "out.csv"
    words = ["predict", str(run), str(study), "-o", str(out), "--details", "--cores", "1"]
    assert main([*words, "--report", str(page := tmp_path / "out.html")]) == 0
    table, rows = pd.read_csv(out), pd.read_parquet(run / "predictions.parquet")
    assert list(table.columns[3:]) == ["prediction", "low", "high", "time"]
    both = rows.merge(table, on=["recording", "start"])
    assert len(both) == len(rows)
    np.testing.assert_allclose(both.prediction_x, both.prediction_y, atol=1e-3)
    assert 'class="band"' in page.read_text()
    with pytest.raises(WearlabError, match="predicts a number"):
        wearlab.load(run).events(study / "p1.csv")
