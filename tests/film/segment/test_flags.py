import numpy as np
import pytest

from plif import film
from plif.calibration import Calibration
from plif.errors import InputError
from plif.settings import Settings
from plif.settings.calibration import CalibrationSettings


def measure_image(image, survey):
    return film.measure_frame(film.segment_frame(image, survey), survey)


def with_true_wall(flow, offset_px=0.0, *, user=False):
    x, y = flow.rig.to_pixel([-0.5, 0.5], offset_px * 0.004)
    if user:
        return Calibration.from_scale(0.004, flow.rig.shape, CalibrationSettings(wall_px=list(zip(x, y, strict=True))))
    return Calibration.from_scale(0.004, flow.rig.shape).with_wall(x, y, flow.rig.wall)


def assert_refused(result, flag):
    assert flag in result.flags
    assert np.isnan([*(result.values | {"misfit": np.nan}).values(), *result.profile_mm]).all()
    assert len(result.droplets) == len(result.bubbles) == 0


def test_clipping_is_flagged_and_measured(condition):
    for rig in ({}, {"bit_depth": 12}, {"bit_depth": 12, "high_bits": True}):
        survey = condition(3, rig=rig, brightness=0.5).survey()
        (frame,) = condition(1, rig=rig, brightness=2).frames
        result = measure_image(frame.image, survey)
        assert result.flags == ("clipped",)
        assert result.values["thickness_mm"] == pytest.approx(frame.thickness_mm, abs=0.001)
    assert {result.flags for result in condition(3).measure()} == {()}


@pytest.mark.parametrize(
    "scene", [{}, {"dry_fraction": 0.6, "stains": 2}, {"dry_fraction": 0.6, "wall_glow": 0.05, "thickness_mm": 0.05}]
)
def test_a_misfire_is_not_a_dry_wall(condition, scene):
    flow = condition(16, misfires=0.25, **scene)
    assert any(frame.flags for frame in flow.frames)
    assert not scene or any(frame.thickness_mm == 0 and not frame.flags for frame in flow.frames)
    for frame, result in zip(flow.frames, flow.measure(), strict=True):
        if frame.flags:
            assert_refused(result, "no_laser")
        else:
            assert result.values["thickness_mm"] == pytest.approx(frame.thickness_mm, abs=0.002)


def test_a_bright_speck_at_the_wall_does_not_hide_a_misfire(condition):
    rig = {"shape": (720, 256)}
    image = condition(1, rig=rig, misfires=1).images[0].copy()
    image[100:102, 214:217] = 255
    assert_refused(measure_image(image, condition(rig=rig, stains=3).survey()), "no_laser")


def test_a_dry_condition_needs_a_wall_from_elsewhere(condition):
    flow = condition(4, thickness_mm=0, stains=3)
    assert not flow.survey().wall_found
    assert_refused(flow.measure()[0], "wall_not_found")
    results = flow.measure(calibration=with_true_wall(flow), keep_wall=True)
    assert [(r.values["thickness_mm"], r.values["droplet_count"], r.flags) for r in results] == [(0, 0, ())] * 4


def test_darkness_that_may_be_either_is_warned_of(condition):
    flow = condition(3, thickness_mm=0)
    assert "did not fire" in flow.survey(calibration=with_true_wall(flow)).warnings[0]


@pytest.mark.parametrize("brightness", [0.3, 0.1, 0.04, 0.02, 0.01, 0.004])
def test_a_weak_pulse_is_right_or_refused(condition, brightness):
    (frame,) = condition(1, brightness=brightness).frames
    result = measure_image(frame.image, condition().survey())
    if brightness >= 0.1 or not result.flags:
        assert result.values["thickness_mm"] == pytest.approx(frame.thickness_mm, abs=0.003)
    else:
        assert np.isnan(result.values["thickness_mm"])


def test_a_film_that_leaves_the_view(condition):
    flow = condition(12, thickness_mm=0.6, max_thickness_mm=None)
    flooded = condition(1, thickness_mm=5, max_thickness_mm=None)
    assert 0 < sum(bool(frame.flags) for frame in flow.frames) < 12
    survey = flow.survey()
    for frame in flow.frames + flooded.frames:
        assert measure_image(frame.image, survey).flags == frame.flags


@pytest.mark.parametrize("shift_px", [-30, -6, 6, 15, 40])
def test_a_camera_that_was_knocked(condition, shift_px):
    flow = condition()
    assert_refused(measure_image(np.roll(flow.images[0], shift_px, axis=1), flow.survey()), "wall_not_found")


@pytest.mark.parametrize("shift_px", [-2, 2])
def test_a_camera_that_shakes(condition, shift_px):
    flow = condition()
    result = measure_image(np.roll(flow.images[0], shift_px, axis=1), flow.survey())
    assert result.values["thickness_mm"] == pytest.approx(flow.frames[0].thickness_mm, abs=0.001)


