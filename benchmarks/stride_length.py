"""Stride length and speed against motion capture, as `--measures` gives them.

It needs the default runs of `steps` and `foot_strike`, and `foot_positions.zip`.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import wearlab
from benchmarks.gait_sets import Case, foot_positions
from benchmarks.timing import print_table
from wearlab.arrays import Floats


def measured(model: wearlab.Model, case: Case) -> Floats:
    """Return the length and speed of the event that starts in each true stride; NaN without one."""
    events = model.events(case.recording, measures=True).dropna(subset="stride_length_m")
    found = np.full((len(case.truth), 2), np.nan)
    for start, *measures in events[["start", "stride_length_m", "speed_m_per_s"]].to_numpy():
        found[(case.truth[:, 0] <= start) & (start < case.truth[:, 1])] = measures
    return found


def _rows(results: Path) -> Iterator[list[object]]:
    cases = list(foot_positions())
    groups = np.concatenate([[case.group] * len(case.truth) for case in cases])
    lengths, durations = np.concatenate([case.truth[:, 2:] for case in cases]).T
    for name in ("steps", "foot_strike"):
        model = wearlab.load(results / name / "default")
        found = np.concatenate([measured(model, case) for case in cases])
        errors = found - np.column_stack([lengths, lengths / durations])
        for group in ("all", "walks", "runs"):
            length_cm, speed = (errors[(groups == group) | (group == "all")] * [100, 1]).T
            yield [
                f"`{name}`, {group}",
                len(length_cm),
                f"{100 * np.isfinite(length_cm).mean():.1f} %",
                f"{np.nanmean(np.abs(length_cm)):.1f} cm",
                f"{np.nanmean(length_cm):+.1f} cm",
                f"{np.nanmean(np.abs(speed)):.3f} m/s",
            ]
    typical = np.concatenate([[np.median(case.truth[:, 2])] * len(case.truth) for case in cases])
    error_cm = 100 * np.abs(typical - lengths).mean()
    yield ["Each trial's true median", len(lengths), "100 %", f"{error_cm:.1f} cm", "", ""]


def main() -> None:
    """Print how many of the true strides are measured, and the mean errors."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs="?", type=Path, default=Path("results"))
    header = ["", "Strides", "Measured", "Length, absolute error", "Bias", "Speed, absolute error"]
    print_table("foot_positions.zip", header, _rows(parser.parse_args().results))


if __name__ == "__main__":
    main()
