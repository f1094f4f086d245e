"""A camera that looks into a pipe, and its exact map from pixels to millimetres."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plif.errors import InputError
from plif.settings.base import WallSide
from plif.simulate._checks import check_range, check_whole
from plif.simulate._optics import Optics

Floats = NDArray[np.float64]

MIN_SIDE_PX = 32
MAX_PIXELS = 40_000_000  # drawing takes about 100 bytes a pixel
WALL_POSITIONS = (0.2, 1)
INVERSE_STEPS = 30  # fixed-point steps that undo the strongest barrel allowed to below 1e-6 px


@dataclass(frozen=True, kw_only=True)
class Rig:
    """What stays the same in a campaign: pipe, lens, sensor and laser sheet. The defaults are Nichol's camera.

    Examples
    --------
    >>> rig = Rig(shape=(256, 320))
    >>> [round(float(mm), 6) for mm in rig.to_world(*rig.to_pixel(0.2, 0.15))]
    [0.2, 0.15]
    """

    shape: tuple[int, int] = (1040, 1376)
    """Rows and columns of a frame."""
    pixel_size_mm: float = 0.00273
    """The nominal scale: along the wall, in the middle of the view."""
    wall: WallSide = "right"
    """The side of the frame on which the wall lies."""
    wall_position: float = 0.9
    """Where the wall lies, from the opposite side (0) to its own side (1) of the frame."""
    tilt_deg: float = 0.6
    """Rotation of the camera about its axis."""
    barrel: float = 0.006
    """Share by which the lens shrinks the corners; negative for pincushion."""
    perspective: float = 0.005
    """Share by which the scale changes from the middle to the corners, as the camera is not square to the sheet."""
    refraction: bool = True
    """Whether rays bend at the inner wall; False is an index-matched tube."""
    index_ratio: float = 1.49 / 1.333
    """Refractive index of the wall over that of the liquid."""
    pipe_diameter_mm: float = 26.15
    """The bore."""
    blur_px: float = 1.3
    """Standard deviation of the Gaussian point spread."""
    bit_depth: int = 8
    """Bits of the sensor, 8 to 16. More than 8 are stored as uint16."""
    high_bits: bool = False
    """Store the counts in the top bits of the uint16, as some cameras do."""
    offset: float = 0.025
    """The black level, as a share of full scale."""
    read_noise: float = 0.0035
    """Standard deviation in the dark, as a share of full scale."""
    shot_noise: float = 0.02
    """Standard deviation of the photon noise at full scale, as a share of it."""
    hot_pixels: int = 0
    """Number of pixels that always read high."""
    optics: Optics | None = None
    """With these, frames are made by light transport and not painted, and they replace ``refraction``."""
    seed: int = 0
    """Chooses what stays put: hot pixels, stains, the fixed stripes, and the flaws of the target."""

    def __post_init__(self) -> None:
        if np.shape(self.shape) != (2,):
            raise InputError(f"Rig.shape is {self.shape!r}; give (rows, columns).")
        for side in self.shape:
            check_whole("A side of Rig.shape", side, MIN_SIDE_PX)
        object.__setattr__(self, "shape", tuple(int(side) for side in self.shape))  # hashable, if given as a list
        if math.prod(self.shape) > MAX_PIXELS:
            raise InputError(
                f"A frame of {self.shape[0]} x {self.shape[1]} pixels is too large to simulate; give larger pixels or "
                f"a frame of at most {MAX_PIXELS // 10**6} megapixels."
            )
        if self.wall not in get_args(WallSide):
            raise InputError(f"Rig.wall is {self.wall!r}; give left, right, top or bottom.")
        for name in ("bit_depth", "hot_pixels", "seed"):
            check_whole(f"Rig.{name}", getattr(self, name))
        check_range(self, "bit_depth", 8, 16)
        check_range(self, "pixel_size_mm pipe_diameter_mm", 0, above=True)
        check_range(self, "wall_position", *WALL_POSITIONS)
        check_range(self, "tilt_deg", -20, 20)
        check_range(self, "barrel perspective", -0.15, 0.15)
        check_range(self, "index_ratio", 1, 1.6, above=True)
        check_range(self, "blur_px", 0, 20)
        check_range(self, "offset read_noise shot_noise", 0, 0.5)
        depth_mm = self.wall_position * self._across_px * self.pixel_size_mm
        if not isinstance(self.optics, Optics | None):
            raise InputError(f"Rig.optics is {self.optics!r}; give an Optics.")
        if depth_mm > 0.8 * self.pipe_diameter_mm and not self.optics:
            raise InputError(
                f"The view is {depth_mm:.3g} mm deep and would reach the far wall of a {self.pipe_diameter_mm:g} mm "
                "pipe; give smaller pixels, a smaller frame or a wider pipe."
            )

    def to_world(self, x_px: ArrayLike, y_px: ArrayLike) -> tuple[Floats, Floats]:
        """True ``axial_mm`` and ``wall_distance_mm`` of column and row; pixel centres are whole numbers."""
        axial_mm, apparent_mm = self._apparent(x_px, y_px)
        return axial_mm, _extend(apparent_mm, *self._rays) if self.refraction or self.optics else apparent_mm

    def _apparent(self, x_px: ArrayLike, y_px: ArrayLike) -> tuple[Floats, Floats]:
        """Along and from the wall, as the lens alone would have it."""
        x = np.asarray(x_px, float) - (self.shape[1] - 1) / 2
        y = np.asarray(y_px, float) - (self.shape[0] - 1) / 2
        across, along = (x, y) if self._upright else (y, x)
        point = (self._sign * across + 1j * along) / self._corner_px
        point = point * (1 + self.barrel * abs(point) ** 2)
        point = point / (1 + self._lean(point)) * np.exp(1j * math.radians(self.tilt_deg)) * self._corner_px
        return point.imag * self.pixel_size_mm, (self._wall_px - point.real) * self.pixel_size_mm

    def to_pixel(self, axial_mm: ArrayLike, wall_distance_mm: ArrayLike) -> tuple[Floats, Floats]:
        """The inverse of ``to_world``: ``x_px`` and ``y_px``."""
        depth_mm = np.asarray(wall_distance_mm, float)
        apparent_mm = _extend(depth_mm, *self._rays[::-1]) if self.refraction or self.optics else depth_mm
        ideal = self._wall_px + (1j * np.asarray(axial_mm, float) - apparent_mm) / self.pixel_size_mm
        ideal = ideal * np.exp(-1j * math.radians(self.tilt_deg)) / self._corner_px
        point = ideal = ideal / (1 - self._lean(ideal))
        for _ in range(INVERSE_STEPS):
            point = ideal / (1 + self.barrel * np.minimum(abs(point) ** 2, 2))  # bounded far outside the frame
        across, along = self._sign * point.real * self._corner_px, point.imag * self._corner_px
        x, y = (across, along) if self._upright else (along, across)
        return x + (self.shape[1] - 1) / 2, y + (self.shape[0] - 1) / 2

    def _lean(self, point: NDArray[np.complex128]) -> Floats:
        return self.perspective * (0.6 * point.real + 0.8 * point.imag)  # about an oblique axis, so both scales vary

    @property
    def _upright(self) -> bool:
        return self.wall in ("left", "right")

    @property
    def _sign(self) -> int:
        return 1 if self.wall in ("right", "bottom") else -1

    @property
    def _across_px(self) -> int:
        return self.shape[self._upright]

    @property
    def _corner_px(self) -> float:
        return math.hypot(*self.shape) / 2

    @property
    def _wall_px(self) -> float:
        return (self.wall_position - 0.5) * self._across_px

    @cached_property
    def _flooded(self) -> tuple[Floats, ...]:
        assert self.optics
        return self.optics._flooded(self.pipe_diameter_mm / 2)

    @cached_property
    def _rays(self) -> tuple[Floats, Floats]:
        """Apparent and true distance from the wall of rays through the bore, the first of which meets the wall."""
        if self.optics:
            offsets, meets, _ = self._flooded
            return offsets[0] - offsets, meets[0] - meets
        n, radius = self.index_ratio, self.pipe_diameter_mm / 2
        # A ray at b from the axis meets the sheet at n b / cos(asin(n b / R) - asin(b / R)); this b gives R.
        last = (math.sqrt(1 + 8 * n * n) + 1) / (4 * n * n)
        b = last * (1 - 2 * np.linspace(0, 1, 4001) ** 2)  # dense at the wall, where the curve bends
        meets = n * b / np.cos(np.arcsin(n * b) - np.arcsin(b))
        return radius * (last - b), radius * (meets[0] - meets)


def _extend(x: Floats, known_x: Floats, known_y: Floats) -> Floats:
    """Interpolate, and go on in a straight line behind both walls."""
    beyond = np.maximum(x - known_x[-1], 0) * known_y[-1] / known_x[-1]
    return np.interp(x, known_x, known_y) + np.minimum(x, 0) * known_y[1] / known_x[1] + beyond
