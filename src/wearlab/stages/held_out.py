"""The held-out answers of every step beside their truth, a shard at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from wearlab import store
from wearlab.arrays import Bools, Floats
from wearlab.evaluate.scored import Evidence, Scored
from wearlab.fit.ensemble import Ensemble
from wearlab.parts import build
from wearlab.split.folds import Fold
from wearlab.stages import cached
from wearlab.stages.job import Job
from wearlab.stages.shards import Shard, Study
from wearlab.table import Rows, Table


@dataclass(frozen=True, eq=False)
class Part:
    """One shard's held-out ticks.

    Attributes:
        steps: The answers of `prior`, the class shares of each fold's training rows, and of each
            step, on the same rows. `rows.person` indexes the study's people; `rows.piece` and
            `recordings` are the shard's own.
        names: The recording's name for each of the shard's pieces, held out or not.
        evidence: What figures draw on; its answers are those of the last step.
    """

    steps: dict[str, Scored]
    names: list[str]
    evidence: Evidence


class HeldOut:
    """The answers that an `evaluate` job scores.

    Attributes:
        unseen: Whether no fold trains on people whom it scores.
    """

    def __init__(self, job: Job) -> None:
        self._job, self._study = job, Study.of(job)
        self.people: tuple[str, ...] = self._study.labels.people
        self.classes: tuple[str, ...] = self._study.labels.classes[job.spec["target"]]
        sums: Any = 0.0
        roles: Any = False  # for each fold, who trains and who is held out
        for shard in self._study.shards():
            rows, truth, folds = self._scored(shard)
            truth = np.nan_to_num(truth)
            sums += np.array([fold.training @ truth for fold in folds])
            roles |= np.array(
                [[self._among(rows, f.training), self._among(rows, f.held_out)] for f in folds]
            )
        self._priors = sums / np.maximum(sums.sum(axis=1, keepdims=True), 1e-30)
        self.unseen = not roles.all(axis=1).any()

    def parts(self) -> Iterator[Part]:
        """Yield the shards in order, as often as asked."""
        return map(self._part, self._study.shards())

    def _part(self, shard: Shard) -> Part:
        spec, (rows, truth, folds) = self._job.spec, self._scored(shard)
        shares, held_out = np.full(truth.shape, np.nan), np.zeros(len(truth), bool)
        for fold, prior_shares in zip(folds, self._priors, strict=True):
            shares[fold.held_out] = prior_shares
            held_out |= fold.held_out
        decoder, pieces = build(spec["decoder"]), cache(shard.pieces)
        prior = Scored(shard.local(rows), truth, shares, self.classes, self.people, decoder, pieces)
        steps = {"prior": prior.where(held_out)}
        for name in (step["name"] for step in spec["steps"]):
            steps[name] = replace(steps["prior"], probabilities=shard.table(name).values[held_out])

        def table(name: str) -> Table:
            own = shard.table(name)
            return replace(own, rows=shard.local(own.rows))

        evidence = Evidence(steps[spec["steps"][-1]["name"]], table, self._ensemble)
        return Part(steps, [piece.recording for piece in shard.outlines], evidence)

    def _scored(self, shard: Shard) -> tuple[Rows, Floats, list[Fold]]:
        spec, scored = self._job.spec, shard.own_cuts.scored
        folds = build(spec["folds"]).folds(self._study.labels, shard.rows[scored])
        return shard.rows[scored], shard.targets(spec["target"], scored), folds

    def _among(self, rows: Rows, which: Bools) -> Bools:
        return np.bincount(rows.person[which], minlength=len(self.people)) > 0

    def _ensemble(self, name: str) -> Ensemble:
        return store.load(cached.step_folder(self._job, name) / cached.ENSEMBLE, trust=True)
