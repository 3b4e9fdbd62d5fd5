"""Published networks for activity recognition, as plain PyTorch modules.

Each maps windows of shape (batch, channels, samples) to (batch, outputs). Their convolutions are
padded, unlike the papers', so that a window of any length serves.
"""

import math
from itertools import pairwise

import torch
from torch import Tensor, nn


class CNN(nn.Module):
    """Three rounds of convolution and pooling across all channels, and a dense layer.

    After Ronao and Cho (2016), "Human activity recognition with smartphone sensors using deep
    learning neural networks". It is narrower than theirs, and has batch normalisation.

    Args:
        channels: How many a window has.
        samples: How many a channel has.
        outputs: How many classes or numbers to predict.
        filters: Those of the first convolution; the later ones have twice as many.
        hidden: The units of the dense layer.
        dropout: The fraction of its inputs and of its units that training drops.
    """

    def __init__(
        self,
        channels: int,
        samples: int,
        outputs: int,
        filters: int = 32,
        hidden: int = 128,
        dropout: float = 0.3,
    ) -> None:
        super().__init__()
        self.features = nn.Sequential()
        for before, after in pairwise([channels, filters, 2 * filters, 2 * filters]):
            self.features.append(nn.Conv1d(before, after, 9, padding=4))
            self.features.extend(
                [nn.BatchNorm1d(after), nn.ReLU(), nn.MaxPool1d(3, ceil_mode=True)]
            )
            samples = math.ceil(samples / 3)
        self.dense = nn.Linear(2 * filters * samples, hidden)
        self.dropout = nn.Dropout(dropout)
        self.head = nn.Linear(hidden, outputs)

    def forward(self, windows: Tensor) -> Tensor:
        """Return the outputs of each window."""
        features = self.dropout(self.features(windows).flatten(1))
        outputs: Tensor = self.head(self.dropout(self.dense(features).relu()))
        return outputs


class DeepConvLSTM(nn.Module):
    """Four convolutions along each channel, and two LSTM layers whose last state is read.

    Ordóñez and Roggen (2016), "Deep convolutional and LSTM recurrent neural networks for
    multimodal wearable activity recognition", Sensors 16(1).

    Args:
        channels: How many a window has.
        outputs: How many classes or numbers to predict.
        filters: Those of each convolution.
        hidden: The units of each LSTM layer.
        dropout: The fraction of the inputs of the LSTM layers and the head that training drops.
    """

    def __init__(
        self,
        channels: int,
        outputs: int,
        filters: int = 64,
        hidden: int = 128,
        dropout: float = 0.5,
    ) -> None:
        super().__init__()
        self.features = nn.Sequential()
        for before in (1, filters, filters, filters):
            self.features.extend([nn.Conv2d(before, filters, (5, 1), padding=(2, 0)), nn.ReLU()])
        self.lstm = nn.LSTM(channels * filters, hidden, 2, batch_first=True, dropout=dropout)
        self.dropout = nn.Dropout(dropout)
        self.head = nn.Linear(hidden, outputs)
        for name, values in self.named_parameters():
            (nn.init.zeros_ if "bias" in name else nn.init.orthogonal_)(values)

    def forward(self, windows: Tensor) -> Tensor:
        """Return the outputs of each window."""
        states, _ = self.lstm(self.dropout(_along_channels(self.features, windows).flatten(2)))
        outputs: Tensor = self.head(self.dropout(states[:, -1]))
        return outputs


class TinyHAR(nn.Module):
    """Convolutions along each channel, attention across channels, an LSTM, and attention in time.

    Zhou, Zhao, Huang, Hefenbrock, Riedel and Beigl (2022), "TinyHAR: A lightweight deep learning
    model designed for human activity recognition", ISWC.

    Args:
        channels: How many a window has.
        outputs: How many classes or numbers to predict.
        filters: Those of each convolution; the LSTM has twice as many units.
        dropout: The fraction of the LSTM's inputs that training drops.
    """

    def __init__(
        self, channels: int, outputs: int, filters: int = 20, dropout: float = 0.1
    ) -> None:
        super().__init__()
        self.features = nn.Sequential()
        for before in (1, filters, filters, filters):
            self.features.append(nn.Conv2d(before, filters, (5, 1), (2, 1), padding=(2, 0)))
            self.features.extend([nn.ReLU(), nn.BatchNorm2d(filters)])
        self.across_channels = nn.TransformerEncoderLayer(
            filters, nhead=1, dim_feedforward=filters, dropout=0.0, batch_first=True
        )
        self.fusion = nn.Linear(channels * filters, 2 * filters)
        self.dropout = nn.Dropout(dropout)
        self.lstm = nn.LSTM(2 * filters, 2 * filters, batch_first=True)
        self.attention = nn.Linear(2 * filters, 1)
        self.context_weight = nn.Parameter(torch.ones(()))
        self.head = nn.Linear(2 * filters, outputs)

    def forward(self, windows: Tensor) -> Tensor:
        """Return the outputs of each window."""
        features = _along_channels(self.features, windows)
        related = self.across_channels(features.flatten(0, 1)).reshape(*features.shape[:2], -1)
        states, _ = self.lstm(self.dropout(self.fusion(related).relu()))
        context = (self.attention(states).softmax(dim=1) * states).sum(dim=1)
        outputs: Tensor = self.head(states[:, -1] + self.context_weight * context)
        return outputs


def _along_channels(convolutions: nn.Module, windows: Tensor) -> Tensor:
    """Convolve each channel alone, and return batch by time by channels by filters."""
    images = windows.mT.contiguous()[..., None].permute(0, 3, 1, 2)  # the layout that CPUs prefer
    features: Tensor = convolutions(images)
    return features.permute(0, 2, 3, 1)
