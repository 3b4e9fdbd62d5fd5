import warnings

import numpy as np
import pytest

from wearlab.learn.fatigue import PaceAdjustedStates
from wearlab.table import Rows, Table, Ticks

LATE = np.arange(400) >= 200


def run(duration=1.0, vigour=1.0, wobble=1.0, strides=400):
    """Strides of two peaks, with each setting as a factor for all, or for each stride."""
    rng, phase = np.random.default_rng(0), np.linspace(0, 1, 60)
    duration, vigour, wobble = (
        np.broadcast_to(each, strides) for each in (duration, vigour, wobble)
    )
    lengths = 0.8 * duration * (1 + 0.01 * wobble * rng.normal(size=strides))
    # A faster stride has another shape too: its second peak comes later.
    places = np.stack([np.full(strides, 0.3), 0.6 / np.sqrt(duration)])
    places += 0.004 * wobble * rng.normal(size=places.shape)
    peaks = np.exp(-(((phase - places[..., None]) / 0.06) ** 2)).sum(axis=0)
    shapes = 9.8 + vigour[:, None] * (20 * peaks + rng.normal(0, 0.02, peaks.shape))
    ends = lengths.cumsum()
    return Table(shapes.astype(np.float32), ("x",) * 60, Rows.of_clip(Ticks(ends - lengths, ends)))


def answer(table, **settings):
    """Return which strides are called fatigued, and what the user is told."""
    with warnings.catch_warnings(record=True, action="always") as notes:
        states = PaceAdjustedStates(blended=True, least_kept=0.995, **settings).predict_proba(table)
    np.testing.assert_allclose(states.sum(axis=1), 1)
    return states[:, 1] > 0.5, " ".join(str(note.message) for note in notes)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({}, "no change found"),
        ({"duration": 1 - 0.2 * LATE}, "change of pace: the strides' duration changes by -2"),
        ({"duration": 1 + 0.25 * LATE, "vigour": 1 - 0.4 * LATE}, "duration changes by +2"),
        ({"vigour": 1 + LATE}, "change of pace: the strides' vigour changes by +10"),
        ({"duration": np.linspace(1.2, 0.8, 400), "vigour": np.linspace(1, 2, 400)}, "of pace"),
        ({"duration": 1 + 0.5 * LATE, "vigour": 1 - 0.7 * LATE, "wobble": 1 + LATE}, "of pace"),
        ({"wobble": np.where(np.arange(400) % 100 < 4, 2.5, 1)}, "no change found"),
        ({"wobble": 0.4 * LATE}, "no change found"),
    ],
    ids=["steady", "faster", "slower", "harder", "ramp", "looser other gait", "turns", "sampling"],
)
def test_a_fresh_run_is_not_called_fatigued(changes, note):
    fatigued, notes = answer(run(**changes))
    assert not fatigued.any()
    assert note in notes


@pytest.mark.parametrize("chain", ["forward", "forward_backward"])
@pytest.mark.parametrize("tired", [LATE, ~LATE], ids=["late", "early"])
@pytest.mark.parametrize("slowing", [0, 0.12])
def test_less_regular_strides_are_found_even_if_they_slow(slowing, tired, chain):
    fatigued, notes = answer(run(1 + slowing * tired, wobble=1 + 2 * tired), chain=chain)
    assert np.mean(fatigued == tired) > 0.95
    assert ("change of pace" in notes) == bool(slowing)


def test_fatigue_is_found_beside_a_change_of_pace():
    third = np.arange(600) // 200
    fatigued, _ = answer(run(1 - 0.2 * (third == 1), wobble=1 + 2 * (third == 2), strides=600))
    assert np.mean(fatigued == (third == 2)) > 0.95


def test_the_settings_decide_what_counts():
    table = run(wobble=1 + 2 * ~LATE)
    assert not answer(table, least_growth=4)[0].any()
    assert np.mean(answer(table, calm_start=50)[0] == LATE) > 0.95


@pytest.mark.parametrize("value", [np.nan, 0.0, 9.8])
@pytest.mark.parametrize("strides", [1, 2, 49, 200])
def test_few_or_flat_strides_are_fresh(strides, value):
    table = run(strides=strides)
    table.values[:] = value
    fatigued, notes = answer(table)
    assert not fatigued.any()
    assert notes.startswith("no change found")
