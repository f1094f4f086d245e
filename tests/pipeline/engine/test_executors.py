import json
import os
import subprocess
import sys

import cv2
import psutil
import pytest
from distributed import Client
from threadpoolctl import threadpool_info

import plif
from plif.pipeline.engine import choice


def test_threads_give_the_same_bytes(original, reference, measure, tables, tmp_path):
    assert tables(measure(original, tmp_path, workers=4).path) == tables(reference.path)


def test_a_scheduler_by_address_gives_the_same_bytes(original, reference, measure, tables, cluster, tmp_path):
    results = measure(original, tmp_path, scheduler=cluster.scheduler_address)
    assert tables(results.path) == tables(reference.path)
    assert cluster.scheduler.n_tasks >= 8


def test_a_scheduler_file_serves(original, reference, measure, tables, client, tmp_path):
    # Not client.write_scheduler_file, which fails once a worker has reported metrics that JSON cannot hold.
    (tmp_path / "scheduler.json").write_text(json.dumps({"address": client.scheduler.address}))
    results = measure(original, tmp_path / "out", scheduler=tmp_path / "scheduler.json")
    assert tables(results.path) == tables(reference.path)


def test_an_active_client_is_used_and_left_open(original, measure, cluster, tmp_path):
    before = cluster.scheduler.n_tasks
    with Client(cluster) as client:
        measure(original, tmp_path)
        assert client.status == "running"
    assert cluster.scheduler.n_tasks > before


def test_a_worker_of_another_version_says_so(original, measure, client, tmp_path):
    def pose_as(version):
        from plif import _version

        _version.__version__ = version

    address = next(iter(client.nthreads()))
    client.run(pose_as, "0.1", workers=[address])
    try:
        with pytest.raises(plif.PlifError, match=f"{address} has another version of plif: 0.1"):
            measure(original, tmp_path, scheduler=client)
    finally:
        client.run(pose_as, plif.__version__, workers=[address])


def test_a_worker_that_cannot_see_the_frames_says_so(campaign, measure, client, monkeypatch):
    compute = client.compute

    def hide_frames_first(*tasks):
        (campaign / "frames").rename(campaign / "elsewhere")
        return compute(*tasks)

    monkeypatch.setattr(client, "compute", hide_frames_first)
    with pytest.raises(plif.PlifError, match=r"A worker on .* cannot see .*frames"):
        measure(campaign, scheduler=client)


def test_a_killed_worker_changes_nothing(original, reference, measure, tables, client, tmp_path):
    pids = list(client.run(os.getpid).values())
    results = measure(
        original, tmp_path, scheduler=client, on_batch=lambda n: n == 1 and psutil.Process(pids[0]).kill()
    )
    assert tables(results.path) == tables(reference.path)
    assert pids[0] not in client.run(os.getpid, on_error="ignore").values()


def test_a_killed_run_resumes(original, reference, measure, tables, tmp_path):
    script = f"""
import pathlib, psutil
from plif import Settings
from plif.pipeline.engine.progress import Progress
from plif.pipeline.film.stages import FilmStages
from plif.pipeline.skeleton import Request, run_stages
class Fatal(Progress):
    done = 0
    def advance(self, frames):
        self.done += frames
        if self.done >= 80:
            psutil.Process().kill()
campaign, out = pathlib.Path({str(original)!r}), pathlib.Path({str(tmp_path)!r})
run_stages(Request(campaign / "saved.json", campaign / "frames", out, Settings(), 1, None, Fatal()), FilmStages(None))
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode not in (0, 1)
    assert not (tmp_path / "run.json").exists()
    results = measure(original, tmp_path)
    assert results.reused >= 80
    assert results.measured == 260 - results.reused > 0
    assert tables(results.path) == tables(reference.path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "whole number from 1"),
        ({"scheduler": "no-such-file.json"}, "neither an address"),
        ({"scheduler": "no-such-file.json", "workers": 2}, "not both"),
    ],
)
def test_a_wrong_executor_is_refused_before_anything_is_written(original, measure, tmp_path, options, message):
    with pytest.raises(plif.InputError, match=message):
        measure(original, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_only_granted_cpus_are_used(monkeypatch):
    monkeypatch.setattr(choice, "CPU_COUNT", 6)
    monkeypatch.delenv("SLURM_CPUS_ON_NODE", raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "3")
    assert choice.granted_cpus() == 3
    monkeypatch.delenv("SLURM_CPUS_PER_TASK")
    assert choice.granted_cpus() == 6


def test_libraries_start_no_threads_during_a_run(original, measure, tmp_path):
    seen = set()

    def look(n):
        seen.update({cv2.getNumThreads(), *(pool["num_threads"] for pool in threadpool_info())})

    cv2.setNumThreads(2)
    measure(original, tmp_path, workers=1, on_batch=look)
    assert seen == {1}
    assert cv2.getNumThreads() == 2
