"""Pixels that are no part of the scene."""

import cv2
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from plif import film

HALF_PX = 0.002


def lettering(shape, text, at, scale=0.5):
    return cv2.putText(np.zeros(shape, "u1"), text, at, cv2.FONT_HERSHEY_SIMPLEX, scale, 255, 1, cv2.LINE_AA) / 255


def test_nothing_of_a_sound_recording_is_left_out(recording):
    for scene in ({"droplets": 5, "bubbles": 8, "stains": 3}, {"brightness": 2.5}, {"dry_fraction": 0.4}):
        sound = recording(**scene)
        survey, _, table = sound.run(sound.copy())
        assert survey.left_out is None
        assert [text for text in survey.warnings if "did not fire" not in text] == []
        assert table.valid_fraction.min() > 0.99


def test_a_core_clipped_to_zero_is_part_of_the_scene(recording):
    sound = recording(droplets=3, glow=0)
    survey, _, table = sound.run(sound.counts(sound.copy() - 0.05 * sound.full))
    assert survey.left_out is None
    assert not survey.warnings
    np.testing.assert_allclose(table.thickness_mm, sound.truth_mm, atol=HALF_PX)


@pytest.mark.parametrize(("white", "first"), [(False, True), (False, False), (True, True), (True, False)])
def test_a_data_strip(recording, white, first):
    sound, images = recording(), []
    for index, image in enumerate(sound.copy()):
        ink = lettering((36, image.shape[1]), f"cam 2   #{8191 + 53 * index}   {index / 7:.2f}", (6, 24))
        images.append(np.vstack([sound.counts(sound.full * abs(white - ink)), image][:: 1 if first else -1]))
    survey, _, table = sound.run(images)
    assert "data strip" in survey.warnings[0]
    assert survey.facts["left_out_fraction"] == pytest.approx(36 / len(images[0]), abs=0.01)
    np.testing.assert_allclose(table.thickness_mm, sound.truth_mm, atol=HALF_PX)
    assert table.droplet_count.sum() == 0


@pytest.mark.parametrize("brightness", [0.6, 1.6])
def test_a_scale_bar_across_the_film(recording, brightness):
    sound = recording(brightness=brightness)
    images = sound.copy()
    sound.upright(images)[:, 100:107, 20:170] = sound.full
    survey, _, table = sound.run(images)
    rows = survey.layout.geometry.open_depth > 0
    assert not rows[100:107].any()
    assert rows.mean() > 0.94
    np.testing.assert_allclose(table.thickness_mm, sound.truth_on(rows), atol=HALF_PX)
    np.testing.assert_allclose(table.valid_fraction, rows.mean(), atol=0.005)


@pytest.mark.parametrize("scale", [0.45, 0.9])
def test_a_running_clock_is_no_droplets(recording, scale):
    sound = recording(max_thickness_mm=0.25)
    images, side = sound.copy(), sound.flow.rig.wall
    at = (130 if side == "left" else 4, 215 if side == "top" else 30)
    for index, image in enumerate(images):
        ink = lettering(image.shape, f"T {index * 83.7:04.0f}", at, scale)
        image[:] = sound.counts(image + ink * (sound.full - image))
    survey, _, table = sound.run(images)
    assert survey.left_out[ink > 0.5].mean() > 0.9
    assert table.droplet_count.sum() == 0
    np.testing.assert_allclose(table.thickness_mm, sound.truth_mm, atol=HALF_PX)


@pytest.mark.parametrize("fill", [-1e30, -32768, 0, 1e6])
def test_the_empty_corners_of_a_dewarped_frame(recording, fill):
    sound = recording()
    images = sound.copy().astype("f4")
    row, column = np.indices(sound.upright(images).shape[1:])
    sound.upright(images)[:, column > 180 + row / 12] = fill
    survey, _, table = sound.run(images)
    assert survey.left_out[images[0] == np.float32(fill)].mean() > 0.99
    np.testing.assert_allclose(table.thickness_mm, sound.truth_mm, atol=HALF_PX)


@pytest.mark.parametrize(("rows", "film_mm"), [(np.s_[:70], 0.14), (np.s_[120:160], 0.14), (np.s_[200:], 0.024)])
def test_rows_that_the_laser_never_lights_are_no_dry_wall(recording, rows, film_mm):
    sound, dark = recording(thickness_mm=film_mm), recording(misfires=1)
    images = sound.copy()
    sound.upright(images)[:, rows] = sound.upright(dark.copy())[:, rows]
    survey, _, table = sound.run(images)
    lit = survey.layout.geometry.open_depth > 0
    assert "does not light" in survey.warnings[0]
    assert not lit[rows].any()
    assert table.wetted_fraction.min() == pytest.approx(1)
    np.testing.assert_allclose(table.thickness_mm, sound.truth_on(lit), atol=HALF_PX)


def test_lines_that_were_lost_in_transfer(recording):
    sound = recording()
    images, middle = sound.copy(), sound.flow.rig.shape[0] // 2
    images[2, middle:], images[5, 60:66], images[8, : middle + 9] = 0, 0, 0
    _, results, table = sound.run(images)
    assert [index for index, result in enumerate(results) if result.flags == ("rows_lost",)] == [2, 5, 8]
    np.testing.assert_allclose(table.thickness_mm.dropna(), np.delete(sound.truth_mm, [2, 5, 8]), atol=HALF_PX)


def test_a_short_unlit_stretch_is_left_out_of_its_own_frame(recording):
    sound, dark = recording(), recording(misfires=1)
    images = sound.copy()
    for index, rows in ((1, np.s_[90:100]), (4, np.s_[150:])):
        sound.upright(images)[index, rows] = sound.upright(dark.copy())[index, rows]
    survey, results, table = sound.run(images)
    assert (results[1].flags, results[4].flags) == ((), ("rows_lost",))
    kept = ~sound.upright(film.segment_frame(images[1], survey).left_out()).any(axis=1)
    assert not kept[90:100].any()
    assert table.thickness_mm[1] == pytest.approx(sound.truth_on(kept)[1], abs=HALF_PX)
    assert table.wetted_fraction[1] == pytest.approx(1)


@pytest.mark.parametrize("blend", [np.add, np.maximum])
def test_a_glint_that_the_waves_touch(recording, blend):
    sound = recording(16)
    images = sound.copy().astype(float)
    depth = sound.flow.rig.to_world(*np.indices(images.shape[1:])[::-1])[1] / 0.004
    line = 1.0 * (abs(depth - 46) < 1.5)
    sound.upright(line)[:40] = sound.upright(line)[260:] = 0
    survey, _, table = sound.run(sound.counts(blend(images, 0.55 * sound.full * gaussian_filter(line, 1))))
    assert survey.facts["glint_count"] == 1
    assert survey.left_out[line > 0].mean() > 0.9
    np.testing.assert_allclose(table.thickness_mm, sound.truth_mm, rtol=0.025)
    assert table.droplet_count.sum() == 0
