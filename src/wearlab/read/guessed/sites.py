"""The site in the name of a column or a file."""

import re

_PLACE = re.compile(
    r"(left|right|upper|lower|[lr]|front|non|dominant)*"
    r"(left|right|wrist|hand|finger|(fore)?arm|elbow|shoulder|head|ear|neck|chest|sternum|torso"
    r"|trunk|back|lumbar|sacrum|pelvis|waist|hip|belt|pocket|thigh|knee|leg|shank|shin|tibia|calf"
    r"|ankle|foot|shoe|heel|toe|phone|watch)(left|right|[lr])?\d*"
)
_SENSOR = (
    r"acc(l|el(eration|erometer|erometre)?)?|beschleunigung|gyr(o(scope|meter)?)?|giro"
    r"|mag(n(et(ometer|ic)?)?)?|compass|grav(ity)?|orientation"
)
_QUALITY = re.compile(
    rf"({_SENSOR}|lin(ear)?|user|free|body|dynamic|earth|total|raw|(un)?cal(ibrated)?|corrected"
    r"|(incl|excl)(uding)?|with(out)?|no|motion|rot(ation)?|rate|ang(ular)?|vel(ocity)?|omega"
    r"|field|axis|values?|val|data|(high|low)g?|force|alpha)+|ln|wr|gf|la|[agmwbf]"
)
_GLUED = re.compile(rf"^({_SENSOR})(?=\d|left|right)|({_SENSOR})$|^[agmw](?=\d+$)")
_AXIS = re.compile("^(alpha|vt|si|is|ml|ap|pa|.)", re.IGNORECASE)
_WORD = re.compile(r"[^\W_]+")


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
