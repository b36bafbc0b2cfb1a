"""Names for the types of plain arrays, and what numpy does too slowly with them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Doubles = NDArray[np.float64]
#: In single or double precision.
Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.int64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def distinct(values: ArrayLike) -> NDArray[Any]:
    """Do as `numpy.unique`, but by sorting, which for the times of a record beats its hashing."""
    return np.unique(values, return_counts=True)[0]
