"""What a saved model knows of its training data, so that its scores can be judged."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from hashlib import sha256
from itertools import chain
from pathlib import Path
from typing import Self

import numpy as np

from wearlab.errors import DamagedFileError
from wearlab.files import read_json, write_json
from wearlab.split.fingerprints import Fingerprints, matching_pairs

ADAPTED = "adapted"  # the folder within a model that tells the same of what it was adapted on
_FILE = "training.json"
_DIGITS = 16
_LANDMARKS, _MIN_LANDMARKS = 4096, 16  # that a model keeps in all, and of each recording


@dataclass(frozen=True)
class TrainingData:
    """As it is saved, it holds no name and no sample.

    Attributes:
        mean: The mean label, which the baseline predicts.
        people: The `name_digest` of each person.
        fingerprints: Yields those of its recordings; none without `data.audit`.
    """

    mean: list[float]
    people: list[str]
    fingerprints: Callable[[], Iterator[Fingerprints]]

    @classmethod
    def of(
        cls,
        mean: Iterable[float],
        people: Iterable[str],
        fingerprints: Callable[[], Iterator[Fingerprints]],
    ) -> Self:
        """Describe training data by its mean label, its people's names and its fingerprints."""
        return cls(list(map(float, mean)), sorted(map(name_digest, people)), fingerprints)

    @classmethod
    def read(cls, folder: Path, columns: int) -> Self | None:
        """Read it from the folder of a model with so many outputs; releases 1 and 2 kept none."""
        if not (folder / _FILE).is_file():
            return None
        try:
            content = read_json(folder / _FILE)
            mean = np.array(content["mean"], float).reshape(columns).tolist()
            people = [str(each) for each in content["people"]]
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise DamagedFileError(folder / _FILE, error) from error
        return cls(mean, people, lambda: filter(None, [Fingerprints.read(folder)]))

    def write(self, folder: Path) -> None:
        """Add it to a model's folder, with some landmarks of each recording."""
        write_json(folder / _FILE, {"mean": self.mean, "people": self.people})
        if count := sum(len(each.names) for each in self.fingerprints()):
            most = max(_LANDMARKS // count, _MIN_LANDMARKS)
            kept = [own for each in self.fingerprints() for own in each.thinned(most)]
            Fingerprints.join([""] * count, kept).write(folder)

    def joined(self, earlier: Self) -> Self:
        """Return it with the people and the recordings of `earlier` too."""
        people = sorted({*self.people, *earlier.people})
        return type(self)(
            self.mean, people, lambda: chain(earlier.fingerprints(), self.fingerprints())
        )

    def originals_of(self, others: Fingerprints) -> dict[str, str] | None:
        """Return, for those of `others` that training had, their name there if it is known.

        None means that it cannot tell.
        """
        if not (names := [name for each in self.fingerprints() for name in each.names]):
            return None
        pairs = matching_pairs(lambda: chain(self.fingerprints(), [others]))
        across = sorted((b - len(names), a) for a, b in pairs if a < len(names) <= b)
        return {others.names[own]: names[original] for own, original in across}


def name_digest(name: str) -> str:
    """Hash a person's name."""
    return sha256(name.encode(errors="replace")).hexdigest()[:_DIGITS]
