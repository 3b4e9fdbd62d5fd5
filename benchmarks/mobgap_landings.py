"""The rival's side of `lower_back.py`: mobgap's initial contacts in recordings on standard input.

It runs in an environment of its own, which has mobgap. Each detector is given the true walks,
as in mobgap's own validation; each pipeline first finds the walks itself.
"""

import json
import sys
from typing import Any

import pandas as pd
from mobgap import gait_sequences, initial_contacts

RATE_HZ = 100
COLUMNS = [f"{sensor}_{axis}" for sensor in ("acc", "gyr") for axis in ("is", "ml", "pa")]
MARGIN = 50  # samples around a true walk, whose ends are its first and last contact


def landings(detector: str, samples: Any, walks: Any) -> list[float]:
    """Return the contacts within the walks, in seconds."""
    found = []
    for first, stop in walks:
        own = samples.iloc[first:stop].reset_index(drop=True)
        result = getattr(initial_contacts, detector)().detect(own, sampling_rate_hz=RATE_HZ)
        found += ((first + result.ic_list_["ic"]) / RATE_HZ).tolist()
    return sorted(found)


if __name__ == "__main__":
    answers: dict[str, list[list[float]]] = {}
    for trial in json.load(sys.stdin):
        samples = pd.DataFrame(trial["samples"], columns=COLUMNS)
        true = [
            (max(round(start * RATE_HZ) - MARGIN, 0), round(end * RATE_HZ) + MARGIN)
            for start, end in trial["walks"]
        ]
        for detector in ("IcdIonescu", "IcdShinImproved", "IcdHKLeeImproved"):
            found = landings(detector, samples, true)
            answers.setdefault(f"{detector}, given the true walks", []).append(found)
        found = landings("IcdIonescu", samples, [(0, len(samples))])
        answers.setdefault("IcdIonescu on whole recordings", []).append(found)
        for finder in ("GsdIluz", "GsdIonescu"):
            walks = getattr(gait_sequences, finder)().detect(samples, sampling_rate_hz=RATE_HZ)
            found = landings("IcdIonescu", samples, walks.gs_list_[["start", "end"]].to_numpy())
            answers.setdefault(f"{finder}, then IcdIonescu", []).append(found)
    json.dump(answers, sys.stdout)
