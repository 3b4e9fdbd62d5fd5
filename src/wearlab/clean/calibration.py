"""Calibrating accelerometers to gravity from their still periods."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from wearlab.arrays import Floats, Ints, Positive
from wearlab.clean.stillness import EPOCH_S, Epochs, epochs_of, one_g
from wearlab.notes import Note
from wearlab.read.physics import IN_METRES
from wearlab.recording import Intervals, Recording, Stream, first_samples
from wearlab.sites import kind_of
from wearlab.store import Storable

_MOST_OFF_G = 0.35  # a still epoch further from 1 g is a dead sensor, or has no gravity
_CELL_G = 0.2  # still epochs this close together are one orientation
_FEWEST_ORIENTATIONS = 10
_LEAST_LEVERAGE = 0.1  # below it, 1 mg of noise could move an offset or gain by over 1 %
_OFF_BODY_S = 3600.0  # a sleeper seldom lies still for so long
_CROWDED = 0.25  # of all still epochs, in one orientation
_LEAST_SPREAD_C = 0.5  # of the temperature, beyond what the orientation explains
_HELD_ABOVE_G = 1.005
_ROUNDS = 30
_OUTLIER_G = 0.025  # greater errors count less
_GOOD_FIT_G = 0.01
_CALIBRATED = (
    "{stream}: calibrated to gravity; still periods were {before_mg:.0f} mg from 1 g, "
    "and now are {after_mg:.0f} mg."
)
_WITH_TEMPERATURE = " Its offsets follow the temperature."


@dataclass(frozen=True, eq=False)
class Fit:
    """One accelerometer's calibration: `(g + offsets + slopes * warmth) * gains`.

    Attributes:
        slopes: In g a degree; None without a temperature.
        times, warmth: How much warmer the device is at each time than in its usual still period.
    """

    offsets: Floats
    gains: Floats
    slopes: Floats | None
    times: Floats
    warmth: Floats

    def apply(self, stream: Stream) -> Stream:
        """Return the stream, calibrated."""
        values = stream.values.astype(np.result_type(stream.values, np.float32))
        warmth = 0 if self.slopes is None else np.interp(stream.times, self.times, self.warmth)
        for axis, column in enumerate(values.T):
            column += float(self.offsets[axis] * one_g(stream))
            if self.slopes is not None:
                column += warmth * (self.slopes[axis] * one_g(stream))
            column *= float(self.gains[axis])
        return replace(stream, values=values)


@dataclass(frozen=True, eq=False)
class Calibration:
    """What was found for one recording: a fit for each stream that has one."""

    fits: dict[str, Fit]
    notes: list[Note]

    def clean(self, recording: Recording) -> list[Recording]:
        """Return any piece of that recording, calibrated."""
        streams = dict(recording.streams)
        for name, stream in recording.streams.items():
            if name in self.fits:
                streams[name] = self.fits[name].apply(stream)
            if recording.idle and kind_of(name) == "acceleration" and stream.unit in IN_METRES:
                streams[name] = _at_rest(streams[name], recording.idle)
        return [replace(recording, streams=streams).noting(*self.notes)]


@dataclass(kw_only=True)
class CalibrateToGravity(Storable):
    """Gives each axis the offset and gain that bring still periods closest to 1 g.

    With too few orientations, or no good fit, it changes nothing and says so. The method is the
    autocalibration of van Hees et al. 2014 (J Appl Physiol 117:738). The offsets follow the
    temperature where the recording has one that varies. An hour or more in one position is taken to
    be off the body, and has no say. As in GGIR, a sample above 1 g that is held through idle sleep
    is scaled to 1 g.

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
            still = self._still_epochs(epochs)
            if not self._is_enough(points := epochs.means[still]):
                notes.append(_not_calibrated(name, "it lies still in too few orientations"))
                continue
            warmth = epochs.celsius - epochs.celsius[still].mean()
            is_used = _varies(warmth[still], points)
            offsets, gains, slopes = _fit(
                points, warmth[still] if is_used else np.zeros(len(still))
            )
            drift = np.outer(warmth[still], slopes) if is_used else 0
            before, after = (
                np.abs(_errors(p)).mean() for p in (points, (points + offsets + drift) * gains)
            )
            if not after < min(before, _GOOD_FIT_G):
                notes.append(_not_calibrated(name, "no fit brings still periods nearer 1 g"))
                continue
            middles = epochs.starts + EPOCH_S / 2
            fits[name] = Fit(offsets, gains, slopes if is_used else None, middles, warmth)
            values = {"stream": name, "before_mg": 1000 * before, "after_mg": 1000 * after}
            notes.append(Note("calibrated", _CALIBRATED + _WITH_TEMPERATURE * is_used, **values))
        return Calibration(fits, notes)

    def _still_epochs(self, epochs: Epochs) -> Ints:
        """Return the epochs to fit: still, on the body, and not mostly of one orientation."""
        is_still = (epochs.spreads < self.still_mg / 1000) & epochs.is_whole
        is_awake = is_still & ~epochs.is_idle
        turns = np.abs(np.diff(epochs.means, axis=0)).max(axis=1) > _CELL_G / 2
        episode = np.append(0, np.cumsum(turns | np.diff(is_awake)))
        is_still &= ~is_awake | (np.bincount(episode)[episode] * EPOCH_S < _OFF_BODY_S)
        # All through idle sleep the value is one and the same sample.
        is_new = ~epochs.is_idle | np.diff(epochs.means, axis=0, prepend=0).round(5).any(axis=1)
        still = np.flatnonzero(is_still & is_new & (np.abs(_errors(epochs.means)) < _MOST_OFF_G))
        cells = (epochs.means[still] / _CELL_G).round()
        _, cell, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
        keep = np.ones(len(still), bool)
        for crowded in np.flatnonzero(counts > _CROWDED * len(still)):
            own = np.flatnonzero(cell == crowded)
            keep[own] = np.arange(len(own)) % np.ceil(len(own) / np.median(counts)) == 0
        return still[keep]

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


