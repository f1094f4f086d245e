"""Rows 80 to 119 of a film 60 px thick show one step, of the mirror image's size, and nothing beyond it."""

import numpy as np
import pytest

from plif.film.pixels import BIN
from plif.film.segment.band import Band, RowLight
from plif.film.segment.mirror import leave_image


@pytest.mark.parametrize("step_at", [60, 80], ids=["a dimmed interface stays", "the end of the image is left"])
def test_a_doubtful_stretch_ends_up_in_line_with_its_neighbours(step_at):
    depth, edge = np.arange(200), np.full(200, 60.0)
    light = np.tile(np.select([depth < 60, depth < 80], [100, 30]), (200, 1)).astype(np.float32)
    light[80:120], edge[80:120] = 30 * (depth < step_at), step_at
    band = Band(light, np.zeros(light.shape, np.uint8), np.full(200, 200), 0, 1.0, 1.0)
    clear, coarse = np.full(200, 100, np.float32), light[::BIN, ::BIN].copy()
    images = np.rint(4 / 3 * depth).astype(np.int64)
    leave_image(band, RowLight(clear, clear, 100.0), coarse, np.zeros(200), np.ones(200, np.float32), images, 0.3, edge)
    assert edge == pytest.approx(60, abs=0.5)
