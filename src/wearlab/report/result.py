"""A finished run, as its config.yaml and metrics.json describe it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import yaml

from wearlab.errors import DamagedFileError
from wearlab.files import read_json

CONFIG = "config.yaml"
METRICS = "metrics.json"
NOTES = "notes.csv"
REPORT = "report.html"
PICTURES = ("confusion.svg", "agreement.svg", "timeline.svg")  # the first two exclude each other
DAYS_TABLES = ("epochs.parquet", "days.csv", "nights.csv", "people.csv")
# The sections of a config that hold steps, in the order of running, and the stage that fits each.
STEP_STAGES = {
    "transfer": "transfer",
    "rule": "rule",
    "learner": "train",
    "stack": "stack",
    "smooth": "smooth",
}
# The columns of people.csv by which runs without a target are shown side by side.
DAYS_MEASURES = {
    "valid_days": "Valid days",
    "asleep_min": "Asleep, min",
    "mvpa_min": "MVPA, min",
    "steps": "Steps",
    "wear_min": "Worn, min",
    "enmo_mg": "ENMO, mg",
    "inactive_min": "Inactive, min",
    "light_min": "Light, min",
    "waso_min": "Awake after onset, min",
}
# A folder that lacks one of these was edited, or written by another version.
_CONFIG_KEYS = {"about", "data", "label", "evaluate"}
_METRICS_KEYS = {
    *("key", "experiment", "variant", "study", "simulated", "overrides", "command", "code_version"),
    *("data", "headline", "metrics", "scores", "final", "stages", "classes", "unseen_people"),
    *("searches", "timings"),
}
# Parts of a config that describe a run or plan others, and do not change its result.
_DESCRIPTIVE = {"about", "companions", "simulated"}


@dataclass(frozen=True, eq=False)
class Result:
    """A run's settings and scores. A score that could not be computed is None."""

    folder: Path
    config: dict[str, Any]
    metrics: dict[str, Any]

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read a run's folder."""
        try:
            text = (folder / CONFIG).read_text(encoding="utf-8")
            config = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
            metrics = read_json(folder / METRICS)
            missing = (_METRICS_KEYS - set(metrics)) | (_CONFIG_KEYS - set(config))
            missing -= {"label", "evaluate"} if "days" in config else set()
        except (OSError, ValueError, TypeError, yaml.YAMLError) as error:
            raise DamagedFileError(folder, error) from error
        if missing:
            raise DamagedFileError(folder, f"{CONFIG} or {METRICS} lacks '{min(missing)}'")
        return cls(folder, config, metrics)

    @property
    def name(self) -> str:
        """`experiment/variant`."""
        return f"{self.metrics['experiment']}/{self.metrics['variant']}"

    @property
    def has_target(self) -> bool:
        """Whether it learnt something. If not, its scores are `DAYS_MEASURES`, and rank nothing."""
        return "days" not in self.config

    @property
    def settings(self) -> dict[str, Any]:
        """The config, without what has no bearing on the result."""
        settings = {key: value for key, value in self.config.items() if key not in _DESCRIPTIVE}
        return settings | {"data": {k: v for k, v in self.config["data"].items() if k != "own"}}

    @property
    def protocol(self) -> str:
        """How its data was split, in words. Releases 1 and 2 did not record that."""
        earlier = "unseen people" if self.metrics["unseen_people"] else "people seen in training"
        return self.metrics.get("protocol", {}).get("name", earlier)

    @property
    def score(self) -> float | None:
        """The headline score."""
        return self.metrics["headline"]["value"]

    @property
    def validation_score(self) -> float | None:
        """The score to choose settings by: with a test set, that within the training people."""
        return self.metrics.get("validation", self.metrics["headline"])["value"]

    @property
    def statements(self) -> list[dict[str, str]]:
        """What a reader must know of its protocol: a `text` and a `severity` each."""
        own = self.metrics.get("protocol", {}).get("statements", [])
        return [*self.metrics["data"].get("copies", ()), *own]

    @cached_property
    def date(self) -> datetime:
        """When it was written to its folder, in local time."""
        return datetime.fromtimestamp((self.folder / METRICS).stat().st_mtime).astimezone()

    @property
    def leading_score(self) -> float | None:
        """The score to show first: that before smoothing, where the study says so."""
        return (self.metrics["headline"].get("unsmoothed") or self.metrics["headline"])["value"]

    @property
    def published(self) -> dict[str, Any] | None:
        """The published figure, unless it is for other data than this run's."""
        figure = self.config["about"].get("published")
        if not figure or self.metrics["simulated"]:
            return None
        return figure if figure.get("release") in (None, self.metrics["data"]["release"]) else None

    @property
    def metric(self) -> dict[str, Any]:
        """The headline metric's `name`, `title` and `higher_is_better`."""
        name = self.metrics["headline"]["metric"]
        return {"name": name} | self.metrics["metrics"][name]

    @property
    def ticks(self) -> int:
        """How many labelled ticks were scored."""
        if agreement := self.metrics.get("agreement"):
            return agreement["ticks"]
        return sum(each["ticks"] for each in self.metrics["classes"].values())

    def by_person(self, step: str | None = None) -> dict[str, float | None]:
        """Return each person's score on the headline metric, after `step` or the last one."""
        people = self.metrics["stages"][step or self.metrics["final"]]["by_person"]
        return {person: scores[self.metric["name"]] for person, scores in people.items()}

    def worst_first(self) -> list[str]:
        """Return the scored people in order of their headline score."""
        scores = self.by_person()
        return sorted(scores, key=lambda person: self.badness(scores[person]), reverse=True)

    def badness(self, score: float | None) -> float:
        """Return a key that sorts scores on the headline metric from best to worst."""
        if score is None:
            return float("inf")
        return -score if self.metric["higher_is_better"] else score


def read_results(folders: Iterable[str]) -> tuple[list[Result], list[str]]:
    """Return the runs that can be read, and a sentence about each of the others."""
    results, problems = [], []
    for folder in folders:
        try:
            results.append(Result.read(Path(folder)))
        except DamagedFileError as error:
            problems.append(str(error))
    return results, problems
