"""scikit-learn's estimators in a model: as plain arrays, or by skops and checked."""

import numpy as np
import pytest
from forging import copied, opened, with_arrays, with_members
from sklearn import calibration, ensemble, linear_model, neighbors, neural_network, svm, tree
from sklearn.cluster import KMeans
from sklearn.pipeline import make_pipeline

import wearlab
from wearlab import store
from wearlab.fit.ensemble import Ensemble
from wearlab.learn.wrappers import Classifier
from wearlab.model.validation import load_part
from wearlab.table import Rows, Table, Ticks

VALUES = np.random.default_rng(0).normal(size=(120, 20)).astype(np.float32)
STARTS = np.arange(120.0)
TABLE = Table(VALUES, tuple("abcdefghijklmnopqrst"), Rows.of_clip(Ticks(STARTS, STARTS + 1)))
PLAIN = [
    *(svm.SVC(kernel=kernel, coef0=0.2) for kernel in ("rbf", "linear", "poly", "sigmoid")),
    ensemble.GradientBoostingClassifier(n_estimators=4),
    ensemble.RandomForestClassifier(3, class_weight="balanced"),
    ensemble.ExtraTreesClassifier(3, min_samples_leaf=4),
    tree.DecisionTreeClassifier(max_depth=3),
]
TREES = [
    make_pipeline(ensemble.RandomForestClassifier(2, n_jobs=2)),
    ensemble.AdaBoostClassifier(n_estimators=2),
    ensemble.BaggingClassifier(n_estimators=2, max_features=3),
    ensemble.HistGradientBoostingClassifier(max_iter=2),
    ensemble.GradientBoostingClassifier(n_estimators=2, init="zero"),
]
OTHERS = [
    linear_model.LogisticRegression(),
    neighbors.KNeighborsClassifier(),
    neural_network.MLPClassifier(3, tol=1),
    calibration.CalibratedClassifierCV(svm.NuSVC(), cv=2),
]


def saved(estimator, path, classes=3):
    fitted = Classifier(estimator=estimator).fit(
        TABLE, np.eye(classes)[VALUES[:, :classes].argmax(1)]
    )
    store.save(Ensemble([fitted], TABLE.columns, tuple("xyz"[:classes])), path)
    return fitted


def loaded(path, trust=()):
    return load_part(path, Ensemble, trust, None).members[0]


@pytest.mark.parametrize("is_format_1", [False, True])
@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("estimator", PLAIN, ids=repr)
def test_svms_and_trees_become_plain_arrays_that_answer_alike(
    tmp_path, monkeypatch, estimator, classes, is_format_1
):
    if is_format_1:
        monkeypatch.setattr(Classifier, "as_stored", lambda self: self)
    fitted = saved(estimator, path := tmp_path / "step", classes)
    assert (b"skops" in path.read_bytes()) == is_format_1
    monkeypatch.setattr("skops.io.loads", None)
    others = Table(VALUES[:, ::-1], TABLE.columns, TABLE.rows)
    assert loaded(path).predict_proba(others) == pytest.approx(fitted.predict_proba(others), 1e-5)


@pytest.mark.parametrize("estimator", TREES + OTHERS, ids=lambda each: type(each).__name__)
def test_other_estimators_load_without_trust(tmp_path, estimator):
    fitted = saved(estimator, path := tmp_path / "step")
    assert loaded(path).predict_proba(TABLE) == pytest.approx(fitted.predict_proba(TABLE))


@pytest.mark.parametrize("fields", [("left_child", "left"), ("feature", "feature_idx")])
@pytest.mark.parametrize("estimator", TREES, ids=lambda each: type(each).__name__)
def test_forged_trees_are_refused(tmp_path, estimator, fields):
    def forged(array):
        for name in set(fields) & set(array.dtype.names or ()):
            array[name][0] = 0 if "left" in name else 10**8
        return array

    saved(estimator, path := tmp_path / "step")
    with opened(path) as (_, arrays):
        arrays["0"] = with_arrays(arrays["0"], forged)
    with pytest.raises(wearlab.WearlabError, match=r"step is damaged \(a tree"):
        loaded(path)


@pytest.mark.parametrize("estimator", OTHERS[1::2], ids=lambda each: type(each).__name__)
def test_forged_counts_and_classes_are_refused(tmp_path, estimator):
    saved(estimator, path := tmp_path / "step")
    with opened(path) as (_, arrays):
        arrays["0"] = with_arrays(arrays["0"], lambda a: a * 999 if a.dtype.kind == "i" else a)
    with pytest.raises(wearlab.WearlabError, match=r"an SVM|a neighbour's class"):
        loaded(path)


def test_an_estimator_that_cannot_be_checked_needs_trust(tmp_path):
    saved(make_pipeline(KMeans(2), linear_model.LogisticRegression()), path := tmp_path / "step")
    with pytest.raises(wearlab.WearlabError, match=r"^\S+ uses code .* --trust sklearn\.cluster"):
        load_part(path, Ensemble, (), saved_by="0.24.2")
    assert loaded(path, ["sklearn.cluster._kmeans.KMeans"]).predict_proba(TABLE).shape == (120, 3)


@pytest.mark.filterwarnings("ignore:Trying to unpickle")
def test_an_estimator_of_another_version_that_fails_names_both(tmp_path):
    from sklearn import __version__ as installed

    def aged(name, data):
        return data.replace(installed.encode(), b"0.24.2").replace(b'"coef_"', b'"old_coef_"')

    saved(linear_model.LogisticRegression(), path := tmp_path / "step")
    with opened(path) as (_, arrays):
        arrays["0"] = with_members(arrays["0"], aged)
    with pytest.raises(wearlab.WearlabError, match=rf"{installed}\. Run .*scikit-learn==0\.24\.2"):
        loaded(path)


@pytest.mark.parametrize("experiment", ["phone_paper", "steps_paper"])
def test_format_1_is_read_without_scikit_learn(tmp_path, monkeypatch, experiment):
    monkeypatch.setattr("skops.io.loads", None)
    monkeypatch.setattr("skops.io.get_untrusted_types", None)
    assert len(wearlab.load(copied(experiment, tmp_path)).classes) > 1
