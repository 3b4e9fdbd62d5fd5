"""The activity recipe on an awkward study: short takes, sites that come and go, a brief fall."""

from contextlib import chdir

import numpy as np
import pandas as pd
import pytest
from golden import KERNELS
from running import metrics_of, run_here

import wearlab

pytestmark = pytest.mark.xdist_group("activity")

WORDS = ["experiment=activity", "data.path=study", "track=false", "learner.forest.trees=5"]
WORDS += [f"{KERNELS}=16", "rule=null"]
RATES_HZ = {"ann": 20, "bo": 200, "cy": 50}


def write_study(folder):
    """The wrist alone tells waving from rest. Only ann jumps, and one take each lacks the hip."""
    rng, labels = np.random.default_rng(0), []
    for person, rate_hz in RATES_HZ.items():
        for take, label in enumerate(
            ["rest", "wave", "walk", "fall"] * 2 + ["jump"] * (person == "ann")
        ):
            times = np.arange(round((5.7 + take) * rate_hz)) / rate_hz
            waves = {"wave": (3, 0), "walk": (2, 2), "jump": (8, 8)}.get(label, (0, 0))
            columns = {"time (s)": times}
            for site, size in list(zip(("wrist", "hip"), waves, strict=True))[: 2 - (take == 2)]:
                values = rng.normal([0, 0, 9.8], 0.1, (len(times), 3))
                values[:, 2] += size * np.sin(2 * np.pi * (3 if label == "wave" else 1.8) * times)
                values[:, 0] += (label == "fall") * 20 * np.exp(-(((times - 3.5) / 0.15) ** 2))
                columns |= {
                    f"{site} acc {a} (m/s^2)": v for a, v in zip("xyz", values.T, strict=True)
                }
            pd.DataFrame(columns).to_csv(folder / (name := f"{person}{take}.csv"), index=False)
            spans = (
                [(0, 3, "rest"), (3, 4, "fall"), (4, 20, "rest")]
                if label == "fall"
                else [(0, 20, label)]
            )
            labels += [(name, person, a, min(b, 5.7 + take), what) for a, b, what in spans]
    header = ["recording", "person", "start", "end", "label"]
    pd.DataFrame(labels, columns=header).to_csv(folder / "labels.csv", index=False)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    (folder / "study").mkdir()
    write_study(folder / "study")
    with chdir(folder):
        return folder / run_here(*WORDS)[0]


def test_every_second_is_answered_and_the_brief_class_is_found(run):
    metrics = metrics_of(run)
    assert metrics["headline"]["unanswered"] < 0.005
    assert min(metrics["classes"][name]["f1"] for name in ("fall", "rest", "wave")) > 0.8


def test_the_report_tells_of_sites_rare_classes_and_balance(run):
    sites, page = (
        metrics_of(run)["stages"]["linear"]["sensors"]["sites"],
        (run / "report.html").read_text(),
    )
    assert sites["wrist"]["without"]["f1"] < sites["hip"]["without"]["f1"] - 0.05
    assert f"{sites['wrist']['without']['f1']:.4f}" in page
    assert page.count("Too few people show") == page.count("Too few people show <b>jump</b>") == 1
    assert "<code>smooth.balance=null</code>" in page


def test_the_saved_model_answers_a_recording_that_lacks_a_site(run):
    answers = wearlab.load(run).predict(run.parents[2] / "study/cy2.csv").iloc[:, 3:]
    assert answers.idxmax(axis=1).tolist() == ["walk"] * 8


def test_a_persons_labels_reach_none_of_their_own_answers(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (study := tmp_path / "study").mkdir()
    write_study(study)
    labels = pd.read_csv(study / "labels.csv")
    labels.loc[labels.person == "bo", "label"] = labels.label.replace(
        {"wave": "fall", "rest": "wave"}
    )
    labels.to_csv(study / "labels.csv", index=False)
    before, after = (pd.read_csv(each / "held_out.csv") for each in (run, run_here(*WORDS)[0]))
    own = before.iloc[:, 0].str.startswith("bo")
    pd.testing.assert_frame_equal(before[own], after[own], check_like=True, atol=1e-4)
    assert not before[~own].equals(after[~own])
