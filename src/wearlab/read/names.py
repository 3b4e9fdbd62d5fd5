"""What a file's name says of the sensor in it."""

import re
from pathlib import PurePath

from wearlab.read.source import stem
from wearlab.read.table.headings import ACCELERATION, GRAVITY, GYROSCOPE, OTHER

LABEL_WORD = re.compile(r"(?<![a-z])(labels?|annotations?|people|participants)(?![a-z])")
_WORDS = {
    ACCELERATION: r"acc|accl|accel|accelerometer|accelerometre|acceleration",
    GYROSCOPE: r"gyr|gyro|gyroscope|gyrometer|angular[ _-]?(?:velocity|rate)|rotation[ _-]?rate",
    GRAVITY: r"gravity",
    OTHER: r"mag|magn|magnet|magnetometer|magnetic(?:[ _-]?field)?|orientation|quaternion",
}
_KINDS = "|".join(f"(?P<{kind}>{words})" for kind, words in _WORDS.items())
_SENSOR = re.compile(
    rf"(?<![a-z])(?:(?:total|linear|lin|user|raw|earth|highg)[ _-]?)?(?:{_KINDS})"
    r"(?:[ _-]?(?:uncalibrated|with(?:out)?[ _-]?g(?:ravity)?))?(?![a-z])"
)
_RATE = re.compile(r"(?<![a-z\d])\d+(\.\d+)?hz")
_WHOLE_EXPORTS = ("inertial", "sensors", "raw data")  # x-IMU3, NGIMU, phyphox


def sensor_in_name(path: PurePath | str) -> str:
    """Return the one sensor that a name such as `walk_gyro.csv` speaks of, or nothing."""
    name = stem(path) if isinstance(path, PurePath) else path
    kinds = {match.lastgroup or "" for match in _SENSOR.finditer(_spaced(name))}
    return kinds.pop() if len(kinds) == 1 else ""


def session_of(path: PurePath) -> str:
    """Return what a name shares with the other sensors' files: `walk` for `walk_gyro.csv`."""
    name = _spaced(stem(path))
    if name in _WHOLE_EXPORTS:
        return ""
    if sensor_in_name(path):
        name = _RATE.sub("", _SENSOR.sub("", name))
    return " ".join(re.findall(r"[^\W_]+", name))


def _spaced(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=Acc|Gyr|Mag)", " ", name).casefold()
