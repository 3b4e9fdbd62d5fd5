"""Answers that are slow to work out, kept from one command to the next."""

import json
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from wearlab.files import read_json, write_json
from wearlab.stages.job import CACHE


def remembered(question: str, stamp: Any, work_out: Callable[[], Any]) -> Any:
    """Return `work_out()`, or its last answer to `question` if `stamp` has not changed since."""
    if (answer := recall(question, stamp)) is None:
        remember(question, stamp, answer := work_out())
    return answer


def recall(question: str, stamp: Any) -> Any:
    """Return the last answer to `question`, or None if that had another stamp."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        known = read_json(_file(question))
        if known["check"] == _digest([stamp, known["answer"]]):
            return known["answer"]
    return None


def remember(question: str, stamp: Any, answer: Any) -> None:
    """Keep an answer, if JSON can hold it and the folder can be written to."""
    with suppress(OSError, ValueError, TypeError):
        if json.loads(json.dumps(answer)) == answer:  # JSON has no numbers as keys, for one
            write_json(_file(question), {"check": _digest([stamp, answer]), "answer": answer})


def _file(question: str) -> Path:
    return CACHE / "memo" / f"{_digest(question)[:16]}.json"


def _digest(content: Any) -> str:
    return sha256(json.dumps(content).encode()).hexdigest()
