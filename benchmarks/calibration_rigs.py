"""Random simulated rigs for benchmarks/calibration.py, of two kinds.

``plif.simulate`` and the calibration use one formula for refraction, so agreement between them could be a shared
mistake. ``traced`` shares nothing with either: it follows rays in three dimensions by Snell's law, from a pinhole at a
finite distance through a flat window, a bath and both faces of the pipe, to a plane that may miss the pipe's axis.
"""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from plif import simulate

SIDES = ("right", "left", "top", "bottom")
FRAMES = ((1040, 1376), (768, 1024), (600, 800), (480, 640), (800, 600))  # pixels along and across the wall
FEWEST_DOTS = (6, 7)
FEWEST_PX_PER_SPACING = 6
WATER = 1.333


@dataclass(frozen=True)
class Case:
    """A target's image and the truth behind it."""

    image: np.ndarray
    spacing_mm: float
    side: str
    refraction: bool
    gap_mm: float
    to_world: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
    label: str


@dataclass(frozen=True)
class _Draw:
    along_px: int
    across_px: int
    pixel_mm: float
    spacing_mm: float
    bore_mm: float
    side: str
    refraction: bool
    dot_size: float
    gap_mm: float


def _draw(rng: np.random.Generator, seed: int) -> _Draw:
    spacing_mm = (0.125, 0.25, 0.5)[seed % 3]
    while True:
        along, across = FRAMES[rng.integers(len(FRAMES))]
        pixel_mm = float(np.exp(rng.uniform(np.log(0.002), np.log(0.02))))
        bore_mm = float(rng.choice([10, 19, 26.15, 32, 50, 100]))
        step_px = spacing_mm / pixel_mm
        enough = along / step_px >= FEWEST_DOTS[0] and 0.85 * across / step_px >= FEWEST_DOTS[1]
        if enough and step_px >= FEWEST_PX_PER_SPACING and across * pixel_mm < 0.6 * bore_mm:
            break
    dot_size = float(np.clip(rng.uniform(0.3, 0.55), 3 / step_px, 80 / step_px))
    gap_mm = float(rng.choice([0, 0.05]))
    return _Draw(along, across, pixel_mm, spacing_mm, bore_mm, SIDES[seed % 4], seed % 5 < 3, dot_size, gap_mm)


def simulated(seed: int, mark: str = "circle") -> Case:
    """A rig of ``plif.simulate``."""
    rng = np.random.default_rng([1, seed])
    draw = _draw(rng, seed)
    rig = simulate.Rig(
        shape=(draw.along_px, draw.across_px)[:: 1 if draw.side in ("left", "right") else -1],
        pixel_size_mm=draw.pixel_mm,
        wall=draw.side,
        wall_position=rng.uniform(0.85, 0.95),
        tilt_deg=rng.uniform(-3, 3),
        barrel=rng.uniform(-0.01, 0.03),
        perspective=rng.uniform(-0.03, 0.03),
        refraction=draw.refraction,
        index_ratio=rng.choice([1.40, 1.47, 1.49, 1.58]) / WATER,
        pipe_diameter_mm=draw.bore_mm,
        blur_px=min(rng.uniform(0.6, 2), draw.spacing_mm / draw.pixel_mm / 8),
        bit_depth=int(rng.choice([8, 10, 12, 16])),
        shot_noise=rng.uniform(0.01, 0.04),
        hot_pixels=int(rng.choice([0, 30])),
        seed=seed,
    )
    plate = simulate.Plate(
        mark=mark,
        dot_size=draw.dot_size,
        bright=rng.random() < 0.4,
        gap_mm=draw.gap_mm,
        margin=rng.uniform(0.35, 1),
        rotation_deg=rng.choice([0, rng.uniform(-5, 5)]),
        unevenness=rng.uniform(0.1, 0.7),
        missing=rng.uniform(0, 0.04),
        dirt=int(rng.integers(6)),
        bubbles=int(rng.integers(3)),
    )
    image = simulate.target(rig, dot_spacing_mm=draw.spacing_mm, plate=plate, seed=seed)
    return Case(image, draw.spacing_mm, draw.side, draw.refraction, draw.gap_mm, rig.to_world, f"{rig} {plate}")


def _bend(ray: np.ndarray, normal: np.ndarray, ratio: float) -> np.ndarray:
    """Snell's law for unit rays (3, ...) against unit normals that face them; NaN on total reflection."""
    cosine = -np.sum(ray * normal, axis=0)
    return ratio * ray + (ratio * cosine - np.sqrt(1 - ratio**2 * (1 - cosine**2))) * normal


def _enter(point: np.ndarray, ray: np.ndarray, radius: float, ratio: float) -> tuple[np.ndarray, np.ndarray]:
    """Carry rays into a cylinder about the z axis."""
    a, b, c = np.sum(ray[:2] ** 2, 0), np.sum(point[:2] * ray[:2], 0), np.sum(point[:2] ** 2, 0) - radius**2
    point = point + ray * (-b - np.sqrt(b * b - a * c)) / a
    return point, _bend(ray, np.stack([point[0], point[1], 0 * point[2]]) / radius, ratio)


