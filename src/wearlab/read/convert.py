"""Bringing signals into SI units, and refusing those that physics does not allow."""

from dataclasses import replace

import numpy as np

from wearlab.errors import WearlabError
from wearlab.notes import Setting
from wearlab.read.clock.repair import usual_step
from wearlab.read.exporters import stated_acceleration_unit
from wearlab.read.guess import EXAMPLE_COLUMNS
from wearlab.read.options import reading_note
from wearlab.read.physics import (
    HIGH_ANGULAR_RATE,
    IN_METRES,
    IN_MICROTESLA,
    IN_RADIANS,
    MAX_ACCELERATION,
    MAX_ANGULAR_RATE,
    Levels,
    are_counts,
    count_interleaved,
    gyroscope_unit_by_size,
    gyroscope_unit_by_tilt,
    includes_gravity,
    levels_of,
    peak_angular_rate,
    unit_by_gravity,
)
from wearlab.read.signals import Signal, placed_title_of
from wearlab.read.streams import DECLARED, IN_HEADER, StreamColumns
from wearlab.read.table.headings import (
    GYROSCOPE,
    MAGNETOMETER,
    ORIENTATION,
    UNNAMED,
    is_gravity_free,
)
from wearlab.recording import STANDARD_GRAVITY, Stream

_COUNTS_FROM = 25
_MAX_IMPOSSIBLE = 0.05
_GIVE_UNIT = "Give {acceleration_unit}: g, mg, m/s^2, or the number of counts that make 1 g."


def as_acceleration(signal: Signal) -> Signal:
    """Return a signal scaled in place to m/s^2, with its unit and its gravity settled."""
    stream = signal.stream
    if stream.zero:
        np.subtract(signal.values, stream.zero, out=signal.values)
    if not stream.is_settled:
        head = signal.clock.stamps[:5_000]
        known = np.flatnonzero(np.isfinite(head))
        period_s = usual_step(head[known], known, 1.1e-3) or 1
        if period_s < 0.1 and signal.sheet.options.site_column is None:
            _check_one_sensor(signal)
        levels = levels_of(signal.values, round(min(1 / period_s, 10_000)))
        stream = _with_gravity(signal, _with_unit(signal, levels), levels)
        if (share := levels.share_too_high(_one_g(stream))) > _MAX_IMPOSSIBLE:
            signal.sheet.note(
                "too_high",
                "{columns} average over 4 g for {share:.0%} of the time, which neither gravity "
                "nor daily motion does. Check whether their unit changes within the file.",
                severity="warning",
                columns=signal.title,
                share=share,
            )
    size = IN_METRES[stream.unit] * signal.table.metadata.sign
    return _scaled(signal, stream, size, MAX_ACCELERATION, "acceleration_unit")


def as_gyroscope(signal: Signal, own: Stream, beside: Stream | None) -> Signal:
    """Return a signal scaled in place to rad/s; `own` has its times, `beside` the acceleration."""
    stream = signal.stream
    if stream.zero:
        np.subtract(signal.values, stream.zero, out=signal.values)
    is_stated = stream.unit_source in (DECLARED, IN_HEADER) or stream.scale != 1
    if not (stream.is_settled or (stream.unit and is_stated)):
        unit, unit_source = "", "told from its size"
        if stream.kind != UNNAMED:
            unit = gyroscope_unit_by_size(own.values)
        if not unit and beside and beside.gravity:
            unit = gyroscope_unit_by_tilt(own.times, own.values, beside.times, beside.values)
            unit_source = "told from how gravity turns"
        if not (unit or (stream.unit and not are_counts(own.values))):
            raise signal.sheet.error(
                "needs_unit",
                "if they are a gyroscope, give {gyroscope_unit} "
                "(deg/s, rad/s, or the number of counts that make 1 deg/s).",
            )
        if unit not in ("", stream.unit):
            stream = replace(stream, unit=unit, unit_source=unit_source)
    stream, size = replace(stream, kind=GYROSCOPE), IN_RADIANS[stream.unit]
    turn = 0 if stream.is_settled else peak_angular_rate(own.values) * size * abs(stream.scale)
    if turn > HIGH_ANGULAR_RATE:
        note = reading_note(
            "too_high",
            "In {unit}, {columns} reach {peak:.0f} deg/s, beyond most gyroscopes. If that unit is "
            "wrong, give the true one with {gyroscope_unit}.",
            severity="warning",
            unit=describe_unit(stream),
            columns=signal.title,
            peak=np.degrees(turn),
        )
        if turn > 2 * HIGH_ANGULAR_RATE:
            raise signal.sheet.error(note.kind, "{path}: {note}", note=note)
        signal.sheet.notes.add(note)
    return _scaled(signal, stream, size, MAX_ANGULAR_RATE, "gyroscope_unit")


