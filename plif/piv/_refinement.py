"""Dense refinement: Gauss-Newton steps on the difference of the deformed images.

The prior penalises curvature. Its weight is not a setting: it is re-estimated at each place from the field itself and
from the images' noise (MacKay's evidence update), so calm regions are averaged widely and eddies are kept. The weight
is held as the length over which it smooths. The constants were fitted on simulated pairs of many kinds.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from plif.piv._equations import AREA, GXX, GXY, GYY, MISFIT, PULL_X, PULL_Y, UNSHARED, Linearise, Look
from plif.piv._field import Field, blur, extend
from plif.piv._pair import Gather
from plif.piv._smoothing import bending, smooth, stencils

TINY = np.float32(1e-12)

COARSE_PX, FINE_PX = 8, 4  # the cells
STEPS: dict[int, tuple[Look, ...]] = {
    COARSE_PX: ("blurred", "blurred", "plain"),
    FINE_PX: ("blurred", "sharp", "sharp"),
}
FIRST_LENGTH_PX, MIN_LENGTH_PX, MAX_LENGTH_PX = 5.0, 1.5, 24.0
# A particle's image moves as a whole. In strong shear, a field that may bend sharply turns into stairs to follow that.
SHEAR_LENGTH_PX, GENTLE_SHEAR = 6.0, 0.3
FINE_LENGTH_PX, FINE_SHARE = 3.0, 0.08  # fine cells pay where this share of the field wants so short a length
FINE_COMMON = 0.81  # or where the usual cell holds particles that stand this well above the noise
NOISE_REACH_PX, PRIOR_REACH_PX = 10.0, 20.0  # each holds enough cells for a variance
OWN_NOISE = 0.5  # share of a cell's noise taken from its own misfit, which silences unmatched particles
POOLING = 0.5  # weight of the whole field in a local length
SHARED_NOISE = 2.2  # neighbouring cells share particles, and with them errors that the fit absorbs
MAX_SURPRISE = 30.0  # a cell further off than about 3 standard deviations does not set the scatter of all
HASTE = 2  # the evidence update creeps; its common part is repeated this many times more
DAMPING = 0.003  # holds cells that neither data nor neighbours fix
MAX_STEP_PX = 1.5  # the linear model holds to about a particle's radius
SOLVER_STEPS = {COARSE_PX: 10, FINE_PX: 20}
UNRESOLVED = 0.007  # variance of what lies between particles, per squared curvature in their spacing
ALIASING_PX = 0.025  # with less noise than this, the bias of small particles counts, and a blurred step removes it
BIAS_PX = 0.005  # what the sampling of small particles leaves in any vector


@dataclass(frozen=True, eq=False)
class Refined:
    field: Field
    variance: Field
    """Of each component, in px squared."""
    tried: Field
    """``field``, or the one just before it if the pair is still deformed by that."""


def refine(field: Field, gather: Gather, aspect: float, shear: np.ndarray, *, fine: bool) -> Refined:
    """Improve a field that is right to about a particle's radius.

    It is smoothed ``aspect`` times further along x than along y. ``fine`` asks for the small cells in any case.
    ``shear`` is that of the flow along a wall, in px per px on coarse cells.
    """
    least_px = MIN_LENGTH_PX + SHEAR_LENGTH_PX * np.maximum(shear - GENTLE_SHEAR, 0)
    field = field.on_cells(COARSE_PX)
    length_px = np.full_like(field.values, FIRST_LENGTH_PX)
    while True:
        for look in STEPS[field.cell_px]:
            cells = _Cells(gather(Linearise(field, look)), field, aspect)
            if not cells.information.any():
                return Refined(field, Field(np.full_like(field.values, np.nan), field.cell_px), field)
            field, length_px = cells.solve(length_px, least_px)
        rough = np.mean(length_px.min(axis=0)[cells.seen] < FINE_LENGTH_PX)
        rich = np.median(cells.common[cells.seen]) > FINE_COMMON
        if field.cell_px == FINE_PX or not (fine or rich or rough > FINE_SHARE):
            break
        field = field.on_cells(FINE_PX)
        length_px, least_px = (part.repeat(2, axis=-2).repeat(2, axis=-1) for part in (length_px, least_px))
    variance = cells.variance(field.values, length_px)
    if np.median(variance[:, cells.seen]) < ALIASING_PX**2:
        field, _ = _Cells(gather(Linearise(field, "blurred")), field, aspect).solve(length_px, least_px)
        look = "blurred"
    return Refined(field, Field(variance, field.cell_px), cells.field if look == "plain" else field)


class _Cells:
    """What each cell says about the field, weighted by its noise."""

    def __init__(self, sums: np.ndarray, field: Field, aspect: float) -> None:
        self.field, self.aspect = field, aspect
        self.seen = sums[AREA] > 0
        self.active = cv2.dilate(self.seen.astype(np.uint8), np.ones((3, 3), np.uint8)) > 0
        self.stencils = stencils(self.active, aspect)[:, None]
        self.pull = sums[PULL_X : PULL_Y + 1]
        texture = sums[GXX] + sums[GYY] + np.float32(1e-6)
        xx, yy, xy = sums[GXX] + texture / 50, sums[GYY] + texture / 50, sums[GXY]  # a lone edge is singular
        inverse = np.stack([yy, xx, -xy]) / (xx * yy - xy * xy)
        misfit = np.maximum(sums[MISFIT] - np.sum(self.pull * _times(inverse, self.pull), axis=0), 0)
        around = self._near(misfit, NOISE_REACH_PX) / (self._near(sums[AREA], NOISE_REACH_PX) + TINY)
        noise = OWN_NOISE * misfit / np.maximum(sums[AREA], 1) + (1 - OWN_NOISE) * around + np.float32(1e-5)
        # Noise has gradients too, but they say nothing: only the share common to both exposures counts.
        self.common = np.clip(1 - sums[UNSHARED] / texture, 0, 1) * self.seen
        self.weight = self.common / noise
        self.normal, self.precision = sums[:3] * self.common, inverse * self.weight
        self.information = self.normal * self.weight
        self.cover = self._near(self.seen.astype(np.float32), NOISE_REACH_PX) + TINY
        self.density = self._near(self.information[:2], NOISE_REACH_PX) / self.cover
        self.density += 0.05 * self.density.sum() / (2 * max(self.seen.sum(), 1)) + TINY
        self.surprise = self.remaining = np.zeros_like(texture)
        """After a fit, each cell's squared residual in units of its noise, and the degrees of freedom that it has."""

    def solve(self, length_px: np.ndarray, least_px: np.ndarray) -> tuple[Field, np.ndarray]:
        """The next field and the next smoothing lengths."""
        cell_px, start = self.field.cell_px, self.field.values
        information = self.information.copy()
        information[:2] += DAMPING * self.density
        pull = self.pull * self.weight + _times(information, start)
        values = start
        for _ in range(2):
            stiffness = self.stencils * (self.density * np.square(np.square(length_px / cell_px)))
            values = smooth(values, information, pull, stiffness, SOLVER_STEPS[cell_px])
            length_px = np.clip(self._likeliest_length(values, length_px), least_px, MAX_LENGTH_PX)
        values = start + np.clip(values - start, -MAX_STEP_PX, MAX_STEP_PX)
        return Field(extend(values, self.active), cell_px), length_px

    def variance(self, values: np.ndarray, length_px: np.ndarray) -> np.ndarray:
        """Noise that the smoothing lets through, plus structure finer than the seeding, plus a floor."""
        scatter = self._near(self.surprise, PRIOR_REACH_PX) / (self._near(self.remaining, PRIOR_REACH_PX) + TINY)
        noise = scatter * self._freedom(length_px) / (self.density * np.maximum(self.cover, 0.1) ** 2)
        texture = self.normal[0] + self.normal[1]
        filled = self._near(texture, NOISE_REACH_PX) ** 2 / (self._near(texture**2, NOISE_REACH_PX) + TINY)
        bent = self._near(self._bending(values).mean(axis=0), NOISE_REACH_PX / 2)
        return (noise + UNRESOLVED * bent / np.maximum(filled, 0.05) ** 2 + BIAS_PX**2).astype(np.float32)

    def _likeliest_length(self, values: np.ndarray, length_px: np.ndarray) -> np.ndarray:
        left = self.pull - _times(self.normal, values - self.field.values)
        self.surprise = SHARED_NOISE * np.minimum(np.sum(left * _times(self.precision, left), axis=0), MAX_SURPRISE)
        freedom = self._freedom(length_px) * self.seen
        self.remaining = np.sum(self.common * (1 - freedom), axis=0)
        scatter = float(self.surprise.sum() / (self.remaining.sum() + TINY))
        spent, bent = (
            self._near(part, PRIOR_REACH_PX) + POOLING * part.mean(axis=(1, 2), keepdims=True) + TINY
            for part in (freedom, self._bending(values) * self.seen * self.density)
        )
        best = self.field.cell_px * np.sqrt(np.sqrt(scatter * spent / bent + TINY))
        trend = np.exp(np.sum(np.log(best / length_px) * self.seen, axis=(1, 2), keepdims=True) / self.seen.sum())
        return (best * trend.clip(0.7, 1.4) ** HASTE).astype(np.float32)

    def _bending(self, values: np.ndarray) -> np.ndarray:
        return bending(values, self.stencils)

    def _freedom(self, length_px: np.ndarray) -> np.ndarray:
        """Parameters that the fit spends on each cell: 1 / (8 length^2) for a thin plate, and never above 1."""
        return 1 / (1 + 7.5 * np.square(length_px / self.field.cell_px))

    def _near(self, values: np.ndarray, reach_px: float) -> np.ndarray:
        sigma = reach_px / self.field.cell_px
        return blur(values, sigma * self.aspect**0.5, sigma / self.aspect**0.5)


def _times(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Symmetric 2 x 2 matrices (xx, yy, xy) times vectors."""
    return matrix[:2] * vector + matrix[2] * vector[::-1]
