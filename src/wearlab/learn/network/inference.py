"""The forward pass of `layers` in NumPy, so that a saved model needs no PyTorch."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.learn.network.inputs import Sensor

_NORM_EPSILON = 1e-5


@dataclass(frozen=True)
class NumpyNetwork:
    """The weights by PyTorch's names. Every array is batch by time by features."""

    weights: Mapping[str, Floats | Ints]
    sensors: Sequence[Sensor]
    dilations: Sequence[int]
    recurrent: bool

    def margins(self, inputs: Sequence[Floats], ticks: int) -> Floats:
        """Return the margins of every class at every tick, given each sensor's input."""
        features = []
        for number, (sensor, x) in enumerate(zip(self.sensors, inputs, strict=True)):
            x = self._stack(f"branches.{number}.layers", x, [2**n for n in range(sensor.blocks)])
            cells = x.reshape(len(x), ticks, -1, x.shape[2])
            features += [x] if cells.shape[2] == 1 else [cells.mean(axis=2), cells.max(axis=2)]
        layers: list[int | None] = list(self.dilations)
        if self.recurrent:
            layers.insert(len(layers) // 2, None)
        x = self._stack("trunk", np.concatenate(features, axis=2), layers)
        return x @ self.weights["head.weight"].T + self.weights["head.bias"]

    def _stack(self, name: str, x: Floats, dilations: Iterable[int | None]) -> Floats:
        """Run a `Dense`, and then a `ResidualBlock` for each dilation, or a `BiLstm` for None."""
        dense = self.weights[f"{name}.0.linear.weight"]
        x = self._norm_relu(f"{name}.0", x.reshape(len(x), -1, dense.shape[1]) @ dense.T)
        for number, dilation in enumerate(dilations, start=1):
            layer = f"{name}.{number}"
            x = x + (self._lstm(layer, x) if dilation is None else self._block(layer, x, dilation))
        return x

    def _norm_relu(self, name: str, x: Floats) -> Floats:
        kinds = ("running_mean", "running_var", "weight", "bias")
        mean, variance, gain, bias = (self.weights[f"{name}.norm.{kind}"] for kind in kinds)
        return np.maximum((x - mean) * (gain / np.sqrt(variance + _NORM_EPSILON)) + bias, 0)

    def _block(self, name: str, x: Floats, dilation: int) -> Floats:
        around = np.zeros((*x.shape[:2], 3, x.shape[2]), x.dtype)
        around[:, dilation:, 0], around[:, :-dilation, 2] = x[:, :-dilation], x[:, dilation:]
        around[:, :, 1] = x
        kernel = self.weights[f"{name}.weight"]
        return self._norm_relu(name, around.reshape(*x.shape[:2], -1) @ kernel.T)

    def _lstm(self, name: str, x: Floats) -> Floats:
        """Run both directions of the LSTM side by side."""
        input_weights, hidden_weights, *biases = (
            np.stack([self.weights[f"{name}.lstm.{kind}_l0{way}"] for way in ("", "_reverse")])
            for kind in ("weight_ih", "weight_hh", "bias_ih", "bias_hh")
        )
        projected = (
            np.stack([x, x[:, ::-1]]) @ input_weights.mT[:, None] + np.add(*biases)[:, None, None]
        )
        outputs = np.empty((*projected.shape[:3], hidden_weights.shape[2]), np.float32)
        output = cell = np.zeros_like(outputs[:, :, 0])
        for tick in range(x.shape[1]):
            gates = (projected[:, :, tick] + output @ hidden_weights.mT).reshape(2, len(x), 4, -1)
            sigmoids = np.tanh(gates / 2) / 2 + 0.5
            input_gate, forget_gate, _, output_gate = sigmoids.transpose(2, 0, 1, 3)
            cell = forget_gate * cell + input_gate * np.tanh(gates[:, :, 2])
            output = outputs[:, :, tick] = output_gate * np.tanh(cell)
        return np.concatenate([outputs[0], outputs[1, :, ::-1]], axis=2)[..., : x.shape[2]]