def _varies(warmth: Floats, points: Floats) -> bool:
    """Tell whether the temperature changes enough, in each direction of gravity, to be fitted."""
    if not np.isfinite(warmth).all():
        return False
    known = _jacobian(points)
    terms = known[:, :3] * warmth[:, None]
    rest = terms - known @ np.linalg.lstsq(known, terms)[0]
    return bool(
        np.linalg.svd(rest, compute_uv=False)[-1] > _LEAST_SPREAD_C * np.sqrt(len(rest) / 3)
    )


def _fit(points: Floats, warmth: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the offsets, gains and slopes by Gauss-Newton, with outliers weighted down."""
    offsets, gains, slopes = np.zeros(3), np.ones(3), np.zeros(3)
    for _ in range(_ROUNDS):
        moved = (points + offsets + np.outer(warmth, slopes)) * gains
        errors, jacobian = _errors(moved), _jacobian(moved)
        jacobian = np.hstack([jacobian, jacobian[:, :3] * warmth[:, None]])
        weighted = jacobian.T / np.maximum(np.abs(errors), _OUTLIER_G)
        step = np.linalg.lstsq(weighted @ jacobian, -weighted @ errors)[0]
        offsets, slopes = offsets + step[:3] / gains, slopes + step[6:] / gains
        gains = gains * (1 + step[3:6])
        if np.abs(step).max() < 1e-6:
            break
    return offsets, gains, slopes


def _at_rest(stream: Stream, idle: Intervals) -> Stream:
    """Return the stream with at most 1 g in idle sleep, whose held sample may be a movement."""
    values = stream.values.astype(np.result_type(stream.values, np.float32))
    for first, stop in first_samples(stream.times, np.column_stack([idle.starts, idle.ends])):
        own = values[first:stop]
        lengths = np.sqrt(np.einsum("ij,ij->i", own, own)) / one_g(stream)
        own /= np.where(lengths > _HELD_ABOVE_G, lengths, 1)[:, None]
    return replace(stream, values=values)
