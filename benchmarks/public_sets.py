"""Real recordings from feet and from other places on the body, as the benchmarks need them."""

import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wearlab.arrays import Floats
from wearlab.datasets.gait import Treadmill
from wearlab.plan.home import data_folder
from wearlab.read.file import FileReader
from wearlab.recording import Recording, Stream
from wearlab.study.archive import Archive

DSADS_SITES = ("torso", "right_arm", "left_arm", "right_leg", "left_leg")


def recording(name: str, person: str, times: Floats, columns: Floats) -> Recording:
    """Return a recording of acceleration in m/s^2, and of three more columns in rad/s if given."""
    streams = {"acceleration": Stream(times, columns[:, :3], unit="m/s^2", gravity=True)}
    if columns.shape[1] > 3:
        streams["gyroscope"] = Stream(times, columns[:, 3:6], unit="rad/s")
    return Recording(name, streams, float(times[0]), float(times[-1]), person)


def members(archive: str, ending: str) -> Iterator[tuple[Path, io.BytesIO]]:
    """Yield the files of a public set whose names end so."""
    files = Archive(data_folder() / archive)
    for name in files.names:
        if name.endswith(ending):
            yield Path(name), io.BytesIO(files.read(name))


def backs() -> Iterator[Recording]:
    """Yield the lower back's walks of Voisard et al."""
    for path, file in members("gait_back.zip", "_lb.txt"):
        table = np.loadtxt(file, skiprows=2, usecols=range(7))
        times = (table[:, 0] - table[0, 0]) / 100
        yield recording(path.stem, path.stem.partition("-")[0], times, table[:, 1:])


def shanks() -> Iterator[Recording]:
    """Yield the shank's walks and runs of Bach et al."""
    yield from Treadmill(condition="walking").load(data_folder() / "treadmill.zip").recordings
    yield from Treadmill(condition="running").load(data_folder() / "treadmill.zip").recordings


def outdoor_run() -> Recording:
    """Return the shoe sensor of Karas et al.'s run."""
    return FileReader().read(data_folder() / "outdoor_run.csv.gz")


def daily_and_sports() -> dict[str, list[Recording]]:
    """Return for each site Altun et al.'s recordings, one a person and activity."""
    segments: dict[tuple[str, ...], list[Floats]] = {}
    for path, file in members("dsads.zip", ".txt"):
        segments.setdefault(path.parts[-3:-1], []).append(np.loadtxt(file, delimiter=","))
    sites: dict[str, list[Recording]] = {site: [] for site in DSADS_SITES}
    for (activity, person), tables in segments.items():
        table = np.vstack(tables)
        for site, columns in zip(sites, np.hsplit(table, len(sites)), strict=True):
            times = np.arange(len(table)) / 25
            sites[site].append(recording(f"{person}-{activity}", person, times, columns[:, :6]))
    return sites
