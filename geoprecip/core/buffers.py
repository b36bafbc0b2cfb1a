"""Memory that a worker uses again, since fresh memory costs more than most work on it."""

import threading
import weakref
from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

#: The allocator itself uses smaller blocks again.
_LEAST_BYTES = 2**19

_thread = threading.local()


def recycled(shape: Sequence[int], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Do as `numpy.empty`, if possible with memory that this thread has finished with.

    The memory comes back once the last view of it is gone, and is freed when the thread ends.
    """
    size = prod(shape) * np.dtype(dtype).itemsize
    if size < _LEAST_BYTES or threading.current_thread() is threading.main_thread():
        return np.empty(shape, dtype)
    spare: dict[int, Any] = vars(_thread).setdefault("spare", {})
    if fits := [held for held in list(spare) if size <= held < 1.25 * size]:
        memory = spare.pop(min(fits))
    else:
        spare.clear()
        memory = np.empty(size, np.uint8)
    values = np.frombuffer(memory.data, dtype, prod(shape))
    weakref.finalize(values, spare.__setitem__, len(memory), memory).atexit = False
    return values.reshape(shape)
