"""A multilayer perceptron on a sliding window of ticks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Self

import numpy as np

from wearlab.arrays import (
    Axes,
    Count,
    Floats,
    Ints,
    Natural,
    NonNegative,
    Positive,
    Probability,
    Reach,
)
from wearlab.learn.augmentation import Augmentation
from wearlab.learn.probabilities import softmax, weights_of
from wearlab.store import Storable
from wearlab.table import Table

_CELL_GROWTH = 0.25
_CHUNK_ROWS = 8192
_MAX_PASSES = 4  # over a small data set, in one round
_BATCH_ROWS = 256
_AVERAGED_FRACTION = 0.3


@dataclass(kw_only=True)
class WindowedMlp(Storable):
    """scikit-learn's MLP on the ticks around each tick: near ones singly, far ones pooled.

    The weights of the last rounds are averaged (Izmailov et al. 2018).

    Attributes:
        before: How many earlier ticks it sees.
        after: How many later ticks it sees; with 0 it is causal.
        hidden: The width of each hidden layer.
        rounds: The number of epochs, each on freshly augmented clips.
        rows: About how many labelled rows to learn from in a round.
        penalty: The L2 penalty on the weights.
        learning_rate: Adam's learning rate.
        favour: A factor on each class's probability, to miss less of a rare one.
        graded: With two classes, learn rows whose soft label lies between them as a third class,
            and predict the expected proportion. `favour` then raises the second class without
            blurring the line between partly and wholly.
        variations: The data augmentation.
        seed: Seeds the initial weights and the augmentation.
    """

    before: Reach = 60
    after: Reach = 60
    hidden: list[Count] = field(default_factory=lambda: [96, 48])
    rounds: Count = 20
    rows: Count = 40_000
    penalty: NonNegative = 0.0001
    learning_rate: Positive = 0.002
    favour: list[Positive] | None = None
    graded: bool = False
    variations: Augmentation = field(default_factory=Augmentation)
    seed: Natural = 0

    reads_unlabelled: ClassVar[bool] = True
    reads_neighbours: ClassVar[bool] = True

    weights_: list[Annotated[Floats, Axes("_ _")]] = field(init=False, repr=False)
    offsets_: list[Annotated[Floats, Axes("_")]] = field(init=False, repr=False)
    partly_: Probability = field(default=0.0, init=False, repr=False)
    curves_: dict[str, list[float]] = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Train, and keep the mean of the last rounds' weights."""
        from sklearn.neural_network import MLPClassifier

        if self.graded and targets.shape[1] == 2:
            targets = self._graded(targets[:, 1])
        rng, classes = np.random.default_rng(self.seed), np.arange(targets.shape[1])
        network = MLPClassifier(
            self.hidden,
            alpha=self.penalty,
            learning_rate_init=self.learning_rate,
            random_state=self.seed,
        )
        kept = []
        for round_ in range(self.rounds):
            windows, soft_labels = self._examples(table, targets, rng)
            # A row with a soft label counts once for each of its classes, by that one's weight.
            rows, labels = np.nonzero(soft_labels)
            # Growing batches reduce the gradient's noise, as a falling learning rate would.
            batch_size = _BATCH_ROWS * 4 ** (round_ / self.rounds)
            network.set_params(batch_size=min(round(batch_size), len(labels)))
            network.partial_fit(windows[rows], labels, soft_labels[rows, labels], classes)
            if round_ + 1 > (1 - _AVERAGED_FRACTION) * self.rounds:
                kept.append([each.copy() for each in (*network.coefs_, *network.intercepts_)])
        means = [np.mean(each, axis=0) for each in zip(*kept, strict=True)]
        self.weights_, self.offsets_ = means[: len(means) // 2], means[len(means) // 2 :]
        self.curves_ = {"training_log_loss": [float(loss) for loss in network.loss_curve_]}
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return class probabilities."""
        margins = np.concatenate([self._margins(each) for each in self._window_chunks(table)])
        if not self.partly_:
            return softmax(margins + np.log(weights_of(self.favour, margins.shape[1])))
        grades = softmax(margins + np.log(weights_of(self.favour, 2))[[0, 1, 1]])
        return grades @ np.array([[1, 0], [1 - self.partly_, self.partly_], [0, 1]], grades.dtype)

    def _graded(self, soft_labels: Floats) -> Floats:
        """Return one-hot targets for not, partly (if that occurs) and wholly the second class."""
        is_partial = (soft_labels > 0) & (soft_labels < 1)
        self.partly_ = float(soft_labels[is_partial].mean()) if is_partial.any() else 0.0
        grades = [soft_labels == 0, *[is_partial] * bool(self.partly_), soft_labels == 1]
        return np.where(np.isnan(soft_labels)[:, None], np.nan, np.column_stack(grades))

    def _window_chunks(self, table: Table) -> Iterator[Floats]:
        for clip in table.rows.clips():
            sums = self._running_sums(self.variations.model_columns(table[clip]).values)
            for first in range(0, clip.stop - clip.start, _CHUNK_ROWS):
                stop = min(first + _CHUNK_ROWS, clip.stop - clip.start)
                yield self._windows(sums, np.arange(first, stop))

    def _margins(self, layer: Floats) -> Floats:
        for weights, offsets in zip(self.weights_[:-1], self.offsets_, strict=False):
            layer = np.maximum(layer @ weights + offsets, 0)
        layer = layer @ self.weights_[-1] + self.offsets_[-1]
        # For two classes, scikit-learn keeps only the second one's margin.
        return np.hstack([np.zeros_like(layer), layer]) if layer.shape[1] == 1 else layer

    def _examples(
        self, table: Table, targets: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Return some windows of an augmented copy of each clip, and their targets."""
        wanted = self.rows / np.count_nonzero(~np.isnan(targets[:, 0]))
        passes = min(math.ceil(wanted), _MAX_PASSES)
        fraction = wanted / passes
        windows, soft_labels = [], []
        for clip in list(table.rows.clips()) * passes:
            values, own = self.variations.draw(table[clip], targets[clip], rng)
            labelled = np.flatnonzero(~np.isnan(own[:, 0]))
            chosen = rng.permutation(labelled)[: math.ceil(fraction * len(labelled))]
            windows.append(self._windows(self._running_sums(values), chosen))
            soft_labels.append(own[chosen])
        return np.concatenate(windows), np.concatenate(soft_labels, dtype=np.float32)

    def _running_sums(self, values: Floats) -> Floats:
        """Return the running sums of a clip that is padded with zeros, as is what is missing."""
        sums = np.zeros((self.before + 1 + len(values) + self.after, values.shape[1]))
        sums[self.before + 1 :][: len(values)] = np.arcsinh(np.nan_to_num(values))
        return sums.cumsum(axis=0, out=sums)

    def _windows(self, sums: Floats, rows: Ints) -> Floats:
        """Return each column's mean in each cell around `rows`."""
        edges = np.array([*(-n for n in _edges(self.before)[::-1]), *_edges(self.after) + 1])
        at_edges = sums.take(rows[:, None] + self.before + edges, axis=0)
        cells = np.subtract(at_edges[:, 1:], at_edges[:, :-1]).astype(np.float32)
        cells /= np.diff(edges).astype(np.float32)[:, None]
        return cells.reshape(len(rows), (len(edges) - 1) * sums.shape[1])


def _edges(reach: int) -> Ints:
    """Return the distances, from 0 to `reach`, at which one cell ends and a wider one begins."""
    edges = [0]
    while edges[-1] < reach:
        edges.append(min(reach, edges[-1] + max(1, round(_CELL_GROWTH * edges[-1] + 0.4))))
    return np.array(edges)
