"""What a run shows of the final predictions besides scores: their table, timelines and figures."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from math import inf, isnan
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.evaluate.scored import Evidence, Figure, Predictions, join_evidence
from wearlab.evaluate.summary import scores_by_person
from wearlab.fast_csv import csv_header, csv_lines
from wearlab.files import atomic
from wearlab.outputs import SPAN_COLUMNS
from wearlab.table import Ticks

UNLABELLED = -1
# As much as stays legible across a page, whether a tick is a sample or seconds long.
_MAX_TICKS = 1500
_MAX_CHANGES = 30
_MAX_PIECES = 6
_MAX_FIGURE_TICKS = 2_000_000


class ScoredPiece(TypedDict):
    """Unbroken ticks of one recording, with their truth and their predictions."""

    recording: str
    ticks: Ticks
    truth: Floats
    probabilities: Floats


def final_pieces(predictions: Predictions) -> Iterator[tuple[str, ScoredPiece]]:
    """Yield the last step's predictions of each unbroken piece, with its person."""
    for shard in predictions.shards():
        scored = shard.steps[predictions.steps[-1].name]
        rows, truth = scored.rows, scored.truth.astype(np.float32, copy=False)
        for span in rows.pieces():
            piece = ScoredPiece(
                recording=shard.recording_names[rows.piece[span.start]],
                ticks=Ticks(rows.starts[span], rows.ends[span]),
                truth=truth[span],
                probabilities=scored.probabilities[span],
            )
            yield predictions.people[rows.person[span.start]], piece


def write_pieces(path: Path, columns: Sequence[str], pieces: Iterable[ScoredPiece]) -> None:
    """Write a CSV file with `recording, start, end` and the predicted `columns` of every tick."""
    with atomic(path) as scratch, scratch.open("wb") as file:
        file.write(csv_header((*SPAN_COLUMNS, *columns)))
        for piece in pieces:
            cells = [piece["ticks"].starts, piece["ticks"].ends, *piece["probabilities"].T]
            file.writelines(csv_lines(piece["recording"], cells))


def timelines(predictions: Predictions, scores: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return the `place`, `person` and `pieces` to show of the best, middle and worst person.

    Args:
        predictions: Those that were scored.
        scores: What `score_predictions` gave for them.
    """
    metric = scores["headline"]["metric"]
    own = scores_by_person(scores["stages"][scores["final"]], metric)
    sign = -1 if scores["metrics"][metric]["higher_is_better"] else 1
    ranked = sorted(own, key=lambda person: inf if isnan(own[person]) else sign * own[person])
    places = {ranked[len(ranked) // 2]: "middle", ranked[-1]: "worst", ranked[0]: "best"}
    shown: dict[str, list[ScoredPiece]] = {person: [] for person in ranked if person in places}
    for person, piece in final_pieces(predictions):
        if person in shown:
            shown[person].append(piece)
    return [
        {"place": places[person], "person": person, "pieces": timeline_span(pieces)}
        for person, pieces in shown.items()
    ]


def timeline_span(pieces: Sequence[ScoredPiece]) -> list[ScoredPiece]:
    """Return the span around the middle change of the true class, pieces laid end to end.

    The predictions have no say in which span that is. Some tick must have a label.
    """
    pieces = [piece for piece in pieces if not np.isnan(piece["truth"]).all()]
    truth = np.concatenate([likeliest(piece["truth"]) for piece in pieces])  # of a number, 0
    edges = np.cumsum([0, *(len(piece["ticks"]) for piece in pieces)])
    labelled = np.flatnonzero(truth != UNLABELLED)
    changes = labelled[1:][np.diff(truth[labelled]) != 0]
    centres = changes if len(changes) else labelled
    middle = centres[len(centres) // 2]
    limits = [
        _reach(np.arange(labelled[0], labelled[-1] + 2), middle, _MAX_TICKS),
        _reach(np.union1d(changes, edges[[0, -1]]), middle, _MAX_CHANGES),
        _reach(edges, middle, _MAX_PIECES),
    ]
    first, stop = max(low for low, _ in limits), min(high for _, high in limits)
    return [
        _sliced(piece, slice(max(first - begin, 0), stop - begin))
        for piece, begin, end in zip(pieces, edges, edges[1:], strict=False)
        if begin < stop and first < end
    ]


def likeliest(rows: Floats) -> Ints:
    """Return each row's likeliest class, or `UNLABELLED`."""
    return np.where(np.isnan(rows[:, 0]), UNLABELLED, rows.argmax(axis=1))


def _sliced(piece: ScoredPiece, span: slice) -> ScoredPiece:
    ticks, truth, predicted = piece["ticks"][span], piece["truth"][span], piece["probabilities"]
    return {**piece, "ticks": ticks, "truth": truth, "probabilities": predicted[span]}


def _reach(edges: Ints, middle: int, most: int) -> tuple[int, int]:
    """Return the span of at most `most` of the intervals between `edges`, around `middle`."""
    last = len(edges) - 1
    first = max(min(int(edges.searchsorted(middle)) - most // 2, last - most), 0)
    return int(edges[first]), int(edges[min(first + most, last)])


def draw_figures(
    plots: Collection[Figure], predictions: Predictions, out: Path
) -> list[dict[str, str]]:
    """Save each plot as a picture in `out`, and return their `file`, `title` and `caption`."""
    if not plots:
        return []
    from matplotlib.figure import Figure as Canvas

    (evidence, remark), drawn = _first_evidence(predictions), []
    for number, plot in enumerate(plots):
        canvas, file = Canvas(figsize=(9, 4), dpi=110, layout="constrained"), f"figure-{number}.png"
        plot.draw(canvas, evidence)
        canvas.savefig(out / file)
        drawn.append({"file": file, "title": plot.title, "caption": plot.caption + remark})
    return drawn


def _first_evidence(predictions: Predictions) -> tuple[Evidence, str]:
    """Return as many shards as figures may hold, and a sentence if those are not all."""
    taken: list[Evidence] = []
    pieces, ticks, remark = [], 0, ""
    for shard in predictions.shards():
        if not (own := len(shard.evidence.scored.rows)):
            continue
        if taken and ticks + own > _MAX_FIGURE_TICKS:
            remark = f" Drawn from the first {ticks:,} held-out ticks only."
            break
        taken.append(shard.evidence)
        pieces.append(len(shard.recording_names))
        ticks += own
    return join_evidence(taken, pieces), remark
