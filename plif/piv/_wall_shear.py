"""The wall shear rate, and the place of no slip, from the particles that were tracked beside the wall.

The stress changes linearly with the distance y from the wall, and eddies carry a share of it:

    du/dy = shear (1 - fall y) / (1 + eddy viscosity / viscosity)

The eddy viscosity is Musker's (AIAA J. 17, 1979), and grows as ``eddies`` y+ cubed. ``eddies`` is 0 in a laminar film,
where this is a parabola, and 1 for the law of the wall. The wall's place is fitted too: a tenth of a pixel is 3 % of
the shear. Lengths are in pixels, and times in pair intervals.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import least_squares

from plif.piv._jackknife import blocks_of, jackknife

KARMAN, MUSKER = 0.41, 0.001093
NEAREST_PX = 2.0  # nearer, glare and the wall cut the particles' images
MAX_GAP_PX = 8.0  # beyond that, without a track: the rest would be a guess
MIN_SPAN_PX = 6.0
VISCOUS_Y_PLUS = 6.0  # a turbulent fit ends here, where the published laws of the wall part ways
MIN_WET = 0.85  # any fit ends where fewer of the columns hold liquid than this: the rest are crests
EDDIES_SPREAD = 1.0  # of its logarithm: waves and a wrong viscosity change it
# What is assumed of the fall times the thickness, which is 0 in a film that the gas drives and 1 in a falling one;
FALL_SPREAD, LAMINAR_FALL_SPREAD = 0.5, 0.25
WALL_SPREAD_PX, BEST_WALL_PX = 2.0, 0.04  # and of the wall's place in the frames, at worst and at best
LOPSIDED_PX2 = 0.15  # over the depth: the error of a depth, since a particle's neighbours all lie further out
MIN_TRACKS, MIN_BINS = 20, 4
OUTLIER_DEVIATIONS, MIN_SCATTER_PX = 3.5, 0.03
# Relative standard errors. The second is the spread among the laws of Reichardt, Spalding, van Driest and Musker.
TRACKING_ERROR, LAW_ERROR_PER_Y_PLUS = 0.01, 0.02


@dataclass(frozen=True)
class WallShear:
    shear: float = np.nan
    error: float = np.nan
    """Standard error from the particles' scatter, the wall's place and the profile's shape."""
    offset_px: float = np.nan
    """How far inside the wall of the frames the liquid is at rest."""
    offset_error_px: float = np.nan
    reach_px: float = np.nan


@dataclass(frozen=True)
class Flow:
    """What is known beforehand."""

    thickness_px: float
    viscosity_px2: float
    laminar_fall: float | None
    """The fall times the thickness, if the whole profile is a parabola. Near the wall alone, that cannot be told."""


