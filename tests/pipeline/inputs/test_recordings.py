"""Recordings that differ from their target, their dark frame or each other."""

import json
import shutil

import cv2
import numpy as np
import pytest
import tifffile

import plif
from plif import simulate
from plif.calibration import Calibration
from plif.errors import InputError
from plif.pipeline.inputs.conditions import ingest
from plif.pipeline.inputs.references import load_references
from plif.pipeline.inputs.setups import calibrate_inputs
from plif.settings import Settings

RIG = simulate.Rig(shape=(300, 400), pixel_size_mm=0.008)
NOISE = np.random.default_rng(0).integers(90, 110, (9, 24, 32), np.uint16)


def said(path, **sections):
    return " ".join(ingest(path, Settings().replace(**sections)).warnings)


def calibration_for(calib, shape, folder, **sections):
    tifffile.imwrite(folder / "frames.tif", np.zeros((5, *shape), np.uint8))
    settings = Settings().replace(**sections)
    setups = calibrate_inputs(calib, ingest(folder / "frames.tif", settings), settings)
    return setups.calibration("frames"), setups.warnings


@pytest.fixture(scope="module")
def whole():
    return plif.calibrate(simulate.target(RIG, dot_spacing_mm=0.25), dot_spacing_mm=0.25)


@pytest.mark.parametrize(("origin", "binning"), [((150, 40), 1), ((0, 0), 2), ((100, 20), (2, 1)), ((300, 90), 0.5)])
def test_a_stated_crop_and_binning_keep_every_point_in_its_place(origin, binning, whole, tmp_path):
    section = {"crop_origin_px": origin, "binning": binning}
    (across, down), (x, y) = np.broadcast_to(binning, 2), np.mgrid[5:140:15, 5:100:30]
    found, warnings = calibration_for(whole, (100, 150), tmp_path, calibration=section)
    true_axial, true_depth = RIG.to_world(origin[0] + across * (x + 0.5) - 0.5, origin[1] + down * (y + 0.5) - 0.5)
    axial, depth = found.to_world(x, y)
    inside = true_depth > 0
    assert (
        depth[inside] == pytest.approx(true_depth[inside], abs=0.002) and np.ptp((axial - true_axial)[inside]) < 0.002
    )
    assert found.to_world(74.5, 49.5)[0] == pytest.approx(0, abs=1e-9) and warnings == ()
    stored = Calibration.from_dict(json.loads(json.dumps(found.to_dict())))
    for sections in ({"calibration": section}, {}):
        assert calibration_for(stored, (100, 150), tmp_path, **sections)[0].to_world(x, y)[1] == pytest.approx(depth)


def test_a_crop_in_the_targets_file_with_the_wall_in_the_frames_pixels(tmp_path):
    (tmp_path / "calib").mkdir()
    cv2.imwrite(str(tmp_path / "calib/target.png"), simulate.target(RIG, dot_spacing_mm=0.25))
    wall_px = (np.transpose(RIG.to_pixel([-0.3, 0.3], [0, 0])) - [200, 50]).tolist()
    (tmp_path / "calib/target.toml").write_text(f"dot_spacing_mm = 0.25\ncrop_origin_px = [200, 50]\n{wall_px = }")
    found, _ = calibration_for(tmp_path / "calib", (200, 200), tmp_path)
    assert found.to_world(120, 100)[1] == pytest.approx(RIG.to_world(320, 150)[1], rel=0.005)


def test_a_crop_that_is_missing_or_wrong_is_named(whole, tmp_path):
    with pytest.raises(InputError, match="crop_origin_px and binning"):
        calibration_for(whole, (100, 150), tmp_path)
    with pytest.raises(InputError, match="100% of each frame"):
        calibration_for(whole, (100, 150), tmp_path, calibration={"crop_origin_px": (500, 0)})
    assert "50% of each" in calibration_for(whole, (100, 200), tmp_path, calibration={"crop_origin_px": (300, 0)})[1][0]


