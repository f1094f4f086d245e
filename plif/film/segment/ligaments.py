"""Liquid that is joined to the film beyond the interface's path: ligaments and overhangs."""

import numpy as np

from plif._jit import kernel
from plif.film.pixels import LIGAMENT, TAIL_BLURS, THIN_BLURS, VISITED
from plif.film.quantile import quantile
from plif.film.segment.band import Band, RowLight

BLOCK_ROWS = 16  # levels are medians over this block and two on either side, wider than a ligament's root
LIQUID_SHARE = 0.28  # of the way from the light beyond the interface up to the film's; more beside a mirror image
MIRROR_EXCESS = 0.15  # over the usual image; where more lies beyond the path, the path has cut a crest off
MIRROR_REACH = 1.5  # a mirror image ends within this multiple of the film's height
FREE_LEVEL = 0.35  # of the film's light: the threshold beyond any mirror image
IMAGE_SCATTER = 0.03  # of its depth: how well the end of the mirror image is known
MIN_RIM = 0.2  # of a ligament's light, that it must lose at its outline
LEAVING_LEVEL = 0.55  # of the film's light, for liquid whose outline is out of view
LOOSE_TAILS = 4  # a shadow may cut a ligament off this far from the interface...
SLENDER = 4.5  # ...and it is then told from a droplet by its squared diagonal over its area, which for a disc is 2.5
MIN_LENGTH_BLURS = 5.0  # a shorter bump is the interface's own blur


