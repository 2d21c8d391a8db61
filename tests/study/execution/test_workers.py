"""Worker processes, whatever the moment at which they die or are stopped."""

import ctypes
import multiprocessing
import os
import signal
import time
from contextlib import closing

import numpy as np
import psutil
import pytest

from hydroarena.study.execution.pool import LocalWorkers
from hydroarena.study.execution.worker_process import Failure, WorkerProcess, pack

PID = pack(lambda _: os.getpid(), None)
posix = pytest.mark.skipif(os.name != "posix", reason="POSIX signals")


@pytest.fixture
def worker():
    with closing(WorkerProcess()) as worker:
        yield worker


def test_work_that_exits_at_once_is_not_lost_behind_a_large_result():
    large = pack(lambda rows: [list(range(1000)) for _ in range(rows)], 1000)
    with closing(LocalWorkers(2)) as pool:
        futures = [pool.submit(work, False) for work in [large, pack(os._exit, 7)] * 8]
        outcomes = [future.result(120) for future in futures]
    assert [len(rows) for rows in outcomes[::2]] == [1000] * 8
    assert set(outcomes[1::2]) == {Failure("failed", "Its process ended with exit status 7.")}


def test_workers_stopped_while_they_start_say_nothing_and_leave_nothing(capfd):
    before = set(multiprocessing.active_children())
    for delay in range(12):
        with closing(LocalWorkers(3)) as pool:
            future = pool.submit(pack(time.sleep, 3600), False)
            time.sleep(delay / 50)
        assert isinstance(future.result(60), Failure)
    assert capfd.readouterr() == ("", "")
    assert set(multiprocessing.active_children()) <= before


def test_a_process_that_died_while_idle_fails_no_work(worker):
    first = psutil.Process(worker.run(PID))
    first.kill()
    while first.pid in [child.pid for child in multiprocessing.active_children()]:
        time.sleep(0.01)
    assert worker.run(pack(abs, -3)) == 3


@posix
def test_a_hang_that_ignores_requests_is_ended(worker):
    def hang(_):
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        time.sleep(3600)

    first = worker.run(PID)
    assert worker.run(pack(hang, None), 0.5).status == "timeout"
    assert not psutil.pid_exists(first) and worker.run(pack(abs, -3)) == 3


@posix
def test_a_crash_is_seen_though_a_forked_child_holds_the_pipe(worker):
    def fork(_):
        if child := os.fork():
            return child
        time.sleep(3600)

    child = worker.run(pack(fork, None))
    try:
        assert "SIGSEGV" in worker.run(pack(lambda _: ctypes.string_at(0), None), 60).message
    finally:
        os.kill(child, signal.SIGKILL)


def test_a_preparation_has_no_time_limit_and_its_crash_spares_other_work():
    first = [pack(os._exit, 3), pack(lambda _: (time.sleep(3), os.environ.update(READY="yes")), 0)]
    with closing(WorkerProcess(first)) as worker:
        assert worker.run(pack(lambda _: os.environ["READY"], None), 2) == "yes"


def test_large_arrays_travel_without_a_copy_and_arrive_as_they_were():
    values = np.arange(600_000.0).reshape(3, -1)
    locked = values.copy()
    locked.flags.writeable = False
    arrays = [values, values.T, values[:, ::2], locked, values[0, :5]]
    work = pack(lambda sent: [(a, a.flags.writeable) for a in sent], arrays)
    assert np.shares_memory(np.frombuffer(work[1]), values)
    with closing(WorkerProcess()) as worker:
        for array, (back, writeable) in zip(arrays, worker.run(work), strict=True):
            assert np.array_equal(back, array) and writeable == array.flags.writeable


def test_a_result_that_cannot_travel_is_a_failure(worker):
    assert "pickle" in worker.run(pack(lambda _: (n for n in ()), None)).message