def test_oblong_pixels_stretch_a_plain_scale(tmp_path):
    section = {"pixel_size_mm": 0.01, "wall_px": [[90, 0], [90, 50]]}
    found, _ = calibration_for(None, (51, 101), tmp_path, calibration=section, input={"pixel_aspect": 1.5})
    assert found.to_world(70, 35) == pytest.approx((0.1, 0.3))


@pytest.mark.parametrize("frames_say", [False, True])
@pytest.mark.parametrize("dark", ["shifted", "stated", "mean", "low"])
def test_frames_and_dark_frame_have_their_bits_aligned_alike(frames_say, dark, tmp_path):
    twelve_bits = [(281, "H", 1, 4095, False)]
    tifffile.imwrite(tmp_path / "frames.tif", NOISE << 4, extratags=twelve_bits * frames_say)
    image = {"mean": (NOISE << 4).mean(axis=0, dtype=np.float32), "low": NOISE[0]}.get(dark, NOISE[0] << 4)
    tifffile.imwrite(tmp_path / "dark.tif", image, extratags=twelve_bits * (dark == "stated"))
    settings = Settings().replace(film={"dark": tmp_path / "dark.tif"})
    frames = ingest(tmp_path / "frames.tif", settings).frames["frames"]
    assert frames[0].mean() == pytest.approx(load_references(settings)["dark"].mean(), rel=0.02)


@pytest.fixture
def campaign(tmp_path):
    for start, name in enumerate("abc"):
        (tmp_path / name).mkdir()
        for index, image in enumerate(NOISE[3 * start : 3 * start + 3]):
            cv2.imwrite(str(tmp_path / name / f"{index}.png"), image)
    for name in ("notes.txt", "Thumbs.db", "rig.toml", "README", "a/camera.xml"):
        (tmp_path / name).write_text("x")
    (tmp_path / "b/run.json").write_text('{"operator": "K"}')
    return tmp_path


def test_whatever_is_not_read_is_named(campaign):
    assert said(campaign) == "" and len(ingest(campaign, Settings()).frames) == 3
    strays = ["d.tar.gz", "e.nd2", "f.cihx", "a/3.png.part", "c/second run/0.png"]
    (campaign / "c/second run").mkdir()
    for name in strays:
        (campaign / name).write_text("x")
    assert all(name.split("/")[:2][-1] in said(campaign) for name in strays)


def test_copies_are_named_also_in_another_format(campaign):
    shutil.copytree(campaign / "a", campaign / "a - Kopie")
    tifffile.imwrite(campaign / "z.tif", NOISE[6:], photometric="minisblack")
    assert '"a" and "a - Kopie" hold identical' in said(campaign) and '"c" and "z" hold' in said(campaign)


def test_a_videos_rate_is_doubted_unless_the_user_gives_one(tmp_path):
    pytest.importorskip("av")
    video = cv2.VideoWriter(str(tmp_path / "a.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 400, (32, 24), False)
    for image in NOISE:
        video.write(image.astype(np.uint8))
    video.release()
    assert "playback" in said(tmp_path) and "playback" not in said(tmp_path, input={"frame_rate_hz": 5})
    (tmp_path / "conditions.csv").write_text("condition,frame_rate_hz\na,2000")
    assert "playback" not in said(tmp_path)


def test_own_columns_of_numbers_are_named_and_a_hash_may_start_a_name(campaign):
    (campaign / "c").rename(campaign / "# 1")
    (campaign / "conditions.csv").write_text("condition,vsg_m_s,Tw,notes\n# a remark\na,1,30,ok\nb,2,31,\n# 1,3,31,\n")
    inputs = ingest(campaign, Settings())
    assert inputs.table.vsg_m_s.tolist() == [3, 1, 2]
    assert ['use "Tw".' in warning for warning in inputs.warnings] == [True]
