"""Summarising the training data for a saved model, and trying which changes the model minds."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np

from wearlab.errors import WearlabError
from wearlab.fit.ensemble import Ensemble
from wearlab.ood.check import glimpses_of
from wearlab.ood.descriptors import BANDS_HZ, Glimpses
from wearlab.ood.reference import MOST_EXAMPLES, Familiar, Usual
from wearlab.pipeline.chunks import Answer
from wearlab.pipeline.driver import Pipeline, answer_pieces
from wearlab.pipeline.sensors import rate_of
from wearlab.recording import Recording, Stream
from wearlab.sites import kind_of
from wearlab.split.clips import signal_of

_VECTORS = ("acceleration", "gyroscope", "magnetometer")
_CLIP_S, _CLIP_TICKS = 8.0, 6
_MOST_CLIPS, _MOST_TICKS = 24, 4000
# Shares of a class's probability that move elsewhere, on average over the classes. Turning moves
# none in a model that is made for it, and in others less on the training people than on new ones.
_MINDS_TURNING, _MINDS_FILTER = 0.03, 0.15


def acquainted(
    pipeline: Pipeline, ensembles: dict[str, Ensemble], examples: Sequence[Recording]
) -> Familiar | None:
    """Return the summary of raw training excerpts; None if they have no accelerometer.

    Nothing is unfamiliar to learners that take nothing from training, so they get None too.
    """
    if all(getattr(each.members[0], "learns_nothing", False) for each in ensembles.values()):
        return None
    names = [name for name in pipeline.sensors if kind_of(name) == "acceleration"]
    sites = {name: usual for name in names if (usual := _usual(name, examples, len(names)))}
    if not sites:
        return None
    with warnings.catch_warnings(action="ignore"):
        shift = _trial(pipeline, ensembles, list(_clips(pipeline, examples)))
        top_hz = max(usual.rate_hz for usual in sites.values()) / 2
        bands = (hz for hz in BANDS_HZ if hz < top_hz)
        needed = list(takewhile(lambda hz: shift(partial(_filtered, hz)) > _MINDS_FILTER, bands))
        return Familiar(sites, shift(_turned) > _MINDS_TURNING, len(needed)).for_its_needs()


def _usual(name: str, examples: Sequence[Recording], sites: int) -> Usual | None:
    most = max(3 * MOST_EXAMPLES // len(examples), 2)
    seen = {each: glimpses for each in examples if (glimpses := glimpses_of(each, name, most))}
    if not seen:
        return None
    # With one person, what is usual is told from one recording to another.
    owners = [each.person for each in seen]
    people = np.unique(owners if len(set(owners)) > 1 else range(len(seen)), return_inverse=True)[1]
    streams = [each.streams[name] for each in seen]
    return Usual.of(
        Glimpses.joined(list(seen.values())),
        people.repeat(list(map(len, seen.values()))),
        rate_hz=min(map(rate_of, streams)),
        with_gravity=all(stream.gravity is not False for stream in streams),
        sites=sites,
    )


def _clips(pipeline: Pipeline, examples: Sequence[Recording]) -> Iterator[Recording]:
    """Yield a few cleaned seconds of examples from all over the study, until they are enough."""
    total, rng = 0, np.random.default_rng(0)
    for number in rng.permutation(len(examples))[:_MOST_CLIPS]:
        pieces = pipeline.pieces(examples[number])
        piece = max(pieces, key=lambda each: each.end - each.start, default=None)
        if piece and len(ticks := pipeline.ticker.ticks(piece)):
            length = max(
                _CLIP_TICKS, int(np.count_nonzero(ticks.ends <= ticks.starts[0] + _CLIP_S))
            )
            first = rng.integers(max(len(ticks) - length, 0) + 1)
            yield signal_of(piece, ticks[first : first + length])
            if (total := total + length) >= _MOST_TICKS:
                return


def _trial(
    pipeline: Pipeline, ensembles: dict[str, Ensemble], clips: list[Recording]
) -> Callable[[Callable[[Stream, int], Stream]], float]:
    """Return a measure of how far a change to each clip's sensors moves the answers."""

    def answer(change: Callable[[Stream, int], Stream]) -> Answer | None:
        changed = [
            clip.with_streams(
                **{n: change(s, seed) for n, s in clip.streams.items() if _is_vector(n, s)}
            )
            for seed, clip in enumerate(clips)
        ]
        try:
            answers = answer_pieces(pipeline, ensembles, changed)
        except WearlabError:  # it wants more of a recording than a clip has
            return None
        return Answer.joined(answers) if answers else None

    usual = answer(lambda stream, _: stream)

    def shift(change: Callable[[Stream, int], Stream]) -> float:
        if not (usual and (other := answer(change)) and len(other.ticks) == len(usual.ticks)):
            return 0.0
        said = np.unique(usual.probabilities.argmax(axis=1))
        before, after = usual.probabilities[:, said], other.probabilities[:, said]
        return float((np.abs(after - before).sum(0) / (after + before).sum(0)).mean())

    return shift


def _is_vector(name: str, stream: Stream) -> bool:
    return kind_of(name) in _VECTORS and len(stream.channels) == 3 and len(stream) > 1


def _turned(stream: Stream, seed: int) -> Stream:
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
