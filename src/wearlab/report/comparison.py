"""Which runs can be ranked against each other, and how they differ."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from wearlab.evaluate.paired import Difference, paired_difference
from wearlab.report.render import ROUNDING
from wearlab.report.result import Result
from wearlab.report.standings import Standings

_THE_STUDY = ("name", "path", "test_path", "source", "twin")  # keys of `data`


class Change(NamedTuple):
    """A setting that two runs differ in; None stands for one that is absent."""

    key: str
    before: Any
    after: Any


@dataclass(frozen=True, eq=False)
class Entry:
    """A run beside the run that it is measured against, if there is one."""

    result: Result
    reference: Result | None
    difference: Difference | None
    changes: list[Change]

    @property
    def code_differs(self) -> bool:
        """Whether source code was edited between the two."""
        return self.reference is not None and differ_in_code(self.result, self.reference)


class Swept(NamedTuple):
    """Those runs of a sweep that share a ranking."""

    name: str
    runs: list[Result]
    standings: Standings


@dataclass(frozen=True, eq=False)
class Ranking:
    """Runs that sat the same test, the best first.

    Attributes:
        apart: The aspects of the test in which it differs from its study's first ranking.
        is_outdated: The study's files or labels have changed since.
        sweeps: Those that have several runs here.
    """

    entries: list[Entry]
    apart: list[str]
    is_outdated: bool
    sweeps: list[Swept]

    @property
    def winner(self) -> Result | None:
        """The run that scores better than all others, of which there must be some."""
        best, *others = (entry.result for entry in self.entries)
        lead = best.badness(others[0].score) - best.badness(best.score) if others else 0
        return best if lead >= ROUNDING else None

    @property
    def published(self) -> dict[str, dict[str, Any]]:
        """The published figures, by the name of each real run without overrides that has one."""
        return {
            result.name: figure
            for result in (entry.result for entry in self.entries)
            if (figure := result.published) and not result.metrics["overrides"]
        }


def rankings(
    results: Iterable[Result],
    outdated: Collection[Result] = (),
    sweeps: Mapping[str, Collection[Result]] | None = None,
) -> dict[str, list[Ranking]]:
    """Return each study's rankings, in the order of `comparable_groups`.

    Args:
        results: The runs.
        outdated: Those whose study has changed since.
        sweeps: The runs of each sweep, by its name.
    """
    by_study = defaultdict(list)
    for result in results:
        by_study[result.metrics["study"]].append(result)
    studies = defaultdict(list)
    for study in sorted(by_study):
        for group in (groups := comparable_groups(by_study[study], outdated)):
            swept = {name: [r for r in group if r in own] for name, own in (sweeps or {}).items()}
            ranking = Ranking(
                entries=_entries(group),
                apart=differing_conditions(group[0], groups[0][0]),
                is_outdated=group[0] in outdated,
                sweeps=[Swept(n, own, Standings.of(own)) for n, own in swept.items() if own[1:]],
            )
            studies[study].append(ranking)
    return dict(studies)


def comparable_groups(
    results: Iterable[Result], outdated: Collection[Result]
) -> list[list[Result]]:
    """Group runs by their conditions. Current runs come first, then real ones, then plain ones."""
    groups = defaultdict(list)
    for result in sorted(results, key=lambda each: (each in outdated, _plainness(each))):
        groups[result in outdated, json.dumps(conditions_of(result), sort_keys=True)].append(result)
    return list(groups.values())


def differing_conditions(result: Result, other: Result) -> list[str]:
    """Return the names of the conditions that two runs do not share."""
    others = conditions_of(other)
    return [name for name, own in conditions_of(result).items() if own != others.get(name)]


def outdated_runs(results: Iterable[Result], changed: Mapping[str, bool]) -> set[Result]:
    """Return the runs whose study has changed since.

    Args:
        results: The runs.
        changed: What a look at the study has shown, by a run's folder. Any other run is outdated
            if the latest one with its settings for the data had other files or labels.
    """
    by_study = defaultdict(list)
    for result in results:
        data = {key: result.config["data"].get(key) for key in _THE_STUDY}
        test = result.config.get("split", {}).get("test")
        by_study[json.dumps([data, test, result.metrics["simulated"]], sort_keys=True)].append(
            result
        )
    outdated = set()
    for runs in by_study.values():
        latest = max(runs, key=lambda run: run.date).metrics["data"]["digest"]
        for run in runs:
            if changed.get(run.folder.as_posix(), run.metrics["data"]["digest"] != latest):
                outdated.add(run)
    return outdated


def differ_in_code(result: Result, other: Result) -> bool:
    """Tell whether a module that both runs used was edited between them."""
    own, others = result.metrics.get("code"), other.metrics.get("code")
    if own and others:
        return any(others.get(module, digest) != digest for module, digest in own.items())
    versions = {each.metrics["code_version"].partition("+")[0] for each in (result, other)}
    return len(versions) > 1  # Releases 1 and 2 kept no more than that.


def changes(before: Any, after: Any, key: str = "") -> Iterator[Change]:
    """Yield the settings that differ; a part that is added, dropped or swapped counts as one."""
    nested = isinstance(before, Mapping) and isinstance(after, Mapping)
    if nested and before.get("_target_") == after.get("_target_"):
        for name in dict.fromkeys([*before, *after]):
            yield from changes(before.get(name), after.get(name), f"{key}.{name}".lstrip("."))
    elif before != after:
        yield Change(key, before, after)


def conditions_of(result: Result) -> dict[str, Any]:
    """Return all that two runs must share for their scores to mean the same."""
    config, metrics = result.config, result.metrics
    if not result.has_target:  # More or less of a measure is no better, so it stands alone.
        return {"run": result.name}
    data, label = metrics["data"], config["label"]
    return {
        "data": [metrics["simulated"], data["digest"], data["release"], config["data"]["source"]],
        "labels": [list(metrics["classes"]), label["variables"][label["target"]]],
        "measure": config["evaluate"]["metrics"][result.metric["name"]],
        "people": [sorted(result.by_person()), sorted(metrics["headline"]["people"] or ())],
        "kind of split": [metrics["unseen_people"] or result.protocol, bool(data.get("copies"))],
    }


def _plainness(result: Result) -> tuple[bool, int, str]:
    return result.metrics["simulated"], len(result.metrics["overrides"]), result.name


def _entries(group: list[Result]) -> list[Entry]:
    """Measure a run against the plainest one that it adds overrides to, else against the best."""
    ranked = sorted(group, key=lambda result: result.badness(result.score))
    words = {r: {r.metrics["experiment"], *r.metrics["overrides"]} for r in group}
    bases = {r: next((base for base in group if words[base] < words[r]), r) for r in ranked}
    best = next(result for result in ranked if bases[result] is result)
    return [_entry(result, best if base is result else base) for result, base in bases.items()]


def _entry(result: Result, reference: Result) -> Entry:
    if result is reference:
        return Entry(result, None, None, [])
    difference = paired_difference(result.by_person(), reference.by_person())
    return Entry(result, reference, difference, list(changes(reference.settings, result.settings)))
