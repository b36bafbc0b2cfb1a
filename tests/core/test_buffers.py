from concurrent.futures import ThreadPoolExecutor

import numpy as np

from geoprecip.core.buffers import recycled


def on_a_worker(work):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


def test_memory_is_used_again_once_it_is_let_go():
    def work():
        recycled((500, 500))[:] = 7
        return recycled((490, 500))

    assert (on_a_worker(work) == 7).all()


def test_memory_is_not_used_again_while_any_view_of_it_lives():
    def work():
        view = recycled((500, 500))[10:].T[::2]
        return np.may_share_memory(view, recycled((500, 500)))

    assert not on_a_worker(work)