def as_channel(signal: Signal) -> tuple[Signal, str]:
    """Return any other signal scaled in place, and its unit: deg for angles, uT for a field."""
    stream, values, unit, factor = signal.stream, signal.values, signal.stream.unit, 1.0
    if stream.kind == ORIENTATION:
        unit, factor = "deg", np.degrees(1.0) if unit == "rad" else 1.0
    elif stream.kind == MAGNETOMETER and unit in IN_MICROTESLA:
        unit, factor = "uT", IN_MICROTESLA[unit]
    if stream.zero or factor * stream.scale != 1:
        values -= stream.zero
        values *= factor * stream.scale
    return signal, unit


def _check_one_sensor(signal: Signal) -> None:
    if (count := count_interleaved(signal.values)) > 1:
        raise signal.sheet.error(
            "interleaved_sensors",
            "{path}: the rows of {columns} seem to be of {count} sensors in turn. Name the column "
            "that tells which with {site_column}, or give {none} if all are of one.",
            columns=signal.title,
            count=count,
            none=Setting("site_column", "none"),
        )


def _with_unit(signal: Signal, levels: Levels) -> StreamColumns:
    """Return the stream with the unit that is declared or stated, or else that gravity shows."""
    stream, sheet = signal.stream, signal.sheet
    is_counted = stream.scale == 1 and are_counts(signal.values)
    shown = "" if is_counted else unit_by_gravity(levels)
    is_free = is_gravity_free(stream.stem) or False in (stream.gravity, sheet.options.gravity)
    shown = "" if shown == "g" and is_free else shown  # motion can average 1 m/s^2, but not 9.8
    # An app's setting may change the unit that its exports usually have.
    if stream.unit and stream.unit_source not in (DECLARED, IN_HEADER):
        is_in_g = shown == "g" and levels.are_surely_gravity(1.0, 0.05)
        is_wrong = is_counted or is_in_g or (shown and levels.are_too_high(_one_g(stream)))
        stream = replace(stream, unit="") if is_wrong and shown != stream.unit else stream
    if not stream.unit and shown:
        return replace(stream, unit=shown, scale=1.0, unit_source="told from gravity")
    if not stream.unit and (stated := stated_acceleration_unit(sheet)):
        stream = replace(stream, unit=stated, unit_source="as the preamble says")
    if not stream.unit:
        is_large = is_counted or levels.usual > _COUNTS_FROM
        raise sheet.error(
            "needs_unit",
            "{path}: {columns} have no unit and {look} (their mean has length {length:.3g}). "
            + _GIVE_UNIT,
            columns=signal.title,
            look="look like raw counts or mg" if is_large else "show no gravity",
            length=levels.usual,
        )
    _check_unit(signal, stream, levels, shown, is_free)
    return stream


def _check_unit(
    signal: Signal, stream: StreamColumns, levels: Levels, shown: str, is_free: bool
) -> None:
    """Refuse a unit that does not fit the values; a declared one only if no motion could do so."""
    sheet, one_g, is_declared = signal.sheet, _one_g(stream), stream.unit_source == DECLARED
    within = 0.15 if stream.unit_source == IN_HEADER else 0.05
    is_in_g = shown == "g" and one_g > 2 and levels.are_surely_gravity(1.0, within)
    is_open = not is_free and sheet.options.gravity is None and stream.gravity is None
    is_unclear = is_open and levels.are_half_way(one_g)
    if not (levels.are_too_high(one_g) or is_in_g or is_unclear):
        return
    level_g = (levels.steady or levels.usual) / one_g
    may_lack_zero = level_g > 1 and stream.scale != 1 and not stream.zero
    is_ruled_out = levels.share_too_high(one_g) > 0.5 or (is_in_g and levels.steady is not None)
    is_kept = is_declared and not (is_ruled_out or is_unclear or may_lack_zero)
    note = reading_note(
        "unit_disagrees",
        "{path}: {columns} should be in {unit}, but that makes their mean {level_g:.2g} g long, "
        "which fits neither gravity nor its absence. "
        + ("They were read so, as declared; check {acceleration_unit}." if is_kept else _GIVE_UNIT)
        + " If 0 g is not 0, add {acceleration_zero}." * may_lack_zero
        + " If gravity was taken out, add {gravity}." * (level_g < 1 and not is_kept),
        severity="warning",
        path=sheet.path,
        columns=signal.title,
        unit=describe_unit(stream),
        level_g=level_g,
        gravity=Setting("gravity", False),
    )
    if not is_kept:
        raise WearlabError(note)
    sheet.notes.add(note)


