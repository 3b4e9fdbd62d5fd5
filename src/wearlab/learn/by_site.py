"""A learner for each site, so that any of the sites, or of their sensors, may be missing."""

from copy import copy, deepcopy
from dataclasses import dataclass, field
from typing import Annotated, Self

import numpy as np

from wearlab.arrays import Axes, Bools, Floats, Ints, Natural
from wearlab.learn.discriminant import Discriminant
from wearlab.learn.probabilities import softmax
from wearlab.parts import SEED, Learner
from wearlab.sites import BETWEEN, sensor_of
from wearlab.store import Storable
from wearlab.store.checks import require_within
from wearlab.table import Table

_FLOOR = 1e-12  # no site alone can rule a class out
_MIN_ROWS, _MIN_ROW_FRACTION = 10, 0.25


@dataclass(frozen=True, eq=False)
class SiteModel(Storable):
    """A learner that was fitted on some columns; it needs the columns of its `sensors` known."""

    learner: Learner
    columns: Annotated[Ints, Axes("columns")]
    sensors: list[Annotated[Ints, Axes("_")]]
    log_priors: Annotated[Floats, Axes("classes")]

    def has_sensors(self, values: Floats) -> Bools:
        """Tell which rows have all of its sensors."""
        require_within(np.concatenate([self.columns, *self.sensors]), values.shape[1], "a column")
        return _has_sensors(values, self.sensors)

    def rehearse(self, table: Table, classes: int) -> None:
        """Predict complete rows to validate a loaded model; raise if its arrays do not fit."""
        predicted = self.learner.predict_proba(
            _subtable(table, self.has_sensors(table.values), self.columns)
        )
        if not predicted.shape[1:] == self.log_priors.shape == (classes,):
            raise ValueError("a site's learner predicts other classes")


@dataclass(kw_only=True)
class BySite(Storable):
    """Late fusion: fits `learner` on each site's features, and pools the sites that a row has.

    A site also gets a model without each optional kind of sensor, and one of acceleration alone.
    Columns are told apart by their names; those that relate two sites are not read.

    Attributes:
        learner: What to fit at each site; by default a `Discriminant`.
        spare_kinds: Fit the models for missing kinds of sensor. If false, a site gets them only
            where the training rows themselves lack sensors.
        seed: Added to the seed of `learner`.
    """

    learner: Learner | None = None
    spare_kinds: bool = True
    seed: Natural = 0

    sites_: list[list[SiteModel]] = field(init=False, repr=False)  # those of more sensors first
    log_priors_: Annotated[Floats, Axes("classes")] = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Fit each site's models on the rows that have its sensors."""
        self.log_priors_ = _log_priors(targets)
        self.sites_ = [self._fit_site(table, targets, kinds) for kinds in _by_site(table).values()]
        return self

    @property
    def spares_sensors(self) -> bool:
        """Whether it predicts without a sensor as if it had been trained without."""
        return self.spare_kinds

    def predict_proba(self, table: Table) -> Floats:
        """Return the pooled probabilities; for a row without any site, the class priors."""
        log_ratios, sites_used = np.zeros((len(table), len(self.log_priors_))), np.zeros(len(table))
        for models in self.sites_:
            unserved = np.ones(len(table), bool)
            for model in models:
                if (rows := unserved & model.has_sensors(table.values)).any():
                    predicted = model.learner.predict_proba(_subtable(table, rows, model.columns))
                    log_ratios[rows] += np.log(predicted + _FLOOR) - model.log_priors
                    unserved &= ~rows
            sites_used += ~unserved
        # Sites are correlated: a sum of log-likelihoods is overconfident, a mean underconfident.
        return softmax(self.log_priors_ + log_ratios / np.sqrt(np.maximum(sites_used, 1))[:, None])

    def as_stored(self) -> Self:
        """Return a copy without the learner that was never fitted itself."""
        stored = copy(self)
        stored.learner = None
        return stored

    def _fit_site(self, table: Table, targets: Floats, kinds: dict[str, Ints]) -> list[SiteModel]:
        """Return a site's models, but none for sensors that few of the site's rows have."""
        optional = sorted(kinds.keys() - {"acceleration"})
        omitted = dict.fromkeys([(), *((kind,) for kind in optional), tuple(optional)])
        choices = [[kinds[kind] for kind in kinds if kind not in left] for left in omitted]
        candidates = [(each, _has_sensors(table.values, each)) for each in choices if each]
        most = max(rows.sum() for _, rows in candidates)
        fewest = max(min(_MIN_ROWS, len(table)), most * _MIN_ROW_FRACTION)
        models = []
        for sensors, rows in candidates:
            if rows.sum() >= fewest:
                models.append(self._fit_model(table, targets, rows, sensors))
            if rows.sum() == most and not self.spare_kinds:
                break
        return models

    def _fit_model(
        self, table: Table, targets: Floats, rows: Bools, sensors: list[Ints]
    ) -> SiteModel:
        learner, columns = deepcopy(self.learner or Discriminant()), np.concatenate(sensors)
        if (seed := SEED.of(learner)) is not None:
            setattr(learner, SEED.name, seed + self.seed)
        learner.fit(_subtable(table, rows, columns), targets[rows])
        return SiteModel(learner, columns, sensors, _log_priors(targets[rows]))


def _by_site(table: Table) -> dict[str, dict[str, Ints]]:
    """Return the positions of the columns, by site and kind."""
    found: dict[str, dict[str, list[int]]] = {}
    for position, (site, kind) in enumerate(map(sensor_of, table.columns)):
        if BETWEEN not in site:
            found.setdefault(site, {}).setdefault(kind, []).append(position)
    return {site: {k: np.array(v) for k, v in kinds.items()} for site, kinds in found.items()}


def _has_sensors(values: Floats, sensors: list[Ints]) -> Bools:
    have = np.ones(len(values), bool)
    for columns in sensors:
        maybe_missing = np.flatnonzero(np.isnan(values[:, columns[0]]))
        have[maybe_missing] &= ~np.isnan(values[np.ix_(maybe_missing, columns)]).all(axis=1)
    return have


def _subtable(table: Table, rows: Bools, columns: Ints) -> Table:
    names = tuple(table.columns[column] for column in columns)
    values = table.values.take(columns, axis=1)
    return Table(values if rows.all() else values[rows], names, table.rows[rows])


def _log_priors(targets: Floats) -> Floats:
    return np.log(targets.mean(axis=0, dtype=float) + _FLOOR)
