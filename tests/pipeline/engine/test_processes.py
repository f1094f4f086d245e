import os
import time
from contextlib import closing
from functools import partial

import psutil
import pytest

from plif._process import Process
from plif.pipeline.engine import local
from plif.pipeline.engine.processes import WorkerProcesses


def ready(pool):
    for thread in pool._starting:
        thread.join()
    return pool


def pids(pool):
    return {pool.call(os.getpid) for _ in range(2)}


@pytest.fixture
def pool():
    with closing(WorkerProcesses(2)) as pool:
        pool.start(1)
        yield ready(pool)


def test_processes_give_the_same_bytes_and_end_with_the_run(
    original, reference, measure, tables, tmp_path, monkeypatch
):
    start, call, used = WorkerProcesses.start, Process.call, []

    def note(process, function, *arguments):
        result = call(process, function, *arguments)
        used.append((process, getattr(function, "func", function).__name__))
        return result

    monkeypatch.setattr(local, "MIN_PROCESS_FRAMES", 1)
    monkeypatch.setattr(WorkerProcesses, "start", lambda pool, *given: (start(pool, *given), ready(pool)))
    monkeypatch.setattr(Process, "call", note)
    assert tables(measure(original, tmp_path, workers=2).path) == tables(reference.path)
    assert "measure_batch" in [name for _, name in used]
    assert not any(process.alive for process, _ in used)


def test_the_work_of_a_killed_process_is_done_here(pool):
    (pid,) = pids(pool) - {os.getpid()}
    psutil.Process(pid).kill()
    assert pids(pool) == {os.getpid()}


def test_an_error_is_raised_here_as_itself(pool):
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            pool.call(divmod, 1, 0)


def test_shared_jobs_come_back_in_order_from_both_processes(pool):
    slow = partial(time.sleep, 0.2)
    finish = pool.share([os.getpid, slow, slow, partial(abs, -3)])
    time.sleep(0.1)
    pid, *rest = finish()
    assert pid != os.getpid()
    assert rest == [None, None, 3]


def test_a_process_with_other_code_gets_no_work(monkeypatch):
    monkeypatch.setattr("plif._version.__version__", "99")
    with closing(WorkerProcesses(2)) as pool:
        pool.start(1)
        assert pids(ready(pool)) == {os.getpid()}
