"""Patterns for paths, such as `{label}/{person}_*`."""

import re

from wearlab.errors import WearlabError

_FIELDS = {"{person}": "(?P<person>[^/]+?)", "{label}": "(?P<label>[^/]+?)", "*": "[^/]*"}


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """Return the regular expression for a pattern such as `{label}/{person}_*`."""
    parts = re.split(r"(\{\w*\}|\*)", pattern.removesuffix(".csv"))
    fields = [part for part in parts if part.startswith("{")]
    if not fields or len(set(fields)) < len(fields) or not set(fields) <= _FIELDS.keys():
        raise WearlabError(f"The pattern '{pattern}' needs {{person}}, {{label}} or both, once.")
    return re.compile("".join(_FIELDS.get(part) or re.escape(part) for part in parts))
