"""The vector instructions check no bounds, so they are held against plain numpy and scipy."""

import numpy as np
import pytest
from scipy import ndimage

from plif.piv._correlation import Correlate
from plif.piv._equations import Linearise
from plif.piv._field import BORDER_PX, Field
from plif.piv._pair import bounding_box, prepare

SHAPE = 32, 48
STILL = Field(np.zeros((2, 4, 6), np.float32), 8)


def noise_pair():
    rng = np.random.default_rng(0)
    masked = rng.random((2, *SHAPE)) < 0.05
    return prepare(*rng.random((2, *SHAPE)), masked, bounding_box(masked))


@pytest.mark.parametrize("spread_px", [0.1, 4, 300])
def test_the_deformation_is_a_cubic_spline_with_zeros_outside(spread_px):
    pair, field = noise_pair(), Field(np.random.default_rng(1).normal(0, spread_px, (2, 4, 6)).astype(np.float32), 8)
    y, x = np.indices(SHAPE, float)
    u, v = field.at(x.ravel(), y.ravel()).reshape(2, *SHAPE)
    for image, moved, half in zip(pair.images, pair.deformed(field)[0], (-0.5, 0.5), strict=True):
        at = [y + half * v + BORDER_PX, x + half * u + BORDER_PX]
        np.testing.assert_allclose(moved, ndimage.map_coordinates(image, at, prefilter=False), atol=0.01)


@pytest.mark.parametrize("radius", [3, 4, 6, 17])
def test_the_sums_of_the_cells_that_are_asked_for(radius):
    pair, cells = noise_pair(), np.random.default_rng(2).random((4, 6)) < 0.6
    (a, b), seen = pair.deformed(STILL)
    shifted = np.lib.stride_tricks.sliding_window_view(np.pad(b, radius), SHAPE).reshape(-1, *SHAPE)
    terms = np.concatenate([a * shifted, [a * a, b * b, seen[0] & seen[1]]])
    expected = terms.reshape(-1, 4, 8, 6, 8).sum(axis=(2, 4))[:, cells].T
    np.testing.assert_allclose(Correlate(STILL, radius, cells)(pair), expected, atol=1e-3)


@pytest.mark.parametrize("cell_px", [4, 8])
def test_the_equations_of_the_cells(cell_px):
    pair, field = noise_pair(), STILL.on_cells(cell_px)
    moved, seen = pair.deformed(field)
    use = np.pad((seen[0] & seen[1])[2:-2, 2:-2], 2)
    (ax, bx), (ay, by) = (ndimage.correlate1d(moved, [0.1, -0.7, 0, 0.7, -0.1], axis) / 2 for axis in (2, 1))
    gx, gy, r = ax + bx, ay + by, moved[0] - moved[1]
    terms = use * np.array([gx * gx, gy * gy, gx * gy, gx * r, gy * r, r * r, (ax - bx) ** 2 + (ay - by) ** 2, use])
    expected = terms.reshape(8, SHAPE[0] // cell_px, cell_px, -1, cell_px).sum(axis=(2, 4))
    np.testing.assert_allclose(Linearise(field, "plain")(pair), expected, atol=1e-3)
