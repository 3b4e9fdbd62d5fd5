"""What is shown of the held-out answers: their rows, timelines, and the study's own figures."""

from collections.abc import Collection, Iterator, Mapping
from math import inf, isnan
from pathlib import Path
from typing import Any

import numpy as np

from wearlab.evaluate.excerpt import Stretch, excerpt
from wearlab.evaluate.joined import join_evidence
from wearlab.evaluate.scored import Evidence, Figure
from wearlab.pipeline.driver import Prediction
from wearlab.stages.held_out import HeldOut, Part
from wearlab.table import Ticks

_MOST_DRAWN_TICKS = 2_000_000


def answers(held_out: HeldOut, step: str) -> Iterator[Prediction]:
    """Yield a step's answers for each unbroken piece."""
    for part in held_out.parts():
        for _, each in _stretches(part, step):
            yield Prediction(each["recording"], each["ticks"], each["probabilities"])


def timelines(
    held_out: HeldOut, step: str, scores: Mapping[str, float], higher_is_better: bool
) -> list[dict[str, Any]]:
    """Return the `place`, `person` and `stretches` of the best, middle and worst of `scores`."""
    sign = -1 if higher_is_better else 1
    ranked = sorted(scores, key=lambda each: inf if isnan(scores[each]) else sign * scores[each])
    places = {ranked[len(ranked) // 2]: "middle", ranked[-1]: "worst", ranked[0]: "best"}
    pieces: dict[str, list[Stretch]] = {person: [] for person in ranked if person in places}
    for part in held_out.parts():
        for number, stretch in _stretches(part, step):
            if (person := held_out.people[number]) in pieces:
                pieces[person].append(stretch)
    return [
        {"place": places[person], "person": person, "stretches": excerpt(own)}
        for person, own in pieces.items()
    ]


def draw_figures(plots: Collection[Figure], held_out: HeldOut, out: Path) -> list[dict[str, str]]:
    """Save each plot as a picture, and return their `file`, `title` and `caption`."""
    if not plots:
        return []
    from matplotlib.figure import Figure as Canvas

    (evidence, remark), drawn = _first_evidence(held_out), []
    for number, plot in enumerate(plots):
        canvas, file = Canvas(figsize=(9, 4), dpi=110, layout="constrained"), f"figure-{number}.png"
        plot.draw(canvas, evidence)
        canvas.savefig(out / file)
        drawn.append({"file": file, "title": plot.title, "caption": plot.caption + remark})
    return drawn


def _first_evidence(held_out: HeldOut) -> tuple[Evidence, str]:
    """Return as many shards as figures may hold, and a sentence if those are not all."""
    taken: list[Evidence] = []
    pieces, ticks, remark = [], 0, ""
    for part in held_out.parts():
        if not (own := len(part.evidence.scored.rows)):
            continue
        if taken and ticks + own > _MOST_DRAWN_TICKS:
            remark = f" Drawn from the first {ticks:,} held-out ticks only."
            break
        taken.append(part.evidence)
        pieces.append(len(part.names))
        ticks += own
    return join_evidence(taken, pieces), remark


def _stretches(part: Part, step: str) -> Iterator[tuple[int, Stretch]]:
    """Yield each unbroken piece with its person's number."""
    scored = part.steps[step]
    rows, truth = scored.rows, scored.truth.astype(np.float32, copy=False)
    for span in rows.pieces():
        stretch = Stretch(
            recording=part.names[rows.piece[span.start]],
            ticks=Ticks(rows.starts[span], rows.ends[span]),
            truth=truth[span],
            probabilities=scored.probabilities[span],
        )
        yield int(rows.person[span.start]), stretch
