"""From an image to numbered dots; a lattice that the image does not bear out is refused."""

import numpy as np
from scipy.spatial import KDTree

from plif.calibration.blobs import are_two_grids, find_blobs
from plif.calibration.chessboard import find_chessboard
from plif.calibration.grid import MIN_STEP_PX, SHARP_SQUARES, Grid, too_small
from plif.calibration.lattice import STEPS, Lattice, grow_lattice, site_keys, surroundings
from plif.calibration.outline import MIN_VISIBLE, DotShape, Outlines, smooth_for, trace, typical_dot
from plif.calibration.rings import fill_rings
from plif.calibration.sampling import sample
from plif.errors import InputError
from plif.settings.calibration import Layout

CANDIDATES = 4  # sets of blobs tried
EXTENSIONS = 4  # rounds of looking for dots that the blobs missed
MIN_FILLED = 0.55  # of the sites next to a dot; a lattice twice too fine has 0.5 at most
MAY_BE_SQUARES = 0.3  # in lattice steps; the dark squares of a chessboard, taken for dots, have a radius near 0.35
MAX_BETWEEN = 0.4  # dots between the sites, per dot; a lattice twice too coarse has 1
MAX_BRIDGE = 0.4  # of the contrast, half-way to the next dot; a chessboard has 0.5
SIZE_TOLERANCE = 0.35  # of the typical radius
MIN_CONTRAST = 0.3  # of the dots nearby
MAX_ROUGHNESS = 0.25  # of the radius; a triangle has 0.2
DISC_ROUGHNESS = 0.025  # a square has 0.1, and less when it is blurred
OBLONG = 1.3
REMEDY = "Check that it shows the target in focus, or give your own table of dots with `dots` under [calibration]."


TWO_LEVELS = (
    "The marks form two grids that are shifted against each other, as the two levels of a plate seen from the side. "
    "Only one level can lie in the laser sheet. Use a flat target, or give that level's dots as a table with `dots` "
    "under [calibration]."
)


def find_grid(image: np.ndarray, layout: Layout | None = None) -> Grid:
    """The grid of dots, or of a chessboard's corners, in a float32 image."""
    found = "" if layout == "chessboard" else _dots(image)
    # Overexposed, a chessboard's dark squares stand apart, as fat dots with corners.
    may_be_squares = not isinstance(found, Grid) or (found.dot.radius > MAY_BE_SQUARES and not _are_round(found))
    if may_be_squares and layout not in ("staggered", "hexagonal"):
        board = find_chessboard(image)
        if board and (board.dot.rim < SHARP_SQUARES or not isinstance(found, Grid)):
            return board
    if isinstance(found, Grid):
        return found
    raise InputError(f"No grid of dots or chessboard was found in the image{found and f': {found}'}. {REMEDY}")


def refusal(image: np.ndarray, error: InputError) -> InputError:
    """The error, or a better one if the image shows why its marks make no single grid."""
    return InputError(TWO_LEVELS) if are_two_grids(image) else error


def _dots(image: np.ndarray) -> Grid | str:
    """The grid, or why there is none."""
    faults, others = [], []
    candidates = find_blobs(image)[:CANDIDATES]
    for blobs in candidates:
        lattice = grow_lattice(blobs)
        if blobs.polarity != candidates[0].polarity:
            others.append((lattice, blobs.polarity))
        elif isinstance(result := _grid_from(image, lattice, blobs.polarity), Grid):
            return result
        else:
            faults.append(result + _oblong(lattice))
        if not too_small(lattice.index):  # Between fat dots or thin rings, the gaps make the clearest blobs.
            others.append((Lattice(lattice.index, lattice.local(lattice.index + 0.5)[0]), -blobs.polarity))
    for lattice, polarity in others:
        # If the dots fail, the gaps between them must not stand in. Those are never both sharp and round.
        result = _grid_from(image, lattice, polarity)
        if isinstance(result, Grid) and _are_round(result) and result.dot.rim < result.dot.radius / 2:
            return result
    return next((fault for fault in faults if "unequal" in fault), faults[0] if faults else "")


def _oblong(lattice: Lattice) -> str:
    """A clause on cells that may be of two spacings."""
    if too_small(lattice.index) or (ratio := np.median(np.linalg.cond(lattice.local(lattice.index)[1]))) < OBLONG:
        return ""
    return f". Its cells are {ratio:.1f} times as long as wide, and a grid of unequal spacings cannot be used"


def _are_round(grid: Grid) -> bool:
    return bool(np.median(grid.outlines.roughness) < DISC_ROUGHNESS * grid.dot.radius)


