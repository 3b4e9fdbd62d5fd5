"""Choosing the runs that a request asks for, and the data of each."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wearlab.errors import WearlabError
from wearlab.nested import flatten
from wearlab.plan.compose import compose_config
from wearlab.plan.data import MissingDataError, find_data
from wearlab.plan.home import options_of
from wearlab.plan.request import Request, split_overrides
from wearlab.plan.schema import Config, parse_config
from wearlab.plan.sweep import Change, expand, variant_name


@dataclass(frozen=True)
class Variant:
    """An experiment with one value for each override.

    Attributes:
        settings: The config as plain data, as config.yaml shows it.
        data: What to read; None for the simulated twin.
        named: Whether the user asked for this very run, which then may not be left out.
    """

    experiment: str
    changes: tuple[Change, ...]
    settings: dict[str, Any]
    config: Config
    data: Path | None
    named: bool

    @property
    def name(self) -> str:
        """The name of the run's folder."""
        return variant_name(self.changes, simulated=self.data is None)

    @property
    def overridden(self) -> list[str]:
        """The dotted keys of the values that the user set."""
        return list(flatten({change.key: change.value for change in self.changes}))

    @property
    def command(self) -> str:
        """The command that makes this run alone."""
        words = ["wearlab", "run", f"experiment={self.experiment}"]
        words += ["simulate=true"] * (self.data is None)
        return shlex.join(words + [change.word for change in self.changes])


def choose_variants(request: Request, notices: dict[str, list[str]]) -> Iterator[Variant]:
    """Yield the runs; `notices` gains what the user should know, with the runs that it is about."""
    words = list(request.overrides)
    named = any(word.startswith("experiment=") for word in words)
    words += [] if named else [f"experiment={','.join(options_of('experiment'))}"]
    for combination in expand(words, request.max_variants):
        experiment = next(str(c.value) for c in combination if c.key == "experiment")
        changes = tuple(change for change in combination if change.key != "experiment")
        try:
            yield from _with_companions(experiment, changes, request, named, notices)
        except WearlabError as error:
            raise WearlabError(f"{experiment}: {error}") from error


def _with_companions(
    experiment: str,
    changes: tuple[Change, ...],
    request: Request,
    named: bool,
    notices: dict[str, list[str]],
) -> Iterator[Variant]:
    def variant(changes: Sequence[Change], simulated: bool, named: bool = named) -> Variant:
        settings = compose_config(experiment, changes, simulated)
        config = parse_config(settings)
        if simulated and config.data.path is not None:
            raise WearlabError("simulate=true and data.path contradict each other. Drop one.")
        if simulated and config.data.twin is None:
            raise MissingDataError("It has no simulated twin.")
        data = None if simulated else find_data(config.data, request.download)
        return Variant(experiment, tuple(changes), settings, config, data, named)

    try:
        first = variant(changes, request.simulate)
    except MissingDataError as missing:
        if named:
            raise WearlabError(f"{missing} Or try it with simulate=true.") from missing
        data = parse_config(compose_config(experiment, changes, request.simulate)).data
        if data.name is None or data.twin is None:
            return  # It is no study, but a recipe for the user's own recordings.
        notices.setdefault(f"run on SIMULATED data. {missing}", []).append(experiment)
        first = variant(changes, simulated=True)
    if not named and first.config.data.name is None and first.data is None:
        return
    yield first
    for companion in first.config.companions if first.data and not changes else ():
        for more in expand(split_overrides(companion), request.max_variants):
            try:
                yield variant(more, simulated=False, named=False)
            except MissingDataError as missing:
                notices.setdefault(f"left out. {missing}", []).append(f"{experiment} {companion}")
