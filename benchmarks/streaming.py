"""A foot-strike model on a simulated run at 1,125 Hz, fed in chunks, on one core.

The run fails if the chunks' streamed differ from those for the whole recording.
"""

import argparse
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

import wearlab
from benchmarks.timing import at_least, print_table
from wearlab.datasets.simulated.gait import limb_signals, swing_phases
from wearlab.live.streaming import Streamer
from wearlab.recording import Recording, Stream

RATE_HZ, SECONDS, TARGET = 1125, 60, 20
CHUNKS_S = (0.1, 0.25, 1.0)


def measure(model: wearlab.Model) -> Iterator[list[str]]:
    """Yield a row for each size of chunk."""
    rng, times = np.random.default_rng(0), np.arange(SECONDS * RATE_HZ) / RATE_HZ
    acceleration, turning = limb_signals(times, swing_phases(0, SECONDS, 0.72, 0.64, rng), rng)
    streams = {
        "acceleration": Stream(times, acceleration, unit="m/s^2"),
        "gyroscope": Stream(times, turning, unit="rad/s"),
    }
    whole = model.predict(Recording("run", streams, 0, SECONDS))[list(model.classes)]
    for chunk_s in CHUNKS_S:
        streamer, streamed = Streamer(model), []
        chunks = np.array_split(np.arange(len(times)), round(SECONDS / chunk_s))
        began = time.process_time()
        for rows in chunks:
            update = streamer.push(times[rows], acceleration[rows], turning[rows])
            streamed += [verdict.probabilities for verdict in update.verdicts]
        speed = SECONDS / (time.process_time() - began)
        np.testing.assert_allclose(streamed, whole[: len(streamed)], atol=1e-4)
        yield [f"{1000 * chunk_s:g}", f"{speed:.0f}", at_least(speed, TARGET)]


def main() -> None:
    """Measure the given model, or else one that is trained on simulated data."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", type=Path, help="the folder of a foot_strike model")
    given = parser.parse_args().model
    warnings.filterwarnings("ignore", message=".*unfamiliar input")  # the run is simulated
    with TemporaryDirectory() as folder, threadpool_limits(1):
        if given is None:
            words = ["run", "experiment=foot_strike", "simulate=true", "track=false"]
            command = [sys.executable, "-m", "wearlab", *words]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
        model = wearlab.load(given or Path(folder, "results/foot_strike/simulated"))
        header = ("chunk (ms)", "times faster than real time, by CPU time", "target")
        print_table(f"Streaming foot strikes at {RATE_HZ:,} Hz", header, measure(model))


if __name__ == "__main__":
    main()
