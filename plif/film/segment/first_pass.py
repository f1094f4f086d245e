"""What the survey learns from a first segmentation of its frames."""

import numpy as np

from plif.film.pixels import TAIL_BLURS, Counts
from plif.film.segment.band import Band
from plif.film.segment.film import find_film
from plif.film.segment.near_wall import wall_step
from plif.film.segment.objects import find_discs
from plif.film.segment.soft import at_half_light
from plif.film.survey.first_pass import FirstPass
from plif.film.survey.layout import Layout
from plif.film.survey.overview import light_at_wall, overview

STAIN_KEENNESS = 2.0  # so that a stain near the threshold is known before a strong pulse lifts it over
SAMPLED_ROWS = 4  # every so many
FALL_PX = 24  # the softest surface that is sought has about this half-width
IMAGE_RATIOS = np.linspace(1.15, 2.1, 96)  # of the film's depth, between which its mirror image may end
IMAGE_FALL = 0.12  # of the film's light


def first_pass(data: Counts, layout: Layout) -> FirstPass:
    seen = overview(data, layout)
    found = find_film(data, layout, seen)
    band, edge, noise = found.band, found.edge, layout.camera.noise
    tail, reach = int(TAIL_BLURS * layout.blur + 1), edge.copy()
    np.maximum.at(reach, found.runs[:, 0].astype(int), found.runs[:, 2])
    rows = np.flatnonzero((found.found > 0) & (edge > 2 * tail))[:, None]
    inner, outer = (_light(band, rows, edge[rows].astype(int) + k, noise)[:, 0] for k in (-tail, tail + 1))
    deep = rows[edge[rows] > 8 * layout.blur]
    a, b, c = (_light(band, deep, (share * edge[deep]).astype(int), noise) for share in (0.3, 0.56, 0.82))
    peak, offsets = wall_step(band)
    middle, steps = at_half_light(band, peak, edge, found.found), np.arange(1, FALL_PX + 1)
    rows = np.flatnonzero(middle > 2 * tail)[::SAMPLED_ROWS, None]
    before = _light(band, rows, np.maximum(middle[rows] - steps, tail), noise)
    deep = deep[::SAMPLED_ROWS, None]
    clear = _light(band, deep, tail + np.array([0, 1, 2]) * np.minimum(1.5 * tail, (edge[deep] - 2 * tail) / 2), noise)
    return FirstPass(
        coarse=seen.coarse,
        edge=edge,
        bright=find_discs(data, layout, seen, band, edge, keenness=STAIN_KEENNESS),
        dark=found.bubbles,
        dry_light=light_at_wall(layout, seen),
        beyond=outer / inner,
        within=c / b / np.minimum(b / a, 1),
        offsets=offsets,
        reach=reach,
        cut=found.cut,
        falls=(before - _light(band, rows, middle[rows] + steps, noise)) / before[:, -1:],
        mottle=np.diff(np.log(clear), 2)[:, 0] / 3**0.5,
        image=_second_steps(band, deep, edge[deep], tail, noise),
    )


def _light(band: Band, rows: np.ndarray, depths: np.ndarray, noise: float) -> np.ndarray:
    columns = np.minimum(np.rint(depths).astype(int) + band.behind, band.counts[rows] - 1)
    return np.maximum(band.light[rows, columns], noise)


def _second_steps(band: Band, rows: np.ndarray, edge: np.ndarray, tail: int, noise: float) -> np.ndarray:
    depths = np.maximum(edge * IMAGE_RATIOS, edge + tail)
    falls = _light(band, rows, depths - band.blur, noise) - _light(band, rows, depths + band.blur, noise)
    steepest = np.arange(len(rows)), falls.argmax(axis=1)
    ends = depths[steepest][:, None]
    step = (_light(band, rows, ends - tail, noise) - _light(band, rows, ends + tail, noise)) / _light(
        band, rows, edge - tail, noise
    )
    return np.c_[edge, ends, step][(step[:, 0] > IMAGE_FALL) & (ends > edge + 2 * tail)[:, 0]]
