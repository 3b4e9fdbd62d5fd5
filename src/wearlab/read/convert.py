"""Bringing signals into SI units, or saying which option would settle theirs."""

from dataclasses import replace

import numpy as np

from wearlab.errors import WearlabError
from wearlab.read.guessed.conventions import conventional_unit, stated_acceleration_unit
from wearlab.read.physics import (
    IN_METRES,
    IN_RADIANS,
    gyroscope_unit_by_size,
    gyroscope_unit_by_tilt,
    includes_gravity,
    steady_levels,
    unit_by_gravity,
)
from wearlab.read.signals import Signal
from wearlab.read.table.headings import ACCELERATION, GYROSCOPE, UNNAMED, is_gravity_free
from wearlab.recording import STANDARD_GRAVITY, Stream

_HIGHEST_LEVEL_G = 4.0
_COUNTS_FROM = 25


def as_acceleration(signal: Signal, stream: Stream) -> tuple[Stream, str]:
    """Return `stream`, scaled in place to m/s^2, and how its unit was told."""
    sheet, stem, name = signal.sheet, signal.triplet.stem, f"{signal.sheet.path}: {signal.title}"
    levels = steady_levels(stream.values, round(stream.rate_hz or 1))
    level, is_free = float(np.median(levels)), is_gravity_free(stem)
    shown = unit_by_gravity(levels)
    if shown == "g" and (is_free or sheet.options.gravity is False):
        shown = ""  # motion can average 1 m/s^2, but not 9.8
    unit, how = _first(
        (sheet.options.acceleration_unit, "as given"),
        (signal.triplet.unit in IN_METRES and signal.triplet.unit, "as the header says"),
        (shown, "told from gravity"),
        (stated_acceleration_unit(sheet), "as the preamble says"),
        (conventional_unit(sheet, ACCELERATION, stem), "as this exporter writes it"),
    )
    if not unit:
        looks = "look like raw counts or mg" if level > _COUNTS_FROM else "show no gravity"
        raise WearlabError(
            f"{name} have no unit and {looks} (their mean has length {level:.3g}). Give "
            "--acceleration-unit: g, mg, m/s^2, or the number of counts that make 1 g."
        )
    factor = IN_METRES[unit] if isinstance(unit, str) else STANDARD_GRAVITY / unit
    too_large = level * factor > _HIGHEST_LEVEL_G * STANDARD_GRAVITY
    too_small = unit == "m/s^2" and shown == "g" and np.percentile(np.abs(levels - 1), 60) < 0.15
    if not sheet.options.acceleration_unit and (too_large or too_small):
        raise WearlabError(
            f"{name} should be in {unit}, but their mean has length {level:.3g}, which fits "
            "neither gravity nor its absence. Give the true unit with --acceleration-unit."
        )
    said = False if is_free else sheet.options.gravity
    gravity = includes_gravity(levels * factor / STANDARD_GRAVITY, said, name)
    if not (stem or signal.triplet.unit or gravity or sheet.options.acceleration_unit):
        sheet.notes.add("Nothing names the sensor; it was taken for an accelerometer.")
    _scale(stream, factor)
    return replace(stream, unit="m/s^2", gravity=gravity), _about(unit, "g", how)


def as_gyroscope(
    signal: Signal, stream: Stream, beside: Stream | None
) -> tuple[Stream, str] | None:
    """Return `stream`, scaled in place to rad/s, and how its unit was told; None if it was not."""
    sheet, triplet = signal.sheet, signal.triplet
    unit, how = _first(
        (sheet.options.gyroscope_unit, "as given"),
        (triplet.unit in IN_RADIANS and triplet.unit, "as the header says"),
    )
    if not unit and signal.kind != UNNAMED:
        unit, how = gyroscope_unit_by_size(stream.values), "told from its size"
    if not unit and beside and beside.gravity:
        unit = gyroscope_unit_by_tilt(stream.times, stream.values, beside.times, beside.values)
        how = "told from how gravity turns"
    if not unit:
        unit, how = conventional_unit(sheet, GYROSCOPE, triplet.stem), "as this exporter writes it"
    if not unit:
        sheet.notes.add(
            f"{signal.title} were left out: if they are a gyroscope, give --gyroscope-unit "
            "(deg/s, rad/s, or the number of counts that make 1 deg/s)."
        )
        return None
    factor = IN_RADIANS[unit] if isinstance(unit, str) else IN_RADIANS["deg/s"] / unit
    _scale(stream, factor)
    return replace(stream, unit="rad/s"), _about(unit, "deg/s", how)


def _scale(stream: Stream, factor: float) -> None:
    if factor != 1:
        np.multiply(stream.values, factor, out=stream.values)


def _first(*offers: tuple[str | float | None, str]) -> tuple[str | float, str]:
    return next(((unit, how) for unit, how in offers if unit), ("", ""))


def _about(unit: str | float, counted: str, how: str) -> str:
    return f"{unit}, {how}" if isinstance(unit, str) else f"counts, {unit:g} to 1 {counted}"
