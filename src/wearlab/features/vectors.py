"""Evenly sampled signals as rows of three-dimensional vectors."""

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.recording import STANDARD_GRAVITY, Recording
from wearlab.table import Ticks


def on_one_grid(
    clip: Recording, ticks: Ticks, extractor: str
) -> tuple[float, Floats, Floats | None]:
    """Return the rate, the acceleration in g and any angular velocity, each with a row a tick.

    Args:
        clip: A resampled clip.
        ticks: One for each of its samples.
        extractor: Who asks, to be named in an error.
    """
    stream, gyroscope = clip.stream("acceleration"), clip.streams.get("gyroscope")
    if not stream.rate_hz or {len(stream), len(gyroscope or stream)} != {len(ticks)}:
        raise WearlabError(
            f"{extractor} needs one tick a sample. Resample to one rate in the clean stage, "
            "and use wearlab.label.ticks.Samples."
        )
    return stream.rate_hz, stream.values / STANDARD_GRAVITY, gyroscope.values if gyroscope else None


def moving_mean(values: Floats, width: float) -> Floats:
    """Return the mean of about `width` rows around each row of `values`."""
    from scipy.ndimage import uniform_filter1d

    return uniform_filter1d(values, 2 * round(width / 2) + 1, axis=0)


def dot(vectors: Floats, others: Floats) -> Floats:
    """Return the scalar products as a column."""
    return np.einsum("ij,ij->i", vectors, others)[:, None]


def norm(vectors: Floats) -> Floats:
    """Return the lengths as a column."""
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Floats) -> Floats:
    """Return the directions; a vector without length stays."""
    return vectors / np.maximum(norm(vectors), 1e-12)
