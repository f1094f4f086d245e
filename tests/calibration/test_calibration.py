"""The Calibration object: its wall, its maps and its stored form."""

import copy
import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

from plif import simulate
from plif.calibration import Calibration, wall_shift_mm, with_user_wall
from plif.calibration.refraction import Refraction
from plif.errors import InputError
from plif.settings.calibration import CalibrationSettings


def test_to_pixel_inverts_to_world_in_and_beyond_the_frame(calibration):
    y, x = np.mgrid[-50:350:13, -50:450:7]
    np.testing.assert_allclose(calibration.to_pixel(*calibration.to_world(x, y)), (x, y), atol=1e-4)
    assert np.isnan(calibration.to_world(np.nan, 3)).all()
    assert np.isnan(calibration.to_pixel(np.nan, 3)).all()
    assert calibration.to_pixel([], [])[0].shape == calibration.to_world([], [])[0].shape == (0,)


@pytest.mark.parametrize("index_ratio", [1.008, 1.118, 1.33])
def test_refraction_is_invertible_across_the_whole_pipe(index_ratio):
    refraction = Refraction(0.3, 1.0, 10.0, index_ratio, 0.02, 0.03, 0.05, -0.02)
    apparent = np.column_stack([np.linspace(-12, 12, 999), np.linspace(-3, 3, 999)])
    np.testing.assert_allclose(refraction.inverse(refraction.forward(apparent)), apparent, atol=1e-5)


@pytest.mark.parametrize("side", ["left", "right", "top", "bottom"])
def test_dewarping_keeps_the_frame_upright_and_puts_pixels_in_their_place(calibration, side):
    points = {"left": ([20, 22], [0, 299]), "right": ([360, 362], [0, 299])}
    points |= {"top": ([0, 399], [20, 22]), "bottom": ([0, 399], [280, 282])}
    calibration = calibration.with_wall(*points[side], side)
    for axis, ramp in enumerate(np.mgrid[:300, :400]):
        flat = calibration.dewarp(ramp, pixel_size_mm=0.05)
        assert np.nanmin(np.diff(flat.values, axis=axis)) > 0
        spot = flat.sel(axial_mm=0.3, wall_distance_mm=0.5, method="nearest")
        assert float(spot) == pytest.approx(
            calibration.to_pixel(spot.axial_mm, spot.wall_distance_mm)[1 - axis], abs=0.05
        )


def test_dewarping_refuses_another_shape(calibration):
    with pytest.raises(InputError, match="shape"):
        calibration.dewarp(np.zeros((10, 10)))


def test_the_wall_of_the_frames_ignores_stray_points(calibration, rig):
    x, y = rig.to_pixel(np.linspace(-1, 1, 40), -0.03)
    x[::4] -= 15
    moved = calibration.with_wall(x, y, "right")
    assert moved.wall_source == "frames"
    assert wall_shift_mm(calibration, moved) == pytest.approx(0.03, abs=0.004)
    with pytest.raises(InputError, match="do not run along"):
        calibration.with_wall(x, y, "top")


def test_a_wall_far_from_the_dots_or_among_them_is_warned_of(calibrate, calibration, rig):
    far = calibrate(simulate.target(rig, dot_spacing_mm=0.125, plate=simulate.Plate(margin=3)), 0.125)
    assert any("from the last dots" in warning for warning in far.warnings)
    assert "behind the wall" in calibration.with_wall([300, 300], [0, 299], "right").warnings[0]


def test_a_target_with_no_wall_calibrates_with_a_warning(calibrate, film_error, image, rig):
    flat = calibrate(simulate.target(replace(rig, refraction=False), dot_spacing_mm=0.25)[:, :330])
    assert (flat.wall_side, flat.wall_source) == (None, None)
    assert "shows no wall" in flat.warnings[0]
    filled = image.copy()
    filled[:, 355:] = filled[:, 355:356]
    bent = calibrate(filled)
    assert (bent.wall_side, bent.wall_source) == ("right", None)
    assert film_error(bent, rig) < 0.01


def test_a_wall_on_the_wrong_side_does_not_bend_the_scale(calibrate, film_error, image, rig):
    calibration = calibrate(image, wall="left")
    assert film_error(calibration, rig) < 0.01
    assert any("on the right" in warning for warning in calibration.warnings)


def test_the_users_wall_wins(calibrate, calibration, image):
    wall_px = [[350, 10], [352, 290]]
    for given in (calibrate(image, wall_px=wall_px), with_user_wall(calibration, CalibrationSettings(wall_px=wall_px))):
        assert (given.wall_side, given.wall_source) == ("right", "user")
        assert given.to_world(*np.transpose(wall_px))[1] == pytest.approx([0, 0], abs=1e-9)
    with pytest.raises(InputError, match="wall_px has a point outside"):
        calibrate(image, wall_px=[[10, 350], [290, 352]])


@pytest.mark.parametrize("plain", [False, True])
def test_json_and_pickle_keep_everything(calibration, plain):
    calibration = Calibration.from_scale(0.01, (30, 40)) if plain else calibration
    text = json.dumps(calibration.to_dict(), allow_nan=False)
    for again in (Calibration.from_dict(json.loads(text)), pickle.loads(pickle.dumps(calibration))):
        assert json.dumps(again.to_dict()) == text
        assert again.to_world(20, 10) == calibration.to_world(20, 10)


@pytest.fixture
def stored(root):
    return json.loads((root / "tests/fixtures/v1/calibration.json").read_text(encoding="utf-8"))


def test_version_1_keeps_its_meaning(stored):
    calibration = Calibration.from_dict(stored)
    axial, distance = calibration.to_world([0, 30, 130, 259], [0, 50, 100, 199])
    assert axial == pytest.approx([-0.7819054, -0.3802564, 0.0129765, 0.8013144], abs=1e-6)
    assert distance == pytest.approx([-0.3968388, 0.098762, 1.2246097, 2.4830406], abs=1e-6)
    assert (calibration.n_dots, calibration.wall_side, calibration.wall_source) == (58, "left", "target")
    assert calibration.residual_px == pytest.approx(0.02827, abs=1e-5)


def test_a_newer_format_is_refused(stored):
    with pytest.raises(InputError, match="Upgrade plif"):
        Calibration.from_dict(stored | {"format_version": 3})


@pytest.mark.parametrize("value", ["text", float("nan"), [], [[1]]])
def test_damage_anywhere_is_refused(stored, value):
    for part in ("lens", "refraction", "wall", "fit"):
        for key in stored[part].keys() - {"model", "warnings", "rejected_px"}:
            damaged = copy.deepcopy(stored)
            damaged[part][key] = value
            with pytest.raises(InputError, match=f"damaged \\({part}"):
                Calibration.from_dict(damaged)
