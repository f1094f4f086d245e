"""The steps from a band of light to the interface, each on its own."""

import numpy as np
import pytest
from scipy.special import ndtr

from plif.film.pixels import BUBBLE
from plif.film.segment import interface, subpixel
from plif.film.segment.band import Band, RowLight

ROWS, BEHIND, WIDTH = 40, 9, 70
LIT = RowLight(*np.full((3, ROWS), 100.0))
THICK, ROOM = np.full(ROWS, np.nan), np.full(ROWS, 500.0)


def band_to(depths):
    depth = np.arange(WIDTH) - BEHIND
    light = (100 * ndtr(depth / 1.3) * ndtr((depths[:, None] - depth) / 1.3)).astype(np.float32)
    return Band(light, np.zeros(light.shape, np.uint8), np.full(ROWS, WIDTH), BEHIND, 1.3, 0.5)


def unknown():
    return subpixel.Interface(np.zeros(ROWS), np.zeros(ROWS, np.uint8))


def test_the_step_scores_highest_and_gas_before_it_costs():
    scores = interface.score_depths(band_to(np.full(ROWS, 20.0)), LIT, 0.0)
    assert np.abs(scores.argmax(axis=1) - 20).max() <= 1
    assert (np.diff(scores[:, 26:]) < 0).all()


@pytest.mark.parametrize(("prize", "depth"), [(1.5, 5), (3.5, 15)])
def test_the_path_leaves_its_line_only_for_more_than_the_jumps_cost(prize, depth):
    scores, widths = np.zeros((9, 30), np.float32), np.full(18, 30)
    scores[:, 5], scores[4, 15] = 1, prize  # there and back costs 2, and gives up 1
    path = interface.trace_back(scores, widths, interface.accumulate(scores, widths))
    assert list(path[::2]) == [5] * 4 + [depth] + [5] * 4


def test_a_step_is_placed_to_a_fraction_of_a_pixel_but_not_in_a_bubble():
    depths, found = np.linspace(20, 22, ROWS), unknown()
    band = band_to(depths)
    band.marks[10:15] = BUBBLE
    subpixel.steps_on_path(band, LIT, np.full(ROWS, BEHIND + 21), THICK, ROOM, found)
    assert list(np.flatnonzero(found.found == 0)) == list(range(10, 15))
    subpixel.bridge(*found)
    np.testing.assert_allclose(found.depth, depths, atol=0.05)


@pytest.mark.parametrize(("start", "direction"), [(0, 1), (ROWS - 1, -1)])
def test_a_clear_step_is_followed_from_one_row(start, direction):
    depths, found = np.linspace(15, 40, ROWS), unknown()
    found.depth[start], found.found[start] = depths[start], 1
    subpixel.follow_steps(band_to(depths), LIT, direction, found)
    np.testing.assert_allclose(found.depth, depths, atol=0.05)


def test_a_faint_step_counts_only_on_a_bridge():
    band, found = band_to(np.full(ROWS, 20.0)), unknown()
    band.light[:] *= 0.1
    subpixel.steps_on_path(band, LIT, np.full(ROWS, BEHIND + 21), THICK, ROOM, found)
    assert not found.found.any()
    found.depth[:] = 21
    subpixel.steps_on_bridges(band, LIT, THICK, found)
    np.testing.assert_allclose(found.depth, 20, atol=0.05)
