"""Faults of a whole recording: each gets one message with its own remedy, and no number."""

import numpy as np
import pytest

from plif import film
from plif.calibration import Calibration


def mosaic(sound, gains):
    images, black = sound.copy(), sound.flow.rig.offset * sound.full
    row, column = np.indices(images.shape[1:]) % 2
    return sound.counts(black + (images - black) * np.reshape(gains, (2, 2))[row, column])


def interlaced(sound):
    images = sound.copy()
    later = images.copy()
    sound.upright(later)[:] = np.roll(sound.upright(images), 25, axis=1)
    images[:, ::2] = later[:, ::2]
    return images


def wrapped(sound, gain):
    return (np.rint(sound.copy() * gain) % 2 ** sound.full.bit_length()).astype(sound.copy().dtype)


def doubled(sound):
    images = sound.copy()
    return np.concatenate([images, np.roll(images, 3, axis=1 + (sound.flow.rig.wall in ("top", "bottom")))], axis=1)


def less(sound, background):
    return sound.counts(sound.copy() - background(sound.copy().astype(float), axis=0))


FAULTS = {
    "red mosaic": (lambda sound: mosaic(sound, [0.25, 1, 0.04, 0.25]), "mosaic = true"),
    "orange mosaic": (lambda sound: mosaic(sound, [1, 0.55, 0.55, 0.1]), "mosaic = true"),
    "interlaced": (interlaced, "field ="),
    "just wrapped": (lambda sound: wrapped(sound, 1.7), "wrap round"),
    "much wrapped": (lambda sound: wrapped(sound, 4.0), "wrap round"),
    "doubled": (doubled, "split_exposures"),
    "negative": (lambda sound: sound.full - sound.copy(), "invert = true"),
    "less the least": (lambda sound: less(sound, np.min), "background"),
    "less the mean": (lambda sound: less(sound, np.mean), "background"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_cause_is_named(recording, fault):
    (spoil, remedy), sound = FAULTS[fault], recording(droplets=3, bubbles=2)
    survey, _, table = sound.run(spoil(sound))
    (message,) = survey.warnings
    assert remedy in message
    assert table.thickness_mm.isna().all()


def test_a_sensor_whose_lines_differ_is_not_interlaced(recording):
    sound = recording()
    images = sound.copy().astype(float)
    images[:, ::2] += 0.01 * sound.full
    survey, _, table = sound.run(sound.counts(images))
    assert not survey.warnings
    np.testing.assert_allclose(table.thickness_mm, sound.truth_mm, atol=0.002)


def test_a_dark_frame_that_is_too_bright_changes_nothing(recording):
    sound = recording(droplets=3)
    survey, _, table = sound.run(sound.copy(), dark=np.full(sound.flow.rig.shape, 0.3 * sound.full))
    assert "dark frame" in survey.warnings[0]
    np.testing.assert_allclose(table.thickness_mm, sound.truth_mm, atol=0.002)
    assert table.droplet_count.sum() == pytest.approx(sound.run(sound.copy())[2].droplet_count.sum(), abs=1)


def test_frames_near_full_scale_are_no_dry_wall(recording):
    sound = recording()
    images = sound.counts(sound.full * np.random.default_rng(0).uniform(0.92, 1, (4, *sound.flow.rig.shape)))
    x, y = sound.flow.rig.to_pixel([-0.5, 0.5], 0)
    calibration = Calibration.from_scale(0.004, images[0].shape).with_wall(x, y, sound.flow.rig.wall)
    survey = sound.flow.survey(list(images), calibration=calibration)
    assert "bright all over" in survey.warnings[0]
    assert "low_contrast" in film.segment_frame(images[0], survey).flags
