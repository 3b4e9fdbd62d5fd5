"""What the name of a column says of its role in a label table."""

import re

from wearlab.read.table.headings import Heading

ROW_WORDS = "row|sample|index|idx|frame"

_BEFORE = rf"(t|time|timestamp|step|event|label|activity|(video)?({ROW_WORDS}))?"
# The names of each column, the most telling first.
_ROLES = {
    "annotator": ["(annotator|rater|labell?er|coder|observer)(id|name)?"],
    "person": [
        "(person|subject|subj|sbj|participant|user|athlete|patient)(id|name|no|nr|number)?|pid"
    ],
    "recording": ["(recording|file|record)(id|name|path|file)?|path", "(session|trial)(id|name)?"],
    "label": [
        "(label|activity|class|annotation)(name|label|type)?",
        "behaviou?r|trialtype|gt|groundtruth",
        "event|action|type|name",
        "(label|activity|class)(id|code)",
    ],
    "start": [rf"{_BEFORE}(start|begin|onset)(?!date$).*|first({ROW_WORDS})", "from.*|t0|start.*"],
    "end": [
        rf"{_BEFORE}(end|stop|finish)(?!date$).*|last({ROW_WORDS})",
        "to|until|offset|t1|end.*",
    ],
    "duration": ["(duration|length).*"],
    "offset": ["(video|label|clock|sync)offset"],
    "fps": ["fps|framerate(hz)?"],
}


def roles_of(names: list[str]) -> dict[str, int]:
    """Return the position of each column that a header names in a known way."""
    letters = [Heading.of(name).letters for name in names]
    roles: dict[str, int] = {}
    for role, patterns in _ROLES.items():
        found = (n for p in patterns for n, name in enumerate(letters) if re.fullmatch(p, name))
        if (column := next((n for n in found if n not in roles.values()), None)) is not None:
            roles[role] = column
    if "offset" in letters and "offset" not in roles:  # beside an onset, it is the end
        column = letters.index("offset")
        if "start" not in roles and roles.get("end") == column:
            del roles["end"]
        if column not in roles.values() and "onset" not in letters:
            roles["offset"] = column
    return roles
