"""Calibrating accelerometers to gravity from their still periods."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from wearlab.arrays import Floats, Positive
from wearlab.clean.stillness import Epochs, epochs_of, one_g
from wearlab.notes import Note
from wearlab.recording import Recording
from wearlab.store import Storable

_MOST_OFF_G = 0.35  # a still epoch further from 1 g is a dead sensor, or has no gravity
_CELL_G = 0.2  # still epochs this close together are one orientation
_FEWEST_ORIENTATIONS = 10
_LEAST_LEVERAGE = 0.1  # below it, 1 mg of noise could move an offset or gain by over 1 %
_ROUNDS = 30
_OUTLIER_G = 0.025  # greater errors count less
_GOOD_FIT_G = 0.01
_CALIBRATED = (
    "{stream}: calibrated to gravity; still periods were {before_mg:.0f} mg from 1 g, "
    "and now are {after_mg:.0f} mg."
)


@dataclass(frozen=True, eq=False)
class Calibration:
    """What was found for one recording: `(g + offset) * gain` for each stream that has a fit."""

    fits: dict[str, tuple[Floats, Floats]]
    notes: list[Note]

    def clean(self, recording: Recording) -> list[Recording]:
        """Return any piece of that recording, calibrated."""
        streams = dict(recording.streams)
        for name in self.fits.keys() & streams.keys():
            (offsets, gains), stream = self.fits[name], streams[name]
            values = stream.values.astype(np.result_type(stream.values, np.float32))
            for axis, column in enumerate(values.T):
                column += float(offsets[axis] * one_g(stream))
                column *= float(gains[axis])
            streams[name] = replace(stream, values=values)
        return [replace(recording, streams=streams).noting(*self.notes)]


@dataclass(kw_only=True)
class CalibrateToGravity(Storable):
    """Gives each axis the offset and gain that bring still periods closest to 1 g.

    With too few orientations, or no good fit, it changes nothing and says so. The method is the
    autocalibration of van Hees et al. 2014 (J Appl Physiol 117:738), without temperature.

    Attributes:
        still_mg: Ten seconds are still if no axis has a greater standard deviation.
        coverage_g: Still periods must reach this far to both sides of every axis.
    """

    still_mg: Positive = 13.0
    coverage_g: Positive = 0.3

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the recording, calibrated by its own still periods."""
        return self.primed([recording]).clean(recording)

    def primed(self, pieces: Iterable[Recording]) -> Calibration:
        """Return the calibration that all pieces of a recording give together."""
        fits, notes = {}, []
        for name, epochs in epochs_of(pieces).items():
            points = self._still_points(epochs)
            if not self._is_enough(points):
                notes.append(_not_calibrated(name, "it lies still in too few orientations"))
                continue
            offsets, gains = _fit(points)
            before, after = (
                np.abs(_errors(p)).mean() for p in (points, (points + offsets) * gains)
            )
            if not after < min(before, _GOOD_FIT_G):
                notes.append(_not_calibrated(name, "no fit brings still periods nearer 1 g"))
                continue
            fits[name] = offsets, gains
            values = {"stream": name, "before_mg": 1000 * before, "after_mg": 1000 * after}
            notes.append(Note("calibrated", _CALIBRATED, **values))
        return Calibration(fits, notes)

    def _still_points(self, epochs: Epochs) -> Floats:
        is_still = (epochs.spreads < self.still_mg / 1000) & epochs.is_whole
        # All through idle sleep the value is one and the same sample.
        is_new = ~epochs.is_idle | np.diff(epochs.means, axis=0, prepend=0).round(5).any(axis=1)
        return epochs.means[is_still & is_new & (np.abs(_errors(epochs.means)) < _MOST_OFF_G)]

    def _is_enough(self, points: Floats) -> bool:
        distinct = points[np.unique((points / _CELL_G).round(), axis=0, return_index=True)[1]]
        return bool(
            len(distinct) >= _FEWEST_ORIENTATIONS
            and min(points.max(axis=0).min(), -points.min(axis=0).max()) > self.coverage_g
            and np.linalg.svd(_jacobian(distinct), compute_uv=False)[-1] > _LEAST_LEVERAGE
        )


def _not_calibrated(stream: str, cause: str) -> Note:
    return Note("not_calibrated", "{stream}: not calibrated, as {why}.", stream=stream, why=cause)


def _errors(points: Floats) -> Floats:
    return np.linalg.norm(points, axis=1) - 1


def _jacobian(points: Floats) -> Floats:
    """Return how each point's length changes with the three offsets and the three gains."""
    directions = points / np.linalg.norm(points, axis=1, keepdims=True)
    return np.hstack([directions, directions * points])


def _fit(points: Floats) -> tuple[Floats, Floats]:
    """Return the offsets and gains by the Gauss-Newton method, with outliers weighted down."""
    offsets, gains = np.zeros(3), np.ones(3)
    for _ in range(_ROUNDS):
        moved = (points + offsets) * gains
        errors, slopes = _errors(moved), _jacobian(moved)
        weighted = slopes.T / np.maximum(np.abs(errors), _OUTLIER_G)
        step = np.linalg.lstsq(weighted @ slopes, -weighted @ errors)[0]
        offsets, gains = offsets + step[:3] / gains, gains * (1 + step[3:])
        if np.abs(step).max() < 1e-6:
            break
    return offsets, gains
