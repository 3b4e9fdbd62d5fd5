"""Made-up recordings of wear, for a saved model to predict."""

from dataclasses import replace

import numpy as np
from motion import G

from wearlab import Recording, Stream


def wrist(seconds, rate_hz=25.0, off=(0, 0), gyroscope=False, **fields):
    """Spells of rest and of rhythms of many kinds, and none while the device is `off`."""
    rng, times = np.random.default_rng(0), np.arange(round(seconds * rate_hz)) / rate_hz
    spell = (times // 23).astype(int)
    vigour, hertz = rng.choice([0.03, 0.6, 1.5], spell[-1] + 1), rng.uniform(0.8, 2, spell[-1] + 1)
    phases = 2 * np.pi * (hertz[spell] * times)[:, None] + [0, 1, 2]
    motion = vigour[spell, None] * (np.sin(phases) ** 9 + 0.4 * np.sin(2 * phases))
    motion[(off[0] <= times) & (times < off[1])] = 0
    streams = {
        "acceleration": Stream(times, G * (motion + np.eye(3)[2]), unit="m/s^2", gravity=True)
    }
    if gyroscope:
        streams["gyroscope"] = Stream(times, 4 * motion[:, ::-1], unit="rad/s")
    return Recording("wrist", streams, 0.0, len(times) / rate_hz, **fields)


def reading(model, reader):
    """The model with another reader."""
    return replace(model, pipeline=replace(model.pipeline, reader=reader))
