"""Choosing the runs that a request asks for, and the data of each."""

import shlex
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from wearlab.datasets.simulated import MARK
from wearlab.errors import WearlabError
from wearlab.nested import flatten
from wearlab.notes import Note
from wearlab.parts import build
from wearlab.plan.compatibility import explained
from wearlab.plan.compose import LearnsNothingError, compose_config, is_group, with_timing
from wearlab.plan.home import data_folder
from wearlab.plan.request import (
    Change,
    Request,
    combinations_of,
    expand,
    split_overrides,
    variant_name,
)
from wearlab.plan.schema import Config, Data, DaysConfig, parse_any_config
from wearlab.plan.shards import plan_study
from wearlab.stages.job import RESULTS
from wearlab.survey import Survey

SIMULATED = "simulated"  # the kind of the notices that say so
# What the user should know, with the runs that it is about.
Notices: TypeAlias = dict[Note, list[str]]


@dataclass(frozen=True)
class Variant:
    """An experiment with one value for each override.

    Attributes:
        settings: The config as plain data, as config.yaml shows it.
        data: What to read; None if the data is simulated as it runs.
        named: Whether the user asked for this very run, which then may not be left out.
    """

    experiment: str
    changes: tuple[Change, ...]
    settings: dict[str, Any]
    config: Config | DaysConfig
    data: Path | None
    named: bool

    @property
    def name(self) -> str:
        """The name of the run's folder."""
        return variant_name(self.changes, simulated=self.data is None)

    @property
    def folder(self) -> Path:
        """Where the run is published."""
        return RESULTS / self.experiment / self.name

    @property
    def simulator(self) -> dict[str, Any] | None:
        """The config of what simulates the data as it runs, if anything does."""
        return None if self.data else self.config.data.simulator

    @property
    def is_simulated(self) -> bool:
        """Whether it runs on the simulator, or on a folder that `wearlab simulate` wrote."""
        if self.data is None:
            return True
        test = Path(self.config.data.test_path or self.data).expanduser()
        return (self.data / MARK).is_file() or (test / MARK).is_file()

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


def choose_variants(request: Request, notices: Notices) -> Iterator[Variant]:
    """Yield the runs; `notices` gains what the user should know, with the runs that it is about."""
    combinations, named = combinations_of(request), request.names_experiment
    fixed = [each for each in combinations[0][1] if all(each in other for _, other in combinations)]
    for experiment, changes in combinations:
        chooser = _Chooser(experiment, request, notices)
        try:
            if variant := chooser.named(changes) if named else chooser.as_far_as_possible(changes):
                chooser.note_idle_picks(variant, fixed)
                chooser.note_idle_settings(variant)
                yield variant
                yield from chooser.companions(variant)
        except WearlabError as error:
            raise explained(error, experiment, changes) from error


def left_out(cause: WearlabError) -> Note:
    """Return the notice of a run that was not asked for by name, and cannot be made."""
    return Note("left_out", "left out. {cause}", cause=cause.note)


