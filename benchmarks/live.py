"""Phones at 60 Hz against `wearlab live` on loopback: lost samples, and how late answers are.

The phones send as the page does. A latency runs from the moment at which a window ends on the
phone until the phone has its answer.
"""

import argparse
import asyncio
import secrets
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import psutil
from aiohttp import ClientError, ClientSession, ClientWebSocketResponse

import wearlab
from benchmarks.timing import at_most, print_table
from wearlab.arrays import Floats
from wearlab.datasets.phone import ACTIVITIES
from wearlab.datasets.simulated.phone import simulate
from wearlab.live.feed import Batcher
from wearlab.live.reach import measure_reach
from wearlab.live.streaming import RollingPredictor
from wearlab.live.takes import as_recording

RATE_HZ, ROWS_A_MESSAGE, TARGET_MS = 60, 2, 100
WEARLAB = [sys.executable, "-m", "wearlab"]
COLUMNS = (
    *("phones", "samples lost", "largest difference from predict", "median ms"),
    *("95th percentile ms", "target", "server's share of a core", "server's MB"),
)


@dataclass
class Phone:
    """A phone that records `rows`, starting `wait_s` from now."""

    rows: Floats
    wait_s: float
    take: str = field(default_factory=lambda: secrets.token_hex(8))
    answers: list[list[float]] = field(default_factory=list)
    latencies_ms: list[float] = field(default_factory=list)

    async def stream(self, client: ClientSession) -> None:
        """Send in real time, and time the answers."""
        async with client.ws_connect("/phone/socket") as socket:
            await socket.send_json(_hello(self.take))
            began = time.monotonic() + self.wait_s
            listening = asyncio.create_task(self._listen(socket, began))
            for first in range(0, len(self.rows), ROWS_A_MESSAGE):
                rows = self.rows[first : first + ROWS_A_MESSAGE].tolist()
                await asyncio.sleep(began + rows[-1][0] - time.monotonic())
                await socket.send_json({"type": "samples", "rows": rows})
            await socket.send_json({"type": "end"})
            await listening

    async def _listen(self, socket: ClientWebSocketResponse, began: float) -> None:
        async for frame in socket:
            for tick in frame.json().get("ticks", ()):
                self.latencies_ms.append(1000 * (time.monotonic() - began - tick["end"]))
                self.answers.append([tick["start"], tick["end"], *tick["probabilities"]])


def _hello(take: str) -> dict[str, Any]:
    return {"type": "hello", "take": take, "person": "simulated", "activity": "anything"}


async def _flood(client: ClientSession) -> None:
    """Send as fast as the server reads, and read nothing."""
    rows = simulate("dancing", 5, RATE_HZ, [0]).round(3)
    async with client.ws_connect("/phone/socket") as socket:
        await socket.send_json(_hello(secrets.token_hex(8)))
        for _ in count():
            await socket.send_json({"type": "samples", "rows": rows.tolist()})
            rows[:, 0] += 5
            await asyncio.sleep(0.02)


async def _babble(client: ClientSession) -> None:
    """Send nonsense and oversized messages, and come back each time."""
    for size in count():
        with suppress(ClientError, ConnectionError):
            async with client.ws_connect("/phone/socket") as socket:
                await socket.send_str("[" * (100_000 if size % 2 else 100))
                await asyncio.sleep(0.1)


async def _monitor(client: ClientSession, reads: bool) -> None:
    async with client.ws_connect("/monitor/socket") as socket:
        async for _ in socket:
            await asyncio.sleep(0 if reads else 3600)


async def _run(address: str, phones: list[Phone], nuisances: bool) -> None:
    async with ClientSession(address) as client:
        others = [_monitor(client, reads=True)]
        if nuisances:
            others += [_flood(client), _babble(client), _monitor(client, reads=False)]
        tasks = [asyncio.create_task(other) for other in others]
        await asyncio.gather(*(phone.stream(client) for phone in phones))
        for task in tasks:
            if task.done():
                raise RuntimeError("A bystander ended early.") from task.exception()
            task.cancel()


