"""Answering for every shard with the models that never saw its people."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from wearlab.arrays import Ints
from wearlab.fit.ensemble import mean_probabilities
from wearlab.parts import Predictor
from wearlab.stages import cached
from wearlab.stages.shards import Shard
from wearlab.stages.task import Task

_BATCH_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class Answering:
    """Lets each fold's models answer, in whichever process fitted them, through a folder.

    Attributes:
        shards: For each fold, the positions of the shards in which it holds rows out.
    """

    task: Task
    scratch: Path
    shards: dict[int, list[int]]

    @classmethod
    def of(cls, task: Task, scratch: Path) -> Self:
        """Note which fold holds out each row that needs an answer."""
        shards = defaultdict(list)
        for position, shard in enumerate(task.study.shards()):
            # A transfer's answers are features, which every cut needs.
            rows = shard.rows if task.spec["every_cut"] else shard.rows[shard.own_cuts.scored]
            holder = np.full(len(rows), -1, np.int32)
            for number, fold in enumerate(task.folds(rows)):
                if fold.held_out.any():
                    holder[fold.held_out] = number
                    shards[number].append(position)
            cached.save_array(holder, scratch / f"{position}.npy")
        return cls(task, scratch, dict(shards))

    def __call__(self, model: Predictor, fold: int, bag: int) -> None:
        """Answer for the rows that the fold holds out."""
        task = self.task
        for position in self.shards.get(fold, ()):
            shard = Shard(task.study, task.study.places[position])
            tables = (
                shard.inputs(task.spec["inputs"], batch, task.columns)
                for batch in self._batches(shard, np.flatnonzero(self._holder(position) == fold))
            )
            answers = [mean_probabilities([model], table, len(task.classes)) for table in tables]
            cached.save_array(np.concatenate(answers), self._part(position, fold, bag))

    def save(self, bags: int, out: Path) -> None:
        """Write each shard's mean over the bags; NaN for rows that no fold holds out."""
        for position, place in enumerate(self.task.study.places):
            holder = self._holder(position)
            total = np.zeros((len(holder), len(self.task.classes)))
            for fold in np.unique(holder[holder >= 0]).tolist():
                for bag in range(bags):
                    total[holder == fold] += np.load(self._part(position, fold, bag)) / bags
            total[holder < 0] = np.nan
            cached.save_array(total.astype(np.float32), cached.answers_file(out, place.shard))

    def _batches(self, shard: Shard, held_out: Ints) -> Iterator[Ints]:
        """Yield whole clips, as many at a time as are light to hold."""
        first, most = 0, _BATCH_CELLS // len(self.task.columns)
        for clip in shard.rows[held_out].clips():
            if clip.stop - first >= most or clip.stop == len(held_out):
                yield held_out[first : clip.stop]
                first = clip.stop

    def _holder(self, position: int) -> Ints:
        return np.load(self.scratch / f"{position}.npy")

    def _part(self, position: int, fold: int, bag: int) -> Path:
        return self.scratch / f"{position}-{fold}-{bag}.npy"
