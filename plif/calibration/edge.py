"""The target's edge, sought along the clear lanes between its rows of dots."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, grey_closing, grey_opening, uniform_filter1d

from plif.calibration.grid import Grid
from plif.calibration.mapping import PlaneMap, frame_corners, frame_grid
from plif.calibration.outline import MIN_VISIBLE, Outlines, trace
from plif.calibration.sampling import sample
from plif.calibration.wall import MAD_TO_SIGMA, OUTWARD, fit_line, side_towards
from plif.settings.base import WallSide

LANES = 120
MIN_STEP_SIGMAS = 5.0  # over the noise of the slope along the lanes
MIN_STEP_CONTRAST = 0.015  # of the dots' contrast
MIN_SHARE = 0.5  # of the lanes that cross an edge, that must show it
MIN_LANES = 0.2  # of all lanes
MAX_SCATTER_PX = 1.5
BLUR_RIMS = 1.8  # three standard deviations of the blur
FOLD_SAMPLES = 25
MAX_SOFTNESS = 3.0  # an edge this much softer than the dots' rims is a shadow or an aperture


@dataclass(frozen=True, eq=False)
class Edge:
    """Points on a straight edge of the target."""

    side: WallSide
    px: np.ndarray


def find_edges(grid: Grid, plane: PlaneMap, steps_mm: np.ndarray) -> list[Edge]:
    """The target's straight edges, one for a side at most. ``steps_mm`` holds the lattice's two steps as rows."""
    view = plane.to_plane(frame_grid(grid.smooth.shape, 5)).reshape(-1, 2) @ np.linalg.inv(steps_mm)
    edges: dict[WallSide, Edge] = {}
    for axis, sign in ((0, 1), (0, -1), (1, 1), (1, -1)):
        lanes = _lanes(grid, axis, sign, float(np.max(sign * view[:, axis])))
        if lanes.shape[1] < 12:
            continue
        px = _to_pixel(plane, lanes @ steps_mm)
        points = _steps(grid, px, _light(grid, px, plane, lanes, axis, steps_mm))
        if len(points) < max(MIN_LANES * len(lanes), 3):
            continue
        middle = points.mean(axis=0)
        pixel_mm = np.linalg.norm(plane.jacobian(middle), 2)
        mm = plane.to_plane(points)
        line = fit_line(mm, tolerance=pixel_mm / 2)
        on_line = line.inliers & (np.abs((mm - line.point) @ line.normal) < MAX_SCATTER_PX * pixel_mm)
        depth = (line.point - grid.index @ steps_mm) @ line.normal
        outward = line.normal * np.sign(depth.mean())
        # Lanes that run aslant may leave the frame before they reach the edge.
        beyond = (lanes @ steps_mm - line.point) @ outward > 0
        crossing = np.any(beyond & np.all((px >= 0) & (px <= frame_corners(grid.smooth.shape)[1]), axis=-1), axis=1)
        if (
            on_line.sum() >= max(MIN_SHARE * crossing.sum(), MIN_LANES * len(lanes), 3)
            and np.quantile(depth * np.sign(depth.mean()), 0.01) > 0
        ):
            side = side_towards(plane, middle, outward)
            if side not in edges or on_line.sum() > len(edges[side].px):
                edges[side] = Edge(side, points[on_line])
    return list(edges.values())


def without_edge(grid: Grid, edge: Edge) -> Grid:
    """The grid with the dots beside the edge measured again, as its blur would shift them.

    Blur moves as much light out over a step as it takes from the inside, so folding the image back undoes it.
    """
    axis = int(edge.side in ("top", "bottom"))
    sign, width = OUTWARD[edge.side][axis], BLUR_RIMS * _rim_px(grid)
    curve = np.polynomial.Polynomial.fit(edge.px[:, 1 - axis], edge.px[:, axis], 2 if len(edge.px) > 5 else 1)
    points = grid.outlines.points
    near = np.min(sign * (curve(points[..., 1 - axis]) - points[..., axis]), axis=1) < 2.5 * width
    if not near.any():
        return grid
    smooth = grid.smooth.copy()
    upright = smooth.T if axis else smooth
    rows = np.arange(len(upright))[:, None]
    place = curve(rows)
    outside = sample(upright, *np.broadcast_arrays(place + sign * np.linspace(-width, width, FOLD_SAMPLES), rows))
    # The dots' own blur must not be folded back, so the light is read between them.
    lanes = grey_opening(grid.dot.polarity * np.nan_to_num(outside - outside[:, -1:]), (round(grid.dot.step_px), 1))
    lost = grid.dot.polarity * uniform_filter1d(lanes, round(grid.dot.step_px), axis=0)
    columns = np.rint(place).astype(int) + np.arange(-int(width), int(width) + 1)
    rows = np.broadcast_to(rows, columns.shape)
    mirrored = sample(lost, (1 - sign * (columns - place) / width) * (FOLD_SAMPLES - 1) / 2, rows)
    seen = np.isfinite(mirrored) & (columns >= 0) & (columns < upright.shape[1])
    upright[rows[seen], columns[seen]] += mirrored[seen]
    again = trace(smooth, grid.outlines.centre[near], grid.bases[near], grid.dot)
    whole = again.valid.mean(axis=1) >= MIN_VISIBLE
    merged = [values.copy() for values in vars(grid.outlines).values()]
    for old, new in zip(merged, vars(again[whole]).values(), strict=True):
        old[np.flatnonzero(near)[whole]] = new
    return replace(grid, outlines=Outlines(*merged))


def _lanes(grid: Grid, axis: int, sign: int, end: float) -> np.ndarray:
    """(lanes, samples, 2) lattice coordinates, about a pixel apart, from just before the last dots outwards."""
    along, across = sign * grid.index[:, axis], grid.index[:, 1 - axis]
    rows = np.arange(across.min(), across.max())
    rows = rows[:: len(rows) // LANES + 1]
    clear = max(0.5 - grid.dot.radius - 2 * grid.dot.rim, 0.0) * 0.8
    middle, clear = (0, 0) if grid.is_chessboard else (0.5, clear)
    count = int(np.clip(LANES // len(rows), 1, 1 + clear * grid.dot.step_px))
    offsets = np.linspace(-clear, clear, count + 2)[1:-1]
    last = np.array([np.max(along[np.abs(across - row - middle) < 1], initial=along.min()) for row in rows])
    lead = 0.7 + 8 / grid.dot.step_px
    run = np.arange(-lead, min(end - np.median(last), np.ptp(along) + 1), 1 / grid.dot.step_px)
    lanes = np.empty((len(rows), count, len(run), 2))
    lanes[..., axis] = sign * (last[:, None, None] + run)
    lanes[..., 1 - axis] = (rows[:, None] + middle + offsets)[..., None]
    return lanes.reshape(len(rows) * count, len(run), 2)


def _to_pixel(plane: PlaneMap, mm: np.ndarray) -> np.ndarray:
    """Pixels along lanes, exact at every eighth sample and straight between."""
    knots = np.unique(np.append(np.arange(0, mm.shape[1], 8), mm.shape[1] - 1))
    place = np.interp(np.arange(mm.shape[1]), knots, np.arange(len(knots)))
    before = np.minimum(place.astype(int), len(knots) - 2)
    share = (place - before)[:, None]
    px = plane.to_pixel(mm[:, knots])
    return px[:, before] * (1 - share) + px[:, before + 1] * share


def _light(
    grid: Grid, px: np.ndarray, plane: PlaneMap, lanes: np.ndarray, axis: int, steps_mm: np.ndarray
) -> np.ndarray:
    """Along the lanes. A chessboard has no clear ones, so the brighter of the squares on either side is taken."""
    if not grid.is_chessboard:
        return sample(grid.smooth, px[..., 0], px[..., 1]).astype(float)
    sides = (_to_pixel(plane, (lanes + aside * np.eye(2)[1 - axis]) @ steps_mm) for aside in (-0.25, 0.25))
    light = np.max([sample(grid.smooth, side[..., 0], side[..., 1]) for side in sides], axis=0).astype(float)
    # It dips where the lane passes a corner.
    closed = grey_closing(np.nan_to_num(light), (1, round(3 * BLUR_RIMS * _rim_px(grid)) | 1))
    return np.where(np.isnan(light), np.nan, closed)


def _rim_px(grid: Grid) -> float:
    return max(grid.dot.rim * grid.dot.step_px, 2.0)


def _steps(grid: Grid, px: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Where each lane first meets a strong, sharp step in brightness; lanes with none are left out."""
    rim = _rim_px(grid)
    sigma = rim / 2
    slope = np.abs(gaussian_filter1d(values, sigma, axis=1, order=1, mode="nearest", truncate=3))
    if not np.isfinite(slope).any():
        return np.empty((0, 2))
    noise = MAD_TO_SIGMA * np.nanmedian(slope)
    floor = max(MIN_STEP_SIGMAS * noise, MIN_STEP_CONTRAST * np.median(grid.outlines.contrast) / (2 * rim))
    points = []
    for lane, steep in zip(px, np.nan_to_num(slope), strict=True):
        strong = steep > max(floor, 0.5 * steep.max())
        if not strong.any():
            continue
        start = strong.argmax()
        peak = start + steep[start : start + round(2 * rim)].argmax()
        low = np.flatnonzero(steep < 0.4 * steep[peak])
        before, after = low[low < peak], low[low > peak]
        if len(before) and len(after) and steep[after[0]] > 0 and after[0] - before[-1] < 2 * MAX_SOFTNESS * rim:
            part = slice(before[-1] + 1, after[0])
            points.append(np.average(lane[part], axis=0, weights=steep[part] - 0.399 * steep[peak]))
    return np.array(points).reshape(-1, 2)
