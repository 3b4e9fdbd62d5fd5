"""Window statistics against tsflex, and SPHERE's per-second table against pandas' groupby.

wearlab uses one core. The run fails if a rival's values differ from wearlab's.
"""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from tsflex.features import FeatureCollection, FuncWrapper, MultipleFeatureDescriptors

from benchmarks.timing import at_least, print_table, race
from wearlab.arrays import Floats
from wearlab.clean.order import Order
from wearlab.datasets.simulated.house import House
from wearlab.datasets.sphere import Sphere
from wearlab.features.statistics import Statistic, Statistics
from wearlab.label.ticks import Windows
from wearlab.plan.session import usable_cores
from wearlab.recording import Recording, Stream

TARGET = 3
HOUR_S, CHANNELS = 3600, ("a", "b", "c", "d", "e")
WINDOW_CASES = ((1000, 30, 10), (100, 3, 1))  # rate in Hz, length and step in seconds
STOCK: dict[Statistic, Callable[..., Any]] = {
    "min": np.min,
    "max": np.max,
    "range": np.ptp,
    "sum": np.sum,
    "mean": np.mean,
    "median": np.median,
    "std": np.std,
    "variance": np.var,
    "skew": stats.skew,
    "kurtosis": stats.kurtosis,
}
FUSED = "one function written to share its sums"


def _fused(samples: Floats) -> tuple[Floats, ...]:
    """Return all of `STOCK` as a user of tsflex might after profiling."""
    least, most, mean = samples.min(axis=-1), samples.max(axis=-1), samples.mean(axis=-1)
    deviations = samples - mean[..., None]
    squares, count = deviations * deviations, samples.shape[-1]
    variance = squares.mean(axis=-1)
    skew = np.einsum("...s,...s", squares, deviations) / count / variance**1.5
    kurtosis = np.einsum("...s,...s", squares, squares) / count / variance**2 - 3
    spread = np.median(samples, axis=-1), np.sqrt(variance), variance
    return least, most, most - least, mean * count, mean, *spread, skew, kurtosis


def _tsflex_functions(length: int) -> dict[str, list[FuncWrapper]]:
    """Return the settings worth timing: a call a window pays only if windows are long."""
    long = length >= 1000
    one_by_one = [FuncWrapper(each, name) for name, each in STOCK.items()]
    return ({"a call a window": one_by_one} if long else {}) | {
        "vectorized": [
            FuncWrapper(each, name, vectorized=True, axis=-1) for name, each in STOCK.items()
        ],
        FUSED: [FuncWrapper(_fused, list(STOCK), vectorized=not long)],
    }


def _against_tsflex(rate_hz: int, length_s: int, step_s: int) -> Iterator[list[str]]:
    values = np.random.default_rng(0).normal(size=(HOUR_S * rate_hz, len(CHANNELS)))
    stream = Stream(np.arange(len(values)) / rate_hz, values, CHANNELS)
    recording = Recording("hour", {"signal": stream}, 0, HOUR_S)
    # Each gets the layout that it likes: for tsflex, contiguous columns and whole-number times.
    frame, length = pd.DataFrame(values, columns=CHANNELS, copy=True), length_s * rate_hz

    def ours() -> Floats:
        ticks = Windows(length_s=length_s, step_s=step_s).ticks(recording)
        return Statistics(statistics=list(STOCK)).extract(recording, ticks)[0]

    rivals: dict[tuple[str, int], Callable[[], Any]] = {}
    for setting, functions in _tsflex_functions(length).items():
        described = MultipleFeatureDescriptors(functions, list(CHANNELS), length, step_s * rate_hz)
        calculate = partial(FeatureCollection(described).calculate, frame, return_df=True)
        for cores in sorted({1, usable_cores(None)}):
            rivals[setting, cores] = partial(calculate, n_jobs=cores)
    seconds, results = race({("wearlab", 1): ours, **rivals}, turns=2)

    own_s, expected = seconds["wearlab", 1], results["wearlab", 1]
    columns = [f"{channel}__{name}__w={length}" for channel in CHANNELS for name in STOCK]
    best = min((rival for rival in rivals if rival[0] != FUSED), key=seconds.__getitem__)
    for rival in rivals:
        # tsflex leaves out the window that ends with the last sample.
        theirs = pd.DataFrame(results[rival])[columns].to_numpy()
        np.testing.assert_allclose(theirs, expected[:-1], rtol=1e-9, atol=1e-9)
        yield [
            f"{rate_hz} Hz, {length_s} s every {step_s} s",
            f"{rival[0]}, n_jobs={rival[1]}",
            *_cells(seconds[rival], own_s, judged=rival == best),
        ]


