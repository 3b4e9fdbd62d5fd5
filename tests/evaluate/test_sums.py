from dataclasses import replace

import numpy as np
import pytest

from wearlab.evaluate.events import EventScore
from wearlab.evaluate.metrics import Accuracy, Brier, GMean, Macro
from wearlab.evaluate.report_data import write_pieces
from wearlab.evaluate.scored import Scored, join_scored
from wearlab.evaluate.summary import ByClass, ByPerson
from wearlab.files import as_text, csv_rows
from wearlab.outputs import SPAN_COLUMNS
from wearlab.pipeline.driver import Prediction
from wearlab.recording import Intervals, Recording
from wearlab.smooth.events import Runs
from wearlab.table import Rows, Ticks

PEOPLE, CLASSES = ("a", "b", "c", "d"), ("rest", "step")
TICKS = Ticks(np.arange(60.0), np.arange(60.0) + 1)


class Errors(Accuracy):
    """A user's metric, whose score is not that of the sums which it inherits."""

    def score(self, scored):
        return 1 - super().score(scored)


class NameLengths:
    title, higher_is_better = "a user's metric of the recordings", True

    def score(self, scored):
        return sum(len(scored.recordings()[n].name) for n in np.unique(scored.rows.piece))


METRICS = {
    "brier": Brier(class_weights=[1, 3]),
    "accuracy": Accuracy(),
    "f1": Macro(),
    "g_mean": GMean(),
    "events": EventScore(within_s=2),
    "errors": Errors(),
    "names": NameLengths(),
}


def shard(seed, people):
    """One piece for each of `people`; the last person of the study has no labels."""
    random = np.random.default_rng(seed)
    rows = Rows.concatenate([Rows.of_clip(TICKS, n, n, 0, who) for n, who in enumerate(people)])
    truth = np.eye(2)[rows.tick // 5 % 2]
    step = np.clip(truth[:, 1] + random.normal(0, 0.4, len(rows)), 0, 1)
    truth[(rows.person == 3) | (rows.tick < 2)] = np.nan
    marks = {"step": (Intervals.of((t, t + 5, CLASSES[t // 5 % 2]) for t in range(0, 60, 5)),)}
    names = ["x" * (3 * seed + n + 1) for n in range(len(people))]
    pieces = [Recording(name, {}, 0, 60, annotations=marks) for name in names]
    predictions = np.column_stack([1 - step, step])
    return Scored(rows, truth, predictions, CLASSES, PEOPLE, Runs(), lambda: pieces)


SHARDS = [shard(0, [1, 0]), shard(1, [3]), shard(2, [2, 1, 2])]
WHOLE = join_scored(SHARDS, [2, 1, 3])


def test_scores_by_shard_are_those_of_all_rows_together():
    scores = ByPerson(METRICS, PEOPLE)
    for each in SHARDS:
        scores.add(each, len(each.recordings()))
    summary = scores.summary(focus=[0, 2])

    def direct(*people):
        own = WHOLE.where(np.isin(WHOLE.rows.person, people))
        return pytest.approx({name: metric.score(own) for name, metric in METRICS.items()})

    assert summary["scores"] == direct(0, 1, 2)
    assert summary["focus_scores"] == direct(0, 2)
    assert summary["by_person"] == {"a": direct(0), "b": direct(1), "c": direct(2)}
    assert summary["by_person"]["b"]["names"] == 1 + 8
    assert 0 < summary["scores"]["events"] < 1
    assert np.isnan(scores.summary(focus=[3])["focus_scores"]["brier"])


def test_errors_by_shard_are_those_of_all_rows_together():
    errors = ByClass(CLASSES)
    for each in SHARDS:
        errors.add(each)
    summary, own = errors.summary(), WHOLE.where(WHOLE.labelled)
    assert summary["confusion"] == WHOLE.confusion.tolist()
    assert 2 * summary["classes"]["step"]["brier"] == pytest.approx(Brier().score(WHOLE))
    sure = own.probabilities >= 0.9
    assert summary["calibration"][-1] == pytest.approx(
        {"predicted": own.probabilities[sure].mean(), "observed": own.truth[sure].mean()}
        | {"count": sure.sum()}
    )


def test_ticks_are_written_as_the_csv_module_writes_them(tmp_path):
    prediction = Prediction("", TICKS, SHARDS[1].probabilities.astype(np.float32))
    predictions = [replace(prediction, recording=name) for name in ("a", '=b,"c"', "é\nf")]
    write_pieces(tmp_path / "fast.csv", ("a, b", "-c"), map(vars, predictions))
    with csv_rows(tmp_path / "plain.csv", (*SPAN_COLUMNS, "a, b", "-c")) as writer:
        numbers = np.column_stack([TICKS.starts, TICKS.ends, prediction.probabilities]).round(7)
        writer.writerows((as_text(p.recording), *r) for p in predictions for r in numbers.tolist())
    assert (tmp_path / "fast.csv").read_bytes() == (tmp_path / "plain.csv").read_bytes()
