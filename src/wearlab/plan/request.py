"""What the user asked for, as `snakemake --config` or `wearlab run` passed it on."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from wearlab.errors import WearlabError, suggest

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_TOKEN = re.compile(r"""\\.|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|\s+|.""", re.DOTALL)


@dataclass(frozen=True)
class Request:
    """The overrides, and the switches that are no part of an experiment's config.

    Attributes:
        simulate: Run on the simulated twins, also where the real data is there.
        download: Fetch the public data sets that are missing.
        track: Log the runs to MLflow.
        max_variants: The largest sweep that is taken to be meant.
    """

    overrides: tuple[str, ...] = ()
    simulate: bool = False
    download: bool = False
    track: bool = True
    max_variants: int = 1000

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> Self:
        """Read Snakemake's config; the switches may also stand among the overrides."""
        switches = {field.name: field.default for field in fields(cls)[1:]}
        known = ["experiment", "overrides", *switches]
        for key in config.keys() - set(known):
            raise WearlabError(
                f"--config has no key '{key}'. {suggest(key, known)} "
                'Settings go in overrides="a.b=1 c=2".'
            )
        words = [f"{key}={value}" for key, value in config.items() if key != "overrides"]
        overrides = []
        for word in words + _words(config.get("overrides")):
            key, _, text = word.partition("=")
            if key in switches:
                switches[key] = _switch(key, text, switches[key])
            else:
                overrides.append(word)
        return cls(tuple(overrides), **switches)  # type: ignore[arg-type]


def split_overrides(text: str) -> list[str]:
    """Split at the spaces that are outside quotes and brackets and do not follow a comma."""
    words, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token.isspace() and depth <= 0 and not words[-1].endswith(","):
            words.append("")
        else:
            words[-1] += token
    return [word for word in words if word]


def _words(overrides: Any) -> list[str]:
    if isinstance(overrides, list):
        return [str(word) for word in overrides]
    if isinstance(overrides, Mapping):  # Snakemake reads text with a ": " in it as YAML.
        overrides = " ".join(f"{before}: {after}" for before, after in overrides.items())
    return split_overrides(str(overrides or ""))


def _switch(key: str, text: str, default: object) -> bool | int:
    if isinstance(default, bool):
        if text.lower() not in _TRUTH:
            raise WearlabError(f"{key} must be true or false, not '{text}'.")
        return _TRUTH[text.lower()]
    if not text.isdecimal():
        raise WearlabError(f"{key} must be a whole number, not '{text}'.")
    return int(text)
