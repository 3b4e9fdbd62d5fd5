import numpy as np
import pytest
from sklearn.mixture import GaussianMixture

from wearlab.datasets.simulated.gait import TiringRunners
from wearlab.learn.fatigue import TwoStates
from wearlab.table import Rows, Table, Ticks

STATES, DISTANCES = TiringRunners(strides=20_000).draw(np.random.default_rng(1))


def fatigue(values, **settings):
    starts = np.arange(len(values), dtype=float)
    values = np.asarray(values, np.float32).reshape(len(values), -1)
    table = Table(values, ("x",) * values.shape[1], Rows.of_clip(Ticks(starts, starts + 1)))
    return TwoStates(**settings).predict_proba(table)[:, 1]


@pytest.mark.parametrize("chain", ["forward", "forward_backward"])
def test_the_sources_model_is_decoded_at_99_percent(chain):
    assert np.mean((fatigue(DISTANCES, chain=chain) > 0.5) == STATES) >= 0.99


def test_em_climbs_to_the_true_parameters_and_agrees_with_scikit_learn():
    finding = TwoStates().examine(DISTANCES[:, None])
    assert np.diff(finding.mixture.log_likelihoods).min() > -0.01
    np.testing.assert_allclose(np.sort(finding.model.widths), [0.1, 1], rtol=0.03)
    np.testing.assert_allclose(finding.model.transitions.diagonal(), 0.995, atol=0.002)
    theirs = GaussianMixture(2, tol=1e-6, random_state=0).fit(finding.values)
    ours = finding.mixture.log_likelihoods[-1] / len(STATES)
    assert ours == pytest.approx(theirs.score(finding.values), abs=1e-4)


@pytest.mark.parametrize("blended", [False, True])
@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (np.random.default_rng(0).normal(10, 0.3, 1500), "one Gaussian"),
        (np.random.default_rng(0).standard_t(2, 1500), "scattered"),
        (np.tile([9.0, 11.0], 300) + np.random.default_rng(0).normal(0, 0.1, 600), "scattered"),
        (np.full(200, 10.0), "one Gaussian"),
        (np.full(200, np.nan), "one Gaussian"),
        ([10.0], "too few"),
    ],
)
def test_no_fatigue_is_invented(values, reason, blended):
    with pytest.warns(UserWarning, match=f"no change found: .*{reason}"):
        assert not fatigue(values, blended=blended).any()


def test_a_calm_start_overrules_the_widths():
    values = 10 + np.random.default_rng(0).normal(0, np.repeat([1.0, 0.1], 200))
    assert fatigue(values)[:190].min() > 0.9
    assert fatigue(values, calm_start=50)[:190].max() < 0.1


def test_blended_states_allow_for_stumbles_and_ordinary_strides():
    rng, tired = np.random.default_rng(0), np.arange(1200) >= 600
    odd = rng.random(1200) < np.where(tired, 0.6, 0.05)
    values = rng.normal(0, np.where(odd, 20, 1)[:, None], (1200, 3))
    assert np.mean((fatigue(values, blended=True) > 0.5) == tired) > 0.98
    assert np.mean((fatigue(values) > 0.5) == tired) < 0.9
