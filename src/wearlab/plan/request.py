"""What the user asked for: the switches, and the overrides that Hydra's grammar expands."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from hashlib import sha256
from itertools import islice, product
from typing import Any, Self

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override
from hydra.errors import HydraException

from wearlab.errors import WearlabError, suggest
from wearlab.plan.home import options_of

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_TOKEN = re.compile(r"""\\.|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|\s+|.""", re.DOTALL)
LONGEST_NAME = 100
_UNSAFE = re.compile(r"[^\w.,=+-]+")


@dataclass(frozen=True)
class Request:
    """The overrides, and the switches that are no part of an experiment's config.

    Attributes:
        overrides: Settings of the config, in Hydra's grammar.
        simulate: Run on simulated data, also where the real data is there.
        download: Fetch the public data sets that are missing.
        track: Log the runs to MLflow.
        max_variants: The largest sweep that is taken to be meant.
    """

    overrides: tuple[str, ...] = ()
    simulate: bool = False
    download: bool = False
    track: bool = True
    max_variants: int = 1000

    @property
    def names_experiment(self) -> bool:
        """Whether the user chose the experiments, which then may not be left out."""
        return any(word.startswith("experiment=") for word in self.overrides)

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
            key, _, text = word.lstrip("+").partition("=")
            if key in switches:
                switches[key] = _switch(key, text, switches[key])
            elif key == "~experiment":
                raise WearlabError("Every run has an experiment. Pick one with experiment=NAME.")
            elif key == "experiment":  # Hydra's own pattern for experiments has a plus.
                overrides.append(word.lstrip("+"))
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


@dataclass(frozen=True)
class Change:
    """One override with one value; `word` is how it would be typed.

    A deletion that names a value, as `~smooth=hmm` does, has it as `expected`.
    """

    key: str
    value: Any
    word: str
    adds: bool = False
    deletes: bool = False
    expected: Any = None

    @classmethod
    def of(cls, key: str, value: Any) -> Self:
        """Return the override that gives `key` a plain value."""
        return cls(key, value, f"{key}={value}")


def choices_of(word: str, most: int) -> list[Change]:
    """Return the values that an override sweeps over, or its one value; at most `most + 1`."""
    override = parse_override(word)
    key = override.get_key_element().lstrip("+~")
    if override.is_delete():
        return [Change(key, None, f"~{key}", deletes=True, expected=override.value())]
    if not override.is_sweep_override():
        prefix = override.get_key_element()
        typed = f"{prefix}={override.get_value_element_as_str()}"
        return [Change(key, override.value(), typed, adds=prefix.startswith("+"))]
    if override.is_interval_sweep():
        raise WearlabError(
            f"{word}: an interval has no values to try. "
            "Add hydra/sweeper=optuna to search it, or use range() or a list."
        )
    if isinstance(glob := override.value(), Glob):
        texts: Iterable[str] = glob.filter(options_of(key))
    else:
        texts = override.sweep_string_iterator()
    words = [f"{override.get_key_element()}={text}" for text in islice(texts, most + 1)]
    if not words:
        raise WearlabError(f"{word} has no values to try.")
    return [choices_of(each, most)[0] for each in dict.fromkeys(words)]


def in_applying_order(words: Sequence[str]) -> list[str]:
    """Sort overrides by key, so that equal requests get one name, unless their order matters.

    It does if a later one sets a whole section, of which an earlier one sets a key: the last wins.
    """
    keys = [word.partition("=")[0].lstrip("+~") for word in words]
    # `smooth=hmm` picks a file, and so comes before all values wherever it stands.
    sections = [
        key if "." in key or "{" in word else "" for key, word in zip(keys, words, strict=True)
    ]

    def place(n: int) -> tuple[str, bool, int]:
        later = [section for section in sections[n + 1 :] if keys[n].startswith(f"{section}.")]
        return min(later, default=keys[n]), not later, n

    return [words[n] for n in sorted(range(len(words)), key=place)]


def expand(words: Sequence[str], most: int) -> list[tuple[Change, ...]]:
    """Return every combination of the overrides' values, each as `in_applying_order` has it."""
    axes = [choices_of(word, most) for word in in_applying_order(words)]
    keys = [axis[0].key for axis in axes]
    for key in {key for key in keys if keys.count(key) > 1}:
        raise WearlabError(f"{key} is given twice. To try several values, write {key}=a,b.")
    if math.prod(map(len, axes)) > most:
        raise WearlabError(
            f"This sweep has more than {most} variants. If that is meant, raise max_variants."
        )
    return list(product(*axes))


def variant_name(changes: Sequence[Change], simulated: bool) -> str:
    """Return a folder's name that reads like the overrides, with a hash if it loses something."""
    words = ["simulated"] * simulated + [change.word for change in changes]
    exact = ",".join(words) or "default"
    readable = ",".join(re.sub(r"=.*/(?=\w)", "=", word) for word in words) or exact
    readable = _UNSAFE.sub("_", readable).encode()[:LONGEST_NAME].decode(errors="ignore")
    if readable == exact:
        return exact
    return f"{readable.strip('_.')}-{sha256(exact.encode()).hexdigest()[:6]}"


def parse_override(word: str) -> Override:
    """Return Hydra's reading of one word."""
    parser = OverridesParser.create()
    try:
        return parser.parse_override(word)
    except HydraException as error:
        key, equals, text = word.partition("=")
        # Accents and the like, as in a folder's name, would need quotes inside the shell's.
        if equals and re.fullmatch(r"[+\w.]+", key) and not re.search(r"""[\[\]{},'"]""", text):
            return parser.parse_override(f"{key}={json.dumps(text, ensure_ascii=False)}")
        raise WearlabError(
            f"'{word}' is no override: {str(error).splitlines()[0]}. "
            "Write key=value, key=a,b for a sweep, or key=[a,b] for a list."
        ) from error


def combinations_of(request: Request) -> list[tuple[str, tuple[Change, ...]]]:
    """Return each variant's experiment and other overrides; by default every experiment runs."""
    every = [] if request.names_experiment else [f"experiment={','.join(options_of('experiment'))}"]
    return [
        (
            next(str(change.value) for change in changes if change.key == "experiment"),
            tuple(change for change in changes if change.key != "experiment"),
        )
        for changes in expand([*request.overrides, *every], request.max_variants)
    ]
