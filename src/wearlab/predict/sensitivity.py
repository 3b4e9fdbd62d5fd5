"""A model's out-of-distribution reference, with its sensitivity to rotation and filtering."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np

from wearlab.errors import WearlabError
from wearlab.fit.ensemble import Ensemble
from wearlab.ood.descriptors import BANDS_HZ, Descriptors, describe
from wearlab.ood.reference import MAX_EXAMPLES, Reference, SiteReference
from wearlab.parts import LEARNS_NOTHING
from wearlab.pipeline.driver import Pipeline, Prediction, predict_pieces
from wearlab.recording import Recording, Stream
from wearlab.sensors import rate_of
from wearlab.sites import kind_of
from wearlab.split.clips import signal_of

_VECTORS = ("acceleration", "gyroscope", "magnetometer")
_CLIP_S, _CLIP_TICKS = 8.0, 6
_MAX_CLIPS, _MAX_TICKS = 24, 4000
# Fractions of a class's probability that move elsewhere, averaged over the classes. Rotation moves
# none in an invariant model, and in others less on the training people than on new ones.
_ROTATION_SHIFT, _FILTER_SHIFT = 0.03, 0.15


def reference_of(
    pipeline: Pipeline, ensembles: dict[str, Ensemble], examples: Sequence[Recording]
) -> Reference | None:
    """Summarise the training data, and measure the model's sensitivity to rotation and filtering.

    Args:
        pipeline: The model's pipeline.
        ensembles: Its fitted steps.
        examples: Raw samples from all over the training data.

    Returns:
        None if there is no accelerometer, or if no learner takes anything from training.
    """
    if all(LEARNS_NOTHING.of(each.members[0]) for each in ensembles.values()):
        return None
    names = [name for name in pipeline.sensors if kind_of(name) == "acceleration"]
    sites = {name: site for name in names if (site := _site_reference(name, examples, len(names)))}
    if not sites:
        return None
    with warnings.catch_warnings(action="ignore"):
        shift = _sensitivity(pipeline, ensembles, list(_clips(pipeline, examples)))
        top_hz = max(site.rate_hz for site in sites.values()) / 2
        bands = (hz for hz in BANDS_HZ if hz < top_hz)
        needed = list(takewhile(lambda hz: shift(partial(_filtered, hz)) > _FILTER_SHIFT, bands))
        return Reference(sites, shift(_rotated) > _ROTATION_SHIFT, len(needed)).pruned()


def _site_reference(name: str, examples: Sequence[Recording], sites: int) -> SiteReference | None:
    most = max(3 * MAX_EXAMPLES // len(examples), 2)
    seen = {each: windows for each in examples if (windows := describe(each, name, most))}
    if not seen:
        return None
    # With one person, distances are measured between recordings.
    owners = [each.person for each in seen]
    people = np.unique(owners if len(set(owners)) > 1 else range(len(seen)), return_inverse=True)[1]
    streams = [each.streams[name] for each in seen]
    return SiteReference.of(
        Descriptors.concatenate(list(seen.values())),
        people.repeat(list(map(len, seen.values()))),
        rate_hz=min(map(rate_of, streams)),
        with_gravity=all(stream.gravity is not False for stream in streams),
        sites=sites,
    )


def _clips(pipeline: Pipeline, examples: Sequence[Recording]) -> Iterator[Recording]:
    """Yield a few cleaned seconds of examples from all over the study, until they are enough."""
    total, rng = 0, np.random.default_rng(0)
    for number in rng.permutation(len(examples))[:_MAX_CLIPS]:
        pieces = pipeline.pieces(examples[number])
        piece = max(pieces, key=lambda each: each.end - each.start, default=None)
        if piece and len(ticks := pipeline.ticker.ticks(piece)):
            length = max(
                _CLIP_TICKS, int(np.count_nonzero(ticks.ends <= ticks.starts[0] + _CLIP_S))
            )
            first = rng.integers(max(len(ticks) - length, 0) + 1)
            yield signal_of(piece, ticks[first : first + length])
            if (total := total + length) >= _MAX_TICKS:
                return


def _sensitivity(
    pipeline: Pipeline, ensembles: dict[str, Ensemble], clips: list[Recording]
) -> Callable[[Callable[[Stream, int], Stream]], float]:
    """Return a measure of how far a change to each clip's sensors moves the predictions."""

    def predict(change: Callable[[Stream, int], Stream]) -> Prediction | None:
        changed = [
            clip.with_streams(
                **{n: change(s, seed) for n, s in clip.streams.items() if _is_vector(n, s)}
            )
            for seed, clip in enumerate(clips)
        ]
        try:
            predictions = predict_pieces(pipeline, ensembles, changed)
        except WearlabError:  # it wants more of a recording than a clip has
            return None
        return Prediction.concatenate(predictions) if predictions else None

    unchanged = predict(lambda stream, _: stream)

    def shift(change: Callable[[Stream, int], Stream]) -> float:
        other = unchanged and predict(change)
        if not (unchanged and other and len(other.ticks) == len(unchanged.ticks)):
            return 0.0
        if not pipeline.classes:  # a number's shift, against twice the numbers' spread
            before, after = unchanged.probabilities[:, 0], other.probabilities[:, 0]
            return float(np.abs(after - before).mean() / max(2 * before.std(), 1e-30))
        predicted = np.unique(unchanged.probabilities.argmax(axis=1))
        before, after = unchanged.probabilities[:, predicted], other.probabilities[:, predicted]
        return float((np.abs(after - before).sum(0) / (after + before).sum(0)).mean())

    return shift


def _is_vector(name: str, stream: Stream) -> bool:
    return kind_of(name) in _VECTORS and len(stream.channels) == 3 and len(stream) > 1


def _rotated(stream: Stream, seed: int) -> Stream:
    axes, sizes = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))
    axes *= np.sign(sizes.diagonal())
    return replace(stream, values=stream.values @ (axes * np.linalg.det(axes)))


def _filtered(cutoff_hz: float, stream: Stream, _seed: int) -> Stream:
    """Return the stream as a Butterworth filter of order 4 leaves it, run both ways."""
    known = np.nan_to_num(stream.values)
    mirrored = np.vstack([known, known[::-1]])
    hertz = np.fft.rfftfreq(len(mirrored), 1 / (rate_of(stream) or 1))[:, None]
    spectrum = np.fft.rfft(mirrored, axis=0) / (1 + (hertz / cutoff_hz) ** 8)
    return replace(stream, values=np.fft.irfft(spectrum, axis=0)[: len(known)])