@kernel
def liquid_thresholds(band: Band, lit: RowLight, edge: np.ndarray, mirror: float) -> np.ndarray:
    """For each row, the light above which a pixel is liquid: next to the interface, and beyond any mirror image."""
    image, behind, blur = band.light, band.behind, band.blur
    row_light, level = lit.clear, lit.level
    rows, width = image.shape
    tail = int(TAIL_BLURS * blur + 1)
    inner, outer, thresholds = np.empty(rows), np.empty(rows), np.empty((rows, 2))
    for row in range(rows):
        at = min(int(edge[row] + 0.5) + behind, width - 1)
        thick = edge[row] > THIN_BLURS * blur
        inner[row] = image[row, max(at - tail, (at + behind) // 2)] if thick else level[row]
        outer[row] = image[row, min(at + tail, width - 1)] / max(inner[row], 1e-30)
    lights, ratios, at_wall = np.empty(2 * BLOCK_ROWS), np.empty(2 * BLOCK_ROWS), np.empty(2 * BLOCK_ROWS)
    for start in range(0, rows, BLOCK_ROWS):
        count = 0
        for row in range(max(start - 2 * BLOCK_ROWS, 0), min(start + 3 * BLOCK_ROWS, rows), 4):
            lights[count], ratios[count], at_wall[count] = inner[row], outer[row], row_light[row]
            count += 1
        light, ratio = quantile(lights[:count], 0.6), min(quantile(ratios[:count], 0.4), mirror + MIRROR_EXCESS, 1.0)
        usual, share = quantile(at_wall[:count], 0.6), min(LIQUID_SHARE + ratio / 3, 0.5)
        for row in range(start, min(start + BLOCK_ROWS, rows)):
            # A stripe dims a ligament and the mirror image alike. A shadow dims only the film.
            striped = light * row_light[row] / max(usual, 1e-30)
            liquid = min(striped, light)
            thresholds[row, 0] = ratio * max(inner[row], striped) + share * (1 - ratio) * max(inner[row], liquid)
            thresholds[row, 1] = min(FREE_LEVEL * liquid, thresholds[row, 0])
    return thresholds


@kernel
def mark_ligaments(band: Band, edge: np.ndarray, thresholds: np.ndarray) -> int:
    """Flood the liquid that goes on beyond the interface, and mark it. Returns the number of pixels."""
    image, marks, behind, blur = band.light, band.marks, band.behind, band.blur
    rows, width = image.shape
    tail = int(TAIL_BLURS * blur + 1)
    queue, marked = np.empty(rows * width, np.int32), 0
    for root in range(rows):
        start = int(edge[root]) + behind + 1
        # Liquid goes on along the row, or from a neighbouring row in which the path lies further out.
        beside = max(edge[max(root - 1, 0)], edge[min(root + 1, rows - 1)]) + behind
        root_column, joined, rooted = 0, edge[root] > 0, False
        for k in range(
            start,
            min(
                max(start + int(max(LOOSE_TAILS * tail, (MIRROR_REACH - 1) * edge[root])) * joined, int(beside)), width
            ),
        ):
            bright = image[root, k] > thresholds[root, 0]
            joined &= bright
            if k >= start + tail and bright and not (rooted or marks[root, k] & VISITED):
                root_column, rooted = k, joined or k < beside
        if not root_column:
            continue
        queue[0], size, done, length = root * width + root_column, 1, 0, 0.0
        marks[root, root_column] |= VISITED
        top, bottom, left, right = root, root, root_column, root_column
        while done < size:
            row, column = queue[done] // width, queue[done] % width
            done += 1
            length = max(length, column - behind - edge[row])
            rooted |= column - behind - edge[row] < 1
            top, bottom, left, right = min(top, row), max(bottom, row), min(left, column), max(right, column)
            for i, k in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
                if 0 <= i < rows and edge[i] + behind < k < width and not marks[i, k] & VISITED:
                    free = k - behind > MIRROR_REACH * edge[i] + tail
                    if image[i, k] > thresholds[i, int(free)]:
                        marks[i, k] |= VISITED
                        queue[size] = i * width + k
                        size += 1
        slender = (bottom - top) ** 2 + (right - left) ** 2 > SLENDER * size and size > (2 * tail) ** 2
        if length > MIN_LENGTH_BLURS * blur and (rooted or slender):
            marked += size
            for done in range(size):
                marks[queue[done] // width, queue[done] % width] |= LIGAMENT
    return marked


@kernel
def ligament_runs(
    band: Band, edge: np.ndarray, room: np.ndarray, level: np.ndarray, images: np.ndarray, most: int
) -> np.ndarray:
    """The marked stretches as rows of (row, first depth, last depth), each end where the light is half-way down."""
    image, marks, behind, blur = band.light, band.marks, band.behind, band.blur
    rows, width = image.shape
    tail, runs, count = int(TAIL_BLURS * blur + 1), np.empty((most, 3)), 0
    for row in range(rows if most else 0):
        line, k, taken = image[row], int(edge[row]) + behind + 1, edge[row]
        while k < width:
            if not marks[row, k] & LIGAMENT:
                k += 1
                continue
            first = top = k
            while k < width and marks[row, k] & LIGAMENT:
                top = k if line[k] > line[top] else top
                k += 1
            within, beyond = line[max(k - tail - 1, top)], line[min(k + tail, width - 1)]
            rim, detached = MIN_RIM * max(within, 0.7 * level[row]), first - behind >= edge[row] + tail
            rises = detached and line[min(first + tail, top)] - line[first - tail - 1] > rim
            leaves = k - behind > room[row] and within > LEAVING_LEVEL * level[row]
            for other in range(first, k - tail if leaves and not rises else 0):  # glow dips on its way from the film
                leaves &= not detached and line[other] > LEAVING_LEVEL * level[row]
            falls = within - beyond > rim and k + tail < band.counts[row]  # glow may end only where the band does
            mirrored = len(images) > 0 and abs(k - behind - images[int(edge[row] + 0.5)]) < tail + IMAGE_SCATTER * k
            if (mirrored and not rises) or not (falls or leaves):
                for other in range(first, k):
                    marks[row, other] ^= LIGAMENT
                continue
            runs[count, 0] = row
            for side, end, step in ((1, first, -1), (2, k - 1, 1)):
                half = (line[top] + line[min(max(end + step * tail, 0), width - 1)]) / 2
                at = end
                while at != top and abs(at - end) < tail and line[at] <= half:
                    at -= step
                while abs(at - end) < tail and 0 < at + step < width - 1 and line[at + step] > half:
                    at += step
                beyond = line[min(max(at + step, 0), width - 1)]
                runs[count, side] = (
                    at - behind + step * min(max((line[at] - half) / max(line[at] - beyond, 1e-30), 0), 1)
                )
            if first - behind - 1 <= edge[row] or runs[count, 1] < taken:
                runs[count, 1] = taken
            if runs[count, 2] > runs[count, 1]:
                taken = runs[count, 2]
                count += 1
    return runs[:count]
