"""What a run does about a cluster's faults. The workers are threads here, and the watch's times are shortened."""

import asyncio
import math
import runpy
import sys
import threading
from functools import partial

import pytest
from distributed import Client, LocalCluster, Status, get_worker

import plif
from plif.api.progress import show_progress
from plif.errors import FrameError
from plif.io.frames import Recipe
from plif.pipeline.engine import watch
from plif.pipeline.engine.cluster import Cluster
from plif.pipeline.engine.progress import Progress

PLENTY_S = 60


class Listener(Progress):
    """Calls ``then`` on the first trouble, and gives up on a run that hangs."""

    def __init__(self, then=lambda: None):
        self.said, self._then = [], [then]

    def note(self, text):
        self.said.append(text)
        assert len(self.said) < 12, self.said

    def trouble(self, text):
        self.note(text)
        while self._then:
            self._then.pop()()


@pytest.fixture
def small(monkeypatch):
    for name, seconds in (("LOOK_S", 0.05), ("PAUSED_S", 0.2), ("STALLED_S", 0.5)):
        monkeypatch.setattr(watch, name, seconds)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": 0, "protocol": "tcp"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def compute(cluster, *functions):
    found = {}
    cluster.compute({str(n): cluster.task(partial(one)) for n, one in enumerate(functions)}, found.__setitem__, 0)
    return [found[name] for name in sorted(found)]


def pause():
    worker = get_worker()
    worker.loop.add_callback(setattr, worker, "status", Status.paused)
    threading.Event().wait(0.2)
    return 1


def test_lost_workers_are_named_and_the_next_one_carries_on(small):
    heard = Listener(lambda: small.cluster.scale(1))
    cluster = Cluster(small, heard, PLENTY_S)
    (address,) = small.nthreads()
    small.cluster.scale(0)
    small.sync(small.cluster._correct_state)
    assert compute(cluster, int) == [0]
    assert f"{address} has left" in " ".join(heard.said)
    assert "lost all its workers" in " ".join(heard.said)


def test_the_wait_for_a_worker_has_a_limit_and_is_never_silent(small):
    small.cluster.scale(0)
    small.sync(small.cluster._correct_state)
    with (
        pytest.warns(plif.PlifWarning, match="has no worker yet. Waiting"),
        pytest.raises(plif.PlifError, match=r"No worker could work for 2 s.*--max-wait"),
        show_progress(False) as quiet,
    ):
        Cluster(small, quiet, 2)


def test_the_tasks_of_a_paused_worker_go_to_one_that_joins(small):
    (first,) = small.nthreads()

    def pause_the_first():
        return pause() if get_worker().address == first else 1

    heard = Listener(lambda: small.cluster.scale(2))
    assert compute(Cluster(small, heard, PLENTY_S), *[pause_the_first] * 4) == [1] * 4
    assert f"{first} is paused for lack of memory" in " ".join(heard.said)


def test_a_task_that_hangs_is_reported(small):
    heard = Listener()
    compute(Cluster(small, heard, 0.1), lambda: threading.Event().wait(1.5))  # The limit is not on work.
    assert heard.said[0].startswith("No batch has finished for")


def test_a_scheduler_that_stops_answering_ends_the_run(small, monkeypatch):
    cluster = Cluster(small, heard := Listener(), math.inf)
    monkeypatch.setattr(watch, "ANSWER_S", 0.1)
    monkeypatch.setattr(watch, "SCHEDULER_S", 0.3)
    monkeypatch.setitem(small.cluster.scheduler.handlers, "run_function", lambda **_: asyncio.sleep(2))
    with pytest.raises(plif.PlifError, match=r"The scheduler at .* does not answer"):
        compute(cluster, lambda: threading.Event().wait(2))
    assert "does not answer" in " ".join(heard.said)


@pytest.mark.parametrize(("package", "version"), [("python", "3.99.1.final.0"), ("distributed", "2001.1")])
def test_another_python_or_dask_is_named_before_any_task(small, package, version):
    (worker,) = small.cluster.scheduler.workers.values()
    worker.versions["packages"][package] = version
    with pytest.raises(plif.PlifError, match=f"(?i){worker.address} has another version of {package}: {version[:4]}"):
        Cluster(small, Progress(), PLENTY_S)
    assert small.cluster.scheduler.n_tasks == 0


def test_each_task_checks_the_packages_of_a_worker_that_came_late(small, monkeypatch):
    cluster = Cluster(small, Progress(), PLENTY_S)
    task = cluster.task(partial(int))
    monkeypatch.setattr("cv2.__version__", "3.0")
    with pytest.raises(plif.PlifError, match=r"A worker on .* another version of OpenCV: 3\.0 there"):
        cluster.compute({"one": task}, print, 0)


@pytest.mark.parametrize("refused", ["to the worker", "to all"])
def test_a_frame_that_only_a_worker_cannot_read_is_not_flagged(
    small, original, measure, tmp_path, monkeypatch, refused
):
    counts, name = Recipe.counts, sorted((original / "frames/calm").iterdir())[77].name

    def refuse(recipe, entry):
        if entry.name == name and (refused == "to all" or threading.current_thread() is not threading.main_thread()):
            raise FrameError(f"{name} cannot be read.")
        return counts(recipe, entry)

    monkeypatch.setattr(Recipe, "counts", refuse)
    if refused == "to all":
        assert (measure(original, tmp_path, scheduler=small).frames["flags"] == "unreadable").sum() == 2
    else:
        with pytest.raises(plif.PlifError, match=f"A worker on .* cannot read a frame that this machine can: {name}"):
            measure(original, tmp_path, scheduler=small)


def test_a_worker_that_cannot_open_another_file_is_named(small, tmp_path):
    with pytest.raises(plif.InputError, match=r"A worker on .* stopped: .*dark\.png"):
        compute(Cluster(small, Progress(), PLENTY_S), lambda: plif.open_frames(tmp_path / "dark.png"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell")
def test_the_slurm_recipe_stops_when_its_jobs_are_refused(root, tmp_path, monkeypatch, capsys):
    (tmp_path / "sbatch").write_text("#!/bin/sh\necho 'no such account' >&2; exit 1\n")
    (tmp_path / "sbatch").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "argv", ["slurm_workers.py", "calib", "frames", "--jobs", "2"])
    with pytest.raises(SystemExit, match="1"):
        runpy.run_path(str(root / "pipelines/slurm_workers.py"))["main"]()
    assert "sbatch did not take the jobs (no such account)" in capsys.readouterr().err
