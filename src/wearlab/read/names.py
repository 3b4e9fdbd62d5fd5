"""What the name of a file or a column says: its sensor, its channel and its site on the body."""

import re
from pathlib import PurePath

from wearlab.read.exporters import exporters
from wearlab.read.source import stem
from wearlab.read.table.headings import ACCELERATION, GRAVITY, GYROSCOPE, MAGNETOMETER, OTHER

_PLACE = re.compile(
    r"(left|right|upper|lower|[lr]|front|non|dominant)*"
    r"(left|right|wrist|hand|finger|(fore)?arm|elbow|shoulder|head|ear|neck|chest|sternum|torso"
    r"|trunk|back|lumbar|sacrum|pelvis|waist|hip|belt|pocket|thigh|knee|leg|shank|shin|tibia|calf"
    r"|ankle|foot|shoe|heel|toe|phone|watch)(left|right|[lr])?\d*"
)
_SENSOR_WORD = (
    r"acc(l|el(eration|erometer|erometre)?)?|beschleunigung|gyr(o(scope|meter)?)?|giro"
    r"|mag(n(et(ometer|ic)?)?)?|compass|grav(ity)?|orientation"
)
_QUALITY = re.compile(
    rf"({_SENSOR_WORD}|lin(ear)?|user|free|body|dynamic|earth|total|raw|(un)?cal(ibrated)?|corrected"
    r"|(incl|excl)(uding)?|with(out)?|no|motion|rot(ation)?|rate|ang(ular)?|vel(ocity)?|omega"
    r"|array|field|axis|values?|val|data|(high|low)g?|force|alpha)+|ln|wr|gf|la|[agmwbf]"
)
_GLUED = re.compile(rf"^({_SENSOR_WORD})(?=\d|left|right)|({_SENSOR_WORD})$|^[agmw](?=\d+$)")
_AXIS = re.compile("^(alpha|vt|si|is|ml|ap|pa|.)", re.IGNORECASE)
_WORD = re.compile(r"[^\W_]+")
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
_CHANNELS = {
    "heart_rate": r"hr|heart ?rate|pulse(?: ?rate)?|bpm",
    "pressure": r"(?:air |baro\w* )?press(?:ure)?|baro(?:meter)?",
    "temperature": r"temp(?:erature)?",
    "eda": r"eda|(?:gsr )?(?:skin )?conductance|gsr(?! range| skin)",
    "emg": r"s?emg",
    "ecg": r"e[ck]g",
    "ppg": r"ppg|bvp",
    "respiration": r"resp(?:iration)?|breathing(?: rate)?",
    "spo2": r"sp ?o2",
    "light": r"light|lux|illuminance",
    "humidity": r"humidity",
}
_CHANNEL = re.compile(
    rf"\b(?:{'|'.join(f'(?P<{kind}>{names})' for kind, names in _CHANNELS.items())})(?![a-z])"
)
_NO_SIGNAL = re.compile(
    r"time|stamp|label|class|status|flag|valid|accura|confid|quality|\bid\b|zone"
)


def words_of(name: str) -> list[str]:
    """Return the lower-case words of a name such as `LeftWrist_acc (g)`, without its brackets."""
    bare = re.sub(r"[(\[].*[)\]]", " ", name[:200])
    return _WORD.findall(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold())


def slug(name: str) -> str:
    """Return a name as that of a site or a channel."""
    return "_".join(_WORD.findall(name.casefold()))


def site_in(name: str) -> str:
    """Return what is left of a name without the words for a sensor and its qualities."""
    words = (_GLUED.sub("", word) for word in words_of(name) if not _QUALITY.fullmatch(word))
    site = "_".join(dict.fromkeys(filter(None, words)))
    return "" if site in ("sensor", "imu") else site


def without_axis(first: str, second: str) -> str:
    """Return the name of x without the letters in which that of y differs."""
    place = next((n for n, (a, b) in enumerate(zip(first, second, strict=False)) if a != b), None)
    if place is None:
        return first
    return f"{first[:place]} {_AXIS.sub('', first[place:])}"


def place_in(name: str) -> str:
    """Return those words of a name that are places on the body."""
    return "_".join(filter(_PLACE.fullmatch, words_of(name)))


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


def channel_in(name: str) -> tuple[str, str]:
    """Return the channel that a name speaks of and the rest of the name, or nothing twice."""
    text = " ".join(words_of(name))
    if _NO_SIGNAL.search(text) or not (match := _CHANNEL.search(text)):
        return "", ""
    return match.lastgroup or "", " ".join(_CHANNEL.sub(" ", text).split())
