"""Training a network: the loss, the optimisers and one step."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from wearlab.arrays import Floats
from wearlab.learn.network.layers import TemporalNetwork

_WARM_UP_FRACTION = 0.1
# The Brier score's gradients are smaller than the cross-entropy's, and vanish on rare classes.
_BRIER_WEIGHT = 4.0
_ENTROPY_WEIGHT_BESIDE_BRIER = 0.2

_MOMENTUM = 0.9
_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)
_NEWTON_SCHULZ_ROUNDS = 4
_ADAM_STEP_SIZE = 0.2  # the root mean square of AdamW's steps: both can share a learning rate


@dataclass(frozen=True)
class Loss:
    """Cross-entropy on soft labels, and late in training mostly the weighted Brier score.

    Attributes:
        brier_share: The fraction of the steps, at the end, that use the Brier score.
    """

    class_weights: Floats
    brier_share: float

    def __call__(self, margins: Tensor, targets: Tensor, progress: float) -> Tensor:
        """Return the mean loss of the ticks; one whose targets are all zero adds nothing."""
        logs = margins.log_softmax(dim=2)
        entropy = -(logs * targets).sum(dim=2).mean()
        if progress <= 1 - self.brier_share:
            return entropy
        errors = logs.exp() * targets.sum(dim=2, keepdim=True) - targets
        brier = (errors.square() @ errors.new_tensor(self.class_weights)).mean()
        return _BRIER_WEIGHT * brier + _ENTROPY_WEIGHT_BESIDE_BRIER * entropy


class Trainer:
    """Trains hidden matrices with Muon and the rest with Adam, on a GPU if there is one."""

    def __init__(
        self, network: TemporalNetwork, loss: Loss, learning_rate: float, weight_decay: float
    ) -> None:
        self.device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
        self.network, self.loss, self.learning_rate = network.to(self.device), loss, learning_rate
        hidden = {p: p.ndim == 2 and p is not network.head.weight for p in network.parameters()}
        self.muon = Muon((p for p in hidden if hidden[p]), weight_decay)
        self.adam = torch.optim.Adam([p for p in hidden if not hidden[p]], fused=True)

    def step(self, inputs: Sequence[Floats], targets: Floats, progress: float) -> float:
        """Learn from one batch and return its loss; `progress` runs from 0 to 1."""
        *signals, labels = (torch.from_numpy(each).to(self.device) for each in (*inputs, targets))
        loss = self.loss(self.network(signals), labels, progress)
        self.network.zero_grad()
        torch.autograd.backward(loss)
        rising, falling = progress / _WARM_UP_FRACTION, (1 - progress) / (1 - _WARM_UP_FRACTION)
        rate = self.adam.param_groups[0]["lr"] = self.learning_rate * min(rising, falling)
        self.muon.step(rate)
        self.adam.step()
        return loss.item()


class Muon:
    """The Muon optimiser (Jordan et al. 2024), which steps along orthogonalised gradients.

    It has Nesterov momentum and decoupled weight decay. PyTorch's own computes in bfloat16, which
    most CPUs only emulate.
    """

    def __init__(self, matrices: Iterable[Tensor], weight_decay: float) -> None:
        self.momenta = [(matrix, torch.zeros_like(matrix)) for matrix in matrices]
        self.weight_decay = weight_decay

    def step(self, learning_rate: float) -> None:
        """Move each matrix against its gradient."""
        with torch.no_grad():
            for matrix, momentum in self.momenta:
                assert matrix.grad is not None
                momentum.lerp_(matrix.grad, 1 - _MOMENTUM)
                direction = orthogonalised(matrix.grad.lerp(momentum, _MOMENTUM))
                size = learning_rate * _ADAM_STEP_SIZE * max(matrix.shape) ** 0.5
                matrix.mul_(1 - learning_rate * self.weight_decay).sub_(direction, alpha=size)


def orthogonalised(matrix: Tensor) -> Tensor:
    """Return the matrix with its singular values brought near 1."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    linear, cubic, quintic = _NEWTON_SCHULZ
    matrix = matrix / (torch.linalg.matrix_norm(matrix) + 1e-7)
    for _ in range(_NEWTON_SCHULZ_ROUNDS):
        gram = matrix @ matrix.T
        powers = torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic)
        matrix = torch.addmm(matrix, powers, matrix, beta=linear)
    return matrix
