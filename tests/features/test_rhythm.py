import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from wearlab.datasets.simulated.phone import simulate
from wearlab.errors import WearlabError
from wearlab.features.rhythm import Rhythm
from wearlab.label.ticks import Windows
from wearlab.live.takes import as_recording
from wearlab.table import Ticks

WALK = simulate("walking", 10, 30, [0])


def rhythm(rows):
    recording = as_recording("walk", rows)
    values, names = Rhythm().extract(recording, Windows(length_s=3).ticks(recording))
    return dict(zip(names, values.T, strict=True))


def assert_same(rows):
    ours, usual = rhythm(rows), rhythm(WALK)
    assert np.array([*ours.values()]) == pytest.approx(np.array([*usual.values()]), abs=1e-4)


def test_it_is_the_same_in_any_pocket_and_facing_any_way():
    pocket, facing = Rotation.random(rng=1), Rotation.from_euler("Z", 2.0)
    phone = facing * Rotation.from_euler("ZXY", WALK[:, 1:4], degrees=True) * pocket
    angles = phone.as_euler("ZXY", degrees=True)
    assert_same(np.column_stack([WALK[:, 0], angles, pocket.inv().apply(WALK[:, 4:])]))


def test_it_is_the_same_with_older_phones_angles_and_the_other_sign_of_acceleration():
    phone = Rotation.from_euler("ZXY", WALK[:, 1:4], degrees=True)
    angles = phone.as_euler("ZYX", degrees=True)[:, [0, 2, 1]]
    assert_same(np.column_stack([WALK[:, 0], angles, -WALK[:, 4:]]))


@pytest.mark.parametrize("rate_hz", [25, 60, 200])
def test_a_steady_gait_has_its_known_measures_at_any_rate(rate_hz):
    times = np.arange(4 * rate_hz) / rate_hz
    rows = np.zeros((len(times), 7))
    rows[:, 0], rows[:, 2] = times, 10 * np.sin(2 * np.pi * times)
    rows[:, 6] = 9.8 + 3 * np.sin(4 * np.pi * times)
    measures = {name: float(values[0]) for name, values in rhythm(rows).items()}
    assert measures["vertical_strength"] == pytest.approx(np.log(3 / 2**0.5 / 0.05), abs=0.01)
    assert measures["vertical_centroid"] == pytest.approx(np.log(2), abs=0.01)
    assert measures["swing_centroid"] == pytest.approx(np.log(1), abs=0.01)
    assert measures["swing_stride_likeness"] == pytest.approx(1, abs=0.03)
    assert measures["swing_step_likeness"] == pytest.approx(-1, abs=0.03)
    assert measures["vertical_step_likeness"] == pytest.approx(1, abs=0.03)
    assert measures["vertical_harmonic_2"] > 0.9


def test_a_dead_sensor_gives_numbers_and_a_missing_one_gives_none():
    rows = WALK * [1, 0, 0, 0, 0, 0, 0]
    rows[85:, 1:4] = np.nan
    measures = rhythm(rows)
    assert np.isfinite([values[0] for values in measures.values()]).all()
    assert np.isnan(measures["swing_entropy"][1])
    assert measures["vertical_strength"][1] == 0


def test_ticks_of_different_lengths_are_refused():
    with pytest.raises(WearlabError, match="windows of one length"):
        Rhythm().extract(as_recording("walk", WALK), Ticks(np.array([0, 3.0]), np.array([3, 5.0])))
