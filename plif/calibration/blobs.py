"""Blobs of unknown size and polarity, ranked by how much they look like a grid."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial import KDTree

from plif.calibration.grid import CORNERS
from plif.calibration.sampling import sample

SMALLEST_LEVEL_PX = 16  # the side of a pyramid level that still holds four rows of dots
LEVEL_SIGMA = 1.2  # with the pyramid's own blur, this matches dots 3 to 6 level pixels wide
NOISE_FLOOR = 0.15  # the response to white noise of deviation 1 seldom exceeds this
FAINTEST = 0.06  # of the tenth strongest blob; uneven light leaves dots stronger than this
OUTSHONE = 0.3  # of a neighbour: such a blob is noise or a side lobe
MAX_BLOBS = 60_000
MAX_TESTED = 600  # blobs on which a level's regularity is judged
SYMMETRY = 0.12  # how far opposite neighbours may differ, in spacings; refraction on a coarse grid comes near it
NEAR = 14  # neighbours that show the pattern round a mark
MIN_REGULAR = 3
MIN_REGULAR_SHARE = 0.08  # random points reach about 0.01


@dataclass(frozen=True, eq=False)
class Blobs:
    """The blobs of one size and polarity."""

    px: np.ndarray  # (n, 2)
    strength: np.ndarray
    polarity: int  # 1 for bright, -1 for dark, or CORNERS
    seeds: np.ndarray  # indices of blobs with two pairs of opposite neighbours
    bases: np.ndarray  # (seeds, 2, 2): the steps to those neighbours, as rows
    score: float


def find_blobs(image: np.ndarray, *, corners: bool = False) -> list[Blobs]:
    """The sets of blobs in a float32 image that may be a grid, the most likely first. `corners` seeks saddles."""
    found = []
    for px, strength, polarity in _levels(image, corners):
        if len(px) > 9 and (blobs := _judge(px, strength, polarity)):
            found.append(blobs)
    return sorted(found, key=lambda blobs: -blobs.score)


def are_two_grids(image: np.ndarray) -> bool:
    """Whether the strongest marks form two like grids, of which one is shifted off the middle of the other's cells.

    Every mark then has the steps of its own grid round it, but only half have each step to the other grid.
    """
    sets = [(px, strength) for px, strength, _ in _levels(image, False) if len(px) >= 2 * NEAR]
    for px, strength in sorted(sets, key=lambda one: -one[1][NEAR])[:2]:
        px = px[strength > strength[NEAR] / 2]
        inner = px[np.argsort(np.hypot(*(px - np.median(px, axis=0)).T))[: min(len(px) // 3, 3 * NEAR)]]
        steps = px[KDTree(px).query(inner, min(NEAR + 1, len(px)))[1][:, 1:]] - inner[:, None]
        if len(inner) < NEAR / 2:
            continue
        # A mark is no part of its neighbour, as the two ends of one oval dot are.
        mark, between, round_it = (
            sample(image, *np.moveaxis(at, -1, 0))
            for at in (inner, inner + steps[:, 0] / 2, inner[:, None] + steps / 2)
        )
        if not np.median(np.abs(mark - between)) > np.median(np.abs(mark[:, None] - round_it).max(axis=1)) / 2:
            continue
        length = np.hypot(*steps[0].T)
        misses = np.linalg.norm(steps[:, :, None] - steps[0], axis=3).min(axis=1)
        share = np.mean(misses < SYMMETRY / 2 * length[3], axis=0)
        own, other = steps[0][share > 0.8], (share > 0.3) & (share < 0.7)
        if len(own) >= 4 and other[0] and share[:8].min() > 0.3 and np.linalg.svd(own)[1][1] > length[3]:
            return True
    return False


def _levels(image: np.ndarray, corners: bool) -> Iterator[tuple[np.ndarray, np.ndarray, int]]:
    """Peaks of the Hessian's determinant, which is blind to straight edges, on each level of a pyramid."""
    noise = float(np.median(np.abs(np.diff(image[::8], axis=1))))
    step = 1
    while min(image.shape) >= SMALLEST_LEVEL_PX:
        smooth = cv2.GaussianBlur(image, (0, 0), LEVEL_SIGMA, borderType=cv2.BORDER_REPLICATE)
        xx, yy = cv2.Sobel(smooth, -1, 2, 0, ksize=1), cv2.Sobel(smooth, -1, 0, 2, ksize=1)
        xy = cv2.Sobel(smooth, -1, 1, 1, scale=0.25)
        response = np.multiply(xx, yy, out=yy)
        response -= np.square(xy, out=xy)
        if corners:
            np.negative(response, out=response)
        peak = (response >= cv2.dilate(response, np.ones((3, 3), np.uint8))) & (
            response > (NOISE_FLOOR * noise / step) ** 2
        )
        peak[[0, -1]] = peak[:, [0, -1]] = False
        rows, cols = np.divmod(np.flatnonzero(peak), image.shape[1])
        for polarity in (CORNERS,) if corners else (1, -1):
            own = (polarity * xx[rows, cols] < 0) | corners
            px, strength = _strong_peaks(response, rows[own], cols[own])
            yield px * step, strength, polarity
        image, step = cv2.pyrDown(image), 2 * step


