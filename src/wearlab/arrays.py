"""Names for array types and for the ranges of settings."""

from typing import Annotated, Any, TypeAlias

import numpy as np
from annotated_types import Ge, Gt, Interval
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[np.str_]

# The planner enforces these on every config before any job starts.
Count: TypeAlias = Annotated[int, Ge(1)]
Natural: TypeAlias = Annotated[int, Ge(0)]
Positive: TypeAlias = Annotated[float, Gt(0)]
NonNegative: TypeAlias = Annotated[float, Ge(0)]
Share: TypeAlias = Annotated[float, Interval(gt=0, le=1)]
Probability: TypeAlias = Annotated[float, Interval(ge=0, le=1)]
