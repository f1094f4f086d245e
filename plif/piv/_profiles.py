"""Mean profiles of a condition, and the interface velocity, flow rate and wall units that follow from them.

Each pair gives sums that add, so that any subset of pairs can be averaged: that yields the standard errors.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from plif.piv._grid import Grid
from plif.piv._jackknife import blocks_of, jackknife
from plif.piv._passes import Status
from plif.piv._wall_shear import Flow, WallShear

Y_OVER_H = np.linspace(0, 1, 21)
MAX_GAP_PX = 10.0  # a column is carried to the wall or to the interface over no more than this
MIN_VECTORS = 3  # in a column
MAX_BEND = 0.009  # RMS, over the top speed: a film 20 wall units thick lies further from a parabola
# Standard errors that all pairs share, from simulated films.
EDGE_ERROR_PX = 0.5  # of the band's depth
SMOOTHING_ERROR = 0.005  # relative, of a velocity

SUMS = ("by_distance", "by_height", "film")
Sums = dict[str, np.ndarray]


@dataclass(frozen=True)
class Profiles:
    """What a condition's vectors come to."""

    by_distance: pd.DataFrame
    by_height: pd.DataFrame
    summary: dict[str, float]


def pair_sums(field: dict[str, np.ndarray], grid: Grid, height_mm: np.ndarray) -> Sums:
    """``SUMS`` of the measured vectors from ``Grid.velocities``; ``height_mm`` is NaN where it is not known."""
    y_mm, pixel_mm = grid.wall_distance_mm, grid.pixel_mm
    u = np.where(
        (y_mm[:, None] > height_mm) | (field["status"] != Status.MEASURED), np.nan, field["u_m_s"].astype(float)
    )
    v = np.where(np.isnan(u), np.nan, field["v_m_s"].astype(float))
    scaled = np.full((len(height_mm), len(Y_OVER_H)), np.nan)
    for column in np.flatnonzero((height_mm > 0) & (np.isfinite(u).sum(axis=0) >= MIN_VECTORS)):
        scaled[column] = _against_height(u[:, column], y_mm, height_mm[column], pixel_mm)
    has, height = np.isfinite(scaled), np.nan_to_num(height_mm)
    return {
        "by_distance": np.stack([np.nansum(part, axis=1) for part in (np.isfinite(u), u, u**2, v)]),
        "by_height": np.stack(
            [has.sum(axis=0), np.nansum(scaled, axis=0), height @ has, height @ np.nan_to_num(scaled)]
        ),
        "film": np.array([np.isfinite(height_mm).sum(), height.sum()]),
    }


def _against_height(u: np.ndarray, y_mm: np.ndarray, height_mm: float, pixel_mm: float) -> np.ndarray:
    """One column on ``Y_OVER_H``: no slip at the wall, a parabola out to the interface, and NaN across a gap."""
    known = np.isfinite(u)
    y, u = np.append(0, y_mm[known]), np.append(0, u[known])
    upper = (y > height_mm / 2) | (np.arange(len(y)) >= len(y) - MIN_VECTORS - 1)
    terms = np.vander(y[upper] / height_mm - 1, 3)
    surface = np.linalg.solve(terms.T @ terms, terms.T @ u[upper])[-1]
    if y[-1] < height_mm:
        y, u = np.append(y, height_mm), np.append(u, surface)
    wanted = Y_OVER_H * height_mm
    gap = np.diff(y)[np.searchsorted(y, wanted).clip(1, len(y) - 1) - 1]
    return np.where(gap <= max(MAX_GAP_PX * pixel_mm, 1.5 * y_mm[0]), np.interp(wanted, y, u), np.nan)


def describe_flow(sums: Sums, grid: Grid, heights_mm: np.ndarray, viscosity_m2_s: float) -> Flow:
    """For the fit at the wall. Without a film, the depth of the vectors stands for its thickness."""
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = _means({name: part.sum(axis=0) for name, part in sums.items()})
    heights_px = heights_mm[heights_mm > MIN_VECTORS * grid.wall_distance_mm[0]] / grid.pixel_mm
    if len(heights_px):  # thin stretches hold most of the shear
        y, u, thickness_px = Y_OVER_H, mean["by_height"], np.sum(1 / heights_px) / np.sum(heights_px**-2.0)
    else:
        u, depths_px = mean["by_distance"], grid.wall_distance_mm / grid.pixel_mm
        thickness_px = depths_px[np.isfinite(u)].max(initial=depths_px[0])
        y = depths_px / thickness_px
    known, fall = np.isfinite(u) & (y > 0), None
    if known.sum() > 2 * MIN_VECTORS:
        terms = np.column_stack([y, -(y**2) / 2])[known]
        slope, bend = values = np.linalg.lstsq(terms, u[known])[0]
        if np.sqrt(np.mean((terms @ values - u[known]) ** 2)) < MAX_BEND * np.abs(u[known]).max() and slope:
            fall = float(bend / slope)
    return Flow(float(thickness_px), viscosity_m2_s * grid.dt_s / (grid.pixel_mm / 1000) ** 2, fall)


