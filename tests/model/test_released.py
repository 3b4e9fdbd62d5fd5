"""What users saved with a release loads and answers the same in every later one."""

import pandas as pd
import pytest
from golden import GOLDEN, NAMES, SHRUNK, answers

import wearlab
from wearlab.plan.home import options_of


@pytest.mark.filterwarnings("ignore:.*(unfamiliar input|change of pace)")
@pytest.mark.parametrize("experiment", NAMES)
def test_a_model_of_format_1_still_answers_the_same(experiment):
    expected = pd.read_csv(GOLDEN / experiment / "answers.csv", dtype=float)
    assert len(expected.iloc[:, 2:].drop_duplicates()) > 1
    pd.testing.assert_frame_equal(answers(wearlab.load(GOLDEN / experiment)), expected, atol=1e-3)


def test_every_experiment_that_saves_a_model_has_one():
    assert set(options_of("experiment")) - {"days"} <= SHRUNK.keys()
