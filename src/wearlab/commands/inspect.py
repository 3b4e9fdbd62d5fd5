"""Show how a recording is read, or what a run would find in a study."""

import argparse
import json
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from wearlab.clean.timestamps import RepairTimestamps
from wearlab.commands import inspect_study
from wearlab.commands.reading_options import add_reading_options, reading_options
from wearlab.errors import WearlabError
from wearlab.files import atomic
from wearlab.read.file import FileReader
from wearlab.read.inputs import Input, name_of
from wearlab.read.names import may_lead
from wearlab.read.reading import Reading
from wearlab.recording import Recording, Stream
from wearlab.sites import sites_of, spelt_out

_PICTURES = (".png", ".svg", ".pdf")
_MOST_PANELS = 24
_PLOTTED_POINTS = 4_000


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="a recording, or its file for each sensor; or a study's folder or zip",
    )
    parser.add_argument("--json", action="store_true", help="print for programs")
    parser.add_argument("--plot", type=Path, metavar="OUT", help="draw it as .png, .svg or .pdf")
    parser.add_argument("--draft", type=Path, metavar="OUT", help="write a study's description")
    parser.add_argument("--description", type=Path, metavar="YAML", help="that of a study")
    add_reading_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """Print what was understood, and plot it if asked."""
    if inspect_study.is_asked_for(arguments):
        return inspect_study.run(arguments, reading_options(arguments))
    if arguments.plot and arguments.plot.suffix.lower() not in _PICTURES:
        raise WearlabError(f"--plot takes a file that ends in {', '.join(_PICTURES)}.")
    first, *others = sorted(arguments.files, key=lambda path: not may_lead(path))
    reader = FileReader(**reading_options(arguments))
    reading = reader.examine(Input(name_of(first), first, tuple(others)))
    pieces = RepairTimestamps().clean(reading.recording)
    facts = describe(reading, pieces)
    print(json.dumps(facts, indent=1) if arguments.json else _as_text(facts))
    if arguments.plot:
        _plot(reading.recording, pieces, arguments.plot)
    return 0


def describe(reading: Reading, pieces: list[Recording]) -> dict[str, Any]:
    """Return the facts of a recording; those of a sensor that its first site lacks are None."""
    recording, times = reading.recording, reading.mended.times
    acceleration, gyroscope = map(recording.streams.get, ("acceleration", "gyroscope"))
    return {
        "recording": recording.name,
        "rows": len(times) + (reading.main.repeats if reading.main else 0),
        "rate_hz": round(reading.mended.rate_hz, 4),
        "duration_s": round(float(times[-1] - times[0]), 6),
        "start": recording.origin,
        "zone": recording.zone,
        "gravity": acceleration.gravity if acceleration else None,
        "first_acceleration": _first(acceleration) if acceleration else None,
        "first_gyroscope": _first(gyroscope) if gyroscope else None,
        "sites": sites_of(recording),
        "streams": {name: _facts(each) for name, each in spelt_out(recording).streams.items()},
        "sources": reading.about,
        "left_out": reading.left_out,
        "pieces": [[round(piece.start, 6), round(piece.end, 6)] for piece in pieces],
        "notes": list(pieces[0].notes if pieces else recording.notes),
    }


def _facts(stream: Stream) -> dict[str, Any]:
    return {
        "rows": len(stream),
        "rate_hz": round(stream.rate_hz or 0, 4),
        "start_s": round(float(np.nanmin(stream.times[:3], initial=stream.times[-1])), 6),
        "unit": stream.unit,
        "gravity": stream.gravity,
        "first": _first(stream),
    }


def _first(stream: Stream) -> list[float]:
    return [round(float(str(value)), 9) for value in stream.values[0]]  # 32 bits, as they print


def _as_text(facts: dict[str, Any]) -> str:
    gravity = {True: "included", False: "not included", None: "no accelerometer in this file"}
    time, *sources = facts["sources"].values()
    lines = [
        ("recording", facts["recording"]),
        ("rows", f"{facts['rows']} at {facts['rate_hz']:g} Hz, over {facts['duration_s']:g} s"),
        ("start", f"{facts['start'] or 'not told'} {facts['zone'] or ''}".strip()),
        ("time", time),
    ]
    for (name, own), source in zip(facts["streams"].items(), sources, strict=True):
        is_other = (own["rate_hz"], own["rows"]) != (facts["rate_hz"], facts["rows"])
        lines.append((name, source + f"; {own['rows']} rows at {own['rate_hz']:g} Hz" * is_other))
    lines.append(("gravity", gravity[facts["gravity"]]))
    for key, unit in (("first_acceleration", "m/s^2"), ("first_gyroscope", "rad/s")):
        if facts[key]:
            lines.append(("first sample", "{:.4f}, {:.4f}, {:.4f} ".format(*facts[key]) + unit))
    lines += [("left out", f"{what}: {why}") for what, why in facts["left_out"].items()]
    lines += [("note", note) for note in facts["notes"]] or [("repairs", "none")]
    width = max(len(key) for key, _ in [("acceleration", ""), *lines]) + 2
    return "\n".join("".join(filter(str.isprintable, f"{k:{width}}{text}")) for k, text in lines)


def _plot(recording: Recording, pieces: list[Recording], path: Path) -> None:
    """Draw each stream on the repaired clock, with the gaps shaded."""
    from matplotlib.figure import Figure

    streams = list(zip(recording.streams.items(), spelt_out(recording).streams, strict=True))
    streams = streams[:_MOST_PANELS]
    figure = Figure(figsize=(11, 0.8 + 2.4 * len(streams)), layout="constrained")
    panels = figure.subplots(len(streams), sharex=True, squeeze=False)[:, 0]
    for panel, ((name, whole), title) in zip(panels, streams, strict=True):
        stride = len(whole) // _PLOTTED_POINTS + 1
        parts = [
            _envelope(piece.streams[name].times, piece.streams[name].values, stride)
            for piece in pieces
            if len(piece.streams[name])
        ]
        points = np.concatenate([np.empty((0, 1 + len(whole.channels))), *parts])
        for channel, values in zip(whole.channels, points.T[1:], strict=True):
            panel.plot(
                points[:, 0], values, linewidth=0.7, alpha=0.85, label=channel.replace("$", "")
            )
        for before, after in pairwise(pieces):
            panel.axvspan(before.end, after.start, color="0.88")
        panel.set_ylabel(f"{title} ({whole.unit})" if whole.unit else title, parse_math=False)
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    panels[-1].set_xlabel("seconds from the first sample" + ", gaps in grey" * (len(pieces) > 1))
    figure.suptitle(recording.name, parse_math=False)
    with atomic(path) as scratch:
        figure.savefig(scratch, dpi=120)


def _envelope(times: Any, values: Any, stride: int) -> Any:
    """Return the least and the most of every `stride` samples, and a break in the line."""
    firsts = np.arange(0, len(times), stride)
    extremes = np.stack(
        [np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)], 1
    )
    points = np.column_stack([times[firsts].repeat(2), extremes.reshape(-1, values.shape[1])])
    return np.vstack([points, np.full(points.shape[1], np.nan)])
