"""Simulated feet, for the tests of steps, strikes and strides."""

from dataclasses import replace

import numpy as np

from wearlab.datasets.simulated import limb
from wearlab.recording import Recording, Stream


def foot(bouts=((2, 18),), seconds=20, rate_hz=100.0, cycle_s=1.1, share=0.4, seed=9):
    """Return a recording that rests outside `bouts`, and the lift-off and landing of each step."""
    rng, times = np.random.default_rng(seed), np.arange(round(seconds * rate_hz)) / rate_hz
    steps = np.vstack([np.empty((0, 2)), *(limb.swings(*b, cycle_s, share, rng) for b in bouts)])
    acceleration, turning = limb.measure(times, steps, rng)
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