def test_a_wrong_wall_is_replaced_unless_the_user_gave_it(condition):
    flow = condition()
    assert np.abs(flow.errors_px(calibration=with_true_wall(flow, 12))).max() < 0.2
    for offset_px in (2, 8):
        assert flow.errors_px(calibration=with_true_wall(flow, offset_px, user=True)) == pytest.approx(
            -offset_px, abs=0.2
        )
    assert "8 px from the edge" in flow.survey(calibration=with_true_wall(flow, 8, user=True)).warnings[0]


def test_a_side_that_shows_no_wall_is_refused(condition):
    assert_refused(condition().measure(settings=Settings().replace(calibration={"wall": "top"}))[0], "wall_not_found")


def test_a_flat_film_has_two_straight_edges(condition):
    survey = condition(1, variation=0, roughness=0).survey()
    assert survey.calibration.wall_side == "right"
    assert "--wall" in survey.warnings[0]


def test_a_sheet_narrower_than_the_view_is_no_dry_wall(condition):
    flow = condition(variation=0.3, roughness=0.02)
    sheet = np.exp(-((np.arange(320)[:, None] / 200) ** 8))
    images = [
        (6 + (image - 6.0) * sheet + np.random.default_rng(0).normal(0, 0.8, image.shape)) for image in flow.images
    ]
    assert "sheet" in flow.survey(images).warnings[0]
    assert np.abs(flow.errors_px(images, calibration=with_true_wall(flow))).max() < 1.5


def test_dark_and_flat_frames(condition):
    flow = condition(rig={"bit_depth": 12, "offset": 0}, brightness=0.5, unevenness=0)
    y, x = np.indices(flow.rig.shape)
    dark = 100 + 900.0 * (abs(x - 150) < 12) + 600 * (abs(x - 214) < 3)
    response = np.where(abs(x - 190) < 8, 0.4, 1) * np.where(abs(y - 100) < 30, 0.3, 1)
    images = [np.rint(image * response + dark).astype(np.uint16) for image in flow.images]
    flat = 2000 * response * (flow.rig.to_world(x, y)[1] > 0) + dark
    assert not np.abs(flow.errors_px(images)).max() < 1
    assert np.abs(flow.errors_px(images, dark=dark, flat=flat)).max() < 0.3
    with pytest.raises(InputError, match="flat frames are dark"):
        flow.survey(images, dark=dark, flat=dark)


@pytest.mark.parametrize("as_nan", [False, True])
def test_an_ignored_stretch_of_wall_is_left_out(condition, as_nan):
    flow = condition()
    ignore = np.zeros(flow.rig.shape, bool)
    ignore[:80, 100:] = True
    images = [np.where(ignore, np.nan if as_nan else 255, image) for image in flow.images]
    for frame, result in zip(flow.frames, flow.measure(images, ignore=None if as_nan else ignore), strict=True):
        assert result.values["thickness_mm"] == pytest.approx(frame.profile_mm[4 * 82 :].mean(), abs=0.001)
        assert np.isnan(result.profile_mm).mean() == pytest.approx(0.25, abs=0.02)


@pytest.mark.parametrize("fill", ["zero", "full", "noise", "nan", "squares"])
def test_nonsense_is_never_measured(condition, fill):
    flow = condition()
    shape = flow.rig.shape
    image = {
        "zero": np.zeros(shape, "u1"),
        "full": np.full(shape, 255, "u1"),
        "noise": np.random.default_rng(0).integers(256, size=shape).astype("u1"),
        "nan": np.full(shape, np.nan, "f4"),
        "squares": (200 * ((np.indices(shape) // 9).sum(axis=0) % 2)).astype("u1"),
    }[fill]
    for survey in (flow.survey(), flow.survey([image])):
        result = measure_image(image, survey)
        assert result.flags
        assert film.segment_frame(image, survey).labels().shape == shape
        assert np.isnan(result.values["thickness_mm"])


def test_wrong_input_is_named(condition):
    flow = condition(1)
    with pytest.raises(InputError, match="no frame"):
        flow.survey([])
    with pytest.raises(InputError, match=r"film\.dark has the shape"):
        flow.survey(dark=np.zeros((3, 3)))
    with pytest.raises(InputError, match="covers the whole frame"):
        flow.survey(ignore=np.ones(flow.rig.shape, bool))
    with pytest.raises(InputError, match="calibration is for"):
        measure_image(flow.images[0][1:], flow.survey())


def test_the_free_surface_is_not_taken_for_the_wall(condition):
    flow = condition(12, variation=0.1, roughness=0.05)
    for result in flow.measure(settings=Settings().replace(calibration={"wall": "left"})):
        assert_refused(result, "wall_not_found")


def test_white_frames_are_no_dry_wall(condition):
    flow = condition(1)
    white = np.full(flow.rig.shape, 255, np.uint8)
    survey = flow.survey([white], calibration=with_true_wall(flow))
    assert "bright all over" in survey.warnings[0]
    assert_refused(measure_image(white, survey), "low_contrast")
