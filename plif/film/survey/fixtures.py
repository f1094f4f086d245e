"""What stays put while the film moves: unlit or covered stretches of wall, glints on the tube, and writing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

from plif.film.pixels import BIN
from plif.film.survey.first_pass import FirstPass
from plif.film.survey.layout import Layout
from plif.film.survey.stains import MIN_STAIN_FRAMES, stain_boxes

STUCK_FRAMES, STUCK_PX, BESIDE_ROWS = 6, 0.5, 5
ALWAYS, OFTEN = 0.2, 0.7  # quantiles of a cell's light over the frames
MARK_LIGHT, LIQUID_LIGHT, FRINGE_LIGHT = 0.15, 0.45, 0.08  # of the film's
GROUND_CELLS, GAP_CELLS, MIN_MARK_CELLS = 15, 5, 6
WHOLE_LENGTH = 0.6  # of the wall: a longer line in the core is a ghost of the film, or the far film


class Glints(NamedTuple):
    """Flat indices in the raw frame: of each pixel under a glint, and of the nearest one beside it."""

    under: np.ndarray
    beside: np.ndarray
    number: int = 0

    def seen_through(self, image: np.ndarray) -> np.ndarray:
        """A glint only adds light, so the scene under it is the dimmer of the two."""
        if not self.number:
            return image
        mended = image.flatten()
        mended[self.under] = np.minimum(mended[self.under], mended[self.beside])
        return mended.reshape(image.shape)


NO_GLINTS = Glints(np.empty(0, np.intp), np.empty(0, np.intp))


@dataclass(frozen=True, eq=False)
class Fixtures:
    rows: np.ndarray
    """True in the upright rows that show no film."""
    marks: np.ndarray
    """True in the raw frame, on bright things that the film does not reach."""
    glints: Glints
    """Those that it does reach."""

    def __bool__(self) -> bool:
        return bool(self.rows.any() or self.glints.number or self.marks.any())


def find_fixtures(frames: Sequence[np.ndarray], layout: Layout, wet: Sequence[FirstPass]) -> Fixtures:
    rows, marks = _blind_rows(layout, wet), np.zeros(layout.orientation.raw_shape, bool)
    if len(wet) < MIN_STAIN_FRAMES or not layout.core_px:
        return Fixtures(rows, marks, NO_GLINTS)
    reached, apart = _fixed_light(layout, wet, rows)
    _spread(apart, layout.orientation.upright(marks))
    return Fixtures(rows, marks, _glints(frames, layout, reached) if reached.any() else NO_GLINTS)


def _blind_rows(layout: Layout, wet: Sequence[FirstPass]) -> np.ndarray:
    """Rows at which most films are cut off, or which show the same in every frame between rows that do not."""
    visible = layout.geometry.open_depth > 0
    blind = np.sum([look.cut for look in wet], axis=0) > 0.5 * len(wet) if wet else ~visible
    if len(wet) >= STUCK_FRAMES:
        low, high = np.quantile([look.reach for look in wet], [0.1, 0.9], axis=0)
        moves = high - low
        stuck = (moves < STUCK_PX) & visible
        usual = np.median(moves[visible & ~stuck]) if np.any(visible & ~stuck) else 0.0
        for (rows,) in ndimage.find_objects(ndimage.label(stuck)[0]) if usual > 2 * STUCK_PX else ():
            beside = [row for row in (rows.start - BESIDE_ROWS, rows.stop + BESIDE_ROWS) if 0 <= row < len(stuck)]
            # A dry patch that stays put has a rim that thins out, and is dry in some frames.
            steady = (low[beside] > 0.7 * np.median(low[visible & ~stuck])) & (low[beside] > 0)
            blind[max(rows.start - 1, 0) : rows.stop + 1] |= (
                bool(beside) and steady.all() and moves[beside].min() > usual / 3
            )
    return blind & visible if np.any(visible & ~blind) else np.zeros_like(visible)


def _fixed_light(layout: Layout, wet: Sequence[FirstPass], blind: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cells that are lit in nearly all frames and are no film or stain: those that the film reaches, and the rest."""
    stack = np.array([look.coarse for look in wet[:: len(wet) // 16 + 1]])
    rows, cells = stack.shape[1:]
    depth = np.arange(cells) - layout.wall_cells[:, None]
    stack.sort(axis=0)
    always, often = stack[int(ALWAYS * len(stack))], stack[int(OFTEN * len(stack))]
    lit = _stands_out(always, layout) | (always > LIQUID_LIGHT * layout.usual_level) | (depth <= 1)
    pieces = cv2.connectedComponents(lit.view(np.uint8))[1]
    seeds = lit & (pieces != pieces[0, 0]) & (stack[0] > always / 2)
    seeds &= (BIN * depth < layout.core_px) & ~blind[: BIN * rows : BIN, None]
    reached, apart = np.zeros_like(lit), np.zeros_like(lit)
    if not seeds.any():
        return reached, apart
    tops = np.max([look.reach for look in wet], axis=0)[: BIN * rows : BIN]
    in_reach = BIN * (depth - 1) < ndimage.median_filter(tops, 2 * GAP_CELLS + 1)[:, None]
    changing = (
        _stands_out(often if len(wet) >= STUCK_FRAMES else always, layout) & ~in_reach
    )  # as the digits of a clock are
    joined = cv2.morphologyEx((seeds | changing).view(np.uint8), cv2.MORPH_CLOSE, np.ones((GAP_CELLS,) * 2, np.uint8))
    labels = ndimage.label(joined, np.ones((3, 3)))[0]
    boxes, clean = ndimage.find_objects(labels), seeds | changing
    for box in stain_boxes(layout, 1):
        clean[box] = False
    for label in np.unique(labels[seeds]):
        own, box = labels == label, boxes[label - 1]
        if max(own[box].shape) < MIN_MARK_CELLS or np.count_nonzero(own & clean) < MIN_MARK_CELLS:
            continue
        if np.any(own & in_reach):
            own &= seeds
            long = max(own.any(axis=axis).sum() for axis in (0, 1)) >= MIN_MARK_CELLS
            reached |= own & (long and _stands_free(own, wet, layout, float(np.median(always[own]))))
        elif changing[:, max(box[1].start - 1, 0) : box[1].stop + 1].any(axis=1).mean() < WHOLE_LENGTH:
            apart[box] = True
    return reached, apart


def _stands_out(light: np.ndarray, layout: Layout) -> np.ndarray:
    ground = cv2.morphologyEx(light, cv2.MORPH_OPEN, np.ones((GROUND_CELLS, GROUND_CELLS), np.uint8))
    return light - ground > np.maximum(ground, max(MARK_LIGHT * layout.usual_level, 2 * layout.camera.noise))


def _stands_free(cells: np.ndarray, wet: Sequence[FirstPass], layout: Layout, light: float) -> bool:
    """Whether gas lies just before these cells, all along them, in some frames. Bubbles darken only parts."""
    rows = np.flatnonzero(cells.any(axis=1))
    before = np.maximum(cells[rows].argmax(axis=1)[:, None] - [1, 2], layout.wall_cells[rows, None] + 1)
    gaps = np.array([look.coarse[rows[:, None], before].min(axis=1) for look in wet])
    free = np.mean(gaps < light / 2, axis=1) > 0.8
    return len(wet) >= STUCK_FRAMES and free.sum() >= max(MIN_STAIN_FRAMES, len(wet) / 8)


def _spread(cells: np.ndarray, pixels: np.ndarray) -> None:
    """Set the pixels of these cells, and of those next to them."""
    if cells.any():
        grown = ndimage.binary_dilation(cells, np.ones((3, 3)))
        pixels[: BIN * cells.shape[0], : BIN * cells.shape[1]] = grown.repeat(BIN, axis=0).repeat(BIN, axis=1)


def _glints(frames: Sequence[np.ndarray], layout: Layout, cells: np.ndarray) -> Glints:
    upright, near = layout.orientation.upright, np.zeros(layout.orientation.raw_shape, bool)
    _spread(cells, upright(near))
    always = np.zeros(near.shape, np.float32)
    always[near] = np.nanquantile([frame[near] for frame in frames], ALWAYS / 2, axis=0)
    pieces, number = ndimage.label(near)
    lit = np.zeros_like(near)
    for label in range(1, number + 1):
        own = pieces == label
        lit |= own & (always > np.quantile(always[own], 0.2) + FRINGE_LIGHT * layout.usual_level)
    lit = ndimage.binary_dilation(lit, iterations=1 + int(layout.shake_px))
    nearest = ndimage.distance_transform_edt(lit, return_distances=False, return_indices=True)
    return Glints(np.flatnonzero(lit), np.ravel_multi_index(tuple(nearest), lit.shape)[lit], number)
