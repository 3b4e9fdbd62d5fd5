"""Bayesian search with Optuna, whose trials run as variants of the one cached graph."""

import math
import shlex
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from math import inf
from typing import Any, Self

import optuna
from hydra.core.override_parser.types import IntervalSweep, RangeSweep
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from wearlab.errors import WearlabError
from wearlab.parts import build
from wearlab.plan.display import about
from wearlab.plan.graph import Plan
from wearlab.plan.launch import Launcher
from wearlab.plan.request import Request, choices_of, in_applying_order, parse_override
from wearlab.plan.schema import Config
from wearlab.plan.summary import close, notices_of
from wearlab.plan.sweeper import Sweeper, record_sweep
from wearlab.plan.variants import choose_variants
from wearlab.progress import say
from wearlab.report.render import score
from wearlab.report.result import Result
from wearlab.stages.job import Job, is_done

_DIGITS = 4  # of a drawn number, so that folders' names and the best overrides stay readable
_MAX_CHOICES = 1000
Words = tuple[str, ...]

_LARGEST_ROUND = 10
_HOPELESS = 10  # failed trials without one that worked


@dataclass(frozen=True)
class Axis:
    """One searched key; `word` turns a value that Optuna draws into an override."""

    distribution: BaseDistribution
    word: Callable[[Any], str]


@dataclass(frozen=True)
class Space:
    """The overrides that all trials have, and the axes by their keys."""

    fixed: list[str]
    axes: dict[str, Axis]

    @classmethod
    def of(cls, words: Iterable[str]) -> Self:
        """Sort the overrides; their order does not change the search."""
        space = cls([], {})
        for word in in_applying_order(list(words)):
            if not (override := parse_override(word)).is_sweep_override():
                space.fixed.append(word)
            elif (key := override.get_key_element()) in space.axes:
                raise WearlabError(f"{key} is given twice.")
            else:
                try:
                    space.axes[key] = _axis(word, key, override.value())
                except (ValueError, ArithmeticError) as error:
                    raise WearlabError(f"{word} cannot be searched: {error}") from error
        return space


def _axis(word: str, key: str, sweep: Any) -> Axis:
    tags: set[str] = getattr(sweep, "tags", set())
    if unknown := tags - {"log"}:
        raise ValueError(f"the only tag is log, not {min(unknown)}.")
    if isinstance(sweep, IntervalSweep):
        return _interval(key, sweep.start, sweep.end, log="log" in tags)
    if tags:
        raise ValueError("tag(log, ...) takes interval(...) or int(interval(...)).")
    if isinstance(sweep, RangeSweep) and not sweep.shuffle:
        return _range(key, sweep)
    words = [change.word for change in choices_of(word, _MAX_CHOICES)]
    if len(words) > _MAX_CHOICES:
        raise ValueError(f"it has more than {_MAX_CHOICES} choices.")
    return Axis(CategoricalDistribution(words), str)


def _interval(key: str, low: Any, high: Any, log: bool) -> Axis:
    if not (math.isfinite(high - low) and low < high):
        raise ValueError("an interval goes from a number to a larger one.")
    if log and low <= 0:
        raise ValueError("a logarithmic interval starts above 0.")
    if isinstance(low, int) and isinstance(high, int):
        return Axis(IntDistribution(low, high, log=log), lambda value: f"{key}={value}")

    def word(value: float) -> str:
        scale = min(value, high - low) if log else high - low
        rounded = round(value, _DIGITS - 1 - math.floor(math.log10(scale)))
        return f"{key}={min(max(rounded, low), high)}"

    return Axis(FloatDistribution(low, high, log=log), word)


def _range(key: str, sweep: RangeSweep) -> Axis:
    """Return the values of a plain sweep, which leaves out `stop`, as numbers in order."""
    bounds = sweep.start, sweep.stop, sweep.step
    kind = int if all(isinstance(each, int) for each in bounds) else float
    start, stop, step = (Decimal(str(each)) for each in bounds)
    if not step or (count := math.ceil((stop - start) / step)) < 1:
        raise ValueError("it has no values.")
    return Axis(IntDistribution(0, count - 1), lambda n: f"{key}={kind(start + n * step)}")