def summarise(
    sums: Sums, grid: Grid, wall: WallShear, viscosity_m2_s: float, optics_error_mm: float, *, independent: bool
) -> Profiles:
    """``sums`` are those of ``pair_sums``, stacked. Their standard errors need pairs that were ``independent``.

    ``optics_error_mm`` is the standard error of the thickness that the correction for the optics leaves.
    """
    total = {name: part.sum(axis=0) for name, part in sums.items()}
    count, _, squares, across = total["by_distance"]
    y_mm, pixel_mm, shear = grid.wall_distance_mm, grid.pixel_mm, wall.shear / grid.dt_s
    blocks = blocks_of(len(sums["film"]) if independent else 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = _means(total)
        others = [_means({k: total[k] - sums[k][block].sum(axis=0) for k in total}) for block in blocks]
        wall_mm = pixel_mm * np.hypot(*np.nan_to_num([wall.offset_px, wall.offset_error_px], nan=EDGE_ERROR_PX))
        shared = _shared_errors(mean, y_mm, wall_mm, np.hypot(EDGE_ERROR_PX * pixel_mm, optics_error_mm))
        error = {k: np.hypot(jackknife([other[k] for other in others], mean[k]), shared[k]) for k in shared}
        friction = np.sqrt(viscosity_m2_s * abs(shear))
        u, scaled = mean.pop("by_distance"), mean.pop("by_height")
        by_distance = {
            "wall_distance_mm": y_mm,
            "u_m_s": u,
            "u_error_m_s": error["by_distance"],
            "u_std_m_s": np.sqrt(np.maximum(squares / count - u**2, 0)) if independent else np.nan,
            "v_m_s": across / count,
            "y_plus": (y_mm - wall.offset_px * pixel_mm) / 1000 * friction / viscosity_m2_s,
            "u_plus": u * np.sign(shear) / friction,
            "n_vectors": count.astype(int),
        }
        coverage = total["by_height"][2].mean() / total["film"][1]
    by_height = {"y_over_h": Y_OVER_H.round(2), "u_m_s": scaled, "u_error_m_s": error["by_height"]}
    summary = {
        "thickness_mm": mean["thickness_mm"],
        "interface_velocity_m_s": mean["interface_velocity_m_s"],
        "interface_velocity_error_m_s": error["interface_velocity_m_s"],
        "flow_rate_m2_s": mean["flow_rate_m2_s"],
        "flow_rate_error_m2_s": error["flow_rate_m2_s"],
        "wall_shear_rate_per_s": shear,
        "wall_shear_rate_error_per_s": wall.error / grid.dt_s,
        "friction_velocity_m_s": friction,
        "viscosity_m2_s": viscosity_m2_s,
        "shear_fit_y_plus": wall.reach_px * pixel_mm / 1000 * friction / viscosity_m2_s,
        "wall_offset_mm": wall.offset_px * pixel_mm,
        "wall_offset_error_mm": wall.offset_error_px * pixel_mm,
        "covered_fraction": coverage,
    }
    heights = pd.DataFrame(by_height | {"n_columns": total["by_height"][0].astype(int)})
    return Profiles(
        pd.DataFrame(by_distance)[count > 0],
        heights[heights.n_columns > 0],
        {name: float(value) for name, value in summary.items()},
    )


def _means(total: Sums) -> dict[str, np.ndarray]:
    count, along = total["by_distance"][:2]
    columns, scaled, height, carried = total["by_height"]
    u, thickness_mm = along / count, total["film"][1] / total["film"][0]
    # The bulk velocity of the columns that were measured stands for the whole film.
    flow_rate = np.trapezoid(carried / height, Y_OVER_H) * thickness_mm / 1000
    return {
        "by_distance": u,
        "by_height": scaled / columns,
        "thickness_mm": thickness_mm,
        "interface_velocity_m_s": scaled[-1] / columns[-1],
        "flow_rate_m2_s": np.where(thickness_mm == 0, 0, flow_rate),
    }


def _shared_errors(mean: Sums, y_mm: np.ndarray, wall_mm: float, interface_mm: float) -> dict[str, np.ndarray]:
    """What no number of pairs averages out: the smoothing, and the errors of the wall's and the interface's place."""
    u, scaled, thickness_mm = mean["by_distance"], mean["by_height"], mean["thickness_mm"]
    known = np.isfinite(u)
    slope = np.zeros_like(u)
    if known.any():
        slope[known] = np.gradient(np.append(0, u[known]), np.append(0, y_mm[known]))[1:]
    moved = np.hypot((1 - Y_OVER_H) * wall_mm, Y_OVER_H * interface_mm) * (Y_OVER_H > 0) / thickness_mm
    by_height = np.hypot(np.nan_to_num(np.gradient(scaled, Y_OVER_H)) * moved, SMOOTHING_ERROR * scaled)
    carried = np.nan_to_num(scaled[-1]) * np.hypot(wall_mm, interface_mm) / 1000
    return {
        "by_distance": np.hypot(slope * wall_mm, SMOOTHING_ERROR * u),
        "by_height": by_height,
        "interface_velocity_m_s": by_height[-1],
        "flow_rate_m2_s": np.hypot(carried, SMOOTHING_ERROR * mean["flow_rate_m2_s"]),
    }
