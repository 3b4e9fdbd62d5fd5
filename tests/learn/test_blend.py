import numpy as np
import pytest

from wearlab.errors import WearlabError
from wearlab.fit.ensemble import join_inputs
from wearlab.learn.blend import Blend, best_mixture
from wearlab.table import Rows, Table, Ticks

CLASSES = ("sit", "stand", "walk")


def guesses(count, rows=300):
    return np.random.default_rng(0).dirichlet(np.ones(3), (count, rows))


def joined(*answers, columns=CLASSES):
    rows = Rows.of_clip(Ticks(np.arange(len(answers[0])) + 0.0, np.arange(len(answers[0])) + 1.0))
    return join_inputs({f"m{n}": Table(each, columns, rows) for n, each in enumerate(answers)})


def test_it_finds_the_mixture_that_made_the_targets():
    first, second, useless = guesses(3)
    targets = 0.7 * first + 0.3 * second
    blend = Blend().fit(joined(first, second, useless), targets)
    np.testing.assert_allclose(blend.shares_, [0.7, 0.3, 0], atol=1e-4)
    np.testing.assert_allclose(
        blend.predict_proba(joined(first, second, useless)), targets, atol=1e-4
    )


def test_no_weight_is_negative_even_where_that_would_fit_better():
    truth, noise = guesses(2)
    near, far = 0.8 * truth + 0.2 * noise, 0.6 * truth + 0.4 * noise
    np.testing.assert_allclose(Blend().fit(joined(near, far), truth).shares_, [1, 0], atol=1e-6)


def test_class_weights_favour_the_learner_that_is_right_where_it_counts():
    targets = np.full((5, 3), 1 / 3)
    table = joined(targets + np.array([0.1, -0.1, 0]), targets + np.array([0, -0.1, 0.1]))
    shares = Blend(class_weights=[1, 1, 4]).fit(table, targets).shares_
    np.testing.assert_allclose(shares, [0.8, 0.2], atol=1e-4)


def test_without_rows_the_weights_are_equal():
    shares = best_mixture(np.empty((0, 4, 3)), np.empty((0, 3)), np.ones(3))
    np.testing.assert_allclose(shares, 0.25)


@pytest.mark.parametrize("columns", [2, 3, 6])
def test_features_are_refused_even_if_their_number_fits(columns):
    features = np.random.default_rng(0).normal(size=(300, columns))
    table = joined(features, columns=tuple("abcdef"[:columns]))
    with pytest.raises(WearlabError, match="Blend reads class probabilities"):
        Blend().fit(table, guesses(1)[0])
