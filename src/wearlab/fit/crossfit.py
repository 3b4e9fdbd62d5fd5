"""Cross-validation: fitting a model for each fold and bag, and predicting what it never saw."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from wearlab import store
from wearlab.arrays import Bools, Floats, Ints
from wearlab.errors import WearlabError
from wearlab.fit.ensemble import Ensemble, learner_of, mean_predictions
from wearlab.fit.sample import Examples, Task
from wearlab.fit.study import Shard
from wearlab.parts import CURVES, FINDINGS, IMPORTANCES, Learner, Predictor
from wearlab.progress import track
from wearlab.split.folds import Fold, fold_numbers
from wearlab.table import save_array

Result = TypeVar("Result")
# Measures a fold's model on the sample's held-out rows, in the process that fitted it.
Probe: TypeAlias = Callable[[Predictor, Examples, Bools], Any]

_BATCH_CELLS = 20_000_000
_TOP_FEATURES = 20


@dataclass(frozen=True, eq=False)
class CrossValidated:
    """A step after fitting.

    Attributes:
        ensemble: The models that will predict new recordings.
        predictions: Yields each shard's out-of-fold predictions once; NaN where no fold holds out.
        details: What the sample was and what the models noted, for metrics.json.
        probed: What the probe returned for each fold.
    """

    ensemble: Ensemble
    predictions: Iterator[Floats]
    details: dict[str, Any]
    probed: list[Any]


def cross_validate(
    task: Task,
    learner: Learner,
    scratch: Path,
    *,
    bags: int | None = None,
    refit: bool = False,
    every_clip_set: bool = False,
    inner: Sequence[Examples] = (),
    probe: Probe | None = None,
    checkpoints: Path | None = None,
    workers: int = 1,
    label: str = "fitting",
) -> CrossValidated:
    """Fit a learner on a sample of each fold's training rows, and predict all its held-out rows.

    Args:
        task: The data, the target and the folds.
        learner: Unfitted; each model is a copy of it.
        scratch: An empty folder, which must last until the predictions have been read.
        bags: How many models to average in each fold; by default one for each clip set.
        refit: Keep models that are fitted on all rows, in place of the folds'.
        every_clip_set: Predict the training clip sets too, to serve as features of later steps.
        inner: For each fold, what its model is given as `validation`; see `fit.nested`.
        probe: Called with each fold's first model.
        checkpoints: A folder for this very task and learner. Each model is saved there once it
            is fitted, and one that is there already is not fitted again.
        workers: How many processes fit at once.
        label: What progress lines call the work.
    """
    bags = bags or len(task.clip_sets)
    examples, clip_sets = task.training(learner, task.clip_sets[:bags])
    folds = task.folds(examples.table.rows)
    require_labels(examples, folds)
    out_of_fold = _OutOfFold(task, scratch, every_clip_set)
    bag_rows = [clip_sets[bag % len(clip_sets)] for bag in range(bags)]
    fits = [_Fit(rows, bag) for bag, rows in enumerate(bag_rows) if refit] + [
        _Fit.of(fold, number, rows, bag, not refit, inner[number] if inner else None)
        for number, fold in enumerate(folds)
        for bag, rows in enumerate(bag_rows)
    ]
    arguments = [(fit, learner, examples, out_of_fold, probe, checkpoints) for fit in fits]
    models, probed = zip(*run_all(_Fit.run, arguments, workers, label), strict=True)
    ensemble = Ensemble([m for m in models if m is not None], task.columns, task.target.classes)
    labelled = int(task.ticks_by_person().sum())
    taken = labelled if labelled <= task.size else int((clip_sets[0] & examples.usable).sum())
    details = _describe(ensemble) | {"sample": {"ticks": taken, "of": labelled}}
    probed_folds = [each for each in probed if each is not None]
    return CrossValidated(ensemble, out_of_fold.means(bags), details, probed_folds)


@dataclass(frozen=True, eq=False)
class _Fit:
    """One model to fit on rows of the sample; without a `fold`, it predicts nothing."""

    training: Bools
    bag: int
    fold: int | None = None
    held_out: Bools | None = None
    keep: bool = True
    validation: Examples | None = None

    @classmethod
    def of(
        cls, fold: Fold, number: int, rows: Bools, bag: int, keep: bool, validation: Examples | None
    ) -> "_Fit":
        """Return a fold's fit; that of an inner fold is neither probed nor kept."""
        if fold.inner:
            return cls(fold.training & rows, bag, number, None, False, validation)
        return cls(fold.training & rows, bag, number, fold.held_out, keep, validation)

    def run(
        self,
        learner: Learner,
        examples: Examples,
        out_of_fold: "_OutOfFold",
        probe: Probe | None,
        checkpoints: Path | None,
    ) -> tuple[Predictor | None, Any]:
        file, probed = checkpoints and checkpoints / f"{self.fold}-{self.bag}.safetensors", None
        if file and file.exists():
            model = store.load(file, trust=True)
        else:
            options = {"validation": self.validation.labelled()} if self.validation else {}
            model = examples.fit(learner, self.training, self.bag, **options)
            if file:
                store.save(model, file)
        if self.fold is not None:
            out_of_fold.predict(model, self.fold, self.bag)
        if probe and self.held_out is not None and not self.bag:
            probed = probe(model, examples, self.held_out)
        return model if self.keep else None, probed


