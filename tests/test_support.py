import importlib.util
import itertools
import os
import pickle
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest
import scipy.linalg  # noqa: F401  (loads the second BLAS)
from threadpoolctl import ThreadpoolController

import spatstat_bridge as sb
from spatstat_bridge._support import blas, memory, threadless_pool
from spatstat_bridge._support.threads import serial_blas
from spatstat_bridge.io._files import geo_module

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
    monkeypatch.setattr("spatstat_bridge._support.blas._blas_libraries", lambda: [library])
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
from spatstat_bridge.io._files import geo_module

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
def test_counts_come_back_when_two_threads_have_each_looked_for_blas(three_blas_threads):
    with serial_blas():
        assert blas_threads() == {1}
        blas._blas_libraries.cache_clear()  # as when the other thread's search is the one that is kept
    assert blas_threads() == {3}


def test_a_forked_child_keeps_only_its_own_hold_on_blas(three_blas_threads):
    assert run_python(FORKS) == ["3 3 1 3", "1 3 1 3"] * 5 + ["1"]


UNDER_A_ULIMIT = """
import resource
import numpy as np
import spatstat_bridge as sb
from spatstat_bridge._support.memory import available_bytes

network = sb.datasets.load("simplenet")
sb.resistance_distance(network.grid(per_edge=2))
status = dict(line.split(":", 1) for line in open("/proc/self/status"))
used = 1024 * int(status["{entry}"].split()[0])
resource.setrlimit(resource.{kind}, (used + 300_000_000, resource.getrlimit(resource.{kind})[1]))
print(available_bytes())
held = np.empty(100_000_000, np.uint8)
print(available_bytes())
try:
    sb.resistance_distance(network.grid(per_edge=600))
except MemoryError as error:
    print(error)
print(np.empty(available_bytes() - 10_000_000, np.uint8).size)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("kind", "entry"), [("RLIMIT_AS", "VmSize"), ("RLIMIT_DATA", "VmData")])
def test_the_memory_check_sees_ulimits(kind, entry):
    at_first, later, refusal, granted = run_python(UNDER_A_ULIMIT.format(kind=kind, entry=entry))
    assert [int(at_first), int(later), int(granted)] == pytest.approx([300e6, 200e6, 190e6], abs=10e6)
    assert "6,000 x 6,000 matrix would need 0.3 GB of memory, and 0.2 GB is available" in refusal


MB = 10**6
MACHINE = 64_000 * MB


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    """Makes a mock of /proc/self and a cgroup tree. Each group has a limit, a usage and a file cache, in MB."""
    monkeypatch.setattr(memory, "_OWN_PROCESS", tmp_path)
    monkeypatch.setattr(memory, "_room_under_ulimits", list)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=MACHINE))

    def make(version, own, groups, top="/"):
        tree = tmp_path / "the tree"
        for name, (limit, usage, cache) in groups.items():
            half = cache * MB // 2
            if version == 1:
                files = {
                    "limit_in_bytes": limit * MB if limit else 9223372036854771712,
                    "usage_in_bytes": usage * MB,
                    "stat": f"total_cache {usage * MB}\ninactive_file 1\n"
                    f"total_inactive_file {half}\ntotal_active_file {half}",
                }
            else:
                files = {
                    "max": limit * MB if limit else "max",
                    "current": usage * MB,
                    "stat": f"file {usage * MB}\ninactive_file {half}\nactive_file {half}",
                }
            (tree / name).mkdir(parents=True, exist_ok=True)
            for file, text in files.items():
                (tree / name / f"memory.{file}").write_text(f"{text}\n")
        mount = f"36 32 0:33 {top} " + str(tree).replace(" ", r"\040") + " rw shared:9 - "
        mount += "cgroup cgroup rw,cpuset,memory" if version == 1 else "cgroup2 cgroup2 rw"
        (tmp_path / "mountinfo").write_text(f"22 1 8:1 / / rw - ext4 /dev/sda1 rw\n{mount}\n")
        lines = f"5:cpuset,memory:{own}\n4:pids:/other\n0::/other" if version == 1 else f"0::{own}"
        (tmp_path / "cgroup").write_text(f"{lines}\n")

    return make


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("job", "task", "left"),
    [
        ((4000, 1500, 0), (None, 100, 0), 2500),
        ((4000, 3900, 3000), (None, 100, 0), 3100),
        ((4000, 1500, 0), (1000, 300, 100), 800),
        ((4000, 3800, 0), (1000, 300, 100), 200),
        ((4000, 4100, 0), (None, 100, 0), 0),
        ((None, 1500, 0), (None, 100, 0), 64_000),
    ],
    ids=["an ancestor's limit", "file cache", "own limit", "an ancestor is fuller", "over the limit", "no limit"],
)
def test_the_memory_check_sees_the_tightest_cgroup(cgroups, version, job, task, left):
    groups = {"slurm/job:7": job, "slurm/job:7/step/task": task, "other": (10, 0, 0)}
    cgroups(version, "/slurm/job:7/step/task", groups)
    assert memory.available_bytes() == left * MB


@pytest.mark.parametrize(("version", "own"), [(1, "/docker/abc"), (2, "/docker/abc"), (2, "/")])
def test_a_container_sees_its_group_as_the_top_of_the_tree(cgroups, simplenet, version, own):
    cgroups(version, own, {".": (500, 400, 0)}, top=own)
    assert memory.available_bytes() == 100 * MB
    with pytest.raises(MemoryError, match=r"0\.1 GB is available"):
        sb.resistance_distance(simplenet.grid(per_edge=600))


def test_without_cgroups_the_machine_is_the_limit(cgroups):
    assert memory.available_bytes() == MACHINE


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_the_memory_check_needs_nothing_of_linux(tmp_path, monkeypatch, platform):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=MACHINE))
    monkeypatch.setattr("psutil.Process", None)
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.setattr(sys, "platform", platform)
    fresh = importlib.util.module_from_spec(memory.__spec__)
    memory.__spec__.loader.exec_module(fresh)
    fresh._OWN_PROCESS = tmp_path / "absent"
    assert fresh.available_bytes() == MACHINE


@pytest.mark.parametrize("name", ["multiplier", "singular", "other"])
def test_a_unit_is_immutable(name):
    unit = sb.Unit("feet", "foot", 10)
    with pytest.raises(AttributeError):
        setattr(unit, name, 2)
    with pytest.raises(AttributeError):
        delattr(unit, name)
    assert (unit.singular, unit.multiplier) == ("foot", 10)


def test_a_units_equality_counts_its_multiplier():
    tens = sb.Unit("feet", "foot", 10)
    for same in (sb.Unit("feet", "foot", 10.0), pickle.loads(pickle.dumps(tens)), "feet"):
        assert (tens == same, same == tens, tens != same, hash(tens) == hash(same)) == (True, True, False, True)
    for other in (sb.Unit("feet", "foot"), sb.Unit("metres", "metre", 10), "metres", 10):
        assert (tens == other, other == tens, tens != other) == (False, False, True)


BENCHMARKS = """
import os, subprocess, sys
from harness import one_thread, report
from threadpoolctl import threadpool_info, threadpool_limits
from spatstat_bridge._support.threads import thread_count