def _with_gravity(signal: Signal, stream: StreamColumns, levels: Levels) -> StreamColumns:
    """Return the stream with whether it includes gravity; clear values beat a known exporter."""
    sheet, one_g = signal.sheet, _one_g(stream)
    name, lengths_g = f"{sheet.path}: {signal.title}", levels.lengths / one_g
    gravity, is_clear = stream.gravity, levels.are_surely_gravity(one_g, 0.1)
    if (is_clear and gravity is False) or (gravity and np.percentile(lengths_g, 75) < 0.35):
        if stream.is_declared and sheet.options.streams:
            _note_disagreement(signal, gravity)
            return stream
        is_told = sheet.has_header or sheet.options.gravity or stream.unit_source == DECLARED
        if gravity and not is_told:
            raise sheet.error(
                "unclear_columns",
                "{path}: {columns} lie where acceleration does, {source}, but show no gravity "
                "(their mean is {level_g:.2g} g long). Give the accelerometer's columns and unit, "
                "as in {example}.",
                columns=signal.title,
                source=stream.unit_source,
                level_g=levels.usual / one_g,
                example=EXAMPLE_COLUMNS,
            )
        gravity = None
    if gravity is None:
        hint = False if is_gravity_free(stream.stem) else sheet.options.gravity
        gravity = includes_gravity(lengths_g, hint, name)
    is_named = stream.stem or stream.unit_source in (DECLARED, IN_HEADER)
    if not (is_named or gravity or stream.gravity is False):
        template = "Nothing names the sensor; it was taken for an accelerometer."
        sheet.note("guessed_accelerometer", template)
    return replace(stream, gravity=gravity)


def with_declared_gravity(signal: Signal) -> Signal:
    """Return an accelerometer with gravity as the user declares it, whatever its values show.

    This comes last, when the best accelerometer has been chosen and any gravity has been added.
    """
    declared = signal.sheet.options.gravity
    if declared in (None, signal.stream.gravity):
        return signal
    if not signal.stream.is_settled:
        _note_disagreement(signal, bool(declared))
    return replace(signal, stream=replace(signal.stream, gravity=declared))


def _note_disagreement(signal: Signal, declared: bool) -> None:
    signal.sheet.note(
        "gravity_disagrees",
        "{path}: {columns} seem to {seem} gravity, but were read {read} it, as declared. "
        "Check the file, or {gravity}.",
        severity="warning",
        columns=placed_title_of(signal.stream, signal.sheet),
        seem="lack" if declared else "include",
        read="with" if declared else "without",
    )


def _one_g(stream: StreamColumns) -> float:
    return STANDARD_GRAVITY / IN_METRES[stream.unit] / abs(stream.scale)


def _scaled(signal: Signal, stream: StreamColumns, size: float, most: float, option: str) -> Signal:
    """Return the signal in the SI unit, without the samples that no sensor can show."""
    values, signal = signal.values, replace(signal, stream=stream)
    if size * stream.scale != 1:
        values *= size * stream.scale
    if -most < values.min() <= values.max() < most:
        return signal
    possible = np.abs(values).max(axis=1) < most
    count = len(values) - np.count_nonzero(possible)
    if count > max(3, _MAX_IMPOSSIBLE * len(values)) or possible.sum() < 2:
        raise signal.sheet.error(
            "out_of_range",
            "{path}: in {unit}, {count} samples of {columns} are beyond what a sensor can show. "
            "Give the true unit with {option}.",
            unit=stream.unit,
            count=count,
            columns=signal.title,
            option=Setting(option),
        )
    template = "{columns}: {count} samples beyond any sensor's range were skipped."
    signal.sheet.note("out_of_range", template, columns=signal.title, count=count)
    return signal.only(possible)


def describe_unit(stream: StreamColumns) -> str:
    """Return a stream's unit in the file, for people."""
    if stream.scale == 1 or not stream.unit:
        return stream.unit
    return f"counts, {1 / stream.scale:g} to 1 {stream.unit}"
