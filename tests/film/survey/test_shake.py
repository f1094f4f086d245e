"""A rig that moves, between frames or since the target."""

import numpy as np
import pytest
from scipy import ndimage

import plif
from plif import film, simulate
from plif.settings import Settings


def shaken(sound, across, along, gain=1.0):
    images = sound.copy().astype("f4")
    rng = np.random.default_rng(1)
    for image in sound.upright(images):
        image[:] = ndimage.shift(image, rng.uniform(-1, 1, 2) * (along, across), mode="nearest")
    return sound.counts(gain * images)


@pytest.mark.parametrize(("gain", "film_mm", "within_px"), [(1, 0.14, 0.4), (3, 0.14, 0.7), (1, 0.03, 0.7)])
def test_each_frame_is_measured_from_its_own_wall(recording, gain, film_mm, within_px):
    sound = recording(thickness_mm=film_mm)
    survey, _, table = sound.run(shaken(sound, 3, 0, gain))
    assert survey.facts["shake_px"] == pytest.approx(1.7, abs=0.6)
    assert "shakes" in survey.warnings[0]
    np.testing.assert_allclose(table.thickness_mm, sound.truth_mm, atol=0.004 * within_px)


@pytest.mark.parametrize(("across", "along"), [(3, 0), (0, 3), (2.5, 3)])
def test_stains_move_with_the_rig(recording, across, along):
    sound = recording(stains=3, max_thickness_mm=0.2)
    survey, _, table = sound.run(shaken(sound, across, along))
    assert survey.facts["stain_count"] >= 3
    assert table.droplet_count.sum() == 0


def test_a_droplet_keeps_its_pixel_and_its_distance_from_the_wall(recording):
    sound = recording(droplets=3)
    images = sound.copy()
    for index, image in enumerate(sound.upright(images)):
        image[:] = np.roll(image, 2 * (index % 3 - 1), axis=1)
    steady, moved = (sound.run(frames)[1][2].droplets for frames in (sound.copy(), images))
    steady, moved = (table[np.argsort(table[:, 2])] for table in (steady, moved))
    np.testing.assert_allclose(np.hypot(*(moved - steady)[:, :2].T), 2, atol=0.3)
    np.testing.assert_allclose(moved[:, 3], steady[:, 3], atol=0.002)


@pytest.mark.parametrize("wall", ["left", "bottom"])
def test_a_camera_that_moved_after_the_target(wall):
    rig = simulate.Rig(shape=(360, 360), pixel_size_mm=0.006, wall=wall)
    calibration = plif.calibrate(simulate.target(rig), dot_spacing_mm=0.125)
    for shift_px, moved in ((0, False), (-15, True)):
        images = [frame.image for frame in simulate.frames(rig, simulate.Scene(wall_shift_px=shift_px), 4)]
        warnings = film.survey_frames(images, calibration, Settings()).warnings
        assert ["has moved" in text for text in warnings] == [True] * moved
