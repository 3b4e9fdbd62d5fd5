"""The page of one run."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from wearlab.evaluate.excerpt import UNLABELLED
from wearlab.report.render import render
from wearlab.report.result import Result
from wearlab.report.timeline import Segment


def run_page(result: Result, examples: Sequence[Mapping[str, Any]], figures: Path) -> str:
    """Return report.html.

    Args:
        result: The run.
        examples: For each timeline, its `person`, their `place` by score, and `stretches`.
        figures: The folder of the pictures that the run's metrics list.
    """
    metrics = result.metrics
    ticks = [each["ticks"] for each in metrics["classes"].values()]
    traced = ticks.index(min(ticks)) if len(ticks) == 2 else None
    timelines = {
        f"Person {each['person']}" + f": the {each['place']} score" * (len(examples) > 1): [
            Segment.of(stretch, traced) for stretch in each["stretches"]
        ]
        for each in examples
    }
    shown = [stretch["ticks"] for each in examples for stretch in each["stretches"]]
    return render(
        "report.html",
        result=result,
        run=metrics,
        about=result.config["about"],
        metric=result.metric,
        classes=list(metrics["classes"]),
        tick_s=np.median(np.concatenate([each.ends - each.starts for each in shown])),
        timelines=timelines,
        traced=traced,
        colours=_colours(timelines, ticks),
        pictures=[
            b64encode((figures / f["file"]).read_bytes()).decode() for f in metrics["figures"]
        ],
        settings=yaml.safe_dump(result.settings, sort_keys=False, allow_unicode=True),
    )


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
