"""Finding and numbering the dots, and refusing what is not a grid."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.spatial import KDTree

from plif import simulate
from plif.errors import InputError
from plif.simulate import Plate, Rig

FLAT = {"refraction": False}
LOOKS = {
    "3 px dots": ({"shape": (160, 200), "pixel_size_mm": 0.03, "blur_px": 0.7, **FLAT}, {"dot_size": 0.36}),
    "3 px bright dots, far apart": ({"blur_px": 0.7}, {"dot_size": 0.1, "bright": True}),
    "80 px dots": ({"shape": (800, 900), "pixel_size_mm": 0.0018, **FLAT}, {"dot_size": 0.58}),
    "fat dots": ({}, {"dot_size": 0.75}),
    "uneven light": ({}, {"unevenness": 0.92}),
    "turned": ({"tilt_deg": 15, "wall_position": 0.85}, {"rotation_deg": 15}),
    "turned by 45 degrees": ({}, {"rotation_deg": 45}),
    "perspective and barrel": ({"perspective": 0.14, "barrel": 0.12}, {}),
    "missing dots": ({}, {"missing": 0.2}),
    "dirt and bubbles": ({"hot_pixels": 100}, {"dirt": 15, "bubbles": 4}),
    "noise and blur": ({"shot_noise": 0.15, "blur_px": 2.5}, {}),
    "squares": ({}, {"mark": "square"}),
    "triangles": ({}, {"mark": "triangle", "dot_size": 0.5}),
    "rings": ({}, {"mark": "ring", "dot_size": 0.55}),
    "bright rings, turned": ({}, {"mark": "ring", "bright": True, "rotation_deg": 10}),
    "chessboard": ({}, {"mark": "chessboard"}),
    "dirty chessboard, wall on top": ({"wall": "top", "bit_depth": 12}, {"mark": "chessboard", "dirt": 8}),
    "fiducials, 16 bit": ({"bit_depth": 16}, {"fiducials": True, "bright": True}),
}


@pytest.mark.parametrize("look", LOOKS)
def test_dots_are_found_and_numbered(calibrate, film_error, rig, look):
    rig, plate = replace(rig, **LOOKS[look][0]), Plate(**LOOKS[look][1])
    calibration = calibrate(simulate.target(rig, dot_spacing_mm=0.25, plate=plate))
    truth = simulate.target_dots(rig, dot_spacing_mm=0.25, plate=plate)
    misses = KDTree(truth[["x_px", "y_px"]]).query(calibration.dots.dropna()[["x_px", "y_px"]])[0]
    assert calibration.n_dots > 0.75 * len(truth)
    assert np.median(misses) < 0.25
    assert calibration.wall_source == "target"
    assert film_error(calibration, rig) < 0.015


def test_a_staggered_plate_takes_its_spacing_from_the_layout(calibrate, film_error, rig):
    image = simulate.target(rig, dot_spacing_mm=0.4, plate=Plate(staggered=True, dot_size=0.3))
    assert film_error(calibrate(image, 0.4, layout="staggered"), rig) < 0.01
    unstated = calibrate(image, 0.4 / np.sqrt(2))
    assert film_error(unstated, rig) < 0.01
    assert any("staggered" in warning for warning in unstated.warnings)


def draw(points, radius=5, shape=(300, 400)):
    image = np.full(shape, 200, np.uint8)
    for x, y in np.rint(16 * np.asarray(points)).astype(int).tolist():
        cv2.circle(image, (x, y), 16 * radius, 30, -1, cv2.LINE_AA, shift=4)
    return cv2.GaussianBlur(image, (0, 0), 1) + np.random.default_rng(0).normal(0, 2, shape)


COLUMN, ROW = np.mgrid[:16, :14].reshape(2, -1)
SQUARE = np.column_stack([COLUMN, ROW]) * 30.0 + 15


def test_a_hexagonal_grid_is_recognised(calibrate):
    calibration = calibrate(draw(np.column_stack([COLUMN + ROW % 2 / 2, ROW * 0.75**0.5]) * 30 + 15), 0.3)
    for end in ((200, 100), (100, 200)):
        assert np.hypot(*np.subtract(calibration.to_world(*end), calibration.to_world(100, 100))) == pytest.approx(
            1, 1e-3
        )
    assert "hexagonal" in calibration.warnings[0]


def scale_errors(calibration):
    """Of 100 px along x and y, which should be 1 mm."""
    ends = np.array(calibration.to_world([100, 200, 100], [100, 100, 200]))
    return np.abs(np.linalg.norm(ends[:, 1:] - ends[:, :1], axis=0) - 1)


@pytest.mark.parametrize(("side", "white", "blur"), [(24, 200, 1), (24, 700, 1.5), (12, 350, 1), (50, 90, 3)])
def test_a_chessboard_at_any_exposure(calibrate, side, white, blur):
    y, x = np.mgrid[:300, :400]
    light = cv2.GaussianBlur(np.where((x // side + y // side) % 2, white, 25.0), (0, 0), blur)
    shots = [(light + np.random.default_rng(seed).normal(0, 2, light.shape)).clip(0, 255) for seed in (0, 1)]
    calibration = calibrate(shots, side / 100)
    assert scale_errors(calibration).max() < 5e-4 and len(calibration.warnings) == 1
    with pytest.raises(InputError, match="pose"):
        calibrate([shots[0], np.roll(shots[1], 4, axis=1)], side / 100)


@pytest.mark.parametrize(("spacing", "radius"), [(30, 11), (16, 5), (11, 3)])
def test_fat_dots_are_no_chessboard(calibrate, spacing, radius):
    points = np.argwhere(np.ones((400 // spacing, 300 // spacing))) * spacing + spacing / 2
    assert scale_errors(calibrate(draw(points, radius), spacing / 100)).max() < 1e-3


@pytest.mark.parametrize(
    "kept",
    [
        (abs(COLUMN - 5) < 2) | (abs(ROW - 4) < 2),
        (COLUMN < 3) | (ROW < 3),
        (abs(COLUMN - 7.5) > 5) | (abs(ROW - 6.5) > 4),
    ],
    ids=["cross", "corner", "frame"],
)
def test_a_pattern_need_not_fill_a_rectangle(calibrate, kept):
    calibration = calibrate(draw(SQUARE[kept] * 2 / 3, 4, (290, 330)), 0.2)
    assert calibration.n_dots > 0.95 * kept.sum() and scale_errors(calibration).max() < 1e-3


def test_dots_that_touch_pass_for_a_chessboard_only_with_a_warning(calibrate):
    assert "too blurred to tell" in outcome(calibrate, draw(np.argwhere(np.ones((15, 15))) * 8 + 4, 3, (120, 120)))


def outcome(calibrate, image):
    try:
        return " ".join(calibrate(image).warnings)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(("ratio", "radius"), [(1.08, 7), (1.25, 5), (1.5, 2), (2, 5), (0.8, 5)])
def test_unequal_spacings_are_named_and_an_oblique_view_is_not(calibrate, ratio, radius):
    assert "unequal" in outcome(calibrate, draw(SQUARE * [1, ratio], radius))
    assert "unequal" not in outcome(calibrate, cv2.resize(draw(SQUARE, 6), None, fx=1, fy=ratio))


@pytest.mark.parametrize("shift", [(0.5, 0), (2.5, 0), (0, 5), (7, 3)])
def test_the_two_levels_of_a_plate_are_named(calibrate, shift):
    assert "level" in outcome(calibrate, draw(np.vstack([SQUARE, SQUARE + 15 + shift]), 3))


def not_grids():
    rng = np.random.default_rng(1)
    y, x = np.mgrid[:300, :400]
    yield "blank", np.zeros((300, 400), np.uint8)
    yield "white", np.full((300, 400), 65535, np.uint16)
    yield "not numbers", np.full((50, 50), np.nan)
    yield "tiny", rng.random((3, 4))
    yield "one row of pixels", rng.random((1, 400))
    yield "empty", np.zeros((0, 0))
    yield "noise", rng.normal(100, 20, (300, 400))
    yield "speckle", cv2.GaussianBlur(rng.normal(100, 20, (300, 400)), (0, 0), 3)
    yield "random dots", draw(rng.random((200, 2)) * [400, 300])
    yield "stripes", np.sin(x / 4) + rng.normal(0, 0.05, x.shape)
    yield "sensor pattern", (x % 4 == 0) * (y % 4 == 0) + rng.normal(0, 0.05, x.shape)
    yield "three rows", draw(SQUARE[ROW < 3])
    yield "shaken dots", draw(SQUARE + rng.normal(0, 2, SQUARE.shape))
    yield "oblong cells", draw(SQUARE * [1, 1.4])
    yield "slipped half", draw(SQUARE + np.outer(COLUMN > 6, [0, 5]))
    yield "paired columns", draw(SQUARE + np.outer(COLUMN % 2, [4, 0]))
    yield "film", next(iter(simulate.frames(Rig(shape=(300, 400)), simulate.Scene(), 1))).image


@pytest.mark.parametrize("image", [pytest.param(image, id=name) for name, image in not_grids()])
def test_what_is_no_grid_is_refused(calibrate, image):
    with pytest.raises(InputError):
        calibrate(image)


def test_shots_are_averaged(calibrate, rig):
    shots = [simulate.target(replace(rig, shot_noise=0.1), dot_spacing_mm=0.25, seed=seed) for seed in range(6)]
    assert calibrate(shots).residual_px < 0.6 * calibrate(shots[0]).residual_px


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda image: np.roll(image, 5, axis=0), "one pose"),
        (lambda image: np.roll(image, 14, axis=0), "one pose"),
        (lambda image: image[1:], "shape"),
        (np.zeros_like, "Shot 2"),
    ],
)
def test_shots_of_another_pose_are_refused(calibrate, image, other, message):
    with pytest.raises(InputError, match=message):
        calibrate([image, other(image)])


def test_the_spacing_is_never_guessed(calibrate, image):
    with pytest.raises(InputError, match="dot_spacing_mm"):
        calibrate(image, None)


@pytest.mark.parametrize("gain", [1e-6, 1e6])
def test_the_unit_of_brightness_does_not_matter(calibrate, calibration, image, gain):
    assert calibrate(image * gain).to_world(300, 100) == pytest.approx(calibration.to_world(300, 100), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "n_dots", "residual_px"),
    [
        ("dot_pattern_05.jpg", 4400, 0.04),
        ("dot_pattern_06.jpg", 1800, 1.0),
        ("E_camera_1_z_4.tif", 61, 0.2),
        ("undistorted_camera1_plane1_done.tiff", 405, 0.8),
    ],
)
def test_real_targets(calibrate, shared, name, n_dots, residual_px):
    calibration = calibrate(cv2.imread(str(shared / "real/targets" / name), cv2.IMREAD_ANYDEPTH))
    assert calibration.n_dots >= n_dots
    assert calibration.residual_px < residual_px
    assert "refraction" not in calibration.model
    assert "shows no wall" in calibration.warnings[-1] and "unequal" not in " ".join(calibration.warnings)
