import numpy as np
import pytest
from hmmlearn.hmm import GaussianHMM
from scipy.stats import norm

from wearlab.datasets.simulated.gait import TiringRunners
from wearlab.learn.markov import expectations, fixed_lag, forward, forward_backward

SIGMAS, INITIAL = np.array([0.1, 1.0]), np.array([0.3, 0.7])
TRANSITIONS = np.array([[0.995, 0.005], [0.01, 0.99]])


def reference():
    model = GaussianHMM(2, init_params="", params="t", n_iter=1)
    model.startprob_, model.transmat_ = INITIAL, TRANSITIONS
    model.means_, model.covars_, model.n_features = np.full((2, 1), 10.0), SIGMAS[:, None] ** 2, 1
    return model


def simulate(steps):
    states, values = TiringRunners(strides=steps).draw(np.random.default_rng(0))
    return states, values[:, None], norm.pdf(values[:, None], 10, SIGMAS)


@pytest.mark.parametrize("steps", [1, 2, 64, 65, 1000, 1_000_000])
def test_forward_backward_equals_hmmlearn(steps):
    _, values, likelihoods = simulate(steps)
    log_likelihood, expected = reference().score_samples(values)
    states, _, ours = expectations(likelihoods, INITIAL, TRANSITIONS)
    assert np.abs(states - expected).max() < 1e-6
    assert ours == pytest.approx(log_likelihood, rel=1e-9)


def test_forward_is_hmmlearn_on_the_steps_so_far():
    _, values, likelihoods = simulate(400)
    expected = [reference().predict_proba(values[:stop])[-1] for stop in range(1, 401, 21)]
    np.testing.assert_allclose(
        forward(likelihoods, INITIAL, TRANSITIONS)[::21], expected, atol=1e-9
    )


def test_expected_counts_give_hmmlearns_next_transitions():
    _, values, likelihoods = simulate(3000)
    counts = expectations(likelihoods, INITIAL, TRANSITIONS)[1]
    expected = reference().fit(values).transmat_
    np.testing.assert_allclose(counts / counts.sum(axis=1, keepdims=True), expected, atol=1e-9)


def test_likelihoods_of_zero_and_of_any_scale_do_no_harm():
    states = np.arange(500) // 100 % 2
    scales = 10.0 ** np.random.default_rng(0).uniform(-200, 200, (500, 1))
    posterior = forward_backward(np.eye(2)[states] * scales, INITIAL, TRANSITIONS)
    np.testing.assert_allclose(posterior, np.eye(2)[states], atol=1e-12)


@pytest.mark.parametrize(("before", "after"), [(0, 0), (3, 1), (None, 2), (50, None)])
def test_with_a_fixed_lag_each_tick_is_inferred_from_its_own_window(before, after):
    rng = np.random.default_rng(0)
    likelihoods, transitions = rng.random((12, 3)), rng.dirichlet(np.ones(3), 3)
    initial = np.array([0.5, 0.3, 0.2])
    found = fixed_lag(likelihoods, initial, transitions, before, after)
    for tick, row in enumerate(found):
        first = 0 if before is None else max(tick - before, 0)
        excerpt = likelihoods[first : None if after is None else tick + after + 1]
        np.testing.assert_allclose(
            row, forward_backward(excerpt, initial, transitions)[tick - first]
        )
