"""What label tables call their columns, in English, French, German, Spanish and Dutch."""

import re
import unicodedata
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
_DATE = "(date|datum|fecha)"
_START = "(start|begin|onset|debut|anfang|aanvang|inicio|inicial|comienzo)"
_END = "(end|stop|finish|eind|fin(?=$|al$|alizacion|s$|ms$))"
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
_PATTERNS = {role: list(map(re.compile, patterns)) for role, patterns in _ROLES.items()}


def roles_of(names: list[str]) -> dict[str, int]:
    """Return the position of each column that a header names in a known way."""
    letters = [without_accents(Heading.of(name).letters) for name in names]
    if "de" in letters:  # as in French and Spanish "from ... to"
        letters = ["to" if name == "a" else name for name in letters]
    roles: dict[str, int] = {}
    for role, patterns in _PATTERNS.items():
        found = (n for p in patterns for n, name in enumerate(letters) if p.fullmatch(name))
        if (column := next((n for n in found if n not in roles.values()), None)) is not None:
            roles[role] = column
    if "offset" in letters and "offset" not in roles:  # beside an onset, it is the end
        column = letters.index("offset")
        if "start" not in roles and roles.get("end") == column:
            del roles["end"]
        if column not in roles.values() and "onset" not in letters:
            roles["offset"] = column
    return roles


def without_accents(text: str) -> str:
    """Return `debut` for `début`."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
