import itertools
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
import scipy.linalg  # noqa: F401  (loads the second BLAS)
from threadpoolctl import ThreadpoolController

from spatstat_bridge._support.threads import serial_blas

BLAS = ThreadpoolController().select(user_api="blas")


def blas_threads():
    return {library["num_threads"] for library in BLAS.info()}


def in_a_thread(work):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


def run_python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.fixture
def three_blas_threads():
    """Set by a thread that has ended, since threadpoolctl may heed no other while that one lives."""
    before = BLAS.info()
    in_a_thread(lambda: BLAS.limit(limits=3))
    if blas_threads() != {3}:
        pytest.skip("this BLAS has no thread count that all threads share")
    yield
    in_a_thread(lambda: BLAS.limit(limits=before))


def test_serial_blas_nests_and_survives_exceptions(three_blas_threads):
    with serial_blas():
        with pytest.raises(KeyError), serial_blas():
            raise KeyError
        assert blas_threads() == {1}
    assert blas_threads() == {3}
    with pytest.raises(KeyboardInterrupt), serial_blas():
        raise KeyboardInterrupt
    assert blas_threads() == {3}


def test_serial_blas_lasts_until_the_last_thread_leaves(three_blas_threads):
    """In every order in which three threads can each enter and leave."""
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second, ThreadPoolExecutor(1) as third:
        threads = first, second, third
        for order in sorted(set(itertools.permutations([0, 0, 1, 1, 2, 2]))):
            inside = {}
            for index in order:
                if index in inside:
                    threads[index].submit(inside.pop(index).close).result()
                else:
                    inside[index] = ExitStack()
                    threads[index].submit(inside[index].enter_context, serial_blas()).result()
                assert blas_threads() == ({1} if inside else {3}), order


def test_serial_blas_holds_among_racing_threads(three_blas_threads):
    start = threading.Barrier(4)

    def counts_seen(_):
        seen = set()
        start.wait()
        for _ in range(300):
            with serial_blas():
                seen |= blas_threads()
        return seen

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(counts_seen, range(4))) == [{1}] * 4
    assert blas_threads() == {3}


def test_serial_blas_where_each_thread_has_its_own_count(monkeypatch):
    class Library(threading.local):
        count = 4

        def get_num_threads(self):
            return self.count

        def set_num_threads(self, count):
            self.count = count

    library, own, others = Library(), ExitStack(), ExitStack()
    monkeypatch.setattr("spatstat_bridge._support.threads._blas_libraries", lambda: [library])
    with ThreadPoolExecutor(1) as other:

        def counts():
            return library.count, other.submit(library.get_num_threads).result()

        own.enter_context(serial_blas())
        other.submit(others.enter_context, serial_blas()).result()
        assert counts() == (1, 1)
        own.close()
        assert counts() == (4, 1)
        other.submit(others.close).result()
        assert counts() == (4, 4)


FORKS = """
import os, signal, threading
from contextlib import ExitStack
import scipy.linalg
from threadpoolctl import ThreadpoolController
from spatstat_bridge._support.threads import serial_blas

blas = ThreadpoolController().select(user_api="blas")
setter = threading.Thread(target=lambda: blas.limit(limits=3))
setter.start()
setter.join()
entered, finished = threading.Event(), threading.Event()

def count():
    return max(library["num_threads"] for library in blas.info())

def enter_and_leave(seen):
    with serial_blas():
        seen.append(count())

def stay():
    with serial_blas():
        entered.set()
        finished.wait()

def come_and_go():
    while not finished.is_set():
        enter_and_leave([])

def fork(inside):
    with ExitStack() as own:
        if inside:
            own.enter_context(serial_blas())
        if os.fork() == 0:
            signal.alarm(20)
            seen = [count()]
            own.close()
            seen.append(count())
            thread = threading.Thread(target=enter_and_leave, args=(seen,))
            thread.start()
            thread.join()
            print(*seen, count(), flush=True)
            os._exit(0)
        assert os.wait()[1] == 0

for work in (stay, come_and_go):
    threading.Thread(target=work, daemon=True).start()
entered.wait()
for inside in (False, True) * 5:
    fork(inside)
print(count())
finished.set()
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_keeps_only_its_own_hold_on_blas(three_blas_threads):
    assert run_python(FORKS) == ["3 3 1 3", "1 3 1 3"] * 5 + ["1"]
