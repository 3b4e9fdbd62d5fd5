"""A search whose trials run as variants of the one cached graph."""

import shlex
import time
from dataclasses import dataclass, field, replace
from math import inf

from wearlab.errors import WearlabError
from wearlab.parts import build
from wearlab.plan.graph import Plan
from wearlab.plan.launch import Launcher
from wearlab.plan.request import Request
from wearlab.plan.sweep_records import record_sweep
from wearlab.plan.terminal.closing import close, notices_of
from wearlab.plan.terminal.stages import about
from wearlab.plan.tuning.proposals import Words, propose
from wearlab.plan.tuning.space import Space
from wearlab.plan.tuning.sweeper import Sweeper
from wearlab.plan.variants import choose_variants
from wearlab.progress import say
from wearlab.report.result import Result
from wearlab.stages.job import Job, is_done

_HOPELESS = 10  # failed trials without one that worked


@dataclass
class _Trial:
    words: Words
    run: Job | None = None
    result: Result | None = None
    cause: str = ""

    @property
    def loss(self) -> float:
        return self.result.badness(self.result.score) if self.result else inf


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

    def run(self) -> None:
        """Search, then index and track the trials, and name the best."""
        propose(self._space, self.sweeper, self._run_round)
        best = min(self._trials, key=lambda trial: trial.loss)
        assert best.result, "a search in which every trial fails has ended before"
        plan = self._plan(best.words)  # Its closing jobs cover all of results/.
        runs = {trial.run.key: trial.run for trial in self._trials if trial.run and trial.result}
        record_sweep(self.request, list(runs.values()), self.sweeper)
        self.launcher.complete(plan, stages=False)
        close(replace(plan, runs=list(runs.values())), self._notices)
        self._conclude(best.words, best.result)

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
                trial.result = None if result.score is None else result
                trial.cause = "" if trial.result else "Its headline score is undefined."
            elif trial.run:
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
        evaluate = next(choose_variants(self._request(words), {})).config.evaluate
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
                outcome = f"{result.metric['name']} {result.score:.4f}"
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
        say(
            "",
            f"Best of {count}: {best.metric['name']} {best.score:.4f}{data}. This score is "
            "optimistic: the people who are scored also chose it.",
            f"Best overrides: {shlex.join(words)}",
            f"  {best.metrics['command']}",
        )


def _sets_the_score(key: str) -> bool:
    return key.lstrip("+").startswith("evaluate") and "evaluate.decoder" not in key
