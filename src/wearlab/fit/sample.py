"""What a learner is trained on: a task, and a sample of its ticks that fits in memory.

People get equal quotas of the sample, as far as they can fill them. Which of a person's ticks are
taken depends on nobody else's labels, so a held-out person's labels reach no model that way.
"""

import zlib
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wearlab.arrays import Bools, Floats, Ints
from wearlab.fit.ensemble import PriorCorrected, as_regressor, require_classifier
from wearlab.fit.study import Shard, Study
from wearlab.parts import READS_NEIGHBOURS, READS_UNLABELLED, SEED, Learner, Predictor
from wearlab.split.folds import Fold, Splitter
from wearlab.table import Rows, Table, Target

_MAX_TICKS = 500_000
_MAX_CELLS = 100_000_000  # 400 MB of features
_SPANS_A_PERSON = 10
_SPAN_TICKS = (200, 5_000)


@dataclass(frozen=True, eq=False)
class Examples:
    """A sample of a study's rows.

    Attributes:
        table: The learner's inputs.
        targets: Their labels; NaN where a row has none.
        usable: The rows that can be learnt from.
        weights: How many of the study's ticks each row stands for, if that differs by class.
    """

    table: Table
    targets: Floats
    usable: Bools
    weights: Floats | None = None

    @property
    def classes(self) -> int:
        """How many classes there are: at least two, or none for a number."""
        return self.targets.shape[1] if self.targets.shape[1] > 1 else 0

    def labelled(self) -> tuple[Table, Floats]:
        """Return the usable rows, and their targets."""
        return self.table[self.usable], self.targets[self.usable]

    def fit(self, learner: Any, rows: Bools, bag: int = 0, **options: Any) -> Predictor:
        """Return a copy of `learner`, seeded for `bag` and fitted on the usable ones of `rows`."""
        usable = rows & self.usable
        rows = rows if READS_UNLABELLED.of(learner) else usable
        learner = deepcopy(learner)
        if (seed := SEED.of(learner)) is not None:
            learner.seed = seed + bag
        if not self.classes:
            learner = as_regressor(learner)
            learner.fit(self.table[rows], self.targets[rows, 0], **options)
            return learner
        require_classifier(type(learner), "learner")
        learner.fit(self.table[rows], self.targets[rows], **options)
        if self.weights is None or (self.weights[usable] == 1).all():
            return learner
        return PriorCorrected.of(learner, self.targets[usable], self.weights[usable])


@dataclass(frozen=True, eq=False)
class Selection:
    """Positions in order, and how many ticks each of them stands for."""

    positions: Ints
    weights: Floats


