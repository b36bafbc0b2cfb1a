"""A second Python process, for work such as drawing and compiling that threads cannot share.

`multiprocessing` would import the user's script again, and so run it twice.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from pathlib import Path
from typing import Any, TypeVar

from geoprecip.core.resources import resources, using
from geoprecip.core.workers import active_client, threads_of_a_process

T = TypeVar("T")

_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve()"
)


class Helper:
    """Calls functions in the other process, one at a time, or here if there is none."""

    def __init__(self, process: "subprocess.Popen[bytes] | None" = None) -> None:
        self._process, self._thread = process, ThreadPoolExecutor(1)
        self.dismissed = False

    @property
    def is_there(self) -> bool:
        """Whether there is another process."""
        return self._process is not None

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """Wait for a function's result. Both must pickle, as must the arguments."""
        if process := self._process:
            assert process.stdin
            assert process.stdout
            own = resources()
            try:
                pickle.dump((function, arguments, own.memory, own.scratch), process.stdin)
                process.stdin.flush()
                result, error = pickle.load(process.stdout)
            except (OSError, EOFError):
                if self.dismissed:
                    raise KeyboardInterrupt from None
                self._process = None  # it has died, or never started
            else:
                if error:
                    raise error
                return result
        return function(*arguments)

    def submit(self, function: Callable[..., T], *arguments: Any) -> "Future[T]":
        """Begin a `call`, and go on meanwhile."""
        if self.is_there:
            return self.beside(lambda: self.call(function, *arguments))
        (done := Future[T]()).set_result(function(*arguments))
        return done

    def beside(self, work: Callable[[], T]) -> "Future[T]":
        """Begin work that spends its time in `call`, on a thread."""
        return self._thread.submit(copy_context().run, work)

    def dismiss(self) -> None:
        """End the process, whatever it is doing."""
        self.dismissed = True
        if process := self._process:
            process.terminate()
        self._thread.shutdown()


@contextmanager
def helper_process() -> Iterator[Helper]:
    """Yield a helper, which has a process if there is a core for it, and a Python to start."""
    process, is_python = None, Path(sys.executable or "").name.lower().startswith("python")
    with ExitStack() as stack:
        if is_python and not active_client() and threads_of_a_process() > 1:
            with suppress(OSError):
                command = [sys.executable, "-P", "-c", _START]
                process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
                stack.callback(process.communicate)
                assert process.stdin
                pickle.dump(sys.path, process.stdin)
        stack.callback((helper := Helper(process)).dismiss)
        yield helper


def serve() -> None:
    """Answer calls, until the caller has gone or ends us."""
    gc.set_threshold(100_000)  # imports and tables make many objects, but little garbage
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the caller to deal with
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clear up first
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # nothing that a library prints may pass for an answer
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        while True:
            function, arguments, memory, scratch = pickle.load(sys.stdin.buffer)
            answer: tuple[Any, Exception | None]
            try:
                with using(memory and memory / 1e9, scratch):
                    answer = function(*arguments), None
            except Exception as error:
                answer = None, error
            pickle.dump(answer, answers)
            answers.flush()
    os._exit(0)
