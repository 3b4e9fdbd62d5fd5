"""`wearlab.windows`: a study as arrays, read and cleaned as by `experiment=windows`."""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wearlab.arrays import Floats, Texts
from wearlab.errors import WearlabError, require_among
from wearlab.features.raw import RawWindows
from wearlab.label.labels import label_dataset
from wearlab.notes import Note
from wearlab.parts import build
from wearlab.plan.check import check_parts
from wearlab.plan.compose import compose_config
from wearlab.plan.request import Change, choices_of
from wearlab.plan.schema import Config, parse_config
from wearlab.plan.shards import encoded, has_survey
from wearlab.recording import Dataset, Recording
from wearlab.split.clips import signal_of
from wearlab.stages.clean import Preparation
from wearlab.survey import refuse_unreadable


class _Arrays(NamedTuple):
    X: Floats
    y: Texts
    people: Texts


class LabelledWindows(_Arrays):
    """A study's labelled windows. It unpacks as `X, y, people`.

    Attributes:
        X: Windows by channels by samples, in m/s^2 and rad/s; NaN where a sensor is missing.
        y: Each window's class.
        people: Each window's person.
        channels: The names of the channels, as `ankle/acceleration_x`.
        rate_hz: The rate of the samples.
        recordings: Each window's recording.
        starts: Each window's start, in seconds on its recording's clock.
    """

    channels: list[str]
    rate_hz: float
    recordings: Texts
    starts: Floats


def windows(
    folder: str | os.PathLike[str],
    *overrides: str,
    length_s: float | None = None,
    step_s: float | None = None,
    rate_hz: float | None = None,
) -> LabelledWindows:
    """Return a study's labelled windows: those that a network gets in `experiment=windows`.

    They are all held in memory, and nothing is written.

    Args:
        folder: The study's folder or archive.
        overrides: Settings as for `wearlab run`, such as `"data.source.sites=[wrist]"`.
        length_s: How long a window is; by default 3 s.
        step_s: From one window's start to the next; by default half of its length.
        rate_hz: The rate of the samples; by default `data.source.rate_hz`, or else 50 Hz.

    Raises:
        WearlabError: For a mistake in a setting or a file.
    """
    if not (path := Path(folder).expanduser()).exists():
        raise WearlabError(f"{path} does not exist.")
    half_s = length_s / 2 if isinstance(length_s, int | float) and length_s > 0 else None
    values = {
        "data.path": str(path).replace("${", r"\${"),
        "label.ticks.length_s": length_s,
        "label.ticks.step_s": half_s if step_s is None else step_s,
        "features.raw.extractors.windows.length_s": "${label.ticks.length_s}",
        "features.raw.extractors.windows.rate_hz": rate_hz,
    }
    config = _config(overrides, {key: each for key, each in values.items() if each is not None})
    raw = build(config.features["raw"].extractors["windows"])
    preparation = Preparation(build(config.data.source), build(list(config.clean.values())))
    try:
        return _collect(_pieces(preparation, config, path), preparation, config, raw)
    except OSError as error:
        raise WearlabError(f"{path} cannot be read: {error}") from error


def _config(overrides: tuple[str, ...], values: dict[str, Any]) -> Config:
    changes = [Change.of("features", "raw")]
    for word in overrides:
        choices = choices_of(word, most=1) if isinstance(word, str) else []
        if len(choices) != 1 or not choices[0].key.startswith(("data", "clean", "label")):
            raise WearlabError(
                f"{word!r} cannot be set here. Give one value of data, clean or label as text, "
                "and length_s, step_s and rate_hz by name."
            )
        changes += choices
    changes += [Change.of(key, value) for key, value in values.items()]
    config = parse_config(compose_config("windows", changes, simulated=False))
    check_parts(config.model_dump(include={"clean", "label", "features"}), "windows")
    check_parts(config.data.source, "data.source")
    return config


def _pieces(preparation: Preparation, config: Config, path: Path) -> Iterator[Recording]:
    """Yield the cleaned pieces, and refuse or warn of what a run would."""
    if not has_survey(preparation.source):
        yield from preparation.clean(preparation.source.load(path), "windows")
        return
    survey = preparation.source.survey(path)
    preparation.source = build(config.data.source | survey.settings)
    listings = encoded(survey.listings)
    if not (config.data.skip_unreadable and listings):
        refuse_unreadable(survey.unreadable, others=len(listings))
    for note in map(Note.of, survey.notes):
        if note.severity == "warning":
            warnings.warn(note, stacklevel=4)
    yield from preparation.read_and_clean(path, listings, "windows")
    if not (config.data.skip_unreadable and preparation.details.people):
        refuse_unreadable(preparation.details.unreadable, len(preparation.details.people))


def _collect(
    pieces: Iterator[Recording], preparation: Preparation, config: Config, raw: RawWindows
) -> LabelledWindows:
    target, ticker = config.label.target, build(config.label.ticks)
    require_among(target, config.label.variables, "label.variables has no")
    labellers = {target: build(config.label.variables[target])}
    found, channels = [], list[str]()
    for piece in pieces:
        names = {name for spans in piece.annotations.get(target, ()) for name in spans.labels}
        labels = label_dataset(Dataset([piece], {target: tuple(sorted(names))}), ticker, labellers)
        truth = labels.shares[target]
        is_labelled: Any = ~np.isnan(truth[:, 0]) if names else np.zeros(len(truth), bool)
        if not len(ticks := labels.pieces[0].ticks[is_labelled]):
            continue
        if (channels := channels or raw.channels(piece)) != raw.channels(piece):
            raise WearlabError(f"{piece.name} has other sensors than {', '.join(channels)}.")
        values, _ = raw.extract(signal_of(piece, labels.pieces[0].ticks), ticks)
        classes = np.array(labels.classes[target])[truth[is_labelled].argmax(axis=1)]
        people, recordings = (np.full(len(ticks), each) for each in (piece.person, piece.name))
        found.append((values, classes, people, recordings, ticks.starts))
    if not found:
        raise WearlabError(f"No window has a label of '{target}'. Try `wearlab inspect FOLDER`.")
    values, classes, people, recordings, starts = map(np.concatenate, zip(*found, strict=True))
    if has_survey(source := preparation.source):
        united = source.unite(target, list(preparation.classes[target]))
        classes = np.array([united[name] for name in classes.tolist()])
    result = LabelledWindows(values.reshape(len(values), len(channels), -1), classes, people)
    result.channels, result.rate_hz = channels, raw.rate_hz
    result.recordings, result.starts = recordings, starts
    return result
