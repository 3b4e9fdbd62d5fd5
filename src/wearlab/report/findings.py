"""The notes on thousands of recordings, as a few kinds of finding."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

from wearlab.survey import THE_STUDY

_MOST_RECORDINGS = 300
_MOST_KINDS = 40
_MOST_EXAMPLES = 10
_NUMBER = re.compile(r"\d+(?:[.,:]\d+)*")


def summarise_notes(notes: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    """Return the first recordings' `notes`, how many are `noted`, and the commonest `findings`.

    Sentences that differ only in their numbers are one finding, with each recording's wording.
    """
    kinds: dict[str, dict[str, str]] = defaultdict(dict)
    for recording, sentences in notes.items():
        for sentence in sentences:
            kinds[_NUMBER.sub("0", sentence)].setdefault(recording, sentence)
    commonest = sorted(kinds.values(), key=len, reverse=True)[:_MOST_KINDS]
    return {
        "notes": dict(islice(notes.items(), _MOST_RECORDINGS)),
        "noted": len(notes.keys() - {THE_STUDY}),
        "findings": [
            {"recordings": len(kind), "examples": dict(islice(kind.items(), _MOST_EXAMPLES))}
            for kind in commonest
        ],
        "further_findings": len(kinds) - len(commonest),
    }