def _grouped(frames: dict[str, pd.DataFrame], seconds: int) -> pd.DataFrame:
    """Return one record's table, by pandas' compiled reductions on one grouping a stream."""
    parts: dict[tuple[str, str], pd.DataFrame] = {}
    for name, frame in frames.items():
        groups = frame.groupby(frame.index.to_numpy().astype(int), sort=False)
        parts |= {
            (name, "mean"): groups.mean(),
            (name, "std"): groups.std(ddof=0),
            (name, "min"): groups.min(),
            (name, "median"): groups.median(),
            (name, "max"): groups.max(),
        }
    index = pd.RangeIndex(seconds)
    return pd.concat({key: part.reindex(index) for key, part in parts.items()}, axis=1)


def _against_pandas(data: str, raw: Sequence[Recording]) -> list[str]:
    """Time both on the cleaned recordings, each in its own form: streams, and data frames."""
    recordings = [piece for recording in raw for piece in Order().clean(recording)]
    frames = [
        {name: pd.DataFrame(s.values, s.times, s.channels) for name, s in each.streams.items()}
        for each in recordings
    ]
    ends = [int(each.end) for each in recordings]
    rivals: dict[str, Callable[[], list[Any]]] = {
        "wearlab": lambda: [Statistics().extract(r, Windows().ticks(r)) for r in recordings],
        "pandas": lambda: list(map(_grouped, frames, ends)),
    }
    seconds, results = race(rivals, turns=15)
    for (values, names), table in zip(results["wearlab"], results["pandas"], strict=True):
        table.columns = [f"{stream}_{channel}_{name}" for stream, name, channel in table.columns]
        np.testing.assert_allclose(table[names], values, rtol=1e-9, atol=1e-9)
    return [data, f"{sum(ends):,}", *_cells(seconds["pandas"], seconds["wearlab"], judged=True)]


def _houses() -> Iterator[tuple[str, Sequence[Recording]]]:
    with TemporaryDirectory() as folder:
        House(people=10, seconds=1600, test_clips=1).write(Path(folder))
        yield "simulated", Sphere().load(Path(folder)).recordings
    for name in ("sphere.zip", "sphere"):
        if (path := Path(os.environ.get("WEARLAB_DATA") or "resources", name)).exists():
            dataset = Sphere(test_clips=0).load(path)
            yield f"real, {dataset.release} release", dataset.recordings
            return


def _cells(their_s: float, own_s: float, judged: bool) -> list[str]:
    ratio = their_s / own_s
    verdict = at_least(ratio, TARGET) if judged else ""
    return [f"{their_s * 1000:.0f}", f"{own_s * 1000:.0f}", f"{ratio:.1f}", verdict]


def main() -> None:
    """Print both tables."""
    warnings.filterwarnings("ignore", message="The copy keyword")  # tsflex's use of pandas
    print_table(
        "Ten statistics of one hour of five channels; the values are equal to 1e-9.",
        ["windows", "tsflex's setting", "tsflex ms", "wearlab ms", "ratio", "target"],
        (row for case in WINDOW_CASES for row in _against_tsflex(*case)),
    )
    print_table(
        "SPHERE's per-second table; the values are equal to 1e-9.",
        ["data", "rows", "pandas ms", "wearlab ms", "ratio", "target"],
        (_against_pandas(*house) for house in _houses()),
    )


if __name__ == "__main__":
    main()
