"""The Muon optimiser (Jordan et al. 2024), which steps along orthogonalised gradients.

PyTorch's own computes in bfloat16, which most CPUs only emulate.
"""

from collections.abc import Iterable

import torch
from torch import Tensor

_MOMENTUM = 0.9
_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)
_NEWTON_SCHULZ_ROUNDS = 4
_ADAM_STEP_SIZE = 0.2  # the root mean square of AdamW's steps: both can share a learning rate


class Muon:
    """Updates weight matrices, with Nesterov momentum and decoupled weight decay."""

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
