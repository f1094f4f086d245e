"""Frames that their answer does not explain, and films unlike the plain one."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.special import ndtr

from plif import film, simulate
from plif.calibration import Calibration
from plif.settings import Settings


def measure_all(images, pixel_mm=1.0):
    survey = film.survey_frames(images, Calibration.from_scale(pixel_mm, images[0].shape), Settings())
    results = [film.measure_frame(film.segment_frame(image, survey), survey) for image in images]
    return {name: np.array([result.values[name] for result in results]) for name in results[0].values}


def waves(mean_px, y, index):
    return mean_px * (1 + 0.2 * np.sin(y / 23 + 2 * index))


def test_sound_frames_fit(recording):
    sound = recording(droplets=6, bubbles=10, stripes=0.15, shadows=0.6, mirror=0.4, glow=0.15, echo=0.3, ligaments=1)
    assert sound.run(sound.copy())[2].misfit.max() < 0.05


@pytest.mark.parametrize("fault", ["flash behind the wall", "flash in the core", "hollow", "noise"])
def test_what_no_one_has_listed_is_flagged(recording, fault):
    sound = recording()
    images = sound.copy()
    image, rng = sound.upright(images)[3], np.random.default_rng(0)
    wall = round(0.15 * image.shape[1])
    if fault == "flash behind the wall":
        image[:, : wall - 14] = 0.7 * sound.full
    elif fault == "flash in the core":
        image[40:, -70:] = sound.counts(sound.full * rng.normal(0.7, 0.02, image[40:, -70:].shape))
    elif fault == "hollow":
        image[:, wall + 10 : wall + 22] //= 12
    else:
        image[100:] = sound.counts(sound.full * rng.random(image[100:].shape))
    _, results, table = sound.run(images)
    assert [index for index, result in enumerate(results) if result.flags not in ((), ("clipped",))] == [3]
    assert np.isnan(table.thickness_mm[3])
    assert table.misfit.idxmax() == 3


@pytest.mark.parametrize(("mean_px", "soft_px"), [(16, 3.5), (30, 6), (70, 12)])
def test_a_soft_surface_lies_at_half_its_light(draw, mean_px, soft_px):
    images = [draw(lambda x, y, k=k: ndtr((19.5 + waves(mean_px, y, k) - x) / soft_px), seed=k) for k in range(5)]
    true = [waves(mean_px, np.arange(256), k).mean() for k in range(5)]
    np.testing.assert_allclose(measure_all(images)["thickness_mm"], true, rtol=0.02)


@pytest.mark.parametrize(("share", "grain_px"), [(0.1, 1), (0.15, 1.5), (0.12, 2.5)])
def test_speckle_is_no_bubble_and_hides_none(draw, share, grain_px):
    images = []
    for k in range(6):
        image = draw(
            lambda x, y, k=k: (x < 19.5 + waves(60, y, k)) * (1 - 0.85 * (np.hypot(x - 44, y - 30 - 36 * k) < 9))
        )
        grain = gaussian_filter(np.random.default_rng(k).normal(size=image.shape), grain_px)
        images.append((100 + (image - 100.0) * (1 + share * grain / grain.std())).astype("u2"))
    found = measure_all(images)
    assert list(found["bubble_count"]) == [1] * 6
    np.testing.assert_allclose(found["thickness_mm"], [waves(60, np.arange(256), k).mean() for k in range(6)], atol=0.6)


@pytest.mark.parametrize("stretch", [np.s_[:60], np.s_[100:170]])
def test_glow_that_makes_the_mirror_image_as_bright_as_the_film(draw, stretch):
    def light(x, y, k):
        height, glow = waves(80, y, k), np.zeros(256)
        glow[stretch] = 0.6 * (k == 0)
        glow = np.interp(y, np.arange(256), gaussian_filter(glow, 8))
        return np.where(x < 19.5 + height, 1, 0.4 * (x < 19.5 + 1.33 * height) + glow)

    images = [draw(lambda x, y, k=k: light(x, y, k), seed=k, shape=(256, 240)) for k in range(5)]
    true = [waves(80, np.arange(256), k).mean() for k in range(5)]
    np.testing.assert_allclose(measure_all(images)["thickness_mm"], true, rtol=0.012)


def test_thick_waves_in_glow_and_shadows():
    rig = simulate.Rig(shape=(500, 400), pixel_size_mm=0.02, refraction=False, barrel=0, perspective=0, blur_px=0.8)
    hard = {"bubbles": 12, "shadows": 0.6, "stripes": 0.15, "mirror": 0.38, "glow": 0.15, "ligaments": 0.7}
    frames = list(simulate.frames(rig, simulate.Scene(thickness_mm=1.6, max_thickness_mm=3.5, **hard), 20))
    found = measure_all([frame.image for frame in frames], 0.02)["thickness_mm"]
    np.testing.assert_allclose(found, [frame.thickness_mm for frame in frames], rtol=0.035)
