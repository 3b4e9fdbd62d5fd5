"""The cohort recipe on real data: its score against the sample's size, and beside a rival.

Its calibration is set beside GGIR's too. It needs `hapt.zip` and `devices/` in `$WEARLAB_DATA`.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.processes import wearlab
from benchmarks.timing import print_table
from wearlab.clean.calibration import CalibrateToGravity
from wearlab.clean.stillness import epochs_of
from wearlab.files import read_json
from wearlab.recording import Recording, Stream
from wearlab.stages.job import RESULTS

# The accelerometer alone, as in a cohort; no transition between postures lasts ten seconds.
HAPT = ("experiment=cohort", "data=hapt", "+data.source.sensors=[acceleration]", "track=false")
RIVAL = (
    "features.daily.extractors.daily=null",
    "features.daily.extractors.restlessness=null",
    "+features.daily.extractors.norm={_target_:benchmarks.norm_features.NormFeatures}",
    *("clean.resample.rate_hz=50", "learner=forest", "learner.forest.kind=random", "stack=null"),
)
SAMPLES = (500, 1000, 2000, 4000, 100_000)


def scores(folder: Path, *overrides: str) -> list[str]:
    """Run the recipe, and return its macro F1, its Brier score, and the simple rule's F1."""
    wearlab(folder, "run", *HAPT, *overrides, "--cores", 1)
    newest = max((folder / RESULTS).glob("*/*/metrics.json"), key=lambda path: path.stat().st_mtime)
    metrics = read_json(newest)
    headline = metrics["headline"]
    found = (headline["value"], metrics["scores"]["brier"], headline["rule"]["value"])
    return [f"{value:.3f}" for value in found]


def by_sample(folder: Path) -> Iterator[list[object]]:
    """Yield a row for each size of sample; short ticks make enough of them to sample from."""
    for ticks in SAMPLES:
        bound = f"learner.compact.sample_ticks={ticks}"
        yield [f"{ticks:,}", *scores(folder, "label.ticks.length_s=2", bound)]


def from_ggir_mg(path: Path) -> list[str]:
    """Return how far still periods lie from GGIR's values on average, before and after ours."""
    known = np.load(path)
    times = np.arange(len(known["milli_g"])) / 30
    stream = Stream(times, known["milli_g"], unit="mg")
    recording = Recording("day", {"acceleration": stream}, 0, times[-1])
    pieces = [recording, *CalibrateToGravity().clean(recording)]
    raw, ours = (epochs_of([piece])["acceleration"] for piece in pieces)
    still = raw.spreads < 0.013
    ggir = (raw.means[still] + known["ggir_offset"]) * known["ggir_scale"]
    distances = (np.linalg.norm(each.means[still] - ggir, axis=1) for each in (raw, ours))
    return [f"{1000 * each.mean():.1f}" for each in distances]


if __name__ == "__main__":
    os.environ["WEARLAB_DATA"] = str(Path(os.environ.get("WEARLAB_DATA") or "resources").resolve())
    paths = [str(Path(__file__).resolve().parents[1]), os.environ.get("PYTHONPATH", "")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    day = Path(os.environ["WEARLAB_DATA"], "devices/calibration_20h_30hz.npz")
    print_table("Still periods, mg from GGIR", ["Raw", "Calibrated"], [from_ggir_mg(day)])
    columns = ["Macro F1", "Brier", "Simple rule's F1"]
    with TemporaryDirectory() as scratch:
        recipes = {"cohort": (), "features of the norm, and a forest": RIVAL}
        rows = ([name, *scores(Path(scratch), *words)] for name, words in recipes.items())
        print_table("HAPT in ticks of 10 s", ["Recipe", *columns], rows)
        print_table("HAPT in ticks of 2 s", ["Sample", *columns], by_sample(Path(scratch)))