def _strong_peaks(response: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    top = response[rows, cols]
    order = np.argsort(-top, kind="stable")[:MAX_BLOBS]
    if len(order) > 9:
        order = order[top[order] > FAINTEST**2 * top[order[9]]]
    rows, cols, top = rows[order], cols[order], top[order]
    px = np.column_stack([cols, rows]).astype(float)
    for axis, (down, right) in enumerate([(0, 1), (1, 0)]):
        before, after = response[rows - down, cols - right], response[rows + down, cols + right]
        px[:, axis] += (after - before) / np.maximum(2 * (2 * top - before - after), 1e-6 * top)
    return px, np.sqrt(top)


def _judge(px: np.ndarray, strength: np.ndarray, polarity: int) -> Blobs | None:
    """Look for blobs whose neighbours come in opposite pairs. ``px`` is sorted by falling strength."""
    tree = KDTree(px, balanced_tree=False)
    tested = np.unique(np.geomspace(1, len(px), MAX_TESTED).astype(int) - 1) if len(px) > MAX_TESTED else None
    tested = np.arange(len(px)) if tested is None else tested
    near = tree.query(px[tested], min(len(px), 25))[1][:, 1:]
    ratio = strength[near] / strength[tested, None]
    steps = px[near] - px[tested, None]
    length = np.where(ratio > OUTSHONE, np.linalg.norm(steps, axis=2), np.inf)
    rows = np.arange(len(tested))
    first = steps[rows, length.argmin(axis=1)]
    cross = np.abs(first[:, None, 0] * steps[..., 1] - first[:, None, 1] * steps[..., 0])
    with np.errstate(invalid="ignore"):  # Two blobs in one place give infinity times 0, and are not regular.
        across = np.where(cross > 0.5 * length * np.hypot(*first.T)[:, None], length, np.inf)
    bases = np.stack([first, steps[rows, across.argmin(axis=1)]], axis=1)
    regular = np.isfinite(across.min(axis=1)) & (ratio[:, :4].max(axis=1) < 1 / OUTSHONE)
    for step in (-bases[:, 0], -bases[:, 1], bases[:, 0] + bases[:, 1]):
        miss = np.where(np.isfinite(length), np.linalg.norm(steps - step[:, None], axis=2), np.inf)
        regular &= miss.min(axis=1) < SYMMETRY * np.hypot(*step.T)
    if regular.sum() < MIN_REGULAR:
        return None
    seeds = tested[regular]
    typical = np.median(strength[seeds])
    if regular.sum() < MIN_REGULAR_SHARE * np.sum(strength[tested] > typical / 2):
        return None
    # Squared, since the gaps between the dots form a grid too, but a fainter one.
    score = np.sum((np.gradient(tested) * strength[tested] ** 2)[regular])
    return Blobs(px, strength, polarity, seeds, bases[regular], float(score))
