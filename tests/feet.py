"""Simulated feet, for the tests of steps, strikes and strides."""

from dataclasses import replace

import numpy as np

from wearlab.datasets.simulated.gait import limb_signals, swing_phases
from wearlab.recording import Recording, Stream


def foot(bouts=((2, 18),), seconds=20, rate_hz=100.0, cycle_s=1.1, share=0.4, seed=9):
    """Return a recording that rests outside `bouts`, and the lift-off and landing of each step."""
    rng, times = np.random.default_rng(seed), np.arange(round(seconds * rate_hz)) / rate_hz
    steps = np.vstack([np.empty((0, 2)), *(swing_phases(*b, cycle_s, share, rng) for b in bouts)])
    acceleration, turning = limb_signals(times, steps, rng)
    streams = {
        "acceleration": Stream(times, acceleration, unit="m/s^2", rate_hz=rate_hz, gravity=True),
        "gyroscope": Stream(times, turning, unit="rad/s", rate_hz=rate_hz),
    }
    return Recording("foot", streams, 0.0, float(seconds)), steps


def turned(recording, seed, mirrored=False):
    """Return what a sensor at a random angle measures; if mirrored, on the other foot."""
    matrix = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3))).Q
    matrix *= np.linalg.det(matrix)
    streams = {
        name: replace(stream, values=stream.values @ matrix * (-1 if flips else 1))
        for name, stream in recording.streams.items()
        for flips in [mirrored and name == "acceleration"]  # a turning rate is a pseudovector
    }
    return recording.with_streams(**streams)


def without_gyroscope(recording):
    return replace(recording, streams={"acceleration": recording.streams["acceleration"]})


def striding(lengths, cycle_s=1.1, rate_hz=100.0, turn=0.0, rise_m=0.0):
    """Return a rigid foot that stands for 2 s, takes strides of these lengths, and stands again.

    In each it pitches, turns by `turn` rad and ends `rise_m` higher.
    """
    from scipy.spatial.transform import Rotation

    def pose(times):
        cycles = ((times - 2) / cycle_s).clip(0, len(lengths))
        phase = (cycles % 1 / 0.7).clip(max=1)
        done = cycles // 1 + phase - np.sin(2 * np.pi * phase) / (2 * np.pi)
        count, lift = np.arange(len(lengths) + 1), np.sin(np.pi * phase) ** 4
        ways = np.append(0, np.cumsum(lengths * np.exp(1j * turn * count[1:])))
        level = np.interp(done, count, ways)
        pitch = np.sin(2 * np.pi * phase) * np.sin(np.pi * phase) ** 2
        place = np.column_stack([level.real, level.imag, 0.1 * lift + rise_m * done])
        return place, Rotation.from_euler("ZY", np.column_stack([turn * done, pitch]))

    times, step = np.arange(round((4 + len(lengths) * cycle_s) * rate_hz)) / rate_hz, 1e-4
    (before, was), (now, attitude), (after, will) = (pose(times + d) for d in (-step, 0, step))
    force = attitude.inv().apply((before - 2 * now + after) / step**2 + [0, 0, 9.80665])
    turning = (was.inv() * will).as_rotvec() / (2 * step)
    streams = {
        "acceleration": Stream(times, force, unit="m/s^2", rate_hz=rate_hz, gravity=True),
        "gyroscope": Stream(times, turning, unit="rad/s", rate_hz=rate_hz),
    }
    return Recording("foot", streams, 0.0, len(times) / rate_hz)
