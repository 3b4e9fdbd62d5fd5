"""Levels of intensity by cut-points of ENMO, and their bouts."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wearlab.arrays import Bools, Floats, Fraction, Positive
from wearlab.errors import WearlabError
from wearlab.spans import true_runs
from wearlab.summaries.wear import EPOCH_S

_LONGEST_BREAK_S = 60.0
# Where light, moderate and vigorous begin in mg, and the source.
_HILDEBRAND = "Hildebrand et al. 2014 and 2017, for ActiGraph"
CUT_POINTS = {
    "ggir": ((40.0, 100.0, 400.0), "GGIR's defaults, for adults' wrists; Migueles et al. 2019"),
    "adult_wrist": ((44.8, 100.6, 428.8), _HILDEBRAND),
    "adult_hip": ((47.4, 69.1, 258.7), _HILDEBRAND),
    "child_wrist": ((35.6, 201.4, 707.0), _HILDEBRAND),
    "child_hip": ((63.3, 142.6, 464.6), _HILDEBRAND),
}


@dataclass(kw_only=True)
class Intensity:
    """Sorts epochs into inactive, light, and moderate to vigorous (MVPA).

    Attributes:
        cut_points: `ggir` (40, 100 and 400 mg), or those of Hildebrand et al. 2014 (Med Sci Sports
            Exerc 46:1816) and 2017 (Scand J Med Sci Sports 27:1814): `adult_wrist`, `adult_hip`,
            `child_wrist`, `child_hip`.
        light_mg, moderate_mg, vigorous_mg: Where that level begins, in place of the named value.
        bout_min: The shortest bout of light activity or MVPA.
        inactive_bout_min: The shortest inactive bout.
        bout_fraction: How much of a bout must be at its level. No break may last over a minute.
    """

    cut_points: Literal["ggir", "adult_wrist", "adult_hip", "child_wrist", "child_hip"] = "ggir"
    light_mg: Positive | None = None
    moderate_mg: Positive | None = None
    vigorous_mg: Positive | None = None
    bout_min: Positive = 10.0
    inactive_bout_min: Positive = 30.0
    bout_fraction: Fraction = 0.8

    def __post_init__(self) -> None:
        light, moderate, vigorous = self.thresholds_mg
        if not light <= moderate <= vigorous:
            raise WearlabError(
                f"light_mg, moderate_mg and vigorous_mg must rise, but are {light:g}, "
                f"{moderate:g} and {vigorous:g}."
            )

    @property
    def thresholds_mg(self) -> list[float]:
        """Where light, moderate and vigorous begin."""
        own = (self.light_mg, self.moderate_mg, self.vigorous_mg)
        return [
            mine or named for mine, named in zip(own, CUT_POINTS[self.cut_points][0], strict=True)
        ]

    @property
    def source(self) -> str:
        """Whose thresholds these are."""
        named, source = CUT_POINTS[self.cut_points]
        return source if list(named) == self.thresholds_mg else "set by hand"

    def levels(self, enmo_mg: Floats, asleep: Bools) -> dict[str, Bools]:
        """Return the epochs of each level and of its bouts; ENMO is NaN where it was not worn.

        As in GGIR's summary of days, a brisk movement in sleep is MVPA too.
        """
        light, moderate, vigorous = (enmo_mg >= each for each in self.thresholds_mg)
        levels = {
            "sleep": asleep & ~moderate,
            "inactive": ~np.isnan(enmo_mg) & ~light & ~asleep,
            "light": light & ~moderate & ~asleep,
            "mvpa": moderate,
            "vigorous": vigorous,
        }
        least = {"inactive": self.inactive_bout_min, "light": self.bout_min, "mvpa": self.bout_min}
        return levels | {f"{name}_bout": self._bouts(levels[name], least[name]) for name in least}

    def _bouts(self, at_level: Bools, minutes: float) -> Bools:
        """Return the epochs in any long enough window that begins and ends at the level."""
        size, counts = max(round(minutes * 60 / EPOCH_S), 1), at_level.astype(float)
        if size > len(at_level):
            return np.zeros(len(at_level), bool)
        breaks = true_runs(~at_level)
        counts[breaks[np.diff(breaks)[:, 0] * EPOCH_S > _LONGEST_BREAK_S, 0]] = -size
        totals = np.cumulative_sum(counts, include_initial=True)
        begins = totals[size:] - totals[:-size] >= self.bout_fraction * size - 1e-9
        begins &= at_level[: len(begins)] & at_level[size - 1 :]
        edges = np.pad(begins, (0, size)).astype(int) - np.pad(begins, (size, 0))
        return np.asarray(edges.cumsum()[:-1] > 0)
