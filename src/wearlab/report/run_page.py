"""The page of one run."""

from base64 import b64encode
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from wearlab.report.render import render
from wearlab.report.result import Result
from wearlab.report.timeline import UNLABELLED, Segment, excerpt


def run_page(result: Result, pieces: Sequence[Mapping[str, Any]], figures: Path) -> str:
    """Return report.html.

    Args:
        result: The run.
        pieces: Each held-out piece's `recording`, `person`, `ticks`, `truth` and `probabilities`.
        figures: The folder of the pictures that the run's metrics list.
    """
    metrics = result.metrics
    ticks = [each["ticks"] for each in metrics["classes"].values()]
    traced = ticks.index(min(ticks)) if len(ticks) == 2 else None
    timelines = {
        heading: excerpt([piece for piece in pieces if piece["person"] == person], traced)
        for heading, person in _examples(result).items()
    }
    return render(
        "report.html",
        result=result,
        run=metrics,
        about=result.config["about"],
        metric=result.metric,
        classes=list(metrics["classes"]),
        tick_s=np.median(np.concatenate([p["ticks"].ends - p["ticks"].starts for p in pieces])),
        timelines=timelines,
        traced=traced,
        colours=_colours(timelines, ticks),
        findings=_findings(metrics["data"]["notes"]),
        pictures=[
            b64encode((figures / f["file"]).read_bytes()).decode() for f in metrics["figures"]
        ],
        settings=yaml.safe_dump(result.settings, sort_keys=False, allow_unicode=True),
    )


def _examples(result: Result) -> dict[str, str]:
    """Return the people with the best, the middle and the worst score, by a heading for each."""
    scores = result.by_person()
    ranked = sorted(scores, key=lambda person: result.badness(scores[person]))
    if len(ranked) == 1:
        return {f"Person {ranked[0]}": ranked[0]}
    places = {"best": 0, "middle": len(ranked) // 2, "worst": -1}
    if len(ranked) == 2:
        del places["middle"]
    return {f"Person {ranked[at]}: the {word} score": ranked[at] for word, at in places.items()}


def _colours(timelines: Mapping[str, list[Segment]], ticks: list[int]) -> dict[int, int]:
    """Number the classes that are shown, so that the commonest get the most distinct colours."""
    shown = {
        block.label
        for segments in timelines.values()
        for segment in segments
        for block in segment.truth + segment.predicted
    }
    common = sorted(shown - {UNLABELLED}, key=lambda label: (-ticks[label], label))
    return {label: colour for colour, label in enumerate(common)}


def _findings(notes: Mapping[str, list[str]]) -> list[tuple[str, list[str]]]:
    """Return each sentence with the recordings that it is about, the most widespread first."""
    recordings = defaultdict(list)
    for recording, sentences in notes.items():
        for sentence in sentences:
            recordings[sentence].append(recording)
    return sorted(recordings.items(), key=lambda finding: -len(finding[1]))
