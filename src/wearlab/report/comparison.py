"""Which runs can be ranked against each other, and how they differ."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from wearlab.evaluate.paired import Difference, paired_difference
from wearlab.report.result import Result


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


@dataclass(frozen=True, eq=False)
class Ranking:
    """Runs that sat the same test, the best first.

    Attributes:
        apart: The aspects of the test in which it differs from its study's first ranking.
    """

    entries: list[Entry]
    apart: list[str]

    @property
    def published(self) -> dict[str, dict[str, Any]]:
        """The published figures, by the name of each real run without overrides that has one."""
        return {
            result.name: figure
            for result in (entry.result for entry in self.entries)
            if (figure := result.published) and not result.metrics["overrides"]
        }


def rankings(results: Iterable[Result]) -> dict[str, list[Ranking]]:
    """Return each study's rankings; real data comes first, and so does a run without overrides."""
    groups: dict[str, dict[str, list[Result]]] = defaultdict(lambda: defaultdict(list))
    for result in sorted(results, key=_plainness):
        groups[result.metrics["study"]][json.dumps(conditions_of(result), sort_keys=True)].append(
            result
        )
    studies = {}
    for study in sorted(groups):
        tests = [conditions_of(group[0]) for group in groups[study].values()]
        studies[study] = [
            Ranking(_entries(group), [key for key in test if test[key] != tests[0][key]])
            for group, test in zip(groups[study].values(), tests, strict=True)
        ]
    return studies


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
        "kind of split": metrics["unseen_people"],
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
