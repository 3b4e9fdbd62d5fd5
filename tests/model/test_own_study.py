"""From a user's folder, through the workflow, to answers for a batch."""

import numpy as np
import pandas as pd
import pytest
from running import TINY, metrics_of, run_here

from wearlab.cli import main
from wearlab.datasets.simulated.house import House
from wearlab.datasets.simulated.study_folder import SimulatedStudy
from wearlab.errors import WearlabError

ACTIVITY = ["experiment=activity", "data.path=study", "track=false", "learner=quick"]


def test_a_folder_trains_a_model_that_predicts_the_ticks_that_were_scored(project):
    (project / "study").mkdir()
    SimulatedStudy(people=3, bouts=4).write(project / "study")
    (run,) = run_here(*ACTIVITY)
    assert metrics_of(run)["headline"]["value"] > 0.6
    assert main(["predict", str(run), "study", "-o", "a.csv"]) == 0
    answers, held_out = pd.read_csv("a.csv"), pd.read_csv(run / "held_out.csv")
    assert list(answers.columns) == list(held_out.columns)
    pd.testing.assert_frame_equal(answers.iloc[:, :3], held_out.iloc[:, :3])
    with pytest.raises(WearlabError, match="4 folds need 4 people"):
        run_here(*ACTIVITY, "split.folds.groups=4")


def test_a_folder_of_sphere_clips_gives_the_submission(project):
    (project / "house").mkdir()
    House(people=3, seconds=90, test_clips=3).write(project / "house")
    (run,) = run_here(
        *(word for word in TINY if word != "simulate=true"),
        "data.path=house",
        "data.submission=true",
    )
    (clips,) = project.glob("house/**/test")
    assert main(["predict", str(run / "model"), str(clips), "-o", "a.csv"]) == 0
    np.testing.assert_allclose(pd.read_csv("a.csv"), pd.read_csv(run / "submission.csv"), atol=1e-5)
