"""Memory that a worker uses again, since fresh memory costs more than most work on it."""

import threading
import weakref
from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

#: The allocator itself uses smaller blocks again, and larger ones are too dear to keep idle.
_KEPT_BYTES = range(2**19, 2**28)

_thread = threading.local()


def recycled(shape: Sequence[int], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Do as `numpy.empty`, if possible with memory that this thread has finished with.

    The memory comes back once the last view of it is gone, and is freed when the thread ends.
    """
    size = int(prod(shape)) * np.dtype(dtype).itemsize
    if size not in _KEPT_BYTES or threading.current_thread() is threading.main_thread():
        return np.empty(shape, dtype)
    spare: list[Any] = vars(_thread).setdefault("spare", [])
    if fits := [(len(each), at) for at, each in enumerate(spare) if size <= len(each)]:
        memory = spare.pop(min(fits)[1])
    else:
        spare.clear()
        memory = np.empty(size + size // 4, np.uint8)  # the next block may have a lead-in
    values = np.frombuffer(memory.data, dtype, prod(shape))
    weakref.finalize(values, spare.append, memory).atexit = False
    return values.reshape(shape)
