"""Compiling loops with numba."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(allocates: bool = True, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return `numba.njit` for a loop that threads may share, with any further options.

    One that neither `allocates` nor returns an array need not count references to them, and so
    compiles sooner.
    """
    return cached(numba.njit, nogil=True, no_cfunc_wrapper=True, _nrt=allocates, **options)


def cached(compiler: Any, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Keep what is compiled for the next run, if there is anywhere to write it."""

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return compiler(cache=True, **options)(function)
        except RuntimeError:  # neither the package's folder nor a home is writable
            return compiler(**options)(function)

    return decorate