@dataclass
class _Chooser:
    experiment: str
    request: Request
    notices: Notices

    def named(self, changes: tuple[Change, ...]) -> Variant:
        try:
            return self._variant(changes, self.request.simulate, named=True)
        except MissingDataError as missing:
            hint = "" if self.request.simulate else " Or try it out with simulate=true."
            raise WearlabError(f"{missing}{hint}") from missing

    def as_far_as_possible(self, changes: tuple[Change, ...]) -> Variant | None:
        """Return the run on the real data, or else on simulated data."""
        try:
            settings = compose_config(self.experiment, changes, self.request.simulate)
        except LearnsNothingError:
            return None  # The overrides are for the other experiments.
        data = parse_any_config(settings).data
        if data.name is None and data.path is None:
            return None  # It is no study, but a recipe for the user's own recordings.
        try:
            return self._variant(changes, self.request.simulate)
        except MissingDataError as missing:
            if not data.simulator:
                self._note(left_out(missing))
                return None
            self._note(Note(SIMULATED, "run on SIMULATED data. {cause}", cause=missing.note))
            return self._variant(changes, simulated=True)

    def note_idle_picks(self, variant: Variant, fixed: list[Change]) -> None:
        """Say so if the user picked a file, or none, that the experiment has anyway."""
        for pick in (each for each in variant.changes if each in fixed and is_group(each)):
            others = [change for change in variant.changes if change != pick]
            with suppress(WearlabError):  # The other overrides need it.
                if compose_config(self.experiment, others, not variant.data) == variant.settings:
                    self._note(Note("no_effect", "{word} changes nothing.", word=pick.word))

    def note_idle_settings(self, variant: Variant) -> None:
        """Say so if the user set a value that this run has no use for."""
        idle = {}
        if isinstance(variant.config, Config) and variant.settings["split"].get("clip_s") is None:
            idle["split.bags"] = idle["split.gap_s"] = "without split.clip_s."
            idle["split.seed"] = (
                "on folds, features or learners: it only draws clips, and samples of large "
                "studies. Use seed=N, which drives them all."
            )
        if variant.data:
            idle["data.twin"] = "without simulate=true."
        for key, why in idle.items():
            if any(f"{each}.".startswith(f"{key}.") for each in variant.overridden):
                self._note(Note("no_effect", "{key} has no effect {why}", key=key, why=why))

    def companions(self, main: Variant) -> Iterator[Variant]:
        for text in main.config.companions if main.data and not main.changes else ():
            for changes in expand(split_overrides(text), self.request.max_variants):
                try:
                    yield self._variant(changes, simulated=False)
                except MissingDataError as missing:
                    name = f"{self.experiment} {text}"
                    self.notices.setdefault(left_out(missing), []).append(name)

    def _variant(
        self, changes: tuple[Change, ...], simulated: bool, named: bool = False
    ) -> Variant:
        settings = compose_config(self.experiment, changes, simulated)
        config = parse_any_config(settings)
        if simulated and config.data.path is not None:
            raise WearlabError("simulate=true and data.path contradict each other. Drop one.")
        if simulated and config.data.simulator is None:
            raise MissingDataError("It has no simulator.")
        data = None if simulated else find_data(config.data, self.request.download)
        if isinstance(config, Config) and config.label.level != "tick":
            found = _found_of_outcome(config, plan_study(config.data, data).survey)
            settings = compose_config(self.experiment, (*changes, *found), simulated)
            config = parse_any_config(settings)
        if with_timing(settings, {}) != settings:
            survey = plan_study(config.data, data).survey
            timed = with_timing(settings, survey.timing if survey else {})
            settings, config = timed, parse_any_config(timed)
        variant = Variant(self.experiment, changes, settings, config, data, named)
        if data and (data / MARK).is_file():
            self._note(Note(SIMULATED, "{path} holds SIMULATED data.", path=str(data)))
        return variant

    def _note(self, notice: Note) -> None:
        runs = self.notices.setdefault(notice, [])
        runs += [self.experiment] * (self.experiment not in runs)


def _found_of_outcome(config: Config, survey: Survey | None) -> list[Change]:
    """Return what the participants table settles, so that a test set is read in the same way."""
    level, settled = "person", {"numeric": config.data.source.get("numeric")}
    if survey and survey.level != "tick":
        if survey.untrainable:
            raise WearlabError(survey.untrainable)
        level = survey.level
        settled = {key: survey.settings[key] for key in ("label_column", "numeric", "covariates")}
    found = [Change.of(f"data.source.{key}", each) for key, each in settled.items() if each]
    return found + [Change.of("label.level", level)] * (config.label.level == "auto")


class MissingDataError(WearlabError):
    """A public data set is not on this machine."""


def find_data(data: Data, fetch: bool) -> Path:
    """Return the archive or folder to read; with `fetch`, download a public one if need be."""
    if data.path is not None:
        if not (path := Path(data.path).expanduser()).exists():
            raise WearlabError(f"data.path: {path} does not exist.")
        return path
    if data.name is None:
        raise MissingDataError("It trains on your own recordings: add data.path=FOLDER.")
    archive, unpacked = data_folder() / f"{data.name}.zip", data_folder() / data.name
    for path in (archive, unpacked):
        if path.exists():
            return path
    if not (fetch and data.url):
        how = "Add download=true to fetch it" if data.url else "It has no download: put it there"
        raise MissingDataError(f"Neither {archive} nor {unpacked}/ exists. {how}.")
    from wearlab.datasets.download import download

    download(data.url, archive, check=build(data.source).load)
    return archive