class _OutOfFold:
    """Collects the folds' predictions in a folder, from whichever process fitted the models."""

    def __init__(self, task: Task, scratch: Path, every_clip_set: bool) -> None:
        self._task, self._scratch = task, scratch
        self._shards_of_fold: dict[int, list[int]] = defaultdict(list)
        for position, shard in enumerate(task.study.shards()):
            rows = shard.rows if every_clip_set else shard.rows[shard.clip_sets.scored]
            folds = fold_numbers(task.folds(rows))
            save_array(folds, self._file(position))
            for fold in np.unique(folds[folds >= 0]).tolist():
                self._shards_of_fold[fold].append(position)

    def predict(self, model: Predictor, fold: int, bag: int) -> None:
        """Predict the rows that the fold holds out, in every shard."""
        task = self._task
        for position in self._shards_of_fold[fold]:
            shard = task.study.shard(position)
            held_out = np.flatnonzero(np.load(self._file(position)) == fold)
            tables = (
                shard.inputs(task.inputs, batch, task.columns)
                for batch in self._batches(shard, held_out)
            )
            predicted = [mean_predictions([model], t, len(task.target.classes)) for t in tables]
            save_array(np.concatenate(predicted), self._file(position, fold, bag))

    def means(self, bags: int) -> Iterator[Floats]:
        """Yield each shard's mean over the bags."""
        for position in range(len(self._task.study.index.shards)):
            folds = np.load(self._file(position))
            total = np.zeros((len(folds), len(self._task.target.outputs)))
            for fold in np.unique(folds[folds >= 0]).tolist():
                for bag in range(bags):
                    total[folds == fold] += np.load(self._file(position, fold, bag)) / bags
            total[folds < 0] = np.nan
            yield total.astype(np.float32)

    def _batches(self, shard: Shard, held_out: Ints) -> Iterator[Ints]:
        """Yield whole clips, as many at a time as are light to hold."""
        first, most = 0, _BATCH_CELLS // len(self._task.columns)
        for clip in shard.rows[held_out].clips():
            if clip.stop - first >= most or clip.stop == len(held_out):
                yield held_out[first : clip.stop]
                first = clip.stop

    def _file(self, *numbers: int) -> Path:
        return self._scratch / f"{'-'.join(map(str, numbers))}.npy"


def _describe(ensemble: Ensemble) -> dict[str, Any]:
    """Return what the learners noted while fitting."""
    first, *_ = learners = list(map(learner_of, ensemble.members))
    details: dict[str, Any] = {"columns": len(ensemble.columns), "curves": CURVES.of(first)}
    if FINDINGS.of(first) is not None:
        details["findings"] = {k: v for each in learners for k, v in each.findings_.items()}
    if IMPORTANCES.of(first) is not None:
        total = np.sum([each.importances_ for each in learners], axis=0)
        relative = total / max(total.sum(), 1e-30)
        top = [c for c in np.argsort(-relative, kind="stable")[:_TOP_FEATURES] if relative[c]]
        details["top_features"] = {ensemble.columns[c]: float(relative[c]) for c in top}
    return details


def require_labels(examples: Examples, folds: Sequence[Fold]) -> None:
    """Refuse folds that leave nothing to learn from."""
    for fold in folds:
        if not (fold.training & examples.usable).any():
            raise WearlabError(
                f"With {fold.name} held out, no labelled tick is left to learn from. "
                "Label recordings of more people."
            )


def run_all(
    function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], workers: int, label: str
) -> list[Result]:
    """Return `function(*task)` for every task.

    Each runs on one thread, so that results do not depend on the number of cores.
    """
    results: Iterable[Result] = (function(*task) for task in tasks)
    if min(workers, len(tasks)) > 1:
        from joblib import Parallel, delayed, parallel_config

        with parallel_config("loky", inner_max_num_threads=1):
            pool = Parallel(min(workers, len(tasks)), return_as="generator", mmap_mode="c")
            results = pool(delayed(function)(*task) for task in tasks)
    return list(track(results, label, len(tasks)))
