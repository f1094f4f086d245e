"""The true film behind the bright band, and how far it can be trusted.

The rays give the film that would show each row's band if it were smooth. What waves add to that is from simulated
rigs: docs/optics.md has the method, and benchmarks/optics.py the test on others.
"""

import math
from typing import NamedTuple

import numpy as np

from plif.film.measure.film import Film
from plif.film.segment.shapes import Shapes
from plif.film.survey.layout import Layout
from plif.film.survey.response import Response, run_mm, waviness

NORMAL_95 = 1.96
# Crests between camera and sheet cut the band short, and troughs do not make up for it. Per unit of waviness:
HIDDEN_BY_WAVES = 0.35
# Standard errors, also per unit of waviness: at grazing rays, at steep ones, and near the critical angle.
GRAZING_SCATTER, STEEP_SCATTER, MIXED_SCATTER = 2.6, 0.3, 0.75
SHORT_WAVES = 0.12  # beyond this waviness, a grazing ray passes over several waves, which even out
SHARED = 0.35  # the part of that which depends on the kind of waves, and so stays in a condition's mean
WALL_GAIN = 1.3  # an error of the wall counts once in a thick film, and twice in a thin one, measured by its centroid


class Estimate(NamedTuple):
    """Uncertainties are half the 95 % interval of the frame's thickness."""

    film: Film
    uncertainty_mm: float
    systematic_mm: float
    """The part that the frames of a condition share."""


def estimate_film(band: Film, shapes: Shapes, layout: Layout, response: Response) -> Estimate:
    sight, rows = layout.sight, len(shapes.edge)
    assert sight
    # Ligaments count as film, but a ghost that touches the band looks the same.
    loose = np.bincount(shapes.runs[:, 0].astype(int), shapes.runs[:, 2] - shapes.runs[:, 1], rows)
    depth = np.where(shapes.edge > 0, shapes.edge - shapes.shift, 0.0) + loose
    smooth = response.thickness_of(depth, sight.mirrored if shapes.mirrored is None else shapes.mirrored)
    in_doubt = 0.0
    if shapes.mirrored is not None and not sight.mixed:
        # Well below the critical angle, a steep wave may have mirrored, or have thrown its dim image elsewhere.
        halved, smooth = smooth, response.thickness_of(depth, False)
        in_doubt = float(np.mean(smooth - halved))
    smooth[np.isnan(band.heights_mm)] = np.nan
    own = waviness(smooth, sight)
    film = Film.of(smooth * (1 + HIDDEN_BY_WAVES * sight.grazing**2 * own), layout.geometry)
    if not (thickness := film.thickness_mm):
        return Estimate(film, *[math.hypot(NORMAL_95 * response.wall_error_mm, response.hidden_mm)] * 2)

    # One flat frame says little of the waves in front of it, so those of the condition count too.
    waves = math.sqrt((own**2 + (response.usual_waviness or own) ** 2) / 2)
    # The errors are alike along as much of the wall as a grazing ray runs round it, so a long view evens them out.
    runs_in_view = max(film.length_mm / run_mm(sight, thickness), 1)
    grazing = GRAZING_SCATTER * sight.grazing**1.5 * waves / (1 + waves / SHORT_WAVES) / math.sqrt(runs_in_view)
    scatter = max(grazing, waves * (MIXED_SCATTER if sight.mixed else STEEP_SCATTER))
    shared = math.hypot(response.error_at(thickness), SHARED * scatter)
    # Of a hidden film only simulation speaks, and the one real rig disagrees. So the band itself may be right.
    hidden = min(max(2 - thickness / response.hidden_mm, 0.0), 1.0) if response.hidden_mm else 0.0
    systematic = math.hypot(
        NORMAL_95 * math.hypot(shared * thickness, WALL_GAIN * response.wall_error_mm),
        hidden * max(abs(band.thickness_mm - thickness), thickness),
    )
    random = NORMAL_95 * thickness * math.hypot(scatter, loose.sum() / depth.sum() / 2)
    return Estimate(film, math.hypot(systematic, random) + in_doubt, systematic)
