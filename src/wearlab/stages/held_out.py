"""The held-out answers of every step beside their truth, a shard at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from wearlab import store
from wearlab.evaluate.scored import Evidence, Scored
from wearlab.parts import build
from wearlab.stages import cached
from wearlab.stages.job import Job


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
        self._job, self._labels, cuts = job, cached.labels(job), cached.cuts(job)
        self._rows = rows = cuts.rows[cuts.scored]
        self._folds = build(job.spec["folds"]).folds(self._labels, rows)
        self.people: tuple[str, ...] = self._labels.people
        self.classes: tuple[str, ...] = self._labels.classes[job.spec["target"]]
        self.unseen = not any(
            np.isin(rows.person[fold.held_out], rows.person[fold.training]).any()
            for fold in self._folds
        )

    def parts(self) -> Iterator[Part]:
        """Yield the shards in order, as often as asked."""
        job, spec = self._job, self._job.spec
        truth = self._labels.targets(spec["target"], self._rows)
        shares, held_out = np.full(truth.shape, np.nan), np.zeros(len(truth), bool)
        for fold in self._folds:
            shares[fold.held_out] = np.nanmean(truth[fold.training], axis=0)
            held_out |= fold.held_out
        pieces = cache(lambda: cached.cleaned(job).recordings)
        prior = Scored(
            self._rows, truth, shares, self.classes, self.people, build(spec["decoder"]), pieces
        ).where(held_out)
        steps = {"prior": prior}
        for name in (step["name"] for step in spec["steps"]):
            steps[name] = replace(prior, probabilities=cached.table(job, name).values[held_out])
        evidence = Evidence(
            steps[spec["steps"][-1]["name"]],
            partial(cached.table, job),
            lambda name: store.load(cached.step_folder(job, name) / cached.ENSEMBLE, trust=True),
        )
        yield Part(steps, [piece.recording for piece in self._labels.pieces], evidence)