@dataclass(frozen=True, eq=False)
class WallLayer:
    """The tracks of a condition, as sums over bins of a pixel's depth."""

    bins: np.ndarray
    """(pairs, 3, bins): the count of the tracks, the sum of their depths, and that of their excess."""
    scatter_px: np.ndarray
    guide: np.ndarray
    nodes_px: np.ndarray
    nearest_px: float

    @classmethod
    def of(
        cls, tracks: np.ndarray, counts: np.ndarray, guide: np.ndarray, nodes_px: np.ndarray, unclear_px: float
    ) -> "WallLayer":
        """The results of ``track`` for each pair, end to end. Those within ``unclear_px`` are left out."""
        nearest = max(NEAREST_PX, unclear_px)
        depth, excess = tracks.T.astype(float)
        index, pair = np.floor(depth - nearest), np.repeat(np.arange(len(counts)), counts)
        size = max(int(nodes_px[-1] - nearest), 0)
        bins, scatter = np.zeros((len(counts), 3, size)), np.ones(size)
        for k in range(size):
            if len(near := excess[np.abs(index - k) <= 1]):
                usual = np.median(near)
                scatter[k] = max(1.48 * np.median(np.abs(near - usual)), MIN_SCATTER_PX)
                kept = (index == k) & (np.abs(excess - usual) < OUTLIER_DEVIATIONS * scatter[k])
                for row, values in enumerate((None, depth[kept], excess[kept])):
                    bins[:, row, k] = np.bincount(pair[kept], values, len(counts))
        return cls(bins, scatter, guide, nodes_px, nearest)

    def fit(self, flow: Flow) -> WallShear:
        """As far out as the flow is viscous."""
        bins, guide = self.bins.sum(axis=0), self.guide.sum(axis=0)
        count, y, u, _ = self._profile(bins, guide)
        enough = y[(np.cumsum(count) >= MIN_TRACKS) & (np.arange(len(y)) >= MIN_BINS - 1)]
        if not len(enough) or y[0] > self.nearest_px + MAX_GAP_PX:
            return WallShear()
        reach, y_plus_per_px = self.nodes_px[1:][guide[0, 1:] >= MIN_WET * guide[0, 1:].max()].max(), 0.0
        if flow.laminar_fall is None:
            y_plus_per_px = np.sqrt(abs(np.median((u / y)[:MIN_BINS])) / flow.viscosity_px2)
            reach = min(reach, VISCOUS_Y_PLUS / max(y_plus_per_px, 1e-9))
        reach = max(reach, y[0] + MIN_SPAN_PX, enough[0] + 0.5)

        def fitted(wall_px: float, without: np.ndarray | slice = slice(0)) -> tuple[np.ndarray, np.ndarray]:
            profile = self._profile(bins - self.bins[without].sum(axis=0), guide - self.guide[without].sum(axis=0))
            return _fit(profile[1:, profile[1] < reach], flow, wall_px)

        free, errors = fitted(WALL_SPREAD_PX)
        # Where the particles bear the frames' wall out, it counts as evidence too. The errors stay those without it.
        wall_px = np.sqrt(max(free[1] ** 2 - (2 * errors[1]) ** 2, BEST_WALL_PX**2))
        values = fitted(wall_px)[0]
        others = [fitted(wall_px, block)[0] for block in blocks_of(len(self.bins))]
        errors = np.hypot(errors, jackknife(others, values))
        law = LAW_ERROR_PER_Y_PLUS * y_plus_per_px * (y[0] - values[1])
        error = np.hypot(errors[0], np.hypot(law, TRACKING_ERROR) * values[0])
        return WallShear(values[0], error, values[1], errors[1], reach)

    def _profile(self, bins: np.ndarray, guide: np.ndarray) -> np.ndarray:
        """(4, n): the count, mean depth, mean displacement and its standard error, of the bins that hold tracks."""
        has, wet = bins[0] > 0, np.append(True, guide[0, 1:] > 0)
        count = bins[0, has]
        y, excess = bins[1:, has] / count
        mean = np.interp(y, self.nodes_px[wet], guide[1, wet] / np.maximum(guide[0, wet], 1))
        u = mean + excess
        return np.array([count, y, u, np.hypot(self.scatter_px[has] / np.sqrt(count), LOPSIDED_PX2 * u / y**2)])


def _fit(profile: np.ndarray, flow: Flow, wall_px: float) -> tuple[np.ndarray, np.ndarray]:
    """Shear, the wall's offset, the fall times the thickness, and log(eddies); and their standard errors."""
    y, u, errors = profile
    if len(y) < 2:
        return np.full(4, np.nan), np.full(4, np.nan)
    fine, laminar = np.linspace(0, y[-1] + 8, 161), flow.laminar_fall is not None
    usual_fall, fall_spread = flow.laminar_fall or 0.0, LAMINAR_FALL_SPREAD if laminar else FALL_SPREAD

    def misfit(values: np.ndarray) -> np.ndarray:
        shear, offset, fall, eddies = values
        y_plus = fine * (0 if laminar else np.exp(eddies / 3)) * np.sqrt(abs(shear) / flow.viscosity_px2)
        eddy = MUSKER * y_plus**3 / (1 + MUSKER * y_plus**2 / KARMAN)
        shape = cumulative_trapezoid((1 - fall * fine / flow.thickness_px) / (1 + eddy), fine, initial=0)
        model = shear * (np.interp(y - offset, fine, shape) + np.minimum(y - offset, 0))
        return np.append(
            (model - u) / errors, [offset / wall_px, (fall - usual_fall) / fall_spread, eddies / EDDIES_SPREAD]
        )

    start = np.median((u / y)[:MIN_BINS]), 0, usual_fall, 0
    found = least_squares(misfit, start, method="lm", x_scale=[0.1, 1, 1, 1])
    surprise = max(2 * found.cost / max(len(y) - 1, 1), 1)
    return found.x, np.sqrt(surprise * np.diag(np.linalg.pinv(found.jac.T @ found.jac)))
