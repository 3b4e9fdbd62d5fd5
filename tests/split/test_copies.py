"""The audit: finding recordings that hold the same samples, and what folds do about them."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from running import metrics_of, run_here

from wearlab.cli import main
from wearlab.datasets.simulated.study_folder import SimulatedStudy
from wearlab.errors import DamagedFileError
from wearlab.fit.study import Study
from wearlab.label.index import StudyIndex
from wearlab.label.labels import Labels, Piece
from wearlab.recording import Recording, Stream
from wearlab.split import fingerprints
from wearlab.split.clips import Clips
from wearlab.split.copies import copy_warnings, keeping_together
from wearlab.split.fingerprints import Fingerprints, landmarks_of, matching_pairs
from wearlab.split.folds import ByPerson
from wearlab.split.within import WithinPerson
from wearlab.table import Ticks

QUICK = ["experiment=activity", "learner=quick", "smooth=null", "stack=null", "data.path=study"]


def walking(seed, samples=3000, noise=0.02):
    """The very same gait for everyone; only the sensor's noise differs."""
    phases = np.arange(samples)[:, None] / 25 * 2 * np.pi + [0, 1, 2]
    return 0.3 * np.sin(phases) + np.random.default_rng(seed).normal(0, noise, (samples, 3))


def fingerprints_of(values):
    stream = Stream(np.arange(len(values)) / 50, values)
    return Fingerprints.join(["r"], [landmarks_of(Recording("r", {"acc": stream}, 0, 1))])


def matches(*signals):
    shards = list(map(fingerprints_of, signals))
    return matching_pairs(lambda: iter(shards))


@pytest.mark.parametrize(
    "change",
    [
        lambda g: g,
        lambda g: (g * 9.80665).round(2),
        lambda g: g.round(2),
        lambda g: (g * 256 + 512).round(),
        lambda g: -g[:, ::-1],
        lambda g: g[1111:1411],
        lambda g: np.vstack([walking(7), g[505:1005].round(3), walking(8)]),
        lambda g: np.delete(g, np.s_[::400], axis=0),
    ],
)
def test_a_copy_is_found_in_another_unit_or_rounding_and_in_part(change):
    assert matches(walking(0), walking(1), change(walking(0)), walking(2)) == [(0, 2)]


@pytest.mark.parametrize(
    "signal",
    [
        lambda seed: np.ones((3000, 3)),
        lambda seed: np.full((3000, 3), np.nan),
        lambda seed: np.random.default_rng(seed).normal(1, 0.003, (3000, 3)).round(2),
        lambda seed: np.arange(9000.0).reshape(-1, 3) % 256,
        lambda seed: np.tile(walking(0, 50), (60, 1)),
        lambda seed: walking(seed, noise=0),
        lambda seed: walking(seed, noise=1e-4),
        lambda seed: walking(seed).round(1),
        lambda seed: walking(seed, samples=20),
    ],
)
def test_rest_and_repetition_are_no_copy(signal):
    assert matches(*map(signal, range(6))) == []


def test_a_long_recording_has_few_landmarks_and_passes_find_the_same(monkeypatch):
    day = np.random.default_rng(0).standard_normal((1_000_000, 3), np.float32)
    assert len(fingerprints_of(day).landmarks) <= 4096
    monkeypatch.setattr(fingerprints, "_LANDMARKS_A_PASS", 500)
    assert matches(day, walking(0), day[500_001:503_001].round(2)) == [(0, 2)]


def test_foreign_fingerprints_are_refused(tmp_path):
    fingerprints_of(walking(0)).write(tmp_path)
    np.save(tmp_path / "fingerprints.npy", np.zeros(3))
    with pytest.raises(DamagedFileError):
        Fingerprints.read(tmp_path)


