"""All that needs PyTorch: building a module, loading its weights, training it and running it."""

import inspect
import math
import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import torch
from safetensors import SafetensorError
from safetensors.torch import load_file
from torch import Tensor, nn

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.parts import build, locate
from wearlab.progress import say

Loss: TypeAlias = Callable[[Tensor, Tensor], Tensor]

_OPTIMIZERS: dict[str, Callable[..., torch.optim.Optimizer]] = {
    "adamw": partial(torch.optim.AdamW, fused=True),
    "adam": partial(torch.optim.Adam, fused=True),
    "sgd": partial(torch.optim.SGD, momentum=0.9, nesterov=True),
    "rmsprop": torch.optim.RMSprop,
}
_SCHEDULES: dict[str, Callable[[float], float]] = {
    "cosine": lambda progress: (1 + math.cos(math.pi * progress)) / 2,
    "linear": lambda progress: 1 - progress,
    "constant": lambda progress: 1.0,
}
_WARM_UP_FRACTION = 0.03


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Make PyTorch repeatable within the block, and leave its generators as they were."""
    with torch.random.fork_rng(), torch.backends.cudnn.flags(enabled=True, deterministic=True):
        torch.manual_seed(seed)
        yield


def has_gpu() -> bool:
    """Tell whether PyTorch finds a GPU."""
    return torch.cuda.is_available()


def build_module(spec: Mapping[str, Any], channels: int, samples: int, outputs: int) -> nn.Module:
    """Build a module with the sizes that its constructor names, and try it on two windows."""
    name = spec["_target_"]
    sizes = {"channels": channels, "samples": samples, "outputs": outputs}
    shape = (2, channels, samples)
    try:
        named = inspect.signature(locate(name)).parameters
        module = build({key: size for key, size in sizes.items() if key in named} | dict(spec))
    except (ImportError, AttributeError, TypeError, ValueError, RuntimeError) as error:
        raise WearlabError(
            f"{name} cannot be built: {error}. It is given its settings, and any of "
            f"{', '.join(sizes)} that its constructor names."
        ) from error
    if not isinstance(module, nn.Module):
        raise WearlabError(f"{name} is no torch.nn.Module.")
    try:
        with torch.no_grad():
            result = module.eval()(torch.zeros(shape))
    except (RuntimeError, ValueError, TypeError, IndexError) as error:
        raise WearlabError(
            f"{name} fails on windows of shape {shape}, which is (batch, channels, time): {error}"
        ) from error
    found = tuple(result.shape) if isinstance(result, Tensor) else type(result).__name__
    if found != (2, outputs):
        raise WearlabError(
            f"{name} has the wrong output shape: for windows of shape {shape} it must return "
            f"{(2, outputs)}, which is (batch, outputs), and not {found}."
        )
    return module


def require_size(make: Callable[[], nn.Module], size: int) -> None:
    """Refuse, without taking the memory, a module whose state has other than `size` numbers."""
    with torch.device("meta"):
        if sum(each.numel() for each in make().state_dict().values()) != size:
            raise WearlabError("The network's settings do not fit its weights.")


def weights_of(module: nn.Module) -> dict[str, Any]:
    """Return a copy of the module's state as arrays."""
    return {name: each.cpu().numpy().copy() for name, each in module.state_dict().items()}


def set_weights(module: nn.Module, weights: Mapping[str, Any]) -> None:
    """Give the module a state that `weights_of` returned."""
    try:
        module.load_state_dict({name: torch.tensor(each) for name, each in weights.items()})
    except RuntimeError as error:
        raise WearlabError(
            f"The saved weights do not fit {type(module).__name__}. If you have changed that "
            f"class, restore it or train again. {' '.join(str(error).split())}"
        ) from error


def load_pretrained(module: nn.Module, path: Path) -> None:
    """Take every tensor of a file whose name and shape fit, and say which are left as they were."""
    try:
        if path.suffix == ".safetensors":
            given = load_file(path)
        else:
            given = dict(torch.load(path, "cpu", weights_only=True))
    except (
        SafetensorError,
        pickle.UnpicklingError,
        RuntimeError,
        EOFError,
        LookupError,
        TypeError,
        ValueError,
    ) as error:
        raise WearlabError(
            f"{path} holds no plain weights. Save the module's state_dict(), with safetensors or "
            "torch.save."
        ) from error
    own = module.state_dict()
    fitting = {
        name: each
        for name, each in given.items()
        if name in own and isinstance(each, Tensor) and each.shape == own[name].shape
    }
    if not any(each.ndim > 1 for each in fitting.values()):
        raise WearlabError(
            f"No weights in {path} fit {type(module).__name__} by name and shape: the file starts "
            f"with {next(iter(given), 'nothing')}, and the module with {next(iter(own))}."
        )
    if fresh := module.load_state_dict(fitting, strict=False).missing_keys:
        say(f"{path} has nothing that fits {', '.join(fresh)}, so these start at random.")


def loss_of(class_weights: Floats | None) -> Loss:
    """Return the weighted cross-entropy against soft labels; without classes, the squared error."""
    if class_weights is None:
        return nn.functional.mse_loss
    weights = torch.tensor(class_weights, dtype=torch.float32)
    return lambda logits, targets: nn.functional.cross_entropy(
        logits, targets, weights.to(logits.device)
    )


def outputs_of(module: nn.Module, batches: Iterable[Floats], device: str) -> Floats:
    """Return the outputs for batches of windows."""
    module.eval()
    with torch.no_grad():
        outputs = [module(torch.from_numpy(batch).to(device)).cpu().numpy() for batch in batches]
    return np.concatenate(outputs)


class Trainer:
    """Steps a module's optimiser, with a learning rate that warms up and then follows a schedule.

    Args:
        module: On its device already.
        loss: Of outputs and targets.
        optimizer: Its name.
        schedule: Its name.
        steps: The length of the schedule.
        settings: The optimiser's.
    """

    def __init__(
        self,
        module: nn.Module,
        loss: Loss,
        optimizer: str,
        schedule: str,
        steps: int,
        **settings: float,
    ) -> None:
        if not (parameters := [each for each in module.parameters() if each.requires_grad]):
            raise WearlabError(f"{type(module).__name__} has no parameters to train.")
        self.module, self._loss, self._device = module, loss, parameters[0].device
        self._optimizer = _OPTIMIZERS[optimizer](parameters, **settings)

        def rate(step: int) -> float:
            return min((step + 1) / (_WARM_UP_FRACTION * steps), _SCHEDULES[schedule](step / steps))

        self._schedule = torch.optim.lr_scheduler.LambdaLR(self._optimizer, rate)

    def train(self, batches: Iterable[tuple[Floats, Floats]]) -> float:
        """Learn from batches of windows and targets, and return their mean loss."""
        self.module.train()
        losses = []
        for batch in batches:
            windows, targets = (torch.from_numpy(each).to(self._device) for each in batch)
            loss = self._loss(self.module(windows), targets)
            losses.append(loss.item())
            if not math.isfinite(losses[-1]):
                raise WearlabError(
                    f"The loss of {type(self.module).__name__} became NaN or infinite in step "
                    f"{self._schedule.last_epoch + 1}. Lower its learning_rate, or look in the "
                    "module for a division by zero or a logarithm."
                )
            self._optimizer.zero_grad()
            torch.autograd.backward(loss)
            self._optimizer.step()
            self._schedule.step()
        return float(np.mean(losses))

    def loss(self, outputs: Floats, targets: Floats) -> float:
        """Return the loss of outputs that were computed already."""
        return self._loss(torch.from_numpy(outputs), torch.from_numpy(targets)).item()
