from dataclasses import dataclass

import numpy as np
import pytest

from plif import film, simulate
from plif.calibration import Calibration
from plif.settings import Settings

PIXEL_MM = 0.004
PLAIN = {"pixel_size_mm": PIXEL_MM, "refraction": False, "barrel": 0, "perspective": 0, "wall_position": 0.85}


def measure_image(image, survey):
    return film.measure_frame(film.segment_frame(image, survey), survey)


@dataclass
class Condition:
    """Simulated frames on a rig whose true map is a plain scale."""

    rig: simulate.Rig
    frames: list

    @property
    def images(self):
        return [frame.image for frame in self.frames]

    def survey(self, images=None, *, calibration=None, settings=None, **options):
        calibration = calibration or Calibration.from_scale(PIXEL_MM, self.rig.shape)
        return film.survey_frames(
            self.images if images is None else images, calibration, settings or Settings(), **options
        )

    def measure(self, images=None, **options):
        survey = self.survey(images, **options)
        return [measure_image(image, survey) for image in (self.images if images is None else images)]

    def errors_px(self, images=None, **options):
        measured = [result.values["thickness_mm"] for result in self.measure(images, **options)]
        return (np.array(measured) - [frame.thickness_mm for frame in self.frames]) / PIXEL_MM


@pytest.fixture(scope="session")
def condition():
    def make(n=6, *, rig=None, seed=0, **scene):
        rig = simulate.Rig(**{"shape": (320, 256), **PLAIN, **(rig or {})})
        scene = simulate.Scene(**{"thickness_mm": 0.14, "max_thickness_mm": 0.4, **scene})
        return Condition(rig, list(simulate.frames(rig, scene, n, seed=seed)))

    return make


@pytest.fixture(scope="session")
def draw():
    """A frame with the wall on the left at x = 19.5, from a function of x and y that gives the light (0 to 1)."""
    from scipy.ndimage import gaussian_filter

    def make(light, *, seed=0, shape=(256, 200)):
        y, x = (np.indices((4 * shape[0], 4 * shape[1])) - 1.5) / 4
        fine = (light(x, y) * (x > 19.5)).reshape(shape[0], 4, shape[1], 4).mean(axis=(1, 3))
        noise = np.random.default_rng(seed).normal(0, 8, shape)
        return np.rint(100 + 2000 * gaussian_filter(fine, 1.2, mode="nearest") + noise).astype(np.uint16)

    return make
