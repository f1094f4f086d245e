"""The film's height along the wall: random fields that are either drawn anew for each frame or travel."""

from statistics import NormalDist

import numpy as np

from plif.simulate._rig import Floats
from plif.simulate._scene import Scene

MODES = 24  # of a field; enough for it to be nearly Gaussian and never to repeat
# Wavelengths in film thicknesses, and the power of the wavelength to which amplitudes are proportional.
LONG_WAVES = (60, 600, 0.0)
RIPPLES = (1.2, 30, 0.8)
DRY_PATCHES = (25, 500, 0.0)
SHORTEST_WAVE_PX = 12  # a thin film's ripples are no finer than the camera resolves
CREST = 0.3  # crests stand taller than troughs are deep
CONTACT_LINE = 0.25  # the film reaches its height within this many standard deviations of the dry-patch field


class Field:
    """A stationary random function of zero mean and unit variance: a sum of sines."""

    def __init__(
        self, x_mm: Floats, unit_mm: float, band: tuple[float, float, float], rng: np.random.Generator
    ) -> None:
        shortest, longest, power = band
        lengths = unit_mm * shortest * (longest / shortest) ** ((np.arange(MODES) + rng.random(MODES)) / MODES)
        self._wavenumbers = 2 * np.pi / lengths
        self._amplitudes = lengths**power * np.sqrt(2 / np.sum(lengths ** (2 * power)))
        self._basis = np.exp(1j * np.outer(x_mm, self._wavenumbers))
        self._phases = rng.uniform(0, 2 * np.pi, MODES)

    def shifted(self, by_mm: float) -> Floats:
        return self._sum(self._phases - self._wavenumbers * by_mm)

    def fresh(self, rng: np.random.Generator) -> Floats:
        return self._sum(rng.uniform(0, 2 * np.pi, MODES))

    def _sum(self, phases: Floats) -> Floats:
        return (self._basis @ (self._amplitudes * np.exp(1j * phases))).real


class Waves:
    """Heights in mm on a fixed axial grid."""

    def __init__(self, scene: Scene, axial_mm: Floats, pixel_size_mm: float, rng: np.random.Generator) -> None:
        self._scene = scene
        unit_mm = max(scene.thickness_mm, SHORTEST_WAVE_PX * pixel_size_mm / RIPPLES[0])
        self._fields = [Field(axial_mm, unit_mm, band, rng) for band in (LONG_WAVES, RIPPLES, DRY_PATCHES)]

    def height_mm(self, frame: int, rng: np.random.Generator) -> Floats:
        moved_mm = travel_mm(self._scene, frame)
        fields = (field.fresh(rng) if moved_mm is None else field.shifted(moved_mm) for field in self._fields)
        return film_height_mm(self._scene, *fields)


def travel_mm(scene: Scene, frame: int) -> float | None:
    """How far the waves have gone; None if each frame has its own."""
    if scene.wave_speed_m_s is None or scene.frame_rate_hz is None:
        return None
    return 1000 * scene.wave_speed_m_s * frame / scene.frame_rate_hz


def film_height_mm(scene: Scene, long: Floats, ripples: Floats, wet: Floats) -> Floats:
    """From three fields of unit variance."""
    ripples += CREST * (np.maximum(ripples, 0) ** 2 - 0.5)
    height = scene.thickness_mm * np.exp(scene.variation * long + scene.roughness * ripples)
    if scene.max_thickness_mm is not None:
        height /= (1 + (height / scene.max_thickness_mm) ** 6) ** (1 / 6)
    if scene.dry_fraction == 1:
        return np.zeros_like(height)
    if scene.dry_fraction > 0:
        edge = np.clip((wet - NormalDist().inv_cdf(scene.dry_fraction)) / CONTACT_LINE, 0, 1)
        height *= edge * (2 - edge)
    return height
