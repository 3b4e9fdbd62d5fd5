"""Names for array types and for the ranges of settings, and dataclasses of parallel arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from annotated_types import Ge, Gt, Interval, Len
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[np.str_]


class ParallelArrays:
    """Base of the dataclasses whose fields are all arrays with the same rows."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, which: int | slice | Ints | Bools) -> Self:
        return type(self)(**{name: array[which] for name, array in vars(self).items()})

    @classmethod
    def concatenate(cls, chunks: Sequence[Self]) -> Self:
        """Return the rows of all `chunks`, one after the other."""
        return cls(**{n: np.concatenate([vars(c)[n] for c in chunks]) for n in vars(chunks[0])})


@dataclass(frozen=True)
class Axes:
    """Annotates a stored array or list with a name or a length for each axis: `Axes("nodes 2")`.

    Within one object, axes of one name are equally long; `_` is any length.
    """

    names: str


# These are enforced on every config before any job starts, and on every model that is loaded.
Count: TypeAlias = Annotated[int, Ge(1)]
Natural: TypeAlias = Annotated[int, Ge(0)]
Positive: TypeAlias = Annotated[float, Gt(0)]
NonNegative: TypeAlias = Annotated[float, Ge(0)]
Fraction: TypeAlias = Annotated[float, Interval(gt=0, le=1)]
Probability: TypeAlias = Annotated[float, Interval(ge=0, le=1)]

# For settings that decide how much time or memory a prediction takes.
Size: TypeAlias = Annotated[int, Interval(ge=1, le=10_000)]
Reach: TypeAlias = Annotated[int, Interval(ge=0, le=10_000)]
Seconds: TypeAlias = Annotated[float, Interval(ge=0.001, le=3600)]
Margin: TypeAlias = Annotated[float, Interval(ge=0, le=3600)]
Names: TypeAlias = Annotated[list[str], Len(1, 1000)]
Hertz: TypeAlias = Annotated[float, Interval(ge=0.001, le=10_000)]
