import pytest

import plif
from plif.simulate import campaign, sample_rig


def test_the_defaults_are_those_of_the_library(tmp_path, command):
    assert command("simulate", tmp_path / "cli", "--frames", 1).status == 0
    campaign(tmp_path / "api", n_frames=1)
    files = [path.relative_to(tmp_path / "api") for path in (tmp_path / "api").rglob("*.*")]
    assert len(files) == 22
    assert all((tmp_path / "cli" / name).read_bytes() == (tmp_path / "api" / name).read_bytes() for name in files)


def test_optics_and_painted_refraction_exclude_each_other(tmp_path, command):
    assert command("simulate", tmp_path / "out", "--optics", "--no-refraction").status == 2


def test_every_flag_counts(tmp_path, command):
    flags = "--wall top --pixel-size 8um --bit-depth 12 --no-refraction --frames 2 --format tif --seed 4"
    assert command("simulate", tmp_path / "cli", *flags.split()).status == 0
    rig = sample_rig(wall="top", pixel_size_mm=0.008, bit_depth=12, refraction=False)
    campaign(tmp_path / "api", rig, n_frames=1, seed=4)
    made, wanted = (plif.open_frames(tmp_path / name / "frames/air1000_water25") for name in ("cli", "api"))
    assert (len(made), made.shape, made.source(0)) == (2, (240, 384), "B00001.tif")
    assert (made[0] == wanted[0]).all()


@pytest.mark.parametrize(
    ("flags", "words"),
    [("--pixel-size 4", "unit"), ("--pixel-size 1nm", "too large"), ("--format bmp --bit-depth 12", "8 bits")],
)
def test_a_wrong_flag_writes_nothing(tmp_path, command, flags, words):
    done = command("simulate", tmp_path / "out", *flags.split())
    assert (done.status, words in done.err, (tmp_path / "out").exists()) == (2, True, False)
