"""Show how a recording is read, and what cleaning would repair."""

import argparse
import json
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from wearlab.clean.timestamps import RepairTimestamps
from wearlab.commands.reading_options import add_reading_options, reading_options
from wearlab.errors import WearlabError
from wearlab.files import atomic
from wearlab.read.file import FileReader
from wearlab.read.inputs import Input
from wearlab.read.names import sensor_in_name
from wearlab.read.reading import Reading
from wearlab.read.source import stem
from wearlab.recording import Recording

_PICTURES = (".png", ".svg", ".pdf")
_PLOTTED_POINTS = 4_000


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="a file, zip or folder; or the accelerometer's and the gyroscope's file",
    )
    parser.add_argument("--json", action="store_true", help="print for programs")
    parser.add_argument("--plot", type=Path, metavar="OUT", help="draw it as .png, .svg or .pdf")
    add_reading_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """Print what was understood, and plot it if asked."""
    if arguments.plot and arguments.plot.suffix.lower() not in _PICTURES:
        raise WearlabError(f"--plot takes a file that ends in {', '.join(_PICTURES)}.")
    first, *others = sorted(arguments.files, key=lambda path: sensor_in_name(path) == "gyroscope")
    reader = FileReader(**reading_options(arguments))
    reading = reader.examine(Input(stem(first), first, tuple(others)))
    pieces = RepairTimestamps().clean(reading.recording)
    facts = describe(reading, pieces)
    print(json.dumps(facts, indent=1) if arguments.json else _as_text(facts))
    if arguments.plot:
        _plot(reading.recording, pieces, arguments.plot)
    return 0


def describe(reading: Reading, pieces: list[Recording]) -> dict[str, Any]:
    """Return the facts of a recording; those of a sensor that it lacks are None."""
    recording, times = reading.recording, reading.mended.times
    acceleration, gyroscope = map(recording.streams.get, ("acceleration", "gyroscope"))
    return {
        "recording": recording.name,
        "rows": len(times) + reading.main.repeats,
        "rate_hz": round(reading.mended.rate_hz, 4),
        "duration_s": round(float(times[-1] - times[0]), 6),
        "gravity": acceleration.gravity if acceleration else None,
        "first_acceleration": acceleration.values[0].round(9).tolist() if acceleration else None,
        "first_gyroscope": gyroscope.values[0].round(9).tolist() if gyroscope else None,
        "sources": reading.about,
        "pieces": [[round(piece.start, 6), round(piece.end, 6)] for piece in pieces],
        "notes": list(pieces[0].notes if pieces else recording.notes),
    }


def _as_text(facts: dict[str, Any]) -> str:
    gravity = {True: "included", False: "not included", None: "no accelerometer in this file"}
    lines = [
        ("recording", facts["recording"]),
        ("rows", f"{facts['rows']} at {facts['rate_hz']:g} Hz, over {facts['duration_s']:g} s"),
        *facts["sources"].items(),
        ("gravity", gravity[facts["gravity"]]),
    ]
    for key, unit in (("first_acceleration", "m/s^2"), ("first_gyroscope", "rad/s")):
        if facts[key]:
            lines.append(("first sample", "{:.4f}, {:.4f}, {:.4f} ".format(*facts[key]) + unit))
    lines += [("note", note) for note in facts["notes"]] or [("repairs", "none")]
    printable = ((key, "".join(filter(str.isprintable, text))) for key, text in lines)
    return "\n".join(f"{key:14}{text}" for key, text in printable)


def _plot(recording: Recording, pieces: list[Recording], path: Path) -> None:
    """Draw each stream on the repaired clock, with the gaps shaded."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 0.8 + 2.4 * len(recording.streams)), layout="constrained")
    panels = figure.subplots(len(recording.streams), sharex=True, squeeze=False)[:, 0]
    for panel, (name, whole) in zip(panels, recording.streams.items(), strict=True):
        stride = len(whole) // _PLOTTED_POINTS + 1
        parts = [
            _envelope(piece.streams[name].times, piece.streams[name].values, stride)
            for piece in pieces
        ]
        points = np.concatenate([np.empty((0, 4)), *parts])
        panel.plot(points[:, 0], points[:, 1:], linewidth=0.7, alpha=0.85, label=whole.channels)
        for before, after in pairwise(pieces):
            panel.axvspan(before.end, after.start, color="0.88")
        panel.set_ylabel(f"{name} ({whole.unit})")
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
