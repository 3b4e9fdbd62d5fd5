"""`wearlab.windows`."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from running import ROOT, run_here

import wearlab
from wearlab.datasets.simulated.study_folder import SimulatedStudy


@pytest.fixture
def study(project):
    (folder := project / "my_study").mkdir()
    SimulatedStudy(people=3, bouts=4).write(folder)
    return folder


def test_the_windows_are_those_that_a_run_scores(study, project):
    X, y, people = found = wearlab.windows(study)
    assert not (project / "results").exists()
    assert (X.shape, X.dtype) == ((len(y), 3, 150), np.float32)
    assert (found.channels[2], found.rate_hz) == ("acceleration_z", 50)
    samples = np.loadtxt(study / "p1.csv", delimiter=",", skiprows=1)[75:225, 1:]
    assert X[1] == pytest.approx(samples.T, abs=1e-5)
    words = ["learner.linear=null", "learner.forest.trees=2", "stack=null", "rule=null"]
    (run,) = run_here("experiment=windows", "data.path=my_study", "track=false", *words)
    scored = pd.read_parquet(run / "predictions.parquet")
    assert scored["fold"].nunique() == 3
    ours = sorted(zip(found.recordings, found.starts, people, y, strict=True))
    assert ours == sorted(map(tuple, scored[["recording", "start", "person", "truth"]].values))
    assert pickle.loads(pickle.dumps(found)).channels == found.channels


def test_the_manuals_example_runs(study, capsys):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.S)
    exec(next(each for each in examples if "wearlab.windows(" in each), {})
    assert float(capsys.readouterr().out) > 0.5


def test_length_step_and_rate_can_be_chosen(study):
    found = wearlab.windows(study, "label.variables.activity.min_share=0", length_s=2, rate_hz=20)
    assert found.X.shape[1:] == (3, 40)
    assert found.starts[:3].tolist() == [0, 1, 2]
    assert wearlab.windows(study, step_s=0.5).starts[1] == 0.5


def test_mistakes_are_wearlabs_errors(study):
    for arguments, options, message in [
        ([study / "none"], {}, "does not exist"),
        ([study], {"length_s": -1}, "length_s cannot be -1"),
        ([study, 3], {}, "3 cannot be set here"),
        ([study, "data.source.rate=5"], {}, "no setting 'data.source.rate'"),
    ]:
        with pytest.raises(wearlab.WearlabError, match=message):
            wearlab.windows(*arguments, **options)
    (study / "p2.csv").write_bytes(b"\0\1\2")
    with pytest.raises(wearlab.WearlabError, match=r"p2\.csv"):
        wearlab.windows(study)
    assert set(wearlab.windows(study, "data.skip_unreadable=true").people) == {"p1", "p3"}
