"""What a study's labels say of sleep and steps: a diary to guide by, and a truth to score by."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wearlab.arrays import Floats
from wearlab.read.table.cells import folded
from wearlab.spans import Spans, lasting
from wearlab.summaries.wear import EPOCH_S, covered

Span = tuple[float, float, str]
_SCORED_S = 30.0
_STEPS = re.compile(r"(\d{1,9}) ?steps?|step")
_SLEEP = ("sleep", "asleep", "sleeping", "n1", "n2", "n3", "n4", "nrem", "rem")


@dataclass(kw_only=True)
class ReferenceLabels:
    """Says what labels mean. `step` is one step, and `120 steps` so many in its span.

    Attributes:
        in_bed: The labels of a sleep diary. They guide the search for nights, and are not scored.
        nap: Those of a diary's naps, which are never taken for a night.
        asleep: Those of sleep. Where others stand beside them, those are awake, and both are scored
            and never guide. Alone, they are a diary.
    """

    in_bed: list[str] = field(default_factory=lambda: ["in bed", "in_bed", "bed", "night"])
    nap: list[str] = field(default_factory=lambda: ["nap"])
    asleep: list[str] = field(default_factory=lambda: list(_SLEEP))

    def diary(self, labels: Sequence[Span]) -> Spans:
        """Return the times in bed."""
        in_bed, asleep, awake = self._sorted(labels)
        return _merged(in_bed + ([] if awake else asleep))

    def naps(self, labels: Sequence[Span]) -> Spans:
        """Return the diary's naps."""
        return _merged(span for span in labels if folded(span[2]) in map(folded, self.nap))

    def sleep_counts(self, labels: Sequence[Span], starts: Floats, asleep: Floats) -> list[int]:
        """Return the confusion of a recording's 30 s epochs; nothing without a reference.

        Returns:
            Both awake, only the rule asleep, only the reference asleep, and both asleep.
        """
        _, sleep, awake = self._sorted(labels)
        if not (sleep and awake):
            return []
        numbers, which = np.unique(starts // _SCORED_S, return_inverse=True)
        found = np.bincount(which, asleep) >= np.bincount(which) / 2
        edges = numbers * _SCORED_S, (numbers + 1) * _SCORED_S
        slept, woke = (covered(_merged(each), *edges) for each in (sleep, awake))
        is_known = slept + woke > _SCORED_S / 2
        return np.bincount((2 * (slept > woke) + found)[is_known], minlength=4).tolist()

    def step_counts(self, labels: Sequence[Span], starts: Floats, steps: Floats) -> list[float]:
        """Return the true and the counted steps, and the seconds in which; nothing without any."""
        matches = [(span, _STEPS.fullmatch(folded(span[2]))) for span in labels]
        if not (counts := [(span, match) for span, match in matches if match]):
            return []
        are_single = not any(match[1] for _, match in counts)  # then all the time is labelled
        spans = [(starts[0], starts[-1] + EPOCH_S)] if are_single else _merged(s for s, _ in counts)
        is_within = covered(spans, starts, starts + EPOCH_S) > 0
        true = sum(int(match[1] or 1) for _, match in counts)
        return [true, float(np.nansum(steps[is_within])), float(lasting(spans))]

    def _sorted(self, labels: Sequence[Span]) -> tuple[list[Span], list[Span], list[Span]]:
        in_bed, asleep, nap = (set(map(folded, e)) for e in (self.in_bed, self.asleep, self.nap))
        groups: tuple[list[Span], list[Span], list[Span]] = [], [], []
        for span in labels:
            if not (_STEPS.fullmatch(label := folded(span[2])) or label in nap):
                groups[0 if label in in_bed else 1 if label in asleep else 2].append(span)
        return groups


def reference_scores(sleep: list[list[int]], steps: list[list[float]]) -> dict[str, float]:
    """Return the scores that the recordings' `sleep_counts` and `step_counts` give."""
    scores: dict[str, float] = {}
    if (counts := np.reshape(sleep, (-1, 4))).any():
        awake, false_sleep, false_wake, asleep = counts.sum(axis=0).tolist()
        total = awake + false_sleep + false_wake + asleep
        found, true = (false_sleep + asleep) / total, (false_wake + asleep) / total
        chance, accuracy = found * true + (1 - found) * (1 - true), (awake + asleep) / total
        scores |= {
            "sleep_kappa": (accuracy - chance) / (1 - chance) if chance < 1 else np.nan,
            "sleep_accuracy": accuracy,
            "sleep_accuracy_of_commonest": max(true, 1 - true),
            "sleep_error_min": float(np.abs(counts[:, 1] - counts[:, 2]).mean() * _SCORED_S / 60),
        }
    if walks := [abs(counted / true - 1) for true, counted, _ in steps if true]:
        scores["steps_error"] = float(np.mean(walks))
    if rests := [(counted, seconds) for true, counted, seconds in steps if not true]:
        counted, seconds = np.sum(rests, axis=0).tolist()
        scores["false_steps_per_hour"] = 3600 * counted / seconds
    return scores


def _merged(spans: Iterable[Sequence[Any]]) -> Spans:
    merged: Spans = []
    for start, end in sorted((each[0], each[1]) for each in spans):
        if merged and start <= merged[-1][1]:
            start, last = merged.pop()
            end = max(end, last)
        merged.append((start, end))
    return merged
