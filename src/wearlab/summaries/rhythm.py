"""Measures of the rest-activity rhythm, from tables of days by the minutes on the clock.

An unknown minute is NaN, and so is a measure that the days do not give.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearlab.arrays import Floats

MINUTES = 1440
_LEAST_PAIRS = 16 * 60  # of minutes a day apart


def mean_of_known(values: Floats, axis: int | None = None) -> Floats:
    """Return the mean without NaN, which is NaN and no warning if all are."""
    counts = np.sum(~np.isnan(values), axis=axis)
    return np.asarray(np.nansum(values, axis=axis) / np.where(counts, counts, np.nan))


def activity_rhythm(enmo_mg: Floats) -> dict[str, float]:
    """Return L5, M10, interdaily stability and intradaily variability.

    They follow Witting et al. 1990 (Biol Psychiatry 27:563) and van Someren et al. 1999
    (Chronobiol Int 16:505): the first two on the average day, and the others on hourly means.

    Args:
        enmo_mg: Of consecutive days; one that does not count is all NaN.
    """
    measures, usual = {}, mean_of_known(enmo_mg, axis=0)
    for name, length, choose in (("l5", 300, np.nanargmin), ("m10", 600, np.nanargmax)):
        windows = sliding_window_view(np.append(usual, usual[: length - 1]), length)
        means = np.where(np.isnan(windows).mean(axis=1) < 0.2, mean_of_known(windows, 1), np.nan)
        first = None if np.isnan(means).all() else choose(means)
        measures[f"{name}_mg"] = np.nan if first is None else float(means[first])
        measures[f"{name}_start_h"] = np.nan if first is None else float(first / 60)
    hours = mean_of_known(enmo_mg.reshape(-1, 24, 60), axis=2)
    mean = mean_of_known(hours)
    variance = float(mean_of_known((hours - mean) ** 2)) or np.nan
    between = np.where(np.isnan(hours), np.nan, (mean_of_known(hours, axis=0) - mean) ** 2)
    has_two_days = np.count_nonzero(~np.isnan(hours).all(axis=1)) > 1
    stability = float(mean_of_known(between)) / variance if has_two_days else np.nan
    variability = float(mean_of_known(np.diff(hours.ravel()) ** 2)) / variance
    return measures | {"interdaily_stability": stability, "intradaily_variability": variability}


def sleep_regularity(asleep: Floats) -> float:
    """Return the index of Phillips et al. 2017 (Sci Rep 7:3216): 100 if all days are alike.

    Args:
        asleep: The part of each minute of consecutive days that was slept.
    """
    differences = np.abs(np.diff(asleep, axis=0))
    is_enough = np.count_nonzero(~np.isnan(differences)) >= _LEAST_PAIRS
    return float(100 - 200 * mean_of_known(differences)) if is_enough else np.nan
