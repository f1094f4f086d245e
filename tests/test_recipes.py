import runpy
import shutil
import subprocess

import pytest

import plif
from plif import simulate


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


@pytest.mark.filterwarnings("ignore::plif.PlifWarning")
def test_a_classifier_trained_on_three_frames_measures_the_rest(root, tmp_path):
    rig = simulate.Rig(shape=(128, 160), pixel_size_mm=0.005)
    scene = simulate.Scene(thickness_mm=0.15, max_thickness_mm=0.4, droplets=3)
    simulate.campaign(tmp_path, rig, {"a": scene}, n_frames=9)
    ours = plif.run(tmp_path / "calib", tmp_path / "frames", tmp_path / "ours", progress=False)
    plif.export_masks(ours, tmp_path / "traced", every=3)
    folders = [str(tmp_path / name) for name in ("calib", "frames", "traced", "own")]
    own = runpy.run_path(str(root / "pipelines/train_masks.py"))["main"]([*folders[:3], "-o", folders[3]])
    assert (own.frames.thickness_mm - ours.frames.thickness_mm).abs().mean() < 0.5 * rig.pixel_size_mm
    assert own.frames.droplet_count.sum() > 0