def propose(
    space: Space, sweeper: Sweeper, losses_of: Callable[[list[Words]], Sequence[float]]
) -> None:
    """Have `losses_of` score the overrides of each round of trials; lower is better.

    The same losses give the same trials, so a search needs no store of its own to resume. A failed
    trial has an infinite loss, which steers the sampler away from its like.
    """
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    distributions = {key: axis.distribution for key, axis in space.axes.items()}
    study, done = optuna.create_study(sampler=_sampler(sweeper)), 0
    # Random trials wait for no score, and so run side by side.
    at_random = sweeper.n_startup_trials if sweeper.sampler == "tpe" else sweeper.n_trials
    while done < sweeper.n_trials:
        size = max(min(at_random - done, _LARGEST_ROUND), sweeper.n_jobs)
        trials = [study.ask(distributions) for _ in range(min(size, sweeper.n_trials - done))]
        words = [
            tuple(axis.word(trial.params[key]) for key, axis in space.axes.items())
            for trial in trials
        ]
        for trial, loss in zip(trials, losses_of(words), strict=True):
            study.tell(trial, loss)
        done += len(trials)


def _sampler(sweeper: Sweeper) -> optuna.samplers.BaseSampler:
    if sweeper.sampler == "random":
        return optuna.samplers.RandomSampler(sweeper.seed)
    settings = {"seed", "n_startup_trials", "n_ei_candidates", "multivariate"}
    return optuna.samplers.TPESampler(**sweeper.model_dump(include=settings))


@dataclass
class _Trial:
    words: Words
    run: Job | None = None
    result: Result | None = None
    cause: str = ""

    @property
    def loss(self) -> float:
        return self.result.badness(self.result.validation_score) if self.result else inf


