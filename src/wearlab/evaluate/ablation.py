"""Sensor ablation: a model's score on held-out people without each site and kind of sensor."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wearlab.arrays import Bools, Floats
from wearlab.evaluate.metrics import Macro
from wearlab.evaluate.paired import paired_difference
from wearlab.fit.sample import Examples
from wearlab.parts import SPARES_SENSORS, Learner, Predictor
from wearlab.sites import BETWEEN, sensor_of

_Ablation = tuple[str, str, str]  # `sites` or `kinds`, which one, and `without` or `alone`
_ALL: _Ablation = ("", "", "")
_BASIC = "acceleration"  # the other kinds need it to tell where up is


def can_ablate(learner: Learner, columns: Sequence[str]) -> bool:
    """Tell whether a learner copes with missing sensors, and has more than one."""
    return SPARES_SENSORS.of(learner) and len(_hidden_columns(columns)) > 1


def _hidden_columns(columns: Sequence[str]) -> dict[_Ablation, Bools]:
    """Return the columns that each ablation hides; the first hides none."""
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


def ablated_confusions(model: Predictor, examples: Examples, rows: Bools) -> dict[str, Floats]:
    """Return a confusion matrix for each ablation, by person, over the labelled `rows`."""
    rows, classes = rows & examples.usable, examples.targets.shape[1]
    if not rows.any():
        return {}
    table, truth = examples.table[rows], examples.targets[rows].argmax(axis=1)
    people, numbers = np.unique(table.rows.person, return_inverse=True)
    ablations = _hidden_columns(table.columns)
    counts = np.zeros((len(people), len(ablations), classes, classes))
    weights = 1 if examples.weights is None else examples.weights[rows]
    for ablation, hidden in enumerate(ablations.values()):
        shown = replace(table, values=np.where(hidden, np.nan, table.values))
        predicted = model.predict_proba(shown).argmax(axis=1)
        np.add.at(counts[:, ablation], (numbers, truth, predicted), weights)
    return dict(zip(map(str, people), counts, strict=True))


def sensor_contributions(counts: Mapping[str, Floats], columns: Sequence[str]) -> dict[str, Any]:
    """Return the macro F1 with `all` sensors, and `without` and `alone` for `sites` and `kinds`.

    Each of those has its `f1`, and its `difference` from all sensors over people.

    Args:
        counts: What `ablated_confusions` gave for each person.
        columns: Those that the model reads.
    """
    found: dict[str, Any] = {"sites": {}, "kinds": {}}
    for number, (group, name, how) in enumerate(_hidden_columns(columns)):
        own = {person: each[number].round().astype(int) for person, each in counts.items()}
        scores = {person: Macro().from_sums(each) for person, each in own.items()}
        f1 = Macro().from_sums(np.sum(list(own.values()), axis=0))
        if not number:
            found["all"], usual = f1, scores
        else:
            ablation = {"f1": f1, "difference": paired_difference(scores, usual)}
            found[group].setdefault(name, {})[how] = ablation
    return found
