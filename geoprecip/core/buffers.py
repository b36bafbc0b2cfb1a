"""Memory that a thread uses again, since fresh memory costs more than most work on it."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from math import prod

import numpy as np

from geoprecip.core.arrays import Doubles

_spare = threading.local()


@contextmanager
def borrowed(shapes: Sequence[tuple[int, ...]]) -> Iterator[list[Doubles]]:
    """Yield an array of each shape. They hold anything, and go to the next borrower afterwards."""
    edges = [0, *accumulate(map(prod, shapes))]
    buffer = vars(_spare).pop("buffer", ())
    if len(buffer) <= edges[-1]:
        del buffer  # before another is made
        buffer = np.empty(edges[-1] + 1)
    yield [
        buffer[at:][: prod(shape)].reshape(shape) for at, shape in zip(edges, shapes, strict=False)
    ]
    if threading.current_thread() is not threading.main_thread():  # which would never give it up
        _spare.buffer = buffer