@dataclass(frozen=True)
class _Optics:
    """The pipe runs along z; the camera looks down y at the wall on the side of positive x."""

    radius_mm: float
    wall_index: float
    bath_index: float
    distance_mm: float  # from the pinhole to the window
    yaw: float
    pitch: float
    offset_mm: float  # of the target's plane from the axis

    @np.errstate(invalid="ignore")
    def trace(self, x_mm: np.ndarray, z_mm: np.ndarray, aim_mm: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Axial position and wall distance that rays reach, from where they cross the window about ``aim_mm``."""
        pinhole = np.array([self.yaw, 1, self.pitch]) * self.distance_mm
        ray = np.stack([x_mm - pinhole[0], 0 * x_mm - pinhole[1], z_mm - pinhole[2]])
        ray /= np.linalg.norm(ray, axis=0)
        ray = _bend(ray, np.stack([0 * x_mm, 0 * x_mm + 1, 0 * x_mm]), 1 / self.bath_index)
        point = np.stack([x_mm + aim_mm, 0 * x_mm + 1.6 * self.radius_mm, z_mm])
        point, ray = _enter(point, ray, 1.25 * self.radius_mm, self.bath_index / self.wall_index)
        if self.wall_index != WATER:
            point, ray = _enter(point, ray, self.radius_mm, self.wall_index / WATER)
        point = point + ray * (self.offset_mm - point[1]) / ray[1]
        return point[2], np.sqrt(self.radius_mm**2 - self.offset_mm**2) - point[0]


def traced(seed: int) -> Case:
    """A rig traced in three dimensions, with an off-centre lens and a target printed to 0.2 um."""
    rng = np.random.default_rng([2, seed])
    draw = _draw(rng, seed)
    rows, columns, radius = draw.along_px, draw.across_px, draw.bore_mm / 2
    wall_index = rng.choice([1.47, 1.49, 1.58]) if draw.refraction else WATER
    bath_index = rng.choice([WATER, 1.473, wall_index]) if draw.refraction else WATER
    distance_mm = max(rng.uniform(100, 400), 8 * radius)
    optics = _Optics(radius, wall_index, bath_index, distance_mm, *rng.uniform(-0.03, 0.03, 2), rng.uniform(-0.2, 0.2))
    roll, barrel, wall_position = np.radians(rng.uniform(-3, 3)), rng.uniform(-0.01, 0.03), rng.uniform(0.85, 0.95)
    lens_centre = complex(*rng.uniform(-0.1, 0.1, 2))
    aims = np.linspace(0, 1.3 * radius, 2001)
    depths = optics.trace(np.full_like(aims, (wall_position - 0.5) * columns * draw.pixel_mm), 0 * aims, aims)[1]
    aim_mm = aims[np.argmax(~(depths > 0))]

    def upright(x_px: np.ndarray, y_px: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        corner = np.hypot(rows, columns) / 2
        p = (x_px - columns / 2 + 1j * (y_px - rows / 2)) / corner - lens_centre
        p = (p * (1 + barrel * abs(p) ** 2) + lens_centre) * np.exp(1j * roll) * corner * draw.pixel_mm
        return optics.trace(p.real, p.imag, aim_mm)

    def to_world(x_px: np.ndarray, y_px: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        across, along = (x_px, y_px) if draw.side in ("left", "right") else (y_px, x_px)
        return upright(across if draw.side in ("right", "bottom") else columns - 1 - across, along)

    axial, depth = (np.nan_to_num(mm, nan=-1).astype(np.float32) for mm in upright(*np.mgrid[:rows, :columns][::-1]))
    image = _photograph(axial, depth, draw, rng)[:, :: 1 if draw.side in ("right", "bottom") else -1]
    image = np.ascontiguousarray(image if draw.side in ("left", "right") else image.T)
    return Case(image, draw.spacing_mm, draw.side, draw.refraction, draw.gap_mm, to_world, f"{draw} {optics}")


def _photograph(axial_mm: np.ndarray, depth_mm: np.ndarray, draw: _Draw, rng: np.random.Generator) -> np.ndarray:
    """Counts of a target at these positions, from nine samples in each pixel."""
    first = rng.uniform(0, 1) + 1j * (draw.gap_mm / draw.spacing_mm + rng.uniform(0.35, 1))
    misprints = (rng.normal(0, 0.0002 / draw.spacing_mm, (64, 64, 2)) @ [1, 1j]).astype(np.complex64)
    misprints[rng.random((64, 64)) < 0.02] = 9  # missing
    ground, ink = np.float32((0.12, 0.8) if rng.random() < 0.4 else (0.8, 0.1))
    place = axial_mm + 1j * depth_mm
    down, right = np.gradient(place)
    light = np.zeros(place.shape, np.float32)
    for i, j in np.ndindex(3, 3):
        mm = place + down * ((i - 1) / 3 + (j - 1) / 9) + right * ((j - 1) / 3 + (i - 1) / 9)
        cell = mm / draw.spacing_mm - complex(first)
        column, row = np.rint(cell.real), np.rint(cell.imag)
        off = cell - (column + 1j * row) - misprints[column.astype(int) & 63, row.astype(int) & 63]
        dot = (abs(off) < draw.dot_size / 2) & (row >= 0)
        light += np.where(mm.imag > draw.gap_mm, np.where(dot, ink, ground), 0.03) / 9
    for _ in range(rng.integers(6)):
        speck = complex(rng.choice(place.ravel()))
        light[abs(place - speck) < rng.uniform(0.1, 0.8) * draw.spacing_mm] *= 0.3
    y, x = np.ogrid[-1.3 : 0.7 : 1j * light.shape[0], -1.2 : 0.8 : 1j * light.shape[1]]
    light *= np.exp(-rng.uniform(0, 0.7) * y**2 - rng.uniform(0, 0.3) * x**2)
    light = cv2.GaussianBlur(light, (0, 0), min(rng.uniform(0.6, 2), draw.spacing_mm / draw.pixel_mm / 8))
    light += 0.02 + rng.uniform(0.01, 0.04) * np.sqrt(light + 0.03) * rng.standard_normal(light.shape)
    full_scale = 2 ** int(rng.choice([8, 12, 16])) - 1
    return np.clip(np.rint(light * full_scale), 0, full_scale).astype(np.uint8 if full_scale < 256 else np.uint16)
