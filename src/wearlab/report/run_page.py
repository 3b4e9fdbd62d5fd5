"""The page of one run."""

import re
from base64 import b64encode
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from wearlab.evaluate.excerpt import UNLABELLED
from wearlab.report.render import render
from wearlab.report.result import PICTURES, Result
from wearlab.report.timeline import Segment

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f]")


def run_page(result: Result, examples: Sequence[Mapping[str, Any]], figures: Path) -> str:
    """Return report.html.

    Args:
        result: The run.
        examples: For each timeline, its `person`, their `place` by score, and `stretches`.
        figures: The folder of the pictures that the run's metrics list.
    """
    metrics = result.metrics
    shown = [stretch["ticks"] for each in examples for stretch in each["stretches"]]
    return render(
        "report.html",
        result=result,
        about=result.config["about"],
        metric=result.metric,
        tick_s=np.median(np.concatenate([each.ends - each.starts for each in shown])),
        pictures=[
            b64encode((figures / f["file"]).read_bytes()).decode() for f in metrics["figures"]
        ],
        settings=yaml.safe_dump(result.settings, sort_keys=False, allow_unicode=True),
        **_drawn(metrics, examples),
    )


def run_pictures(result: Result, examples: Sequence[Mapping[str, Any]]) -> dict[str, str]:
    """Return the confusion matrix and the timeline as SVG, by the names of their files."""
    drawn = _drawn(result.metrics, examples)
    return {name: _NOT_IN_XML.sub(" ", render(name, **drawn)).strip() for name in PICTURES}


def _drawn(metrics: Mapping[str, Any], examples: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    ticks = [each["ticks"] for each in metrics["classes"].values()]
    traced = ticks.index(min(ticks)) if len(ticks) == 2 else None
    timelines = {
        f"Person {each['person']}" + f": the {each['place']} score" * (len(examples) > 1): [
            Segment.of(stretch, traced) for stretch in each["stretches"]
        ]
        for each in examples
    }
    shared = {"run": metrics, "classes": list(metrics["classes"]), "timelines": timelines}
    return shared | {"traced": traced, "colours": _colours(timelines, ticks)}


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
