from pathlib import Path

import pandas as pd
import pytest

import wearlab
from wearlab.report.result import Result
from wearlab.tracking.logbook import log_results
from wearlab.tracking.store import connect

pytestmark = pytest.mark.xdist_group("tracking")
MODEL, FILES = "results/odd/default/model", ["study/p1.csv", "study/p2.csv"]


@pytest.fixture
def load_model(results):
    from mlflow.pyfunc import load_model

    return load_model


def assert_same(frame, expected):
    pd.testing.assert_frame_equal(
        frame.astype({"recording": str}), expected.astype({"recording": str}), check_exact=True
    )


def test_a_logged_model_answers_paths_as_wearlab_does(results, load_model):
    log_results([Result.read(results / "odd/default")], None, results)
    with connect(None, results) as client:
        (run,) = client.search_runs(["1"], "attributes.run_name = 'odd/default'")
    answers = load_model(f"{run.info.artifact_uri}/model").predict(pd.DataFrame({"path": FILES}))
    assert_same(answers, pd.concat(map(wearlab.load(MODEL).predict, FILES), ignore_index=True))


@pytest.mark.parametrize("index", [None, "time (s)"])
def test_samples_are_answered_as_their_file_is(load_model, index):
    answers = load_model(MODEL).predict(pd.read_csv(FILES[0], index_col=index))
    assert_same(answers, wearlab.load(MODEL).predict(FILES[0]).assign(recording="samples"))


def test_options_say_what_the_samples_do_not(load_model):
    bare = pd.read_csv(FILES[0], index_col=0).reset_index(drop=True)
    with pytest.raises(wearlab.WearlabError, match="rate"):
        load_model(MODEL).predict(bare)
    answers = load_model(MODEL, model_config={"options": {"rate_hz": 50}}).predict(bare)
    expected = wearlab.load(MODEL).predict(FILES[0]).assign(recording="samples")
    pd.testing.assert_frame_equal(answers.iloc[:, 1:], expected.iloc[:, 1:])


def test_params_count_and_the_model_names_its_environment(load_model):
    from mlflow.pyfunc import get_model_dependencies

    bare = pd.read_csv(FILES[0], index_col=0).reset_index(drop=True)
    answers = load_model(MODEL).predict(bare, params={"rate_hz": 50, "details": True})
    expected = wearlab.load(MODEL).predict(FILES[0], details=True)
    assert list(answers.likeliest) == list(expected.likeliest)
    for form in ("pip", "conda"):
        assert "wearlab==" in Path(get_model_dependencies(MODEL, form)).read_text()


def test_anything_but_a_frame_is_refused(load_model):
    with pytest.raises(wearlab.WearlabError, match="data frame"):
        load_model(MODEL).predict(FILES[0])
