"""A day of an actogram as SVG paths."""

import numpy as np

from wearlab.arrays import Bools, Floats
from wearlab.spans import true_runs

BINS, HEIGHT = 288, 40  # of the view box
TOP_MG = 400.0


def actogram_paths(day: Floats) -> dict[str, str]:
    """Return the path of each layer, from the back to the front.

    Args:
        day: Each bin's ENMO in mg, or NaN if not worn, and its parts asleep and recorded.
    """
    enmo_mg, asleep, recorded = day
    heights = HEIGHT * np.sqrt(np.nan_to_num(enmo_mg).clip(0, TOP_MG) / TOP_MG)
    ys = (HEIGHT - heights).round().astype(int)
    lasts = np.flatnonzero(np.diff(ys, append=-1))
    stairs = "".join(f"V{ys[last]}H{last + 1}" for last in lasts)
    is_recorded = recorded > 1e-3
    return {
        "recorded": _bars(is_recorded),
        "non-wear": _bars(is_recorded & np.isnan(enmo_mg)),
        "asleep": _bars(asleep >= 0.5),
        "enmo": f"M0 {HEIGHT}{stairs}V{HEIGHT}z",
    }


def _bars(mask: Bools) -> str:
    return "".join(f"M{first} 0H{stop}V{HEIGHT}H{first}z" for first, stop in true_runs(mask))
