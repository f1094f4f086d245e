from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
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


CAMERAS = {
    "right8": {"wall": "right", "shape": (320, 256)},
    "top12": {"wall": "top", "shape": (230, 418), "bit_depth": 12, "tilt_deg": 1.5, "blur_px": 1.8},
    "left16": {"wall": "left", "shape": (502, 300), "bit_depth": 16, "blur_px": 0.9, "hot_pixels": 15},
    "bottom10": {"wall": "bottom", "shape": (256, 360), "bit_depth": 10, "high_bits": True},
}


@dataclass
class Recording:
    """Sound frames of one camera, to be spoilt. Upright, rows run along the wall, which lies at the low columns."""

    flow: Condition

    @property
    def full(self):
        rig = self.flow.rig
        return (2**rig.bit_depth - 1) << (16 - rig.bit_depth) * rig.high_bits

    def copy(self):
        return np.array(self.flow.images)

    def upright(self, images):
        side = self.flow.rig.wall
        turned = np.swapaxes(images, -1, -2) if side in ("top", "bottom") else images
        return turned[..., :: -1 if side in ("right", "bottom") else 1]

    def counts(self, light):
        return np.rint(light).clip(0, self.full).astype(self.flow.images[0].dtype)

    def run(self, images, **options):
        """The survey, each frame's measurement, and a table of their values."""
        survey = self.flow.survey(
            list(images), calibration=Calibration.from_scale(PIXEL_MM, images[0].shape), **options
        )
        results = [measure_image(image, survey) for image in images]
        return survey, results, pd.DataFrame([result.values for result in results])

    @property
    def truth_mm(self):
        return np.array([frame.thickness_mm for frame in self.flow.frames])

    def truth_on(self, rows):
        """The true thickness on these upright rows alone."""
        profiles = np.array([frame.profile_mm for frame in self.flow.frames])
        return profiles[:, np.repeat(rows, 4)].mean(axis=1)


@pytest.fixture(scope="session", params=CAMERAS)
def recording(request, condition):
    @cache
    def make(n=10, **scene):
        scene = {"variation": 0.2, "brightness": 0.6} | scene
        return Recording(condition(n, rig=CAMERAS[request.param], seed=list(CAMERAS).index(request.param), **scene))

    return make
