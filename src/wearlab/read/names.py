"""What a file's name says of the sensor in it."""

import re
from pathlib import PurePath

from wearlab.read.guessed.channels import channel_in
from wearlab.read.guessed.sites import place_in, words_of
from wearlab.read.known.exporters import exporters
from wearlab.read.source import stem
from wearlab.read.table.headings import ACCELERATION, GRAVITY, GYROSCOPE, MAGNETOMETER, OTHER

LABEL_WORD = re.compile(r"(?<![a-z])(labels?|annotations?|people|participants)(?![a-z])")
_WORDS = {
    ACCELERATION: r"acc|accl|accel|accelerometer|accelerometre|acceleration|lowg",
    GYROSCOPE: r"gyr|gyro|gyroscope|gyrometer|angular[ _-]?(?:velocity|rate)|rotation[ _-]?rate",
    GRAVITY: r"gravity",
    MAGNETOMETER: r"mag|magn|magnet|magnetometer|magnetic(?:[ _-]?field)?",
    OTHER: r"orientation|quaternion|highg",
}
_KINDS = "|".join(f"(?P<{kind}>{words})" for kind, words in _WORDS.items())
_SENSOR = re.compile(
    rf"(?<![a-z])(?:(?:total|linear|lin|user|raw|earth|highg)[ _-]?)?(?:{_KINDS})"
    r"(?:[ _-]?(?:uncalibrated|with(?:out)?[ _-]?g(?:ravity)?))?(?![a-z])"
)
_RATE = re.compile(r"(?<![a-z\d])\d+(\.\d+)?hz")


def sensor_in_name(path: PurePath | str) -> str:
    """Return the one sensor that a name such as `walk_gyro.csv` speaks of, or nothing."""
    name = stem(path) if isinstance(path, PurePath) else path
    kinds = {match.lastgroup or "" for match in _SENSOR.finditer(_spaced(name))}
    return kinds.pop() if len(kinds) == 1 else ""


def session_of(path: PurePath) -> str:
    """Return what a name shares with the other sensors' files: `walk` for `walk_gyro.csv`."""
    name = _spaced(stem(path))
    if any(name == each.whole_export for each in exporters()):
        return ""
    if sensor_in_name(path):
        name = _RATE.sub("", _SENSOR.sub("", name))
    return " ".join(re.findall(r"[^\W_]+", name))


def may_lead(path: PurePath) -> bool:
    """Tell whether a name speaks of an accelerometer, or of no sensor or channel at all."""
    kind = sensor_in_name(path)
    return kind == ACCELERATION or not (kind or channel_in(stem(path))[0])


def site_in_name(path: PurePath) -> str:
    """Return the place on the body that a name such as `walk_left_wrist.csv` speaks of."""
    return place_in(stem(path))


def without_site(path: PurePath) -> str:
    """Return what a name shares with the files of the other sites."""
    words = words_of(stem(path)) if not sensor_in_name(path) else session_of(path).split()
    return " ".join(word for word in words if not place_in(word) and word != "motion")


def sites_in_names(paths: list[PurePath]) -> list[str]:
    """Return the site of each of a recording's files: the words in which their names differ."""
    if len(paths) < 2:
        return [""] * len(paths)
    channels = [channel_in(stem(path)) for path in paths]
    sessions = [
        (rest if kind and not sensor_in_name(path) else session_of(path)).split()
        for path, (kind, rest) in zip(paths, channels, strict=True)
    ]
    common = set.intersection(*map(set, sessions))
    own = ["_".join(word for word in words if word not in common) for words in sessions]
    if len(set(own)) == 1 and len({path.parent for path in paths}) > 1:  # a folder for each
        own = [path.parent.name for path in paths]
    places = [site_in_name(path) for path in paths]
    places = places if len(set(places)) > 1 else [""] * len(paths)
    return [place_in(site) or place or site for site, place in zip(own, places, strict=True)]


def _spaced(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=Acc|Gyr|Mag)", " ", name).casefold()
