"""Velocities in m/s on a regular grid along and across the wall."""

from dataclasses import dataclass

import numpy as np

from plif.calibration import Calibration
from plif.piv._options import Options
from plif.piv._pair import Box, Gather
from plif.piv._passes import Status, match
from plif.piv._vectors import read_match
from plif.piv._wall import Wall
from plif.settings.piv import PivSettings

FILM_WINDOW_PX, PLAIN_WINDOW_PX = (64, 8), (16, 16)  # along and across the wall
FILM_STEP_ACROSS_PX, PLAIN_STEP_ACROSS_PX = 4, 8
VELOCITIES = ("u_m_s", "v_m_s", "u_uncertainty_m_s", "v_uncertainty_m_s")


@dataclass(frozen=True, eq=False)
class Grid:
    """Where the vectors of a condition stand. Arrays are (wall distance, axial)."""

    axial_mm: np.ndarray
    wall_distance_mm: np.ndarray
    x_px: np.ndarray
    y_px: np.ndarray
    m_s_per_px: np.ndarray
    """(2, 2, ...): the velocities along and across the wall of a displacement by one column, and by one row."""
    pixel_mm: float
    """Across the wall, at the wall."""
    options: Options
    calibration: Calibration
    dt_s: float

    @property
    def pixel_m_s(self) -> float:
        """The speed of a displacement by ``pixel_mm``."""
        return self.pixel_mm / (1000 * self.dt_s)

    def velocities(self, gather: Gather, box: Box, masked: np.ndarray) -> dict[str, np.ndarray]:
        """``VELOCITIES``, ``peak_ratio`` and ``status``. u runs towards greater ``axial_mm``, v away from the wall."""
        wall = Wall.of(self.calibration)
        found = match(gather, box, self.options, wall and wall.within(box))
        read = read_match(found, box, masked, self.x_px, self.y_px)
        velocity = np.einsum("ij...,j...->i...", self.m_s_per_px, read.displacement_px)
        uncertainty = np.sqrt(np.einsum("ij...,j...->i...", self.m_s_per_px**2, read.uncertainty_px**2))
        parts = (part.astype(np.float32) for part in (*velocity, *uncertainty))
        return dict(zip(VELOCITIES, parts, strict=True)) | {"peak_ratio": read.peak_ratio, "status": read.status}

    def empty(self) -> dict[str, np.ndarray]:
        """What ``velocities`` gives for a pair that is wholly masked."""
        fields = {name: np.full(self.x_px.shape, np.nan, np.float32) for name in (*VELOCITIES, "peak_ratio")}
        return fields | {"status": np.full(self.x_px.shape, Status.MASKED, np.int8)}


def runs_along_rows(calibration: Calibration) -> bool:
    """Whether the wall is horizontal in the frame."""
    return calibration.wall_side in ("top", "bottom")


def make_grid(calibration: Calibration, settings: PivSettings, *, in_film: bool) -> Grid:
    """Steps count in the pixels at the middle of the wall."""
    along, across = FILM_WINDOW_PX if in_film else PLAIN_WINDOW_PX
    window = settings.window_along_px or along, settings.window_across_px or across
    step_across = settings.step_across_px or (FILM_STEP_ACROSS_PX if in_film else PLAIN_STEP_ACROSS_PX)
    step = settings.step_along_px, step_across
    order = slice(None, None, -1 if runs_along_rows(calibration) else 1)
    options = Options(
        window[order],  # type: ignore[arg-type]
        step[order],  # type: ignore[arg-type]
        settings.max_displacement_px,
        settings.refine,
        settings.min_peak_ratio,
        settings.median_threshold,
    )
    rows, columns = calibration.shape
    axial, distance = calibration.to_world(np.linspace(0, columns - 1, 9), np.linspace(0, rows - 1, 9)[:, None])
    pixel_mm = np.linalg.norm(_jacobian(calibration, *calibration.to_pixel([0.0], [0.0]))[..., 0], axis=1)
    along_mm, across_mm = pixel_mm * step
    axial_mm = along_mm * np.arange(np.ceil(axial.min() / along_mm), np.floor(axial.max() / along_mm) + 1)
    wall_distance_mm = across_mm * np.arange(1, max(np.floor(distance.max() / across_mm), 1) + 1)
    x_px, y_px = calibration.to_pixel(axial_mm, wall_distance_mm[:, None])
    assert settings.dt_s, "a run checks it first"
    m_s_per_px = _jacobian(calibration, x_px, y_px) / (1000 * settings.dt_s)
    return Grid(
        axial_mm, wall_distance_mm, x_px, y_px, m_s_per_px, float(pixel_mm[1]), options, calibration, settings.dt_s
    )


def _jacobian(calibration: Calibration, x_px: np.ndarray, y_px: np.ndarray) -> np.ndarray:
    steps = [
        np.subtract(calibration.to_world(x_px + dx, y_px + dy), calibration.to_world(x_px - dx, y_px - dy))
        for dx, dy in ((0.5, 0), (0, 0.5))
    ]
    return np.stack(steps, axis=1)
