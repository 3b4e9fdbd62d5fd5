"""What label tables call their columns, in English, French, German, Spanish and Dutch."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Literal

from wearlab.read.table.headings import Heading

Role = Literal[
    "recording",
    "person",
    "label",
    "start",
    "end",
    "duration",
    "date",
    "end_date",
    "annotator",
    "tier",
    "offset",
    "fps",
]
TIME_ROLES = ("start", "end", "duration")
ROW_WORDS = "row|sample|index|idx|frame"

_ID = "(id|name|naam|no|nr|num|number|nummer|numero|code)"
_OF = "(d|de|du|del)?"
_BEFORE = (
    rf"(t|time|timestamp|step|event|label|activity|(video)?({ROW_WORDS})"
    rf"|(heure|temps|hora|tiempo){_OF}|(uhr)?zeit|tijd)?"
)
_TIME = "time|heure|hora|(uhr)?zeit|tijd"
_DATE = "(date|datum|fecha)"
_START = "(start|begin|onset|debut|anfang|aanvang|inicio|inicial|comienzo)"
_END = "(end|stop|finish|eind|termino|fin(?=$|al$|alizacion|s$|ms$))"
_PERSON = (
    "(person|subject|subj|sbj|participant|user|athlete|patient|personne|sujet|utilisateur"
    "|proband(in|en)?|teilnehmer(in)?|versuchsperson|persona|sujeto|participante|paciente|usuario"
    "|(proef)?persoon|deelnemer)"
)
_LABEL = (
    "(label|activity|class|annotation|activite|etiquette|classe|aktivitae?t|tae?tigkeit|klasse"
    "|actividad|etiqueta|clase|anotacion|activiteit|bezigheid|annotatie)"
)
# The names of each column, without spaces and accents, the most telling first.
_ROLES = {
    "annotator": [
        "(annotator|rater|labell?er|coder|observer|annotateur|observateur|beobachter(in)?"
        f"|anotador|observador|beoordelaar|observator){_ID}?"
    ],
    "person": [f"{_PERSON}{_ID}?|(id|code|codigo|numero){_OF}{_PERSON}|pid"],
    "recording": [
        "(recording|file|record)(id|name|path|file)?|path|(nom(bre)?(du|de|del)?)?"
        "(fichier|enregistrement|archivo|fichero|grabacion)|datei(name)?|aufnahme"
        "|bestand(snaam)?|opname",
        "(session|trial|sitzung|sesion|sessie)(id|name)?",
    ],
    "label": [
        f"{_LABEL}(name|label|type)?|(type|tipo){_OF}{_LABEL}",
        "behaviou?r|trialtype|gt|groundtruth|comportement|verhalten|comportamiento|conducta|gedrag",
        "event|action|type|name|evenement|ereignis|evento|accion|gebeurtenis",
        f"{_LABEL}(id|code)",
    ],
    "start": [
        rf"{_BEFORE}{_START}(?!n?s?{_DATE}$).*|first({ROW_WORDS})|(von|van|vanaf|desde)",
        f"from.*|t0|de|start.*|beginn?datum|anfangsdatum|{_DATE}(et|y)?(heure|hora)?{_OF}{_START}",
    ],
    "end": [
        rf"{_BEFORE}{_END}(?!e?{_DATE}$).*|last({ROW_WORDS})|(bis|tot|hasta)",
        f"to|until|offset|t1|ei?nd.*|jusqua|{_DATE}(et|y)?(heure|hora)?{_OF}{_END}(al)?",
    ],
    "duration": ["(duration|length|duree|dauer|duracion|duur).*"],
    "date": [
        f"({_START}n?s?)?{_DATE}|{_DATE}{_OF}{_START}",
        f"(diary|activity|recording|session|calendar){_DATE}|day|jour|tag|dia|dag",
    ],
    "end_date": [f"{_END}e?{_DATE}|{_DATE}{_OF}{_END}(al)?"],
    "offset": ["(video|label|clock|sync)offset"],
    "fps": ["fps|framerate(hz)?"],
}


def roles_of(names: list[str]) -> dict[str, int]:
    """Return the position of each column that a header names in a known way."""
    return dict(_roles_of(tuple(names)))


def find_roles(names: Sequence[str], patterns: Mapping[str, list[str]]) -> dict[str, int]:
    """Return for each role the column that its first fitting pattern names; each has one role."""
    letters, roles = list(map(_letters, names)), dict[str, int]()
    for role, own in patterns.items():
        found = (n for each in own for n, name in enumerate(letters) if re.fullmatch(each, name))
        if (column := next((n for n in found if n not in roles.values()), None)) is not None:
            roles[role] = column
    return roles


@lru_cache(maxsize=256)
def _roles_of(names: tuple[str, ...]) -> dict[str, int]:
    letters = list(map(_letters, names))
    if "de" in letters:  # as in French and Spanish "from ... to"
        letters = ["to" if name == "a" else name for name in letters]
    roles = find_roles(letters, _ROLES)
    if {"duration", "label"} <= roles.keys() and "start" not in roles:
        roles |= find_roles(letters, {"start": [_TIME]})
    if "offset" in letters and "offset" not in roles:  # beside an onset, it is the end
        column = letters.index("offset")
        if "start" not in roles and roles.get("end") == column:
            del roles["end"]
        if column not in roles.values() and "onset" not in letters:
            roles["offset"] = column
    return roles


def _letters(name: str) -> str:
    return without_accents(Heading.of(name).letters)


def without_accents(text: str) -> str:
    """Return `debut` for `début`."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
