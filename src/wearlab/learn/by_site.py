"""A learner for each site, so that any of the sites, or of their sensors, may be missing."""

from copy import copy, deepcopy
from dataclasses import dataclass, field
from typing import Annotated, Self

import numpy as np

from wearlab.arrays import Axes, Bools, Floats, Ints, Natural
from wearlab.learn.discriminant import Discriminant
from wearlab.learn.probabilities import softmax
from wearlab.parts import Learner
from wearlab.sites import BETWEEN, sensor_of
from wearlab.store import Storable
from wearlab.store.checks import require_within
from wearlab.table import Table

_FLOOR = 1e-12  # no site alone can rule a class out
_FEWEST_ROWS, _LEAST_SHARE = 10, 0.25


@dataclass(frozen=True, eq=False)
class SiteModel(Storable):
    """A learner that was fitted on some columns; it needs the columns of its `sensors` known."""

    learner: Learner
    columns: Annotated[Ints, Axes("columns")]
    sensors: list[Annotated[Ints, Axes("_")]]
    log_priors: Annotated[Floats, Axes("classes")]

    def suits(self, values: Floats) -> Bools:
        """Tell which rows have all of its sensors."""
        require_within(np.concatenate([self.columns, *self.sensors]), values.shape[1], "a column")
        return _have(values, self.sensors)

    def rehearse(self, table: Table, classes: int) -> None:
        """Answer complete rows, as loading asks; raise an error if the arrays do not fit them."""
        answer = self.learner.predict_proba(_part(table, self.suits(table.values), self.columns))
        if not answer.shape[1:] == self.log_priors.shape == (classes,):
            raise ValueError("a site's learner answers for other classes")


@dataclass(kw_only=True)
class BySite(Storable):
    """Fits `learner` on each site's features, and pools the evidence of the sites that a row has.

    A site also gets a learner without each further kind of sensor, and one of acceleration alone.
    Columns are told apart by their names; those that relate two sites are not read.

    Attributes:
        learner: What to fit at each site; by default a `Discriminant`.
        spare_kinds: If false, a site gets those further learners only where training needs them.
    """

    learner: Learner | None = None
    spare_kinds: bool = True
    seed: Natural = 0

    sites_: list[list[SiteModel]] = field(init=False, repr=False)  # those of more sensors first
    log_priors_: Annotated[Floats, Axes("classes")] = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Fit each expert on the rows that have its sensors."""
        self.log_priors_ = _log_shares(targets)
        self.sites_ = [self._experts(table, targets, kinds) for kinds in _by_site(table).values()]
        return self

    @property
    def spares_sensors(self) -> bool:
        """Whether it answers without a sensor as if it had been trained without."""
        return self.spare_kinds

    def predict_proba(self, table: Table) -> Floats:
        """Return the pooled probabilities; for a row without any site, the classes' shares."""
        evidence, voices = np.zeros((len(table), len(self.log_priors_))), np.zeros(len(table))
        for experts in self.sites_:
            waiting = np.ones(len(table), bool)
            for expert in experts:
                if (rows := waiting & expert.suits(table.values)).any():
                    answer = expert.learner.predict_proba(_part(table, rows, expert.columns))
                    evidence[rows] += np.log(answer + _FLOOR) - expert.log_priors
                    waiting &= ~rows
            voices += ~waiting
        # Sites tell partly the same: the sum of their evidence is too sure, and its mean too shy.
        return softmax(self.log_priors_ + evidence / np.sqrt(np.maximum(voices, 1))[:, None])

    def as_stored(self) -> Self:
        """Return a copy without the learner that was never fitted itself."""
        stored = copy(self)
        stored.learner = None
        return stored

    def _experts(self, table: Table, targets: Floats, kinds: dict[str, Ints]) -> list[SiteModel]:
        """Return a site's experts, but none for sensors that few of the site's rows have."""
        further = sorted(kinds.keys() - {"acceleration"})
        spared = dict.fromkeys([(), *((kind,) for kind in further), tuple(further)])
        choices = [[kinds[kind] for kind in kinds if kind not in left] for left in spared]
        suited = [(each, _have(table.values, each)) for each in choices if each]
        most = max(rows.sum() for _, rows in suited)
        fewest = max(min(_FEWEST_ROWS, len(table)), most * _LEAST_SHARE)
        experts = []
        for sensors, rows in suited:
            if rows.sum() >= fewest:
                experts.append(self._expert(table, targets, rows, sensors))
            if rows.sum() == most and not self.spare_kinds:
                break
        return experts

    def _expert(self, table: Table, targets: Floats, rows: Bools, sensors: list[Ints]) -> SiteModel:
        learner, columns = deepcopy(self.learner or Discriminant()), np.concatenate(sensors)
        if hasattr(learner, "seed"):
            learner.seed += self.seed
        learner.fit(_part(table, rows, columns), targets[rows])
        return SiteModel(learner, columns, sensors, _log_shares(targets[rows]))


def _by_site(table: Table) -> dict[str, dict[str, Ints]]:
    """Return the positions of the columns, by site and kind."""
    found: dict[str, dict[str, list[int]]] = {}
    for position, (site, kind) in enumerate(map(sensor_of, table.columns)):
        if BETWEEN not in site:
            found.setdefault(site, {}).setdefault(kind, []).append(position)
    return {site: {k: np.array(v) for k, v in kinds.items()} for site, kinds in found.items()}


def _have(values: Floats, sensors: list[Ints]) -> Bools:
    have = np.ones(len(values), bool)
    for columns in sensors:
        doubtful = np.flatnonzero(np.isnan(values[:, columns[0]]))
        have[doubtful] &= ~np.isnan(values[np.ix_(doubtful, columns)]).all(axis=1)
    return have


def _part(table: Table, rows: Bools, columns: Ints) -> Table:
    names = tuple(table.columns[column] for column in columns)
    values = table.values.take(columns, axis=1)
    return Table(values if rows.all() else values[rows], names, table.rows[rows])


def _log_shares(targets: Floats) -> Floats:
    return np.log(targets.mean(axis=0, dtype=float) + _FLOOR)
