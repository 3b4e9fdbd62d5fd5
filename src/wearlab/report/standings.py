"""Which of several configs is best, and how surely: for `wearlab compare` and for sweeps."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from statistics import fmean, stdev
from typing import Self

from wearlab.evaluate.paired import Difference, paired_difference
from wearlab.report.render import ROUNDING, count, score, verdict
from wearlab.report.result import Result

# The overrides that say what a run was scored on, and not how it predicts.
ON_THE_DATA = re.compile(r"[+~]*(data(\.(name|path|test_path|source|twin)\b[^=]*)?|split\.test)=")
_SEED = re.compile(r"\+*seed=")
_MAX_NAMED = 3


@dataclass(frozen=True, eq=False)
class Contender:
    """One config on one data set, with a run for each seed."""

    name: str
    runs: list[Result]

    @property
    def mean(self) -> float | None:
        """The mean headline score over seeds."""
        return mean_of(run.score for run in self.runs)

    @property
    def spread(self) -> float | None:
        """The sample standard deviation over seeds."""
        scores = [run.score for run in self.runs if run.score is not None]
        return stdev(scores) if len(scores) == len(self.runs) > 1 else None

    @cached_property
    def by_person(self) -> dict[str, float | None]:
        """Each person's mean score over seeds."""
        scores = [run.by_person() for run in self.runs]
        return {person: mean_of(each.get(person) for each in scores) for person in scores[0]}

    @property
    def badness(self) -> float:
        """A key that sorts the best first."""
        return self.runs[0].badness(self.mean)

    def ties(self, other: "Contender") -> bool:
        """Tell whether both score the same, but for rounding."""
        return self is other or abs(self.badness - other.badness) < ROUNDING


@dataclass(frozen=True, eq=False)
class Standings:
    """Configs that were scored under the same conditions, the best first."""

    contenders: list[Contender]

    @classmethod
    def of(cls, results: Iterable[Result]) -> Self:
        """Fold runs that differ only in their seed; of two with one seed, the later counts."""
        configs: dict[str, dict[int, Result]] = defaultdict(dict)
        for result in sorted(results, key=lambda each: each.date):
            settings = result.settings | {"seed": None, "of": _model_of(result)}
            configs[json.dumps(settings, sort_keys=True)][result.config.get("seed", 0)] = result
        contenders: dict[str, Contender] = {}
        for runs in ([by_seed[n] for n in sorted(by_seed)] for by_seed in configs.values()):
            name = min(map(_config_name, runs), key=len)
            if name in contenders:  # A config file was edited between the two.
                name += f" (as in {runs[0].name})"
            contenders[name] = Contender(name, runs)
        return cls(sorted(contenders.values(), key=lambda each: (each.badness, each.name)))

    @property
    def first(self) -> Result:
        """A run of the best config, which tells the conditions of all."""
        return self.contenders[0].runs[0]

    @property
    def comparisons(self) -> int:
        """How many configs are compared with the best."""
        return len(self.contenders) - 1

    def difference(self, contender: Contender) -> Difference | None:
        """Return a config's scores less the best's, corrected for the number of comparisons."""
        best = self.contenders[0]
        if contender is best:
            return None
        return paired_difference(contender.by_person, best.by_person, self.comparisons)

    def verdict(self, contender: Contender) -> str:
        """Return `best`, `tied`, `worse` or `unclear`; nothing without a rival or a score."""
        best, *others = self.contenders
        if not others or contender.mean is None:
            return ""
        if contender.ties(best):
            return "tied" if others[0].ties(best) else "best"
        difference, upward = self.difference(contender), self.first.metric["higher_is_better"]
        return "worse" if difference and verdict(difference, upward) == "worse" else "unclear"

    def conclusion(self) -> str:
        """Say in a sentence whether the best is clearly best."""
        best, *others = self.contenders
        if best.mean is None:
            return "No score is defined."
        if not others:
            spread = "" if best.spread is None else f" ± {score(best.spread)}"
            return f"One config, with {count(len(best.runs), 'seed')}: {score(best.mean)}{spread}."
        by_verdict = defaultdict(list)
        for each in self.contenders:
            by_verdict[self.verdict(each)].append(each)
        if tied := by_verdict["tied"]:
            return f"There is no single winner: {self._named(tied)} tie at {score(best.mean)}."
        leader = self._named([best])
        people = sum(each is not None for each in best.by_person.values())
        if people < 2:
            return f"{leader} leads, but fewer than two people have a score to judge that by."
        basis = f"over {people:,} people, at 95 % for {count(self.comparisons, 'comparison')}"
        if close := by_verdict["unclear"]:
            return (
                f"{leader} is not clearly best: its lead over {self._named(close)} is within "
                f"chance ({basis})."
            )
        return f"{leader} is clearly best ({basis})."

    def _named(self, contenders: Sequence[Contender]) -> str:
        """List some configs, each by the words that tell it from the others."""
        shared = set.intersection(*(set(each.name.split()) for each in self.contenders))
        own = (" ".join(w for w in c.name.split() if w not in shared) or c.name for c in contenders)
        names = [f"“{name}”" for name in islice(own, _MAX_NAMED)]
        names += [f"{len(contenders) - _MAX_NAMED:,} more"] * (len(contenders) > _MAX_NAMED)
        return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def mean_ranks(data_sets: Sequence[Standings]) -> Mapping[str, float]:
    """Return the mean rank of each config that all data sets have; 1 is best, and ties share.

    See Demšar 2006, "Statistical Comparisons of Classifiers over Multiple Data Sets".
    """
    scored = [{c.name: c for c in each.contenders if c.mean is not None} for each in data_sets]
    shared = [name for name in scored[0] if all(name in each for each in scored)] if scored else []
    if len(scored) < 2 or len(shared) < 2:
        return {}

    def rank(own: Contender, rivals: Iterable[Contender]) -> float:
        return 0.5 + sum(0.5 if own.ties(each) else each.badness < own.badness for each in rivals)

    return {
        n: fmean(rank(each[n], map(each.__getitem__, shared)) for each in scored) for n in shared
    }


def mean_of(values: Iterable[float | None]) -> float | None:
    """Return the mean, or None if any value is undefined."""
    every = list(values)
    known = [value for value in every if value is not None]
    return fmean(known) if len(known) == len(every) else None


def _model_of(result: Result) -> str:
    """Return the experiment; for `wearlab evaluate`, whose config has no learner, the folder."""
    return result.metrics["experiment"] if "learner" in result.config else str(result.folder)


def _config_name(result: Result) -> str:
    words = result.metrics["overrides"]
    own = (word for word in words if not (ON_THE_DATA.match(word) or _SEED.match(word)))
    return " ".join([_model_of(result), *own])