def folds_of(recordings, pairs, splitter):
    """Return each fold's held-out recordings, and the warnings. A name's letter is its person."""
    names, ticks = recordings.split(), Ticks(np.arange(10.0), np.arange(1.0, 11))
    people = tuple(dict.fromkeys(name[0] for name in names))
    labels = Labels(people, [Piece(n, people.index(n[0]), "", ticks) for n in names], {}, {})
    pairs, rows = [tuple(pair.split("=")) for pair in pairs.split()], Clips().cut(labels).rows
    index = keeping_together(StudyIndex(labels, []), pairs)
    held_out = []
    for fold in (fold for fold in Study(index, []).folds(splitter, rows) if not fold.inner):
        assert not np.isin([names[n] for n in rows.piece[fold.training]], index.left_out).any()
        held_out.append(" ".join(dict.fromkeys(names[n] for n in rows.piece[fold.held_out])))
    return held_out, copy_warnings(pairs, {name: name[0] for name in names}, index)


@pytest.mark.parametrize(
    ("recordings", "pairs", "splitter", "held_out"),
    [
        ("a b c d", "a=b c=d", ByPerson(groups=2), ["a b", "c d"]),
        ("a b c d", "a=b c=d", ByPerson(groups=4), ["a b", "c d"]),
        ("a b c d", "a=b", ByPerson(groups=[["b"], ["a", "c"], ["d"]]), ["a b c", "d"]),
        ("a b c", "a=b", WithinPerson(), ["a b", "c"]),
        ("a1 a2 b1 b2 c", "a1=b2", ByPerson(), ["a1 a2 b1 b2", "c"]),
        ("a1 a2 b", "a1=a2", ByPerson(), ["a1 a2", "b"]),
        ("a1 a2 b1 b2", "a1=b1", ByPerson(), ["a1 a2 b1", "b2"]),
        ("a1 a2 a3 b c d", "a1=b a2=c a3=d", ByPerson(), ["a1 b", "a2 c", "a3 d"]),
        ("a b c d", "a=b a=c a=d", ByPerson(), ["b", "c", "d"]),
    ],
)
def test_copies_share_a_fold_and_no_fold_is_empty(recordings, pairs, splitter, held_out):
    assert folds_of(recordings, pairs, splitter)[0] == held_out


def test_a_study_of_nothing_but_copies_goes_on_and_says_that_its_score_is_too_good():
    held_out, (warning,) = folds_of("a b", "a=b", ByPerson())
    assert held_out == ["a", "b"]
    assert "the score is too good" in warning


def test_a_run_warns_of_a_copy_in_its_folds_or_test_set_unless_the_audit_is_off(project, capsys):
    (study := Path("study")).mkdir()
    SimulatedStudy(people=3, bouts=4, rate_hz=25).write(study)
    samples = pd.read_csv(study / "p1.csv")[100:].set_axis(["t", "x (g)", "y (g)", "z (g)"], axis=1)
    copy = (samples / [1, 9.80665, 9.80665, 9.80665] + [500, 0, 0, 0]).round(3)
    copy.add_prefix("acc ").rename(columns={"acc t": "time"}).to_csv(study / "p3.csv", index=False)
    with (study / "labels.csv").open("w") as file:
        print("recording,person,start,end,label", file=file)
        for n in (1, 2, 3):
            print(f"p{n}.csv,p{n},0,12,sit\np{n}.csv,p{n},12,24,walk", file=file)

    def folds(run):
        return pd.read_parquet(run / "predictions.parquet").groupby("person").fold.first().tolist()

    (run,) = run_here(*QUICK)
    assert "p1 and p3 hold the same samples" in capsys.readouterr().err
    assert "p1 and p3 hold the same samples" in (run / "report.html").read_text()
    assert folds(run) == ["0", "1", "0"]

    (run,) = run_here(*QUICK, "split.test=p3")
    assert "same samples as p3 (there p1)" in (run / "report.html").read_text()
    assert not metrics_of(run)["unseen_people"]
    model = shutil.copytree(run / "model", "model")
    assert main(["evaluate", model, "study", "-o", "out"]) == 0
    assert metrics_of(Path("out"))["protocol"]["test"]["seen_recordings"] == ["p1", "p2", "p3"]

    capsys.readouterr()
    (run,) = run_here(*QUICK, "data.audit=false")
    assert "same samples" not in capsys.readouterr().err
    assert folds(run) == ["0", "1", "2"]