@dataclass
class Search:
    """Runs the trials that Optuna proposes; those that are in the cache cost nothing."""

    request: Request
    sweeper: Sweeper
    launcher: Launcher
    _trials: list[_Trial] = field(default_factory=list)
    _notices: list[str] = field(default_factory=list)
    _timed: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._space = Space.of(self.request.overrides)
        if not any(word.startswith("experiment=") for word in self._space.fixed):
            raise WearlabError("A search is of one experiment: type experiment=NAME.")
        if not self._space.axes:
            raise WearlabError("There is nothing to search. Add, say, 'KEY=interval(0.001,1)'.")
        if any(map(_sets_the_score, self._space.axes)):
            raise WearlabError("Trials must be scored alike: of evaluate, search only the decoder.")
        if self.sweeper.n_trials > self.request.max_variants:
            raise WearlabError(
                f"This search has more than {self.request.max_variants} trials. "
                "If that is meant, raise max_variants."
            )

    def run(self) -> list[Job]:
        """Search, index and track the trials, name the best, and return their runs."""
        propose(self._space, self.sweeper, self._run_round)
        best = min(self._trials, key=lambda trial: trial.loss)
        assert best.result, "a search in which every trial fails has ended before"
        plan = self._plan(best.words)  # Its closing jobs cover all of results/.
        runs = {trial.run.key: trial.run for trial in self._trials if trial.run and trial.result}
        record_sweep(self.request, list(runs.values()), self.sweeper)
        if failed := self.launcher.run(plan, keep_going=False, stages=False):
            raise failed
        close(replace(plan, runs=list(runs.values())), self._notices)
        self._conclude(best.words, best.result)
        return list(runs.values())

    def _request(self, words: Words) -> Request:
        return replace(self.request, overrides=(*self._space.fixed, *words))

    def _plan(self, words: Words) -> Plan:
        return Plan.of(self._request(words), self.launcher.usable_cores)

    def _run_round(self, proposed: list[Words]) -> list[float]:
        trials, plan, began = [_Trial(words) for words in proposed], Plan(), time.monotonic()
        for trial in trials:
            self._add(trial, plan)
        waiting = sum(not is_done(run.receipt) for run in plan.runs)
        failures = self.launcher.run(plan, keep_going=True, stages=False)
        self._timed += [(time.monotonic() - began) / max(waiting, 1)] * waiting
        for trial in trials:
            if trial.run and is_done(trial.run.receipt):
                result = Result.read(trial.run.folder)
                trial.result = None if result.validation_score is None else result
                trial.cause = "" if trial.result else "Its headline score is undefined."
            elif trial.run and failures:
                trial.cause = failures.cause_of(trial.run, plan)
        self._trials += trials
        self._tell(trials)
        return [trial.loss for trial in trials]

    def _add(self, trial: _Trial, plan: Plan) -> None:
        """Add a trial's jobs to the round's; a value that is refused fails only this trial."""
        try:
            own = self._plan(trial.words)
        except WearlabError as error:
            trial.cause = str(error)
            return
        if not self._trials and not plan.runs:
            self._check_direction(trial.words)
            self._notices = notices_of(own, self.request)
            say(*self._notices)
        (trial.run,) = own.runs
        plan.runs += [trial.run] * (trial.run.key not in plan.jobs)
        plan.jobs |= {key: job for key, job in own.jobs.items() if job not in own.closing}

    def _check_direction(self, words: Words) -> None:
        config = next(choose_variants(self._request(words), {})).config
        if not isinstance(config, Config):
            raise WearlabError("It has no score to search for. Sweep a list, as in KEY=A,B.")
        evaluate = config.evaluate
        higher = build(evaluate.metrics[evaluate.headline]).higher_is_better
        if self.sweeper.direction not in (None, right := "maximize" if higher else "minimize"):
            raise WearlabError(
                f"hydra.sweeper.direction: a search will {right} {evaluate.headline}. "
                "Drop it, or type evaluate.headline=NAME to search for another metric."
            )

    def _tell(self, trials: list[_Trial]) -> None:
        """Say how the round went, or end a search in which too much fails."""
        done, total = len(self._trials), self.sweeper.n_trials
        failed = [trial for trial in self._trials if not trial.result]
        if len(failed) == done >= min(_HOPELESS, total):
            causes = {trial.cause for trial in failed}
            ending = f" All {done} trials have failed." * (len(causes) > 1)
            raise WearlabError(failed[0].cause + ending)
        for number, trial in enumerate(trials, start=done - len(trials) + 1):
            outcome = f"failed: {trial.cause}"
            if result := trial.result:
                outcome = f"{result.metric['name']} {result.validation_score:.4f}"
            say(f"trial {number} of {total}  {shlex.join(trial.words)}  {outcome}")
        if len(failed) > self.sweeper.max_failure_rate * total:
            raise WearlabError(
                f"{failed[-1].cause}\n{len(failed)} of {total} trials have failed, which is more "
                "than hydra.sweeper.max_failure_rate allows."
            )
        if self._timed and done < total:
            say(f"  {about(sum(self._timed) / len(self._timed) * (total - done))} left")

    def _conclude(self, words: Words, best: Result) -> None:
        failed = sum(not trial.result for trial in self._trials)
        count = f"{len(self._trials)} trials" + f" ({failed} failed)" * bool(failed)
        data = " on SIMULATED data" * best.metrics["simulated"]
        caveat = "This score is optimistic: the people who are scored also chose it."
        if "validation" in best.metrics:
            caveat = f"That is among the training people. On the test set: {score(best.score)}."
        say(
            "",
            f"Best of {count}: {best.metric['name']} {best.validation_score:.4f}{data}. {caveat}",
            f"Best overrides: {shlex.join(words)}",
            f"  {best.metrics['command']}",
        )


def _sets_the_score(key: str) -> bool:
    return key.lstrip("+").startswith("evaluate") and "evaluate.decoder" not in key
