"""What each site and kind of sensor adds: a model's score on held-out people without it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wearlab.arrays import Bools, Floats
from wearlab.evaluate.metrics import Macro
from wearlab.evaluate.paired import paired_difference
from wearlab.fit.crossfit import Examples
from wearlab.parts import Predictor
from wearlab.sites import BETWEEN, sensor_of

Trial = tuple[str, str, str]  # `sites` or `kinds`, which one, and `without` or `alone`
_ALL: Trial = ("", "", "")
_BASIC = "acceleration"  # the other kinds need it to tell where up is


def trials_of(columns: Sequence[str]) -> dict[Trial, Bools]:
    """Return the columns that each trial hides; the first hides none."""
    places, kinds = zip(*map(sensor_of, columns), strict=True)
    pairs = [place.split(BETWEEN) for place in places]
    sites = list(dict.fromkeys(site for pair in pairs for site in pair))
    hidden = {_ALL: np.zeros(len(columns), bool)}
    for site in sites if len(sites) > 1 else ():
        hidden["sites", site, "without"] = np.array([site in pair for pair in pairs])
        hidden["sites", site, "alone"] = np.array(places) != site
    for kind in dict.fromkeys(kinds) if len(set(kinds)) > 1 else ():
        own, basic = np.array(kinds) == kind, kind == _BASIC
        hidden["kinds", kind, "alone" if basic else "without"] = ~own if basic else own
    return hidden


def confusions(model: Predictor, examples: Examples, rows: Bools) -> dict[int, Floats]:
    """Return trials by true by predicted classes for each person among the labelled `rows`."""
    rows, classes = rows & examples.usable, examples.targets.shape[1]
    if not rows.any():
        return {}
    table, truth = examples.table[rows], examples.targets[rows].argmax(axis=1)
    people, numbers = np.unique(table.rows.person, return_inverse=True)
    trials = trials_of(table.columns)
    counts = np.zeros((len(people), len(trials), classes, classes))
    weights = 1 if examples.weights is None else examples.weights[rows]
    for trial, hidden in enumerate(trials.values()):
        shown = replace(table, values=np.where(hidden, np.nan, table.values))
        answers = model.predict_proba(shown).argmax(axis=1)
        np.add.at(counts[:, trial], (numbers, truth, answers), weights)
    return dict(zip(people.tolist(), counts, strict=True))


def contributions(counts: Mapping[str, Floats], columns: Sequence[str]) -> dict[str, Any]:
    """Return the macro F1 with `all` sensors, and `without` and `alone` for `sites` and `kinds`.

    Each of those has its `f1`, and its `difference` from all sensors over people.
    """
    found: dict[str, Any] = {"sites": {}, "kinds": {}}
    for number, (group, name, how) in enumerate(trials_of(columns)):
        own = {person: each[number].round().astype(int) for person, each in counts.items()}
        scores = {person: Macro().from_sums(each) for person, each in own.items()}
        f1 = Macro().from_sums(np.sum(list(own.values()), axis=0))
        if not number:
            found["all"], usual = f1, scores
        else:
            trial = {"f1": f1, "difference": paired_difference(scores, usual)}
            found[group].setdefault(name, {})[how] = trial
    return found
