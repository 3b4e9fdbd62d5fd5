"""Asking Optuna for trials, a round at a time."""

from collections.abc import Callable, Sequence

import optuna

from wearlab.plan.tuning.space import Space
from wearlab.plan.tuning.sweeper import Sweeper

Words = tuple[str, ...]

_LARGEST_ROUND = 10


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
