"""Which rows a model learns from, and which it is scored on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Protocol

import numpy as np
from annotated_types import Ge

from wearlab.arrays import Bools, Count, Ints, Natural
from wearlab.errors import WearlabError, require_among
from wearlab.label.labels import Labels
from wearlab.store import Storable
from wearlab.table import Rows


@dataclass(frozen=True, eq=False)
class Fold:
    """Two masks over rows. A row is held out by one fold at most.

    Attributes:
        inner: It is not scored, but predicts training rows for stackers and smoothers.
    """

    name: str
    training: Bools
    held_out: Bools
    inner: bool = False


def fold_numbers(folds: Sequence[Fold]) -> Ints:
    """Return the position of the fold that holds out each row; -1 if none does."""
    numbers = np.full(len(folds[0].held_out), -1, np.int32)
    for number, fold in enumerate(folds):
        numbers[fold.held_out] = number
    return numbers


class Splitter(Protocol):
    """Makes folds."""

    def folds(self, labels: Labels, rows: Rows) -> list[Fold]:
        """Return the folds of `rows`, which may be any of a study's: a shard's or a sample's.

        `labels` has the whole study's people and pieces, each with one tick that spans it. A row
        must get the same folds whichever other rows come with it.
        """


@dataclass(kw_only=True)
class ByPerson(Storable):
    """Holds out whole people.

    Attributes:
        groups: The people of each fold; or a number of folds to deal people into; or `each`
            for one fold a person; or `auto` for five folds, fewer if there are fewer people.
        or_fewer: If `groups` is a number and there are fewer people, make one fold a person.
        training_people: The most people that a fold trains on, as for a learning curve.
        seed: Shuffles the people before they are dealt or chosen; 0 keeps their order.
        stratify: An outcome, in whose order people are dealt, so that the folds are alike in it.
    """

    groups: list[list[str | int]] | Annotated[int, Ge(2)] | Literal["each", "auto"] = "auto"
    or_fewer: bool = False
    training_people: Count | None = None
    seed: Natural = 0
    stratify: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.groups, list):
            people = [str(person) for group in self.groups for person in group]
            if len(set(people)) < len(people) or not (self.groups and all(self.groups)):
                raise WearlabError("Each of the groups needs people, and no person can be in two.")

    @property
    def protocol(self) -> str:
        """How reports name it."""
        name = "leave-one-person-out " if self.groups == "each" else ""
        if self.stratify and not (name or isinstance(self.groups, list)):
            name = "stratified "
        limit = f", with training limited to {self.training_people} of them"
        return f"{name}cross-validation over people{limit if self.training_people else ''}"

    def folds(self, labels: Labels, rows: Rows) -> list[Fold]:
        """Return one fold a group."""
        folds = []
        for number, group in enumerate(self._groups(labels)):
            own = labels.numbers_of(group)
            training = ~(held_out := np.isin(rows.person, own))
            if self.training_people:  # A smaller number takes the first of a larger one's people.
                others = np.setdiff1d(np.arange(len(labels.people)), own)
                others = np.random.default_rng([self.seed, number]).permutation(others)
                training = np.isin(rows.person, others[: self.training_people])
            folds.append(Fold(", ".join(map(str, group)), training, held_out))
        return folds

    def _groups(self, labels: Labels) -> list[list[str | int]]:
        people, merged = labels.people, labels.merged
        if isinstance(self.groups, list):
            kept = [[each for each in group if str(each) not in merged] for group in self.groups]
            if not any(kept):
                raise WearlabError("split.folds.groups holds only copies. Name their originals.")
            return list(filter(None, kept))
        if len(people) < 2:
            raise WearlabError(
                f"All recordings are of one person ('{people[0]}'), and a model is scored on "
                "people whom it never saw. Add another person's recordings, or say who is in "
                "which recording: in the labels, or with {person} in data.source.files."
            )
        numbers: dict[str | int, int] = {"each": len(people), "auto": min(5, len(people))}
        number = numbers.get(self.groups) or int(self.groups)
        if self.or_fewer or merged:
            number = min(number, len(people))
        if number > len(people):
            raise WearlabError(
                f"{number} folds need {number} people, and the data has {len(people)}. "
                f"Add people, or set split.folds.groups={len(people)}."
            )
        order = np.arange(len(people))
        if self.seed and number < len(people):
            order = np.random.default_rng(self.seed).permutation(order)
        if self.stratify:
            order = order[np.argsort(self._strata(labels, number)[order], kind="stable")]
        return [[people[each] for each in order[first::number]] for first in range(number)]

    def _strata(self, labels: Labels, folds: int) -> Ints:
        """Return each person's commonest class, or their number's rank in steps of `folds`."""
        require_among(str(self.stratify), labels.shares, "split.folds.stratify: no outcome is")
        truth = np.nan_to_num(labels.shares[str(self.stratify)])
        people = [piece.person for piece in labels.pieces if len(piece.ticks)]
        sums = np.zeros((len(labels.people), truth.shape[1]))
        np.add.at(sums, people, truth)
        if truth.shape[1] > 1:
            return sums.argmax(axis=1)
        means = sums[:, 0] / np.bincount(people, minlength=len(sums)).clip(1)
        return np.argsort(np.argsort(means, kind="stable")) // folds


@dataclass(kw_only=True)
class BySubset(Storable):
    """Holds out one subset of a published split, whose people may also be in the rest.

    Attributes:
        held_out: The `subset` of the recordings to score on.
    """

    held_out: str

    @property
    def protocol(self) -> str:
        """How reports name it."""
        return f"the data set's own split, scored on its subset '{self.held_out}'"

    def folds(self, labels: Labels, rows: Rows) -> list[Fold]:
        """Return the one fold."""
        subsets = [piece.subset for piece in labels.pieces]
        require_among(self.held_out, subsets, "The data has no subset")
        held_out = (np.array(subsets) == self.held_out)[rows.piece]
        return [Fold(self.held_out, ~held_out, held_out)]
