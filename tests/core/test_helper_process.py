import os
import signal
import sys
import time

import pytest

from geoprecip.core import helper_process as module
from geoprecip.core.errors import OptionError
from geoprecip.core.helper_process import helper_process
from geoprecip.core.resources import parse_memory, resources, using


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(module, "threads_of_a_process", lambda: 2)


def test_it_answers_with_results_and_errors_whatever_is_printed():
    with helper_process() as helper, using("700MB"):
        assert helper.call(os.write, 1, b"noise") == 5
        with pytest.raises(OptionError, match="a size with its unit"):
            helper.call(parse_memory, "much")
        assert helper.submit(os.getpid).result() != os.getpid()
        assert helper.call(resources).memory == 700_000_000


def test_the_work_is_done_here_if_it_dies():
    with helper_process() as helper:
        os.kill(helper.call(os.getpid), getattr(signal, "SIGKILL", signal.SIGTERM))
        assert helper.call(os.getpid) == os.getpid()


def test_a_program_that_only_embeds_python_is_not_started_again(monkeypatch):
    monkeypatch.setattr(sys, "executable", "qgis-bin.exe")
    with helper_process() as helper:
        assert helper.submit(os.getpid).result() == os.getpid()


def test_it_is_ended_in_the_midst_of_its_work():
    with helper_process() as helper:
        helper.call(os.getpid)
        sleeping = helper.submit(time.sleep, 3600)
    assert isinstance(sleeping.exception(), KeyboardInterrupt)
