"""Real recordings from feet and from other places on the body, as the benchmarks need them."""

import io
import json
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from wearlab.arrays import Floats
from wearlab.datasets.treadmill import Treadmill
from wearlab.read.file import FileReader
from wearlab.recording import STANDARD_GRAVITY, Recording, Stream

DSADS_SITES = ("torso", "right_arm", "left_arm", "right_leg", "left_leg")
_CALM_DEG_S = 30.0


def recording(name: str, person: str, times: Floats, columns: Floats) -> Recording:
    """Return a recording of acceleration in m/s^2, and of three more columns in rad/s if given."""
    streams = {"acceleration": Stream(times, columns[:, :3], unit="m/s^2", gravity=True)}
    if columns.shape[1] > 3:
        streams["gyroscope"] = Stream(times, columns[:, 3:6], unit="rad/s")
    return Recording(name, streams, float(times[0]), float(times[-1]), person)


def members(archive: Path, ending: str) -> Iterator[tuple[Path, io.BytesIO]]:
    """Yield the files of a zip whose names end so."""
    with zipfile.ZipFile(archive) as files:
        for name in sorted(name for name in files.namelist() if name.endswith(ending)):
            yield Path(name), io.BytesIO(files.read(name))


def backs(data: Path) -> Iterator[Recording]:
    """Yield the lower back's walks of Voisard et al."""
    for path, file in members(data / "gait_back.zip", "_lb.txt"):
        table = np.loadtxt(file, skiprows=2, usecols=range(7))
        times = (table[:, 0] - table[0, 0]) / 100
        yield recording(path.stem, path.stem.partition("-")[0], times, table[:, 1:])


def shanks(data: Path) -> Iterator[Recording]:
    """Yield the shank's walks and runs of Bach et al."""
    yield from Treadmill(condition="walking").load(data / "treadmill.zip").recordings
    yield from Treadmill(condition="running").load(data / "treadmill.zip").recordings


def patients(data: Path) -> Iterator[Recording]:
    """Yield each foot of Truong et al.'s walks, with gravity put back; names tell the device."""
    abouts = members(data / "patients.zip", ".json")
    for (path, file), (_, about) in zip(
        members(data / "patients.zip", ".csv"), abouts, strict=True
    ):
        table, device = np.loadtxt(file, delimiter=",", skiprows=1), json.load(about)["Sensor"]
        for side, foot in zip("LR", np.hsplit(table, 2), strict=True):
            calm = np.linalg.norm(foot[:, 5:], axis=1) < _CALM_DEG_S
            up = np.linalg.lstsq(foot[calm, 5:], foot[calm, 4])[0]
            acceleration = (foot[:, 1:4] + up / np.linalg.norm(up)) * STANDARD_GRAVITY
            columns = np.hstack([acceleration, np.radians(foot[:, 5:])])
            yield recording(
                f"{device} {path.stem}{side}", path.stem, np.arange(len(foot)) / 100, columns
            )


def tracked_feet(data: Path) -> Iterator[Recording]:
    """Yield Wagstaff et al.'s walks and runs."""
    for path, file in members(data / "foot_positions.zip", ".mat"):
        imu = loadmat(file)["imu"]
        yield recording(path.stem, "1", np.arange(len(imu)) / 200, imu)


def outdoor_run(data: Path) -> Recording:
    """Return the shoe sensor of Karas et al.'s run."""
    return FileReader().read(data / "outdoor_run.csv.gz")


def daily_and_sports(data: Path) -> dict[str, list[Recording]]:
    """Return for each site Altun et al.'s recordings, one a person and activity."""
    segments: dict[tuple[str, ...], list[Floats]] = {}
    for path, file in members(data / "dsads.zip", ".txt"):
        segments.setdefault(path.parts[-3:-1], []).append(np.loadtxt(file, delimiter=","))
    sites: dict[str, list[Recording]] = {site: [] for site in DSADS_SITES}
    for (activity, person), tables in segments.items():
        table = np.vstack(tables)
        for site, columns in zip(sites, np.hsplit(table, len(sites)), strict=True):
            times = np.arange(len(table)) / 25
            sites[site].append(recording(f"{person}-{activity}", person, times, columns[:, :6]))
    return sites
