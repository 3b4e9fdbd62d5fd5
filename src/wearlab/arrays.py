"""Names for array types and for the ranges of settings."""

from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import numpy as np
from annotated_types import Ge, Gt, Interval, Len
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[np.str_]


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
