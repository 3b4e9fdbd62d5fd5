"""Answers that are slow to work out, kept from one command to the next."""

import json
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from typing import Any

from wearlab.files import read_json, write_json
from wearlab.stages.job import CACHE


def remembered(question: str, stamp: Any, work_out: Callable[[], Any]) -> Any:
    """Return `work_out()`, or its last answer to `question` if `stamp` has not changed since."""
    file = CACHE / "memo" / f"{_digest(question)[:16]}.json"
    with suppress(OSError, ValueError, TypeError, KeyError):
        known = read_json(file)
        if known["check"] == _digest([stamp, known["answer"]]):
            return known["answer"]
    answer = work_out()
    with suppress(OSError, ValueError, TypeError):
        if json.loads(json.dumps(answer)) == answer:  # JSON has no numbers as keys, for one
            write_json(file, {"check": _digest([stamp, answer]), "answer": answer})
    return answer


def _digest(content: Any) -> str:
    return sha256(json.dumps(content).encode()).hexdigest()
