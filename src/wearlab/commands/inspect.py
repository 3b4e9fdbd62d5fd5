"""Show how a recording is read, or what a run would find in a study."""

import argparse
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from wearlab.arrays import Floats
from wearlab.chunks import Chunk, record_spans
from wearlab.clean.chain import clean_chunks
from wearlab.clean.timestamps import RepairTimestamps
from wearlab.commands import inspect_study
from wearlab.commands.reading_options import add_reading_options, reading_options
from wearlab.errors import WearlabError
from wearlab.files import atomic
from wearlab.notes import NoteSet
from wearlab.read.file import FileReader
from wearlab.read.inputs import Input, name_of
from wearlab.read.names import may_lead
from wearlab.read.reading import Reading
from wearlab.recording import Recording, Stream
from wearlab.sites import sites_of, spelt_out
from wearlab.spans import Spans

_PLOT_FORMATS = (".png", ".svg", ".pdf")
_MAX_PANELS = 24
_POINTS = 4_000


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
    if arguments.plot and arguments.plot.suffix.lower() not in _PLOT_FORMATS:
        raise WearlabError(f"--plot takes a file that ends in {', '.join(_PLOT_FORMATS)}.")
    first, *others = sorted(arguments.files, key=lambda path: not may_lead(path))
    reader = FileReader(**reading_options(arguments))
    what = Input(name_of(first), first, tuple(others))
    plot = SignalPlot() if arguments.plot else None
    facts = describe(reader.examine_chunks(what), plot)
    print(json.dumps(facts, indent=1) if arguments.json else _as_text(facts))
    if plot:
        plot.draw(facts["recording"], facts["pieces"], arguments.plot)
    return 0


def describe(readings: Iterable[Reading], plot: "SignalPlot | None" = None) -> dict[str, Any]:
    """Return the facts of a recording, given its chunks, and add these to a plot."""
    facts: dict[str, Any] = {}
    notes: NoteSet = {}
    pieces: Spans = []

    def counted() -> Iterator[Chunk[Recording]]:
        for reading in readings:
            if is_later := bool(facts):
                _count_on(facts, reading)
            else:
                facts.update(_first_facts(reading))
            notes.update(dict.fromkeys(reading.recording.notes))
            yield Chunk(reading.recording, is_later)

    for chunk in record_spans(clean_chunks(counted(), [RepairTimestamps()], notes), pieces):
        if plot:
            plot.add(chunk.content, facts["rows"])
    spans = [[round(start, 6), round(end, 6)] for start, end in pieces]
    return facts | {"pieces": spans, "notes": list(notes)}


def _first_facts(reading: Reading) -> dict[str, Any]:
    """Return the facts of a first chunk; those of a sensor that its first site lacks are None."""
    recording, times = reading.recording, reading.clock.times
    streams = {name: each for name, each in spelt_out(recording).streams.items() if len(each)}
    acceleration, gyroscope = map(recording.streams.get, ("acceleration", "gyroscope"))
    return {
        "recording": recording.name,
        "rows": reading.recorded_rows,
        "rate_hz": round(reading.clock.rate_hz, 4),
        "duration_s": round(float(times[-1] - times[0]), 6),
        "start": recording.origin,
        "zone": recording.zone,
        "gravity": acceleration.gravity if acceleration else None,
        "first_acceleration": _first(acceleration) if acceleration else None,
        "first_gyroscope": _first(gyroscope) if gyroscope else None,
        "sites": sites_of(recording),
        "streams": {name: _facts(each) for name, each in streams.items()},
        "sources": reading.about,
        "left_out": reading.left_out,
    }


def _count_on(facts: dict[str, Any], reading: Reading) -> None:
    facts["rows"] += reading.recorded_rows
    for name, stream in spelt_out(reading.recording).streams.items():
        if name in facts["streams"]:
            facts["streams"][name]["rows"] += len(stream)
    if len(times := reading.clock.times):
        facts["duration_s"] = round(float(times[-1]), 6)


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


@dataclass
class _Panel:
    channels: tuple[str, ...]
    points: list[Floats] = field(default_factory=list)


@dataclass
class SignalPlot:
    """Keeps the envelope of a recording, a chunk at a time."""

    panels: dict[str, _Panel] = field(default_factory=dict)

    def add(self, chunk: Recording, rows: int) -> None:
        """Take in the next chunk of a piece; `rows` have been read of the recording so far."""
        for title, stream in islice(spelt_out(chunk).streams.items(), _MAX_PANELS):
            title = f"{title} ({stream.unit})" if stream.unit else title
            panel = self.panels.setdefault(title, _Panel(stream.channels))
            if len(stream):
                panel.points.append(_envelope(stream, max(len(stream), rows) // _POINTS + 1))

    def draw(self, name: str, pieces: list[list[float]], path: Path) -> None:
        """Write the picture, with the time between the pieces shaded."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(11, 0.8 + 2.4 * len(self.panels)), layout="constrained")
        column = figure.subplots(len(self.panels) or 1, sharex=True, squeeze=False)[:, 0]
        for axes, (title, panel) in zip(column, self.panels.items(), strict=False):
            none = np.empty((0, 1 + len(panel.channels)))
            times, *lines = np.concatenate([none, *panel.points]).T
            for channel, values in zip(panel.channels, lines, strict=True):
                axes.plot(times, values, linewidth=0.7, alpha=0.85, label=channel.replace("$", ""))
            for (_, end), (start, _) in pairwise(pieces):
                axes.axvspan(end, start, color="0.88")
            axes.set_ylabel(title, parse_math=False)
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        column[-1].set_xlabel(
            "seconds from the first sample" + ", gaps in grey" * (len(pieces) > 1)
        )
        figure.suptitle(name, parse_math=False)
        with atomic(path) as scratch:
            figure.savefig(scratch, dpi=120)


def _envelope(stream: Stream, stride: int) -> Floats:
    """Return the least and the most of every `stride` samples, and a break in the line."""
    firsts, values = np.arange(0, len(stream), stride), stream.values
    extremes = np.stack([each.reduceat(values, firsts) for each in (np.minimum, np.maximum)], 1)
    points = np.column_stack(
        [stream.times[firsts].repeat(2), extremes.reshape(-1, values.shape[1])]
    )
    return np.vstack([points, np.full(points.shape[1], np.nan)])