@dataclass(eq=False, kw_only=True)
class Task:
    """What one step predicts, from which inputs, and under which folds.

    Attributes:
        study: The prepared data.
        target: What to predict.
        inputs: The names of feature sets and earlier steps.
        splitter: Makes the folds.
        stacked: Whether an input is an earlier step's prediction of the same target.
        sample_ticks: The most ticks to take from a clip set; by default as many as fit in memory.
        seed: Decides which ticks those are.
        columns: Those of the inputs, side by side.
        clip_sets: Those that there are to train on.
    """

    study: Study
    target: Target
    inputs: Sequence[str]
    splitter: Splitter
    stacked: bool = False
    sample_ticks: int | None = None
    seed: int = 0
    columns: tuple[str, ...] = field(init=False)
    clip_sets: tuple[int, ...] = field(init=False)

    def __post_init__(self) -> None:
        first = self.study.shard(0)
        self.columns = first.inputs(self.inputs, np.empty(0, int)).columns
        # Learners predict the scored clip set alone, so a step that reads them has no other.
        self.clip_sets = (0,) if self.stacked else first.clip_sets.training

    @property
    def size(self) -> int:
        """The most ticks to take from one clip set."""
        return self.sample_ticks or min(_MAX_TICKS, _MAX_CELLS // max(len(self.columns), 1))

    def folds(self, rows: Rows) -> list[Fold]:
        """Return the folds of any of the study's rows."""
        return self.study.folds(self.splitter, rows)

    def ticks_by_person(self, unlabelled: bool = False) -> Ints:
        """Return how many labelled ticks each shard's people have, or how many in all."""
        shards, name = self.study.index.shards, self.target.name
        return np.concatenate([s.ticks if unlabelled else s.labelled[name] for s in shards])

    def training(self, learner: Learner, clip_sets: Sequence[int]) -> tuple[Examples, list[Bools]]:
        """Return a sample of the kind that suits `learner`, and its rows in each of `clip_sets`."""
        unlabelled = READS_UNLABELLED.of(learner)
        # Other learners' probabilities are calibrated, so a stacker needs the true proportions.
        consecutive = unlabelled or self.stacked or READS_NEIGHBOURS.of(learner)
        examples, clip_set = self._sample(clip_sets, unlabelled, consecutive)
        return examples, [clip_set == number for number in clip_sets]

    def validation(self) -> Examples:
        """Return a sample of the scored rows that keeps class proportions and the ticks' order."""
        return self._sample([0], unlabelled=True, consecutive=True)[0]

    def _sample(
        self, clip_sets: Sequence[int], unlabelled: bool, consecutive: bool
    ) -> tuple[Examples, Ints]:
        counts = self.ticks_by_person(unlabelled)
        quotas = counts if counts.sum() <= self.size else equal_quotas(counts, self.size)
        edges = np.cumsum([len(shard.people) for shard in self.study.index.shards])[:-1]
        # Each person's every class gets a tick, even beyond the quota. Unused memory costs nothing.
        most = len(clip_sets) * (quotas.sum() + len(counts) * len(self.target.columns))
        values = np.empty((most, len(self.columns)), np.float32)
        rows, targets, weights, clip_set = [], [], [], []
        filled = clips = 0
        for shard, own in zip(self.study.shards(), np.split(quotas, edges), strict=True):
            truth = shard.truth(self.target)
            selected = self._select(shard, truth, own, clip_sets, unlabelled, consecutive)
            table = shard.inputs(self.inputs, selected.positions, self.columns)
            values[filled : (filled := filled + len(table))] = table.values
            rows.append(replace(table.rows, clip=table.rows.clip + clips))
            clips += int(shard.rows.clip[-1]) + 1
            targets.append(truth[selected.positions])
            weights.append(selected.weights)
            clip_set.append(shard.clip_sets.cut[selected.positions])
        table = Table(values[:filled], self.columns, Rows.concatenate(rows))
        truth = np.concatenate(targets)
        usable = ~np.isnan(truth[:, 0])
        if self.stacked:  # Rows that no fold holds out have no predictions to learn from.
            usable &= np.any([fold.held_out for fold in self.folds(table.rows)], axis=0)
        return Examples(table, truth, usable, np.concatenate(weights)), np.concatenate(clip_set)

    def _select(
        self,
        shard: Shard,
        truth: Floats,
        quotas: Ints,
        clip_sets: Sequence[int],
        unlabelled: bool,
        consecutive: bool,
    ) -> Selection:
        """Return a shard's rows in the sample: from each clip set, its people's `quotas`."""
        labelled, rows = ~np.isnan(truth[:, 0]), shard.clip_sets.rows
        weights = np.zeros(len(rows))
        for clip_set in clip_sets:
            offered = np.flatnonzero((shard.clip_sets.cut == clip_set) & (labelled | unlabelled))
            weights[offered] = 1
            counts = np.bincount(rows.person[offered], minlength=len(quotas))
            for number in np.flatnonzero(counts > quotas):
                own, quota = offered[rows.person[offered] == number], int(quotas[number])
                name = self.study.people[shard.index.people[number]]
                rng = np.random.default_rng([self.seed, clip_set, zlib.crc32(name.encode())])
                if consecutive:
                    selected = consecutive_ticks(rows[own].run_ids(), labelled[own], quota, rng)
                else:
                    selected = balanced_ticks(truth[own].argmax(axis=1), quota, rng)
                weights[own] = 0
                weights[own[selected.positions]] = selected.weights
        return Selection(np.flatnonzero(weights), weights[weights > 0])


def equal_quotas(sizes: Ints, total: int) -> Ints:
    """Divide `total` equally; what the small cannot use goes to the others. None gets nothing."""
    quotas, left = np.array(sizes), total
    for served, position in enumerate(np.argsort(sizes, kind="stable")):
        quotas[position] = min(sizes[position], max(left // (len(sizes) - served), 1))
        left -= quotas[position]
    return quotas


def balanced_ticks(classes: Ints, quota: int, rng: np.random.Generator) -> Selection:
    """Draw equally from each of a person's `classes`, evenly over the time that it covers."""
    order = np.argsort(classes, kind="stable")
    _, firsts, sizes = np.unique(classes[order], return_index=True, return_counts=True)
    quotas = equal_quotas(sizes, quota)
    steps = np.repeat(sizes / quotas, quotas)
    ranks = np.arange(len(steps)) - np.repeat(np.cumsum(quotas) - quotas, quotas)
    # One at random from each stratum: neighbours tell much the same, and a stride may repeat.
    low, high = (np.floor(edge * steps + 1e-6).astype(int) for edge in (ranks, ranks + 1))
    positions = order[np.repeat(firsts, quotas) + rng.integers(low, high)]
    in_order = np.argsort(positions)
    return Selection(positions[in_order], steps[in_order])


def consecutive_ticks(
    run_ids: Ints, labelled: Bools, quota: int, rng: np.random.Generator
) -> Selection:
    """Draw unbroken spans whatever their classes, and those without any label last."""
    length = min(int(np.clip(quota // _SPANS_A_PERSON, *_SPAN_TICKS)), quota)
    within_run = np.arange(len(run_ids)) - run_ids.searchsorted(run_ids)
    span = np.cumsum(within_run % length == 0) - 1
    is_blank = np.bincount(span, labelled) == 0
    turn = rng.permutation(len(is_blank)) + len(is_blank) * is_blank
    positions = np.sort(np.argsort(turn[span], kind="stable")[:quota])
    return Selection(positions, np.ones(len(positions)))