def too_high():
    report("high", 3, most=2)
    report("after a miss", 1, most=2)

def too_low():
    report("low", 1, least=2)

def not_a_number():
    report("unknown", float("nan"), most=2)

def missed_then_skipped():
    report("before a skip", 3, most=2)
    raise SystemExit

def broken():
    raise KeyError

def fine():
    report("on target", 2, least=2, most=2)
    report("no target", 9)

def fine_but_skipped():
    raise SystemExit

def threads():
    os.environ["OMP_NUM_THREADS"] = "2"
    threadpool_limits(2)
    with one_thread():
        child = subprocess.check_output([sys.executable, "-c", "import os; print(os.environ['OMP_NUM_THREADS'])"])
        counts = [thread_count(), int(child), *(each["num_threads"] for each in threadpool_info())]
    report("inside", max(counts))
    report("afterwards", int(os.environ["OMP_NUM_THREADS"]))
"""


@pytest.fixture
def run_benchmarks(tmp_path):
    """The real runner and harness, on benchmarks that time nothing."""
    pytest.importorskip("resource")
    for name in ("run.py", "harness.py"):
        shutil.copy(Path(__file__).parents[1] / "benchmarks" / name, tmp_path)
    (tmp_path / "bench_mock.py").write_text(BENCHMARKS)
    return lambda *words: subprocess.run([sys.executable, tmp_path / "run.py", *words], capture_output=True, text=True)


def test_a_missed_target_fails_the_benchmarks_after_all_have_run(run_benchmarks):
    done = run_benchmarks("too_", "not_a_number", "missed", "broken", "fine")
    assert done.returncode == 1
    rows = [line.split(" | ")[1] for line in done.stdout.splitlines()[2:]]
    assert rows == ["3 (MISSED)", "1", "1 (MISSED)", "nan (MISSED)", "3 (MISSED)", "2", "9"]
    failed = done.stderr.splitlines()[-1].replace("bench_mock.", "")
    assert failed == "Failed or missed a target: too_high, too_low, not_a_number, missed_then_skipped, broken"


def test_met_targets_and_skips_pass_the_benchmarks(run_benchmarks):
    done = run_benchmarks("fine")
    assert (done.returncode, done.stdout.count("MISSED")) == (0, 0)


def test_the_benchmarks_one_thread_switch(run_benchmarks):
    rows = run_benchmarks("threads").stdout.splitlines()[2:]
    assert [line.split(" | ")[1] for line in rows] == ["1", "2"]


@pytest.mark.parametrize(("platform", "expected"), [("win32", 60), ("darwin", 100)])
def test_the_threadless_pool_waits_on_no_more_workers_than_windows_can(monkeypatch, platform, expected):
    waited_on = []

    def idle_worker(idle):
        return SimpleNamespace(connection=object(), begin=lambda task: None, stop=lambda: None)

    def wait(connections, seconds):
        waited_on.append(len(connections))
        raise TimeoutError

    monkeypatch.setattr(threadless_pool, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(threadless_pool, "_ready_worker", idle_worker)
    monkeypatch.setattr("multiprocessing.connection.wait", wait)
    with pytest.raises(TimeoutError):
        next(threadless_pool.threadless_map(abs, range(200), 100))
    assert waited_on == [expected]


def test_a_missing_module_names_the_package_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ImportError, match=r"'geo' extra; install it with: python -m pip install pyarrow$"):
        geo_module("pyarrow.parquet")
