"""What searching and fitting have in common: a step's folds, and its sample of the shards."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from wearlab.arrays import Bools, Floats, Ints
from wearlab.fit.crossfit import Examples
from wearlab.fit.sample import Drawn, fair_shares, single_ticks, stretches, usual_size
from wearlab.parts import build
from wearlab.split.folds import Fold
from wearlab.stages.job import Job
from wearlab.stages.shards import Shard, Study
from wearlab.table import Rows, Table


@dataclass(frozen=True, eq=False)
class Task:
    """A step's data.

    Attributes:
        columns: Those of its inputs, side by side.
        cuts: The cuts that there are to train on.
        size: The most ticks to take from one cut.
    """

    study: Study
    spec: dict[str, Any]
    columns: tuple[str, ...]
    cuts: tuple[int, ...]
    size: int

    @classmethod
    def of(cls, job: Job) -> Self:
        """Open the inputs that the job's spec names."""
        study, spec = Study.of(job), job.spec
        first = next(study.shards())
        columns = first.inputs(spec["inputs"], np.empty(0, int)).columns
        # Learners answer for the scored cut alone, so a step that reads them has no other.
        cuts = (0,) if spec["stacked"] else first.own_cuts.training
        return cls(study, spec, columns, cuts, spec["sample_ticks"] or usual_size(len(columns)))

    @property
    def classes(self) -> tuple[str, ...]:
        """The classes of its target."""
        return self.study.labels.classes[self.spec["target"]]

    def folds(self, rows: Rows, splitter: dict[str, Any] | None = None) -> list[Fold]:
        """Return the folds of any of the study's rows."""
        return build(splitter or self.spec["folds"]).folds(self.study.labels, rows)

    def counts(self, unlabelled: bool = False) -> Ints:
        """Return how many labelled ticks each shard's people have, or how many in all."""
        places, target = self.study.places, self.spec["target"]
        return np.concatenate([p.ticks if unlabelled else p.labelled[target] for p in places])

    def training(self, learner: Any, cuts: Sequence[int]) -> tuple[Examples, list[Bools]]:
        """Return a sample of the kind that suits `learner`, and its rows in each of `cuts`."""
        unlabelled = getattr(learner, "reads_unlabelled", False)
        # Other learners' probabilities are calibrated already, so they need the true shares.
        unbiased = unlabelled or self.spec["stacked"] or getattr(learner, "reads_neighbours", False)
        examples, cut = self._sample(cuts, unlabelled, unbiased)
        return examples, [cut == number for number in cuts]

    def validation(self) -> Examples:
        """Return a sample of the scored cut that keeps the classes' shares and the ticks' order."""
        return self._sample([0], unlabelled=True, unbiased=True)[0]

    def _sample(
        self, cuts: Sequence[int], unlabelled: bool, unbiased: bool
    ) -> tuple[Examples, Ints]:
        counts = self.counts(unlabelled)
        quotas = counts if counts.sum() <= self.size else fair_shares(counts, self.size)
        edges = np.cumsum([len(place.people) for place in self.study.places])[:-1]
        # Memory that is never written to costs nothing, so the table can be as long as may be.
        values = np.empty((len(cuts) * (quotas.sum() + self._slack), len(self.columns)), np.float32)
        rows, targets, weights, cut = [], [], [], []
        filled = clips = 0
        for shard, own in zip(self.study.shards(), np.split(quotas, edges), strict=True):
            shares = shard.targets(self.spec["target"], slice(None))
            drawn = self._draw(shard, shares, own, cuts, unlabelled, unbiased)
            table = shard.inputs(self.spec["inputs"], drawn.positions, self.columns)
            values[filled : (filled := filled + len(table))] = table.values
            rows.append(replace(table.rows, clip=table.rows.clip + clips))
            clips += int(shard.rows.clip[-1]) + 1
            targets.append(shares[drawn.positions])
            weights.append(drawn.weights)
            cut.append(shard.own_cuts.cut[drawn.positions])
        table = Table(values[:filled], self.columns, Rows.concatenate(rows))
        truth = np.concatenate(targets)
        usable = ~np.isnan(truth[:, 0])
        if self.spec["stacked"]:  # Rows that no fold holds out have no predictions to learn from.
            usable &= np.any([fold.held_out for fold in self.folds(table.rows)], axis=0)
        return Examples(table, truth, usable, np.concatenate(weights)), np.concatenate(cut)

    def _draw(
        self,
        shard: Shard,
        shares: Floats,
        quotas: Ints,
        cuts: Sequence[int],
        unlabelled: bool,
        unbiased: bool,
    ) -> Drawn:
        """Return a shard's part of the sample: from each cut, its people's `quotas`."""
        labelled, rows = ~np.isnan(shares[:, 0]), shard.own_cuts.rows
        weights = np.zeros(len(rows))
        for cut in cuts:
            offered = np.flatnonzero((shard.own_cuts.cut == cut) & (labelled | unlabelled))
            weights[offered] = 1
            counts = np.bincount(rows.person[offered], minlength=len(quotas))
            for number in np.flatnonzero(counts > quotas):
                own, quota = offered[rows.person[offered] == number], int(quotas[number])
                name = self.study.labels.people[shard.place.people[number]]
                rng = np.random.default_rng([self.spec["seed"], cut, zlib.crc32(name.encode())])
                if unbiased:
                    drawn = stretches(rows[own].run_ids(), labelled[own], quota, rng)
                else:
                    drawn = single_ticks(shares[own].argmax(axis=1), quota, rng)
                weights[own] = 0
                weights[own[drawn.positions]] = drawn.weights
        return Drawn(np.flatnonzero(weights), weights[weights > 0])

    @property
    def _slack(self) -> int:
        """How far a sample may exceed its size, as each person's every class gets a tick."""
        return len(self.counts()) * len(self.classes)
