"""What a saved model knows of its training data, so that its scores can be judged."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from hashlib import sha256
from pathlib import Path
from typing import Self

import numpy as np

from wearlab.errors import DamagedFileError
from wearlab.files import read_json, write_json
from wearlab.recording import Recording

_FILE = "training.json"
_DIGITS = 16
_HASHED_ROWS, _MIN_DISTINCT = 100_000, 20


@dataclass(frozen=True)
class TrainingData:
    """It holds no name and no sample, only their hashes.

    Attributes:
        mean: The mean label, which the baseline predicts.
        people: The `name_digest` of each person.
        streams: The `sample_digests` of all recordings.
    """

    mean: list[float]
    people: list[str]
    streams: list[str]

    @classmethod
    def of(cls, mean: Iterable[float], people: Iterable[str], streams: Iterable[str]) -> Self:
        """Describe training data by its mean label, its people's names and its streams' hashes."""
        return cls(list(map(float, mean)), sorted(map(name_digest, people)), sorted(set(streams)))

    @classmethod
    def read(cls, folder: Path, columns: int) -> Self | None:
        """Read it from the folder of a model with so many outputs; releases 1 and 2 kept none."""
        if not (folder / _FILE).is_file():
            return None
        try:
            content = read_json(folder / _FILE)
            mean = np.array(content["mean"], float).reshape(columns).tolist()
            return cls(mean, *([str(each) for each in content[k]] for k in ("people", "streams")))
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise DamagedFileError(folder / _FILE, error) from error

    def write(self, folder: Path) -> None:
        """Add it to a model's folder."""
        write_json(folder / _FILE, asdict(self))


def name_digest(name: str) -> str:
    """Hash a person's name."""
    return sha256(name.encode(errors="replace")).hexdigest()[:_DIGITS]


def sample_digests(recording: Recording) -> list[str]:
    """Hash the first values of each stream, but not its name or clock, if they vary enough."""
    heads = (stream.values[:_HASHED_ROWS] for stream in recording.streams.values())
    return [
        sha256(np.ascontiguousarray(head, np.float32).data).hexdigest()[:_DIGITS]
        for head in heads
        if len(np.unique(head[:: len(head) // 1000 + 1])) >= _MIN_DISTINCT
    ]
