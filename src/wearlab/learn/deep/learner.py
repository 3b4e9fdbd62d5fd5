"""Any PyTorch module on raw windows as a learner. PyTorch is imported only once it is needed."""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from annotated_types import Interval
from numpy.typing import NDArray

from wearlab.arrays import Bools, Count, Floats, Ints, Natural, NonNegative, Positive, Size
from wearlab.errors import WearlabError
from wearlab.learn.deep.inputs import Channels, ChannelScaler, WindowAugmentation
from wearlab.learn.probabilities import softmax, weights_of
from wearlab.parts import require_extras, targets_in
from wearlab.progress import track
from wearlab.store import Storable
from wearlab.store.names import current_path
from wearlab.table import Table

if TYPE_CHECKING:
    from torch import nn

    from wearlab.learn.deep.training import Trainer

_OWN_MODULES = {f"wearlab.learn.deep.modules.{name}" for name in ("CNN", "DeepConvLSTM", "TinyHAR")}
_RAREST = 0.002  # a rarer class weighs as if it had this share


@dataclass(kw_only=True)
class WindowNetwork(Storable):
    """Trains a PyTorch module that maps windows (batch, channels, time) to (batch, outputs).

    It reads the columns of `wearlab.features.raw.RawWindows`, and standardises each channel by
    the training people. The outputs are logits, one a class, or else a standardised number.

    Attributes:
        module: The `_target_` of an `nn.Module`, and its settings. It is also given any of
            `channels`, `samples` and `outputs` that its constructor names.
        pretrained: A state dict to start from, saved by safetensors or `torch.save`. Tensors of
            another name or shape, such as another head, start at random.
        augmentation: Random changes to each training window.
        epochs: The most passes over the training windows.
        max_steps: The most batches to learn from, which bounds the time that a large study takes.
        batch_size: How many windows a batch has.
        optimizer: `adamw`, `adam`, `sgd` (with Nesterov momentum) or `rmsprop`.
        learning_rate: Its peak, which follows a short warm-up.
        schedule: How it falls from there: `cosine`, `linear` or `constant`.
        weight_decay: The optimiser's.
        class_weights: Each class's weight in the cross-entropy; `balanced` for the inverse of its
            frequency; equal if None.
        validation: The fraction of the training people to hold out for early stopping, rounded to
            whole people. The epoch with their best macro F1 or squared error is kept; without
            any, the last.
        patience: Stop after so many epochs without a better one.
        device: `auto` takes a GPU if there is one. Only with `cpu` does a job ask for none.
        seed: Seeds the initial weights, the people held out, the batches and their changes.
    """

    requires: ClassVar[dict[str, str]] = {"torch": "neural"}
    deferred: ClassVar[tuple[str, ...]] = ("module",)
    checkpointed: ClassVar[bool] = True
    uses_gpu: ClassVar[bool] = True

    module: dict[str, Any]
    pretrained: str | None = None
    augmentation: WindowAugmentation | None = None
    epochs: Count = 100
    max_steps: Count | None = 3000
    batch_size: Annotated[int, Interval(ge=2, le=10_000)] = 64
    optimizer: Literal["adamw", "adam", "sgd", "rmsprop"] = "adamw"
    learning_rate: Positive = 0.003
    schedule: Literal["cosine", "linear", "constant"] = "cosine"
    weight_decay: NonNegative = 0.01
    class_weights: Literal["balanced"] | list[NonNegative] | None = "balanced"
    validation: Annotated[float, Interval(ge=0, lt=1)] = 0.2
    patience: Count = 20
    device: Literal["auto", "cpu", "cuda"] = "auto"
    seed: Natural = 0

    scaler_: ChannelScaler = field(init=False, repr=False)
    samples_: Count = field(init=False, repr=False)
    outputs_: Size = field(init=False, repr=False)
    # Of a number: its mean and deviation in training.
    number_scale_: tuple[float, float] | None = field(default=None, init=False, repr=False)
    weights_: dict[str, NDArray[Any]] = field(init=False, repr=False)
    curves_: dict[str, list[float]] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.module.get("_target_"), str):
            raise WearlabError("module needs a _target_, the full name of its class.")

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_fitted"}

    @property
    def spares_sensors(self) -> bool:
        """Whether it has learnt to do without a sensor."""
        return bool(self.augmentation and self.augmentation.drop_sensors)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Train from random or pretrained weights, on soft labels or on a number a row."""
        require_extras(self)
        from wearlab.learn.deep import training

        if self.device == "cuda" and not training.has_gpu():
            raise WearlabError("device is cuda, and PyTorch finds no GPU. Set it to auto or cpu.")
        channels = Channels.of(table.columns)
        self.scaler_ = ChannelScaler.of(channels.windows(table.values), channels)
        self.samples_, self.outputs_ = channels.samples, targets[0].size
        if targets.ndim == 1:
            self.number_scale_ = float(targets.mean()), float(targets.std()) or 1.0
        with training.seeded(self.seed):
            module = self._built()
            if self.pretrained:
                training.load_pretrained(module, Path(self.pretrained).expanduser())
            self._train(module, table, targets)
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return class probabilities."""
        return softmax(self._outputs(self._fitted, table))

    def predict(self, table: Table) -> Floats:
        """Return the number of each row."""
        if not self.number_scale_:
            raise WearlabError("This network predicts classes, and no number.")
        mean, deviation = self.number_scale_
        return self._outputs(self._fitted, table)[:, 0] * deviation + mean

    def foreign_code(self) -> list[str]:
        """Return what `module` names, apart from the networks that wearlab ships."""
        return [name for name in targets_in(self.module) if current_path(name) not in _OWN_MODULES]

    def as_stored(self) -> Self:
        """Return a copy without the path on this machine."""
        stored = copy(self)
        stored.pretrained = self.pretrained and Path(self.pretrained).name
        return stored

    def batches(
        self, table: Table, targets: Floats, rows: Ints, rng: np.random.Generator
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield an epoch of `rows`, shuffled and augmented; those that fill no batch stay out."""
        channels, size = Channels.of(table.columns), self.batch_size
        order = np.resize(rng.permutation(rows), max(len(rows), 2))  # normalisation needs two
        for first in range(0, max(len(order) - size, 0) + 1, size):
            batch = order[first : first + size]
            windows = channels.windows(table.values[batch])
            if self.augmentation:
                windows = self.augmentation.apply(windows, channels, rng)
            yield self.scaler_.scale(windows), targets[batch]

    def _train(self, module: "nn.Module", table: Table, targets: Floats) -> None:
        """Set the weights and the curves."""
        from wearlab.learn.deep import training

        if self.number_scale_:
            targets = (targets[:, None] - self.number_scale_[0]) / self.number_scale_[1]
        rng, targets = np.random.default_rng(self.seed), targets.astype(np.float32)
        is_held_out = hold_out_people(table.rows.person, targets, self.validation, rng)
        rows, held_out = np.flatnonzero(~is_held_out), table[is_held_out]
        per_epoch = max(len(rows) // self.batch_size, 1)
        steps = min(self.epochs * per_epoch, self.max_steps or self.epochs * per_epoch)
        trainer = self._trainer(module.to(self._device()), targets[rows], steps)
        self.curves_, best_score, best_epoch = {}, -math.inf, 0
        for epoch in track(range(math.ceil(steps / per_epoch)), "epoch"):
            batches = islice(self.batches(table, targets, rows, rng), steps - epoch * per_epoch)
            measured, score = {"training_loss": trainer.train(batches)}, float(epoch)
            if len(held_out):
                outputs, truth = self._outputs(module, held_out), targets[is_held_out]
                measured["validation_loss"] = trainer.loss(outputs, truth)
                score = -measured["validation_loss"]
                if not self.number_scale_:
                    measured["validation_f1"] = score = _macro_f1(outputs, truth)
            for name, value in measured.items():
                self.curves_.setdefault(name, []).append(value)
            if score >= best_score:
                self.weights_, best_score, best_epoch = training.weights_of(module), score, epoch
            if epoch - best_epoch >= self.patience:
                break
        vars(self).pop("_fitted", None)

    def _trainer(self, module: "nn.Module", targets: Floats, steps: int) -> "Trainer":
        from wearlab.learn.deep import training

        loss = training.loss_of(None if self.number_scale_ else self._class_weights(targets))
        settings = {"lr": self.learning_rate, "weight_decay": self.weight_decay}
        return training.Trainer(module, loss, self.optimizer, self.schedule, steps, **settings)

    def _class_weights(self, targets: Floats) -> Floats:
        """Return the weights, scaled to a mean of 1 over the rows."""
        shares = targets.mean(axis=0)
        if self.class_weights == "balanced":
            weights = 1 / np.maximum(shares, _RAREST)
        else:
            weights = weights_of(self.class_weights, self.outputs_)
        if not shares @ weights:
            raise WearlabError("class_weights are 0 for every class of the training data.")
        return weights / (shares @ weights)

    def _outputs(self, module: "nn.Module", table: Table) -> Floats:
        from wearlab.learn.deep import training

        windows = table.values.reshape(len(table), len(self.scaler_.means), self.samples_)
        batches = np.split(windows, range(self.batch_size, len(table), self.batch_size))
        outputs = training.outputs_of(module, map(self.scaler_.scale, batches), self._device())
        if not np.isfinite(outputs).all():
            raise WearlabError(f"{self.module['_target_']} gives NaN or infinite outputs.")
        return outputs

    def _device(self) -> str:
        from wearlab.learn.deep import training

        return "cuda" if self.device != "cpu" and training.has_gpu() else "cpu"

    def _built(self) -> "nn.Module":
        from wearlab.learn.deep import training

        channels = len(self.scaler_.means)
        return training.build_module(self.module, channels, self.samples_, self.outputs_)

    @cached_property
    def _fitted(self) -> "nn.Module":
        require_extras(self)
        from wearlab.learn.deep import training

        if not self.foreign_code():
            training.require_size(self._built, sum(each.size for each in self.weights_.values()))
        with training.seeded(self.seed):
            module = self._built()
        training.set_weights(module, self.weights_)
        return module.to(self._device())


def hold_out_people(
    people: Ints, targets: Floats, fraction: float, rng: np.random.Generator
) -> Bools:
    """Return the rows of a random `fraction` of the people, but not the last who has a class."""
    everyone, held_out = np.unique(people), np.zeros(len(people), bool)
    classes, wanted = targets.argmax(axis=1), round(fraction * len(everyone))
    for person in rng.permutation(everyone):
        is_left = ~held_out & (people != person)
        if wanted and np.isin(classes[people == person], classes[is_left]).all():
            held_out, wanted = ~is_left, wanted - 1
    return held_out


def _macro_f1(logits: Floats, targets: Floats) -> float:
    from sklearn.metrics import f1_score

    return float(f1_score(targets.argmax(axis=1), logits.argmax(axis=1), average="macro"))
