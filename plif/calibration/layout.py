"""From row and column numbers to millimetres: square, staggered and hexagonal targets."""

import numpy as np

from plif.calibration.grid import SHARP_SQUARES, Grid
from plif.calibration.mapping import monomials
from plif.errors import InputError
from plif.settings.calibration import Layout

SQUARE = np.eye(2)
HEXAGONAL = np.array([[1.0, 0.0], [0.5, np.sqrt(0.75)]])
# Ways to pick two steps that span the same lattice.
STEP_CHOICES = np.array([choice for k in (1, -1) for choice in ([[1, 0], [0, k]], [[1, 0], [k, 1]], [[1, k], [0, 1]])])
HEXAGONAL_MARGIN = 1.15  # refraction can make a turned square grid look hexagonal, but does not make its dots round
DIAGONAL_DEG = 35
OBLONG, BLURRED_OBLONG = 1.04, 1.15  # cells that are checked against sharp dots, and that are doubted without them
SHARP_RADIUS_PX = 4  # smaller dots take their shape from the lens
ROUND = 0.5  # of the cells' stretch, in logs: dots with less do not share it
LEVEL_SIGMAS = 8.0
MIN_LEVEL_OFFSET_PX = 0.05


def stretch(matrix: np.ndarray) -> np.ndarray:
    """The longest over the shortest image of a unit vector under 2 x 2 matrices."""
    sizes = np.linalg.svd(matrix, compute_uv=False)
    return sizes[..., 0] / sizes[..., 1]


def lattice_steps(grid: Grid, spacing_mm: float, layout: Layout | None) -> tuple[np.ndarray, list[str]]:
    """The lattice's two steps in millimetres, as rows, and warnings.

    The dots' shape decides: under the right steps a round dot comes out round, however the view is squeezed.
    """
    if grid.is_chessboard:
        doubt = (
            f"The target was taken as a chessboard with squares of {spacing_mm:g} mm, but is too blurred to tell from "
            'fat dots. Set layout = "chessboard" under [calibration] to confirm this.'
        )
        return SQUARE * spacing_mm, [doubt] * (grid.dot.rim > SHARP_SQUARES and layout != "chessboard")
    some = slice(None, None, len(grid.index) // 200 + 1)
    offsets = (grid.outlines.points - grid.outlines.centre[:, None])[some] @ np.linalg.inv(grid.bases[some])
    whole = grid.outlines.valid[some].mean(axis=1)
    offsets = offsets[whole >= np.median(whole)]
    x, y = offsets[..., 0].ravel(), offsets[..., 1].ravel()
    xx, xy, yy = np.linalg.lstsq(np.column_stack([x * x, 2 * x * y, y * y]), np.ones(len(x)), rcond=None)[0]
    sizes, axes = np.linalg.eigh([[xx, xy], [xy, yy]])
    dot = axes * np.sqrt(np.abs(sizes))  # lattice coordinates to those in which the dots are round

    def best(unit: np.ndarray) -> tuple[float, np.ndarray]:
        steps = np.linalg.inv(STEP_CHOICES) @ unit
        ovality = stretch(np.linalg.inv(steps) @ dot)
        return float(ovality.min()), steps[ovality.argmin()]

    (square_ovality, square), (hexagonal_ovality, hexagonal) = best(SQUARE), best(HEXAGONAL)
    warnings = []
    if layout is None and hexagonal_ovality < min(HEXAGONAL_MARGIN, square_ovality / HEXAGONAL_MARGIN):
        layout = "hexagonal"
        warnings.append(
            "The dots were taken as a hexagonal grid, with the spacing between any two neighbours. "
            'Set layout = "hexagonal" under [calibration] to confirm this.'
        )
    ovality, steps = (hexagonal_ovality, hexagonal) if layout == "hexagonal" else (square_ovality, square)
    _check_ovality(grid, ovality, layout or "square")
    along = np.linalg.solve(steps, np.median(grid.bases, axis=0))[0]
    if layout is None and abs(np.degrees(np.arctan2(along[1], along[0])) % 90 - 45) < 45 - DIAGONAL_DEG:
        warnings.append(
            f"The nearest dots lie on diagonals and were taken as {spacing_mm:g} mm apart. If that is the spacing "
            'along the rows of a staggered plate, set layout = "staggered" under [calibration]; if not, "square".'
        )
    return steps * spacing_mm / (np.sqrt(2) if layout == "staggered" else 1), warnings


def _check_ovality(grid: Grid, ovality: float, layout: str) -> None:
    """Refuse a lattice whose cells have another shape than its dots. Blur rounds small dots, so they get leeway."""
    blurred = min(2 * grid.dot.rim / grid.dot.radius, 1.0) ** 2
    if ovality > 1.12 * float(np.median(stretch(grid.bases))) ** blurred + 0.5 / (grid.dot.radius * grid.dot.step_px):
        raise InputError(
            f"The dots do not form a {layout} grid: taken as one, they would be {ovality:.2f} times as long as wide. "
            "Check layout under [calibration]; for unequal spacings or another pattern, give a table with `dots`."
        )


def unequal_spacings(grid: Grid, steps_mm: np.ndarray, *, is_squeezed: bool) -> list[str]:
    """A warning if the cells are oblong in the image, and the marks do not show that the view makes them so.

    `is_squeezed` says that refraction or the stated optics explain oblong cells.
    """
    some = slice(None, None, len(grid.index) // 200 + 1)
    cells = float(np.median(stretch(np.linalg.solve(steps_mm, grid.bases[some]))))
    is_sharp = grid.dot.radius > max(1.5 * grid.dot.rim, SHARP_RADIUS_PX / grid.dot.step_px)
    if cells < (OBLONG if is_sharp else BLURRED_OBLONG) or (is_squeezed and not is_sharp):
        return []
    if not grid.is_chessboard:
        offsets = (grid.outlines.points - grid.outlines.centre[:, None])[some]
        x, y = np.moveaxis(offsets, -1, 0)
        terms = np.linalg.pinv(np.stack([x * x, 2 * x * y, y * y], axis=-1)).sum(axis=-1)
        dots = float(np.median(stretch(terms[:, [[0, 1], [1, 2]]]))) ** 0.5
        if np.log(dots) > ROUND * np.log(cells):
            return []
    cause = "its dots are rounder" if is_sharp else "its marks do not show whether the view makes them so"
    return [
        f"The target's cells are {cells:.2f} times as long as wide in the image, and {cause}. If its two spacings are "
        f"unequal, one axis is {cells - 1:.0%} off: give a table with `dots` under [calibration]. If they are equal, "
        "set layout there."
    ]


def level_offsets(index: np.ndarray, px: np.ndarray) -> np.ndarray | None:
    """How far each dot is displaced by standing on one of a plate's two levels; None for a flat plate."""
    x, y = ((index - index.mean(axis=0)) / np.ptp(index, axis=0)).T
    level = np.where(index.sum(axis=1) % 2, 1.0, -1.0)
    design = np.vstack([level * monomials(x, y, 1), monomials(x, y, 3 if len(px) > 30 else 2)]).T
    terms = np.linalg.lstsq(design, px, rcond=None)[0]
    offsets = design[:, :3] @ terms[:3]
    noise = np.sqrt(np.sum((px - design @ terms) ** 2) / (len(px) - design.shape[1]))
    size = np.sqrt(np.mean(np.sum(offsets**2, axis=1)))
    return offsets if size > max(LEVEL_SIGMAS * noise / np.sqrt(len(px)), MIN_LEVEL_OFFSET_PX) else None