def measure(model: Path, phones: list[Phone], nuisances: bool) -> list[str]:
    """Return the figures of `COLUMNS` for a fresh server."""
    with TemporaryDirectory() as study:
        words = [*WEARLAB, "live", str(model), "--port=0", "--study", study]
        with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
            try:
                address = next(iter(server.stdout or ())).split()[-1]
                process = psutil.Process(server.pid)
                process.cpu_percent()
                asyncio.run(_run(address, phones, nuisances))
                load, megabytes = process.cpu_percent(), process.memory_info().rss / 1e6
            finally:
                server.terminate()
        lost, difference, loaded = 0, 0.0, wearlab.load(model)
        for phone in phones:
            (path,) = Path(study).rglob(f"*{phone.take}.csv")
            saved = np.loadtxt(path, delimiter=",", skiprows=1)
            lost += len({*map(tuple, phone.rows)} - {*map(tuple, saved)})
            offline = loaded.predict(path).iloc[:, 1:].to_numpy()
            difference = max(difference, np.abs(offline - phone.answers).max())
    latencies = np.concatenate([phone.latencies_ms for phone in phones])
    median, high = np.percentile(latencies, [50, 95])
    sent, target = sum(len(phone.rows) for phone in phones), at_most(high, TARGET_MS)
    return [
        *(f"{lost} of {sent}", f"{difference:.1g}", f"{median:.0f}", f"{high:.0f}"),
        *(target, f"{load:.0f} %", f"{megabytes:.0f}"),
    ]


def model_ms(model: wearlab.Model, signals: list[Floats]) -> list[float]:
    """Return the model's CPU time for a second of all phones: one by one, and in one batch."""
    reach, seconds = measure_reach(model), range(1, int(signals[0][-1, 0]))
    alone, batched = ([RollingPredictor(model, reach, 0) for _ in signals] for _ in range(2))
    batcher = Batcher(model, reach)

    async def one_by_one(recordings: list[wearlab.Recording]) -> None:
        for rolling, recording in zip(alone, recordings, strict=True):
            rolling.advance(recording)

    async def in_one_batch(recordings: list[wearlab.Recording]) -> None:
        pairs = zip(batched, recordings, strict=True)
        await asyncio.gather(*(batcher.advance(*pair, final=False) for pair in pairs))

    costs = np.zeros((len(seconds), 2))
    for row, second in zip(costs, seconds, strict=True):
        recordings = [as_recording("phone", rows[: second * RATE_HZ + 2]) for rows in signals]
        for column, way in enumerate((one_by_one, in_one_batch)):
            began = time.process_time()
            asyncio.run(way(recordings))
            row[column] = 1000 * (time.process_time() - began)
    return np.median(costs, axis=0).tolist()


def _simulated_model(folder: Path) -> Path:
    words = [*WEARLAB, "run", "experiment=phone", "simulate=true", "track=false"]
    subprocess.run(words, cwd=folder, check=True, capture_output=True)
    return folder / "results" / "phone" / "simulated"


def main() -> None:
    """Print a row a case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", type=Path, help="default: phone, on simulated data")
    parser.add_argument("--phones", type=int, default=20)
    parser.add_argument("--seconds", type=int, default=20)
    arguments = parser.parse_args()
    signals = [
        simulate(ACTIVITIES[n % 3], arguments.seconds + 0.5, RATE_HZ, [n]).round(4)
        for n in range(arguments.phones)
    ]
    spread_s = np.random.default_rng(0).uniform(0.5, 1.5, len(signals)).tolist()
    cases = {
        "started at random": (spread_s, False),
        "the same, beside three bad clients": (spread_s, True),
        "all windows end at once": ([1.0] * len(signals), False),
    }
    with TemporaryDirectory() as folder:
        model = arguments.model or _simulated_model(Path(folder))
        rows = (
            [name, *measure(model, list(map(Phone, signals, waits_s)), nuisances)]
            for name, (waits_s, nuisances) in cases.items()
        )
        print_table(f"{len(signals)} simulated phones at {RATE_HZ} Hz", COLUMNS, rows)
        alone, batched = model_ms(wearlab.load(model), signals)
        row = [f"{alone:.0f}", f"{batched:.0f}", f"{alone / batched:.1f}"]
        print_table("The model's CPU ms for all phones", ("one by one", "batch", "ratio"), [row])


if __name__ == "__main__":
    main()
