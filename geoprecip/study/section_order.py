"""Which sections of a study run when, and in which process."""

import threading
from collections.abc import Callable
from functools import partial
from statistics import mode

from geoprecip.core.helper_process import Helper
from geoprecip.core.shared_passes import run_sharing_passes
from geoprecip.study.study_file import Section, Study

Choice = Callable[[list[Section]], list[Section]]


def run_in_order(study: Study, run: Callable[[Section, Helper], None], helper: Helper) -> None:
    """Run each section after those that it needs. Once one has failed, no more are taken up."""
    board = _Board(study)

    def work(taken: list[Section], choose: Choice, where: Helper) -> None:
        while taken := taken or board.take(choose):
            run_sharing_passes([partial(board.do, run, each, where) for each in taken])
            taken = []

    if not helper.is_there:
        return work([], list, helper)
    first = board.take(_of_one_source)
    helping = helper.beside(partial(work, [], lambda ready: ready[:1], helper))
    try:
        work(first, _of_one_source, Helper())
    finally:
        board.close()
    return helping.result()


def _of_one_source(ready: list[Section]) -> list[Section]:
    """Choose the sections that read the most-read source, and so share a pass; or else any one."""
    sources = [tuple(each.files.get("source", ())) for each in ready]
    most_read = mode([each for each in sources if each] or [None])
    sharing = [each for each, own in zip(ready, sources, strict=True) if own == most_read]
    return sharing or ready[-1:]


class _Board:
    """The sections that are yet to run, for threads to take."""

    def __init__(self, study: Study) -> None:
        self._waiting = list(study.sections.values())
        self._done = set[str]()
        self._changed = threading.Condition()

    def take(self, choose: Choice) -> list[Section]:
        """Wait for sections that can run, and choose among them. There are none at the end."""
        with self._changed:
            self._changed.wait_for(lambda: self._ready() or not self._waiting)
            taken = choose(self._ready())
            self._waiting = [each for each in self._waiting if each not in taken]
            return taken

    def do(self, run: Callable[[Section, Helper], None], section: Section, where: Helper) -> None:
        """Run a section that was taken."""
        try:
            run(section, where)
        except BaseException:
            self.close()
            raise
        with self._changed:
            self._done.add(section.name)
            self._changed.notify_all()

    def close(self) -> None:
        """Hand out no more."""
        with self._changed:
            self._waiting = []
            self._changed.notify_all()

    def _ready(self) -> list[Section]:
        return [each for each in self._waiting if self._done.issuperset(each.needs)]
