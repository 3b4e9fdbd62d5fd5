"""The page of one run, with its timelines and the findings on its recordings."""

import re
from base64 import b64encode
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, Self

import numpy as np
import yaml

from wearlab.arrays import Floats, Ints
from wearlab.evaluate.report_data import UNLABELLED, ScoredPiece, likeliest
from wearlab.notes import Note
from wearlab.report.render import Axis, render
from wearlab.report.result import Result
from wearlab.spans import runs
from wearlab.survey import THE_STUDY
from wearlab.table import Ticks

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f]")
_NUMBER_PICTURES = {"agreement.svg": "agreement.svg", "timeline.svg": "curves.svg"}
_MAX_RECORDINGS = 300
_MAX_KINDS = 40
_MAX_EXAMPLES = 10


@dataclass(frozen=True)
class Bout:
    """Adjacent ticks of one class, by its number; `first` counts from the timeline's start."""

    label: int
    first: int
    length: int
    start: float
    end: float


@dataclass(frozen=True, eq=False)
class Timeline:
    """The span of one unbroken piece that is shown, with a probability a tick in `trace`."""

    recording: str
    truth: list[Bout]
    predicted: list[Bout]
    trace: list[float]

    @classmethod
    def of(cls, piece: ScoredPiece, traced: int | None) -> Self:
        """Trace the probability of class `traced`, or with None that of the true class."""
        ticks, probabilities = piece["ticks"], piece["probabilities"]
        truth = likeliest(piece["truth"])
        trace = probabilities[np.arange(len(truth)), truth if traced is None else traced]
        if traced is None:
            trace = np.where(truth == UNLABELLED, 0, trace)
        predicted = _bouts(likeliest(probabilities), ticks)
        return cls(piece["recording"], _bouts(truth, ticks), predicted, trace.tolist())


@dataclass(frozen=True, eq=False)
class Curves:
    """A number's timeline: SVG paths in percent of the `time` and `values` axes, from the top."""

    recording: str
    time: Axis
    values: Axis
    truth: str
    predicted: str
    interval: str

    @classmethod
    def of(cls, pieces: Sequence[ScoredPiece]) -> Self:
        """Draw the longest piece; the truth's line breaks where it has a gap."""
        piece = max(pieces, key=lambda each: len(each["ticks"]))
        middles = (piece["ticks"].starts + piece["ticks"].ends) / 2
        columns = np.hstack([piece["truth"], piece["probabilities"]]).astype(float)
        time = Axis.covering(middles.tolist())
        values = Axis.covering(columns[~np.isnan(columns)].tolist())

        def path(times: Floats, numbers: Floats) -> str:
            known = ~np.isnan(numbers)
            moves = np.where(np.append(False, known[:-1]), "L", "M")[known]
            points = zip(moves, times[known].tolist(), numbers[known].tolist(), strict=True)
            return "".join(
                f"{m}{time.percent(t)},{100 - values.percent(n):.1f}{'h0' * (m == 'M')}"
                for m, t, n in points
            )

        truth, predicted, low, high = columns.T
        band = path(np.append(middles, middles[::-1]), np.append(low, high[::-1]))
        lines = path(middles, truth), path(middles, predicted)
        return cls(piece["recording"], time, values, *lines, band)


def _bouts(labels: Ints, ticks: Ticks) -> list[Bout]:
    starts, ends = ticks.starts.tolist(), ticks.ends.tolist()
    edges = [(run.start, run.stop) for run in runs(np.diff(labels) != 0, len(labels))]
    return [Bout(int(labels[a]), a, b - a, starts[a], ends[b - 1]) for a, b in edges]


def run_page(result: Result, examples: Sequence[Mapping[str, Any]], figures: Path) -> str:
    """Return report.html.

    Args:
        result: The run.
        examples: For each timeline, its `person`, their `place` by score, and `pieces`.
        figures: The folder of the pictures that the run's metrics list.
    """
    metrics = result.metrics
    shown = [piece["ticks"] for each in examples for piece in each["pieces"]]
    return render(
        "report.html",
        result=result,
        about=result.config["about"],
        metric=result.metric,
        confusions=_worst_confusions(metrics.get("confusion", ())),
        tick_s=shown and np.median(np.concatenate([each.ends - each.starts for each in shown])),
        pictures=[
            b64encode((figures / f["file"]).read_bytes()).decode() for f in metrics["figures"]
        ],
        settings=yaml.safe_dump(result.settings, sort_keys=False, allow_unicode=True),
        **_drawn(metrics, examples),
    )


