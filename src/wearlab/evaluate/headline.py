"""The score that a run leads with, and what it must be read beside."""

from collections.abc import Mapping
from math import isnan
from typing import Any

from wearlab.evaluate.paired import Difference, paired_difference

Stages = Mapping[str, Mapping[str, Any]]


def leading_metric(wanted: str, scores: Mapping[str, float]) -> str:
    """Return `wanted`, or the first that has a score if the data lacks the truth for that one."""
    return next((name for name in (wanted, *scores) if not isnan(scores[name])), wanted)


def by_person(stage: Mapping[str, Any], metric: str) -> dict[str, float]:
    """Return each person's score after one step."""
    return {person: scores[metric] for person, scores in stage["by_person"].items()}


def difference(stages: Stages, step: str, other: str, metric: str) -> Difference | None:
    """Return by how much `step` scores above `other`."""
    return paired_difference(by_person(stages[step], metric), by_person(stages[other], metric))


def strongest_rule(
    stages: Stages, step: str, metric: str, higher_is_better: bool
) -> dict[str, Any] | None:
    """Return the best simple rule's `name` and `value`, and the `difference` of `step` from it."""
    scores = {
        name: stage["focus_scores"][metric]
        for name, stage in stages.items()
        if stage.get("stage") == "rule" and not isnan(stage["focus_scores"][metric])
    }
    if not scores:
        return None
    name = (max if higher_is_better else min)(scores, key=scores.__getitem__)
    return {
        "name": name,
        "value": scores[name],
        "difference": difference(stages, step, name, metric),
    }


def before_smoothing(stages: Stages, metric: str) -> dict[str, Any] | None:
    """Return the `step` and `value` of the last answers that no smoother made, if one follows."""
    *earlier, last = stages
    if stages[last]["stage"] != "smooth":
        return None
    step = next(name for name in reversed(earlier) if stages[name].get("stage") != "smooth")
    return {"step": step, "value": stages[step]["focus_scores"][metric]}
