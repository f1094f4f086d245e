import runpy
import shutil
import subprocess

import pytest

import plif


def test_the_slurm_recipe_stays_on_loopback(root):
    recipe = runpy.run_path(str(root / "pipelines/slurm_workers.py"))
    with recipe["make_cluster"](recipe["parse"](["calib", "frames", "--cores", "3", "--queue", "short"])) as cluster:
        script = cluster.job_script()
        assert cluster.scheduler.listener.listen_address.startswith("tcp://127.0.0.1:")
        assert cluster.scheduler.http_server.address == "127.0.0.1"
    for part in ("--cpus-per-task=3", "-p short", "--nworkers 3", "--host 127.0.0.1", "tcp://127.0.0.1:"):
        assert part in script


@pytest.mark.skipif(not shutil.which("bash") or not shutil.which("plif"), reason="needs bash, and plif on the path")
def test_the_batch_job_passes_its_arguments_on(root):
    call = ["bash", root / "pipelines/one_job.sbatch", "--wall", "no such side"]
    ended = subprocess.run(call, capture_output=True, text=True, check=False)
    assert ended.returncode == 2
    assert "'no such side'" in ended.stderr


def test_every_settings_recipe_loads(root):
    recipes = list(root.glob("pipelines/*.toml"))
    assert recipes
    for path in recipes:
        assert plif.load_settings(path).model_fields_set
