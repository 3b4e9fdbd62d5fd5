"""A temporal convolutional network as a learner."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

import numpy as np
from annotated_types import Ge, MaxLen

from wearlab.arrays import Count, Floats, Ints, Natural, NonNegative, Positive, Probability, Size
from wearlab.errors import WearlabError
from wearlab.learn.network.crops import Crops
from wearlab.learn.network.inference import NumpyNetwork
from wearlab.learn.network.inputs import Input, Sensor, find_inputs
from wearlab.learn.probabilities import softmax, weights_of
from wearlab.parts import require_extras
from wearlab.progress import track
from wearlab.store import Storable
from wearlab.table import Table

if TYPE_CHECKING:
    from wearlab.learn.network.layers import TemporalNetwork

_CURVE_POINTS = 50
_CROP_LENGTHS = 4  # each new shape of batch has its convolutions compiled anew


@dataclass(kw_only=True)
class Network(Storable):
    """A temporal convolutional network (Bai et al. 2018) that labels every tick.

    It reads the columns of `wearlab.features.raw.Grid` as signals; any other column counts as a
    channel with one point a tick. It looks both ways in time, as far as the sum of its dilations
    and never beyond the clip.

    Attributes:
        sensors: The groups of channels; by default there is one, of all channels.
        width: How many features a tick has in the trunk that follows the sensors' branches.
        dilations: For each of the trunk's residual blocks, how many ticks it looks to each side.
        recurrent: Put a bidirectional LSTM halfway up the trunk, which then sees the whole clip.
        dropout: The fraction of each trunk block's features that a training crop loses.
        steps: How many batches to learn from.
        batch_ticks: About how many ticks a batch has.
        crop_ticks: The shortest and the longest training crop; make them like the clips.
        stretch: The standard deviation of the logarithm of the speed at which a crop is played.
        learning_rate: The peak of a rate that rises for a tenth of the steps, then falls to 0.
        weight_decay: The decoupled weight decay of the hidden matrices.
        brier_share: The fraction of the steps, at the end, that minimise the Brier score rather
            than the cross-entropy.
        class_weights: Each class's weight in that Brier score; equal if None.
        seed: Seeds the initial weights and the crops.
    """

    requires: ClassVar[dict[str, str]] = {"torch": "neural"}
    reads_neighbours: ClassVar[bool] = True
    checkpointed: ClassVar[bool] = True

    sensors: dict[str, Sensor | None] = field(default_factory=dict)
    width: Size = 64
    dilations: Annotated[list[Size], MaxLen(100)] = field(default_factory=lambda: [1, 2, 4, 8])
    recurrent: bool = False
    dropout: Probability = 0.1
    steps: Count = 600
    batch_ticks: Annotated[int, Ge(2)] = 512
    crop_ticks: list[Count] = field(default_factory=lambda: [12, 30])
    stretch: NonNegative = 0.1
    learning_rate: Positive = 0.02
    weight_decay: NonNegative = 0.12
    brier_share: Probability = 0.0
    class_weights: list[NonNegative] | None = None
    seed: Natural = 0

    inputs_: list[Input] = field(init=False, repr=False)
    classes_: Size = field(init=False, repr=False)
    weights_: dict[str, Floats | Ints] = field(init=False, repr=False)
    curves_: dict[str, list[float]] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if len(self.crop_ticks) != 2 or self.crop_ticks[0] > self.crop_ticks[1]:
            raise WearlabError(f"crop_ticks must be [least, most], not {self.crop_ticks}.")

    def fit(self, table: Table, targets: Floats) -> Self:
        """Train on random crops."""
        require_extras(self)
        from wearlab.learn.deep.training import seeded
        from wearlab.learn.network.training import Loss, Trainer

        self.classes_ = targets.shape[1]
        self.inputs_ = find_inputs(table, self._sensors())
        loss = Loss(weights_of(self.class_weights, self.classes_), self.brier_share)
        rng = np.random.default_rng(self.seed)
        crops = Crops(table, targets, self._sensors_with_inputs(), rng)
        shortest, longest = self.crop_ticks
        lengths = np.linspace(shortest, longest, _CROP_LENGTHS).clip(max=crops.longest)
        with seeded(self.seed):
            trainer = Trainer(self._untrained(), loss, self.learning_rate, self.weight_decay)
            losses = []
            for step in track(range(self.steps), "training the network"):
                length = round(rng.choice(lengths))
                batch = crops.draw(max(round(self.batch_ticks / length), 2), length, self.stretch)
                losses.append(trainer.step(*batch, progress=(step + 0.5) / self.steps))
        if not np.isfinite(losses).all():
            raise WearlabError("The network's training diverged. Lower its learning_rate.")
        self.weights_ = trainer.network.arrays()
        groups = np.array_split(losses, min(_CURVE_POINTS, self.steps))
        self.curves_ = {"training_loss": [float(each.mean()) for each in groups]}
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return class probabilities, computed one clip at a time and without PyTorch."""
        network = NumpyNetwork(self.weights_, self._sensors(), self.dilations, self.recurrent)
        two_sided = any(sensor.mirrored for sensor in self._sensors())
        probabilities = np.empty((len(table), self.classes_), np.float32)
        for clip in table.rows.clips():
            inputs = []
            for source in self.inputs_:
                signal = source.signal(table.values[clip])
                sides = [signal, signal * source.signs] if two_sided else [signal]
                inputs.append(source.encode(np.stack(sides)))
            margins = network.margins(inputs, clip.stop - clip.start)
            probabilities[clip] = np.mean([softmax(side) for side in margins], axis=0)
        return probabilities

    def check_loaded(self) -> None:
        """Refuse weights whose axes would broadcast into something large."""
        for name, array in self.weights_.items():
            if array.ndim > (1 if ".norm." in name or "bias" in name else 2):
                raise ValueError(f"{name} cannot have the shape {array.shape}")

    def _sensors(self) -> list[Sensor]:
        return list(filter(None, self.sensors.values())) or [Sensor()]

    def _sensors_with_inputs(self) -> list[tuple[Sensor, Input]]:
        return list(zip(self._sensors(), self.inputs_, strict=True))

    def _untrained(self) -> "TemporalNetwork":
        from wearlab.learn.network.layers import TemporalNetwork

        sensors = self._sensors_with_inputs()
        return TemporalNetwork(
            sensors, self.width, self.dilations, self.dropout, self.recurrent, self.classes_
        )
