import numpy as np
import pytest
from sklearn import metrics as sk

from wearlab.errors import WearlabError
from wearlab.evaluate.names import METRICS, with_named_metrics
from wearlab.evaluate.scored import Scored
from wearlab.parts import build
from wearlab.table import Rows, Ticks


@pytest.mark.parametrize("classes", [2, 4])
def test_named_metrics_equal_scikit_learns(classes):
    rng = np.random.default_rng(classes)
    true = rng.choice(classes, 300, p=rng.dirichlet(np.full(classes, 3)))
    truth = np.eye(classes)[true]
    given = (rng.dirichlet(np.ones(classes), 300) + 0.3 * truth) / 1.3
    given[1] = np.roll(truth[1], 1)  # sure, and wrong
    given, truth[0] = given.astype(np.float32), np.nan
    rows = Rows.of_clip(Ticks(np.arange(300.0), np.arange(300.0) + 1))
    scored = Scored(rows, truth, given, tuple("abcd"[:classes]), ("ann",), None, list)
    true, given = true[1:], given[1:]
    first, ranks = given.argmax(axis=1), given[:, 1] if classes == 2 else given
    expected = {
        "balanced_accuracy": sk.balanced_accuracy_score(true, first),
        "kappa": sk.cohen_kappa_score(true, first),
        "mcc": sk.matthews_corrcoef(true, first),
        "auroc": sk.roc_auc_score(true, ranks, multi_class="ovr"),
        "average_precision": sk.average_precision_score(true, ranks),
        "log_loss": sk.log_loss(true, given),
        "f1": sk.f1_score(true, first, average="macro"),
    }
    scores = {name: build(METRICS[name]).score(scored) for name in expected}
    assert scores == pytest.approx(expected, abs=1e-6)
    one_class = scored.where(np.flatnonzero(true == 1) + 1)
    assert np.isnan(build(METRICS["auroc"]).score(one_class))
    assert build(METRICS["mcc"]).score(one_class) == 0


def test_a_name_adds_its_metric_and_leaves_the_configs_own():
    own = {"f1": {"_target_": "mine.F1"}}
    assert with_named_metrics({"metrics": own, "headline": "f1"})["metrics"] == own
    added = with_named_metrics({"metrics": own, "headline": "kappa"})["metrics"]
    assert added == own | {"kappa": METRICS["kappa"]}
    assert list(with_named_metrics({"metrics": ["mcc"], "headline": "f1"})["metrics"]) == [
        "mcc",
        "f1",
    ]
    with pytest.raises(WearlabError, match="Did you mean 'kappa'"):
        with_named_metrics({"metrics": own, "headline": "kapa"})
