"""The network itself. Every tensor is crops by time by features, which a CPU runs fastest."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from wearlab.arrays import Floats, Ints
from wearlab.learn.network.inputs import Input, Sensor


class Dense(nn.Module):
    """Maps each `stride` consecutive points to one."""

    def __init__(self, features: int, width: int, stride: int = 1) -> None:
        super().__init__()
        self.linear = nn.Linear(features * stride, width, bias=False)
        self.norm = nn.BatchNorm1d(width)

    def forward(self, x: Tensor) -> Tensor:
        """Return the new features."""
        y = self.norm(self.linear(x.reshape(-1, self.linear.in_features))).relu_()
        return y.view(len(x), -1, self.linear.out_features)


class ResidualBlock(nn.Module):
    """Adds a convolution over a point and its two neighbours at a distance of `dilation`."""

    def __init__(self, width: int, dilation: int, dropout: float = 0.0) -> None:
        super().__init__()
        self.dilation, self.dropout = dilation, dropout
        self.weight = nn.Parameter(torch.empty(width, 3 * width))
        nn.init.uniform_(self.weight, -((3 * width) ** -0.5), (3 * width) ** -0.5)
        self.norm = nn.BatchNorm1d(width)

    def forward(self, x: Tensor) -> Tensor:
        """Return the new features; dropout takes a feature from a whole crop."""
        crops, _, width = x.shape
        # As images one row high, these views are "channels last", so that nothing is copied.
        kernel = self.weight.view(width, 1, 3, width).permute(0, 3, 1, 2)
        image = x.transpose(1, 2).unsqueeze(2)
        y = functional.conv2d(
            image, kernel, padding=(0, self.dilation), dilation=(1, self.dilation)
        )
        y = self.norm(y.squeeze(2).transpose(1, 2).reshape(-1, width)).relu_().view(x.shape)
        if self.training and self.dropout:
            y = y * functional.dropout(x.new_ones(crops, 1, width), self.dropout)
        return x + y


class BiLstm(nn.Module):
    """Adds a bidirectional LSTM's output, for context such as having sat down a while ago."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(width, -(-width // 2), batch_first=True, bidirectional=True)

    def forward(self, x: Tensor) -> Tensor:
        """Return the new features."""
        return x + self.lstm(x)[0][..., : x.shape[2]]


class Branch(nn.Module):
    """Reads one sensor at half its rate, and gives each feature's mean and peak in each tick."""

    def __init__(self, sensor: Sensor, source: Input) -> None:
        super().__init__()
        stride = 1 if source.points % 2 else 2
        self.points = source.points // stride
        self.features = sensor.width * (2 if self.points > 1 else 1)
        self.layers = nn.Sequential(
            Dense(source.features, sensor.width, stride),
            *(ResidualBlock(sensor.width, 2**depth) for depth in range(sensor.blocks)),
        )

    def forward(self, x: Tensor) -> Tensor:
        """Return a row of features a tick."""
        y = self.layers(x)
        if self.points == 1:
            return y
        ticks = y.unflatten(1, (-1, self.points))
        return torch.cat([ticks.mean(dim=2), ticks.max(dim=2).values], dim=2)


class TemporalNetwork(nn.Module):
    """A branch a sensor, then dilated residual blocks over the ticks."""

    def __init__(
        self,
        sensors: Sequence[tuple[Sensor, Input]],
        width: int,
        dilations: Sequence[int],
        dropout: float,
        recurrent: bool,
        classes: int,
    ) -> None:
        super().__init__()
        branches = [Branch(sensor, source) for sensor, source in sensors]
        self.branches = nn.ModuleList(branches)
        self.trunk = nn.Sequential(
            Dense(sum(branch.features for branch in branches), width),
            *(ResidualBlock(width, dilation, dropout) for dilation in dilations),
        )
        if recurrent:
            self.trunk.insert(1 + len(dilations) // 2, BiLstm(width))
        self.head = nn.Linear(width, classes)
        nn.init.zeros_(self.head.weight)

    def forward(self, inputs: Sequence[Tensor]) -> Tensor:
        """Return the margins of every class at every tick."""
        features = [branch(x) for branch, x in zip(self.branches, inputs, strict=True)]
        return self.head(self.trunk(torch.cat(features, dim=2)))

    def arrays(self) -> dict[str, Floats | Ints]:
        """Return the weights, to be saved."""
        return {name: tensor.cpu().numpy() for name, tensor in self.state_dict().items()}