def _grid_from(image: np.ndarray, lattice: Lattice, polarity: int) -> Grid | str:
    if fault := too_small(lattice.index):
        return fault
    bases = lattice.local(lattice.index)[1]
    solid, polarity = fill_rings(image, lattice, bases) or (image, polarity)
    dot = typical_dot(solid, lattice.px, bases, polarity)
    if dot is None or dot.step_px < MIN_STEP_PX:
        return "its pattern is not one of separate dots"
    smooth = smooth_for(solid, dot)
    index, px = lattice.index, lattice.px
    first = trace(smooth, px, bases, dot, wide=True)
    keep = _are_dots(first, px, bases, dot, first.contrast)
    if fault := too_small(index[keep]):
        return fault
    lattice, contrast = _extend(smooth, Lattice(index[keep], first.centre[keep]), first.contrast[keep], dot)
    bases = lattice.local(lattice.index)[1]
    if solid is not image and (again := fill_rings(image, lattice, bases)):  # Now that their centres are known.
        smooth = smooth_for(again[0], dot)
    outlines = trace(smooth, lattice.px, bases, dot)
    keep = _are_dots(outlines, lattice.px, bases, dot, contrast)
    grid = Grid(lattice.index[keep], bases[keep], outlines[keep], dot, smooth)
    return too_small(grid.index) or _wrong_lattice(grid) or grid


def _are_dots(found: Outlines, px: np.ndarray, bases: np.ndarray, dot: DotShape, contrast: np.ndarray) -> np.ndarray:
    """Which outlines are of a dot like the others, near where it was expected."""
    cell_px = np.sqrt(np.abs(np.linalg.det(bases)))
    blur = 1 / dot.step_px + dot.rim / 2  # small dots look larger where they are out of focus
    return (
        (found.valid.mean(axis=1) >= MIN_VISIBLE)
        & (np.abs(found.radius - dot.radius) < SIZE_TOLERANCE * dot.radius + blur)
        & (found.roughness < MAX_ROUGHNESS * dot.radius)
        & (found.contrast > MIN_CONTRAST * contrast)
        & (np.hypot(*(found.centre - px).T) < (0.75 * dot.radius + blur) * cell_px)
    )


def _extend(smooth: np.ndarray, lattice: Lattice, contrast: np.ndarray, dot: DotShape) -> tuple[Lattice, np.ndarray]:
    """Add the dots that made no blob of their own, as those beside the wall may not."""
    for _ in range(EXTENSIONS):
        sites = surroundings(lattice.index, 2)
        sites = sites[~np.isin(site_keys(sites), site_keys(lattice.index))]
        px, bases = lattice.local(sites)
        nearby = np.median(contrast[KDTree(lattice.index).query(sites, 5)[1]], axis=1)
        first = trace(smooth, px, bases, dot, wide=True)
        near = _are_dots(first, px, bases, dot, nearby)
        if not near.any():
            break
        second = trace(smooth, first.centre[near], bases[near], dot, wide=True)
        new = _are_dots(second, first.centre[near], bases[near], dot, nearby[near])
        lattice = Lattice(np.vstack([lattice.index, sites[near][new]]), np.vstack([lattice.px, second.centre[new]]))
        contrast = np.concatenate([contrast, second.contrast[new]])
    return lattice, contrast


def _wrong_lattice(grid: Grid) -> str | None:
    """Whether the lattice has sites without dots, or dots without sites."""
    # Counted next to each dot, so that the pattern may have any outline.
    filled = np.isin(site_keys(grid.index[:, None] + STEPS), site_keys(grid.index)).mean()
    if filled < MIN_FILLED:
        return f"only {filled:.0%} of the places in its lattice hold a clear dot"
    some = slice(None, None, len(grid.index) // 100 + 1)
    bases, contrast = grid.bases[some], grid.outlines.contrast[some]
    bridge, clear = (
        sample(grid.smooth, *(grid.outlines.centre[some] + offset @ bases).T) for offset in ([0.5, 0], [0.5, 0.5])
    )
    if np.mean(grid.dot.polarity * (bridge - clear) > MAX_BRIDGE * contrast) > 0.5:
        return "its marks touch"
    for offset in ([0.5, 0], [0, 0.5], [0.5, 0.5]):
        px = grid.outlines.centre[some] + offset @ bases
        if _are_dots(trace(grid.smooth, px, bases, grid.dot), px, bases, grid.dot, contrast).mean() > MAX_BETWEEN:
            return "more dots lie between those of its lattice"
    return None
