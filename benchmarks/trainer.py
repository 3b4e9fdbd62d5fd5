"""The network trainer against a bare PyTorch loop over the same batches, on random windows.

The trainer's time has all of `fit`: building the module, scaling, augmenting and shuffling. The
bare loop gets its batches ready made. Neither holds people out.
"""

import time

import numpy as np
import torch

from benchmarks.timing import at_most, print_table, race
from wearlab.learn.deep.inputs import WindowAugmentation
from wearlab.learn.deep.learner import WindowNetwork
from wearlab.learn.deep.training import build_module
from wearlab.table import Rows, Table, Ticks

CLASSES, SAMPLES = 12, 150
CHANNELS = [f"{kind}_{axis}" for kind in ("acceleration", "gyroscope") for axis in "xyz"]
# How many windows and epochs each network gets.
SIZES = {"CNN": (1280, 4), "TinyHAR": (1280, 3), "DeepConvLSTM": (128, 1)}


def compare(name: str, count: int, epochs: int) -> list[str]:
    """Return the milliseconds of a step of each, and their ratio."""
    rng, starts = np.random.default_rng(0), np.arange(float(count))
    columns = tuple(f"raw/{channel}@{n}" for channel in CHANNELS for n in range(SAMPLES))
    values = rng.standard_normal((count, len(columns)), np.float32)
    table = Table(values, columns, Rows.of_clip(Ticks(starts, starts + 1)))
    targets = np.eye(CLASSES, dtype=np.float32)[rng.integers(CLASSES, size=count)]
    learner = WindowNetwork(
        module={"_target_": f"wearlab.learn.deep.modules.{name}"},
        augmentation=WindowAugmentation(rotation_deg=20, scaling=0.1),
        epochs=epochs,
        validation=0,
        device="cpu",
    ).fit(table, targets)
    batches = [
        (torch.from_numpy(windows), torch.from_numpy(truth))
        for _ in range(epochs)
        for windows, truth in learner.batches(table, targets, np.arange(count), rng)
    ]

    def bare() -> None:
        module = build_module(learner.module, len(CHANNELS), SAMPLES, CLASSES).train()
        optimizer = torch.optim.AdamW(module.parameters(), learner.learning_rate, fused=True)
        for windows, truth in batches:
            optimizer.zero_grad()
            torch.autograd.backward(torch.nn.functional.cross_entropy(module(windows), truth))
            optimizer.step()

    def ours() -> None:
        learner.fit(table, targets)

    seconds, _ = race({"ours": ours, "bare": bare}, turns=3, clock=time.process_time)
    ratio = seconds["ours"] / seconds["bare"]
    steps_ms = (f"{1000 * each / len(batches):.1f}" for each in seconds.values())
    return [name, *steps_ms, f"{ratio:.2f}", at_most(ratio, 1.2)]


if __name__ == "__main__":
    torch.set_num_threads(1)
    header = ("Network", "Trainer", "Bare loop", "Ratio", "Target")
    rows = (compare(name, *size) for name, size in SIZES.items())
    print_table("CPU milliseconds for a batch of 64 windows of 6 by 150", header, rows)
