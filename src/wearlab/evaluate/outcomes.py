"""What is said of an outcome beside its scores: intervals, chance, rivals, and who is missing."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from wearlab.arrays import Floats
from wearlab.evaluate.confounders import Column, try_rivals
from wearlab.evaluate.names import BASELINE
from wearlab.evaluate.resampling import bootstrap_intervals, p_value, shuffled_scores
from wearlab.evaluate.scored import Metric, Predictions, Scored, join_scored
from wearlab.evaluate.sums import is_summed
from wearlab.notes import Note

# For each recording that was read: its `person`, `rate_hz`, `seconds`, and the table's `columns`.
Metadata: TypeAlias = Mapping[str, Mapping[str, Any]]
# Gives the scores of so many cross-validations on permuted data.
Refit: TypeAlias = Callable[[Scored, Metric, int], Floats]

_SIGNIFICANCE = 0.05


def describe_outcome(
    predictions: Predictions,
    metrics: Mapping[str, Metric],
    headline: str,
    metadata: Metadata,
    permutations: int,
    refit: Refit | None = None,
) -> tuple[dict[str, Any], list[Note]]:
    """Return `outcome` for metrics.json, and what a reader of the score must know.

    Args:
        predictions: A row for each person or recording.
        metrics: By name. The headline, and those that are made of sums, get an interval.
        headline: The name of the metric to test against chance.
        metadata: Of every recording, predicted or not.
        permutations: How many; 0 leaves the test out.
        refit: Without it, the predictions are permuted. That is exact only for a test set.
    """
    shards, level = list(predictions.shards()), predictions.target.level
    pieces = [len(shard.recording_names) for shard in shards]
    final, baseline = (
        join_scored([shard.steps[name] for shard in shards], pieces)
        for name in (predictions.steps[-1].name, BASELINE)
    )
    labelled = final.labelled
    scored, metric = final.where(labelled), metrics[headline]
    recordings = [name for shard in shards for name in shard.recording_names]
    names = [
        predictions.people[person] if level == "person" else recordings[piece]
        for person, piece in zip(scored.rows.person, scored.rows.piece, strict=True)
    ]
    quick = {name: each for name, each in metrics.items() if name == headline or is_summed(each)}
    outcome: dict[str, Any] = {"level": level, "intervals": bootstrap_intervals(scored, quick)}
    outcome["permutation_test"] = None
    if permutations:
        by_chance = (refit or shuffled_scores)(scored, metric, permutations)
        p = p_value(metric.score(scored), by_chance, metric)
        outcome["permutation_test"] = {
            "p": p,
            "permutations": permutations,
            "refitted": bool(refit),
        }
    units = defaultdict(list)
    for name, own in metadata.items():
        units[own["person"] if level == "person" else name].append(own)
    folds = np.concatenate([shard.folds for shard in shards])[labelled]
    columns = _columns([units[name] for name in names])
    outcome["rivals"], warnings = try_rivals(scored, baseline.where(labelled), folds, columns)
    outcome["unscored"] = sorted(units.keys() - set(names))
    outcome["rows"] = _rows(scored, names)
    return outcome, [*_notes(outcome, headline, metric), *warnings]


def _columns(units: Sequence[Sequence[Mapping[str, Any]]]) -> dict[str, Column]:
    """Return the rivals of rows that each stand for some recordings."""
    titles = dict.fromkeys(title for own in units for title in own[0]["columns"])
    columns: dict[str, Column] = {t: [own[0]["columns"].get(t) for own in units] for t in titles}
    return columns | {
        "sampling rate": [float(f"{min(r['rate_hz'] for r in own):.3g}") for own in units],
        "recording length": [round(sum(r["seconds"] for r in own), 1) for own in units],
    }


def _rows(scored: Scored, names: list[str]) -> list[dict[str, Any]]:
    """Return each row's `name`, `truth` and `prediction`, the worst first."""
    truth, predicted = scored.truth, scored.probabilities
    if scored.classes:
        errors = 1 - (truth * predicted).sum(axis=1)
        pairs = np.array(scored.classes)[[truth.argmax(axis=1), predicted.argmax(axis=1)]]
    else:
        errors, pairs = np.abs(scored.errors), np.array([truth[:, 0], predicted[:, 0]], float)
    return [
        {"name": names[n], "truth": pairs[0, n].item(), "prediction": pairs[1, n].item()}
        for n in np.argsort(-errors, kind="stable")
    ]


def _notes(outcome: Mapping[str, Any], headline: str, metric: Metric) -> list[Note]:
    notes = []
    if interval := outcome["intervals"].get(headline):
        template = "The 95 % interval of the {title} over people is {low:.3g} to {high:.3g}."
        notes.append(
            Note("interval", template, title=metric.title, low=interval[0], high=interval[1])
        )
    if test := outcome["permutation_test"]:
        beats = test["p"] <= _SIGNIFICANCE
        template = "The score {verdict} chance: p = {p:.2g} in a permutation test, {how}."
        how = "which refits every fold" if test["refitted"] else "which shuffles the predictions"
        values = {"verdict": "beats" if beats else "does not beat", "p": test["p"], "how": how}
        notes.append(
            Note("permutation_test", template, severity="info" if beats else "warning", **values)
        )
    if names := outcome["unscored"]:
        template = "Not scored, for want of usable samples, a fold or a known class: {names}."
        notes.append(Note("unscored", template, severity="warning", names=", ".join(names)))
    return notes
