import tomllib

import cv2
import numpy as np
import pandas as pd
import pytest

from plif.errors import InputError
from plif.simulate import Rig, Scene, campaign

RIG = Rig(shape=(96, 160), pixel_size_mm=0.008, wall="left")
SCENES = {"wet": Scene(droplets=4, bubbles=4, vsg_m_s=30, vsl_m_s=0.02), "dry": Scene(thickness_mm=0)}


def read(path):
    return cv2.imdecode(np.fromfile(path, "u1"), cv2.IMREAD_UNCHANGED)


@pytest.mark.filterwarnings("error")
def test_a_campaign_holds_what_a_lab_has_and_the_truth(tmp_path):
    calls = []
    out = campaign(tmp_path / "süd", RIG, SCENES, n_frames=3, progress=lambda *call: calls.append(call))
    assert calls == [(done, 6) for done in range(1, 7)]
    assert tomllib.loads((out / "calib/target.toml").read_text()) == {"dot_spacing_mm": 0.25}
    assert sorted(path.name for path in (out / "frames/wet").iterdir()) == ["B00001.png", "B00002.png", "B00003.png"]
    assert list(pd.read_csv(out / "frames/conditions.csv")) == ["condition", "vsg_m_s", "vsl_m_s", "pipe_diameter_mm"]
    truth = pd.read_csv(out / "truth/frames.csv")
    assert list(truth.thickness_mm > 0) == [True] * 3 + [False] * 3
    droplets = pd.read_csv(out / "truth/objects.csv").query("kind == 'droplet' and scored")
    assert droplets.frame.nunique() > 1
    for row in droplets.itertuples():
        assert read(out / f"frames/{row.condition}/B{row.frame + 1:05d}.png")[round(row.y_px), round(row.x_px)] > 60
    points = pd.read_csv(out / "truth/points.csv")
    np.testing.assert_allclose(points.wall_distance_mm, RIG.to_world(points.x_px, points.y_px)[1], atol=1e-6)


@pytest.mark.parametrize(("bits", "other"), [(8, "bmp"), (14, "tif")])
def test_formats_hold_the_same_counts(tmp_path, bits, other):
    rig = Rig(shape=(64, 96), bit_depth=bits)
    first, second = (
        read(campaign(tmp_path / kind, rig, SCENES, n_frames=1, file_format=kind) / f"frames/wet/B00001.{kind}")
        for kind in ("png", other)
    )
    np.testing.assert_array_equal(first, second, strict=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"file_format": "jpg"}, "png, bmp or tif"),
        ({"file_format": "bmp", "rig": Rig(bit_depth=12)}, "8 bits"),
        ({"scenes": {}}, "at least one scene"),
        ({"scenes": {"../up": Scene()}}, "cannot name a folder"),
        ({"scenes": {"a": Scene(), "A": Scene()}}, "only in case"),
        ({"scenes": {"a": Scene(), "b": Scene(wall_shift_px=500)}}, "wall_shift_px"),
        ({"n_frames": 0}, "number of frames"),
        ({"seed": -1}, "seed"),
    ],
)
def test_a_wrong_call_writes_nothing(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        campaign(tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for out, words in [(".", "not an empty"), ("notes.txt", "not an empty"), ("notes.txt/below", "Cannot write")]:
        with pytest.raises(InputError, match=words):
            campaign(tmp_path / out, RIG, SCENES)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_the_sample_data_is_what_the_simulator_makes(tmp_path, root, command):
    assert command("simulate", tmp_path, "--optics", "--frames", 1).status == 0
    sample, out = root / "sample_data", tmp_path
    assert sum(path.stat().st_size for path in sample.rglob("*")) < 12e6
    images = list(out.rglob("*.png"))
    assert len(images) == 16
    for path in images:  # another processor may round a ray the other way
        assert abs(read(path).astype(int) - read(sample / path.relative_to(out))).mean() < 0.3
    for name in ("frames/conditions.csv", "truth/frames.csv", "truth/objects.csv"):
        kept = pd.read_csv(sample / name)
        kept = kept[kept.frame == 0].reset_index(drop=True) if "frame" in kept else kept
        pd.testing.assert_frame_equal(pd.read_csv(out / name), kept, atol=2e-6)
