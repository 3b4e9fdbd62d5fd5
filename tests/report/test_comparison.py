from pathlib import Path
from statistics import fmean

import pytest
from scipy import stats

from wearlab.nested import updated
from wearlab.report.comparison import changes, rankings
from wearlab.report.render import verdict
from wearlab.report.result import Result

CONFIG = {
    "about": {"title": "A study"},
    "data": {"source": {"_target_": "Source"}},
    "label": {"target": "step", "variables": {"step": {"phase": "swing"}}},
    "evaluate": {"metrics": {"brier": {"class_weights": None}}},
    "learner": {"depth": 3},
}


def result(name, scores, config=None, metrics=None):
    """A run called `experiment override ...`, with a score for each person."""
    experiment, *overrides = name.split()
    own = {
        "experiment": experiment,
        "variant": ",".join(overrides) or "default",
        "study": "steps",
        "simulated": False,
        "overrides": overrides,
        "unseen_people": True,
        "data": {"digest": "abc", "release": ""},
        "headline": {"metric": "brier", "people": None, "value": fmean(scores)},
        "metrics": {"brier": {"higher_is_better": False}},
        "classes": {"rest": {}, "step": {}},
        "final": "last",
        "stages": {"last": {"by_person": {str(n): {"brier": s} for n, s in enumerate(scores)}}},
    }
    return Result(Path(name), updated(CONFIG, config or {}), updated(own, metrics or {}))


def test_runs_are_ranked_and_measured_against_what_they_changed():
    paper = result("paper", [0.4, 0.5, 0.6])
    deeper = result("paper depth=4", [0.1, 0.1, 0.3], {"learner.depth": 4, "about.title": "New"})
    ours = result("ours", [0.2, 0.3, 0.3], {"learner.depth": 5})
    (ranking,) = rankings([paper, deeper, ours])["steps"]
    first, second, third = ranking.entries
    assert [(e.result, e.reference) for e in ranking.entries] == [
        (deeper, paper),
        (ours, None),
        (paper, ours),
    ]
    assert first.changes == [("learner.depth", 3, 4)]
    assert second.difference is None
    assert third.changes == [("learner.depth", 5, 3)]
    interval = stats.ttest_rel([0.1, 0.1, 0.3], [0.4, 0.5, 0.6]).confidence_interval()
    assert (first.difference["low"], first.difference["high"]) == pytest.approx(interval)


def test_a_sweep_without_its_default_is_measured_against_its_best():
    higher = {"metrics.brier.higher_is_better": True}
    runs = [result(f"ours depth={n}", [n, n + 1], metrics=higher) for n in (1, 3, 2)]
    (ranking,) = rankings(runs)["steps"]
    assert [entry.result.score for entry in ranking.entries] == [3.5, 2.5, 1.5]
    assert [entry.reference for entry in ranking.entries] == [None, runs[1], runs[1]]


@pytest.mark.parametrize(
    ("config", "metrics", "aspect"),
    [
        ({}, {"simulated": True}, "data"),
        ({}, {"data.digest": "other"}, "data"),
        ({"data.source.foot": "left"}, {}, "data"),
        ({"label.variables.step.phase": "contact"}, {}, "labels"),
        ({"evaluate.metrics.brier.class_weights": [1, 2]}, {}, "measure"),
        ({}, {"headline.people": ["0"]}, "people"),
        ({}, {"stages.last.by_person.9": {"brier": 0.1}}, "people"),
        ({}, {"unseen_people": False}, "kind of split"),
    ],
)
def test_runs_that_sat_another_test_are_ranked_apart(config, metrics, aspect):
    plain, other = result("ours", [0.2, 0.3]), result("ours x=1", [0.1, 0.1], config, metrics)
    first, second = rankings([other, plain])["steps"]
    assert [entry.result for entry in first.entries] == [plain]
    assert (second.apart, second.entries[0].difference) == ([aspect], None)


def test_a_swapped_part_is_one_change():
    forest, ridge = {"_target_": "Forest", "trees": 9}, {"_target_": "Ridge", "alpha": 1}
    found = changes({"a": {"b": forest}}, {"a": {"b": ridge, "c": forest}})
    assert list(found) == [("a.b", forest, ridge), ("a.c", None, forest)]


@pytest.mark.parametrize(
    ("low", "mean", "high", "if_higher", "if_lower"),
    [
        (0.1, 0.2, 0.3, "better", "worse"),
        (-0.3, -0.2, -0.1, "worse", "better"),
        (-0.1, 0.2, 0.5, "unclear", "unclear"),
        (None, 0.2, None, "unclear", "unclear"),
        (1e-9, 2e-9, 3e-9, "same", "same"),
    ],
)
def test_a_verdict_needs_an_interval_on_one_side(low, mean, high, if_higher, if_lower):
    difference = {"low": low, "mean": mean, "high": high}
    assert (verdict(difference, True), verdict(difference, False)) == (if_higher, if_lower)