def run_pictures(result: Result, examples: Sequence[Mapping[str, Any]]) -> dict[str, str]:
    """Return the timeline, and the confusion matrix or Bland-Altman plot, as SVG by file name."""
    drawn, names = _drawn(result.metrics, examples), ("confusion.svg", "timeline.svg")
    templates = dict(zip(names, names, strict=True)) if drawn["classes"] else _NUMBER_PICTURES
    return {
        n: _NOT_IN_XML.sub(" ", render(t, **drawn)).strip()
        for n, t in templates.items()
        if examples or n != "timeline.svg"
    }


def _drawn(metrics: Mapping[str, Any], examples: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    shown = {
        f"Person {e['person']}" + f": the {e['place']} score" * (len(examples) > 1): e["pieces"]
        for e in examples
    }
    if not metrics["classes"]:
        curves = {heading: Curves.of(pieces) for heading, pieces in shown.items()}
        return {"run": metrics, "classes": [], "curves": curves}
    ticks = [each["ticks"] for each in metrics["classes"].values()]
    traced = ticks.index(min(ticks)) if len(ticks) == 2 else None
    timelines = {h: [Timeline.of(piece, traced) for piece in own] for h, own in shown.items()}
    shared = {"run": metrics, "classes": list(metrics["classes"]), "timelines": timelines}
    lanes = [each.truth + each.predicted for row in timelines.values() for each in row]
    labels = sorted({bout.label for bouts in lanes for bout in bouts} - {UNLABELLED})
    return shared | {"traced": traced, "shown_labels": labels}


def _worst_confusions(confusion: Sequence[Sequence[int]]) -> list[tuple[int, int]]:
    """Return the true and predicted class of most errors: by count, and by proportion if others."""
    errors = [(t, p) for t, row in enumerate(confusion) for p, n in enumerate(row) if n and t != p]
    errors.sort(key=lambda pair: -confusion[pair[0]][pair[1]])
    by_proportion = sorted(errors, key=lambda e: -confusion[e[0]][e[1]] / sum(confusion[e[0]]))
    return list(dict.fromkeys(errors[:1] + by_proportion[:1]))


def summarise_notes(notes: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    """Return the first recordings' `notes`, how many are `noted`, and the commonest `findings`.

    Notes of one kind are one finding, with each recording's wording. A plain sentence, as from a
    user's part, is a kind of its own. `warnings` has a line for each kind of warning.
    """
    kinds: dict[str, dict[str, str]] = defaultdict(dict)
    warnings: dict[str, dict[str, str]] = defaultdict(dict)
    for recording, own in notes.items():
        for note in map(Note.of, own):
            if note.severity == "warning":
                warnings[note.kind].setdefault(recording, note)
            examples = kinds[note if note.kind == "other" else note.kind]
            examples[recording] = f"{examples.get(recording, '')} {note}".lstrip()
    commonest = sorted(kinds.values(), key=len, reverse=True)[:_MAX_KINDS]
    return {
        "notes": dict(islice(notes.items(), _MAX_RECORDINGS)),
        "noted": len(notes.keys() - {THE_STUDY}),
        "findings": [
            {"recordings": len(kind), "examples": dict(islice(kind.items(), _MAX_EXAMPLES))}
            for kind in commonest
        ],
        "warnings": [_first_of(each) for each in warnings.values()],
        "further_findings": len(kinds) - len(commonest),
    }


def _first_of(notes: dict[str, str]) -> str:
    """Return the first recording's note, and how many others have one of its kind."""
    (recording, note), *others = notes.items()
    more = f" and {len(others)} more" if others else ""
    return str(note) if recording == THE_STUDY else f"{recording}{more}: {note}"
