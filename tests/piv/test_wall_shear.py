import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from plif.piv._wall_shear import Flow, WallLayer

NODES_PX, SHEAR, PAIRS = np.arange(0.0, 33, 4), -0.4, 8
Y_PLUS = np.linspace(0, 100, 2001)
MIXING = 0.41 * Y_PLUS * -np.expm1(-Y_PLUS / 26)
VAN_DRIEST = cumulative_trapezoid(2 / (1 + np.sqrt(1 + 4 * MIXING**2)), Y_PLUS, initial=0)


def fit(profile, flow, *, n=400, nearest_px=1.0, seed=0):
    """The guide is at rest, so the tracks hold all. One in twenty has a false partner."""
    rng = np.random.default_rng(seed)
    y = rng.uniform(nearest_px, 32, PAIRS * n)
    u = profile(y) + rng.normal(0, 0.07, len(y)) + (rng.random(len(y)) < 0.05) * rng.uniform(-1.5, 1.5, len(y))
    guide = np.tile([[1.0], [0.0]], (PAIRS, 1, len(NODES_PX)))
    return WallLayer.of(np.column_stack([y, u]), np.full(PAIRS, n), guide, NODES_PX, 0.0).fit(flow)


@pytest.mark.parametrize("offset_px", [0, 0.6, -1.5])
@pytest.mark.parametrize("y_plus_per_px", [0.3, 0.6, 1.0])
def test_a_law_of_the_wall_other_than_the_fits_own(offset_px, y_plus_per_px):
    def profile(y):
        return SHEAR * np.interp((y - offset_px) * y_plus_per_px, Y_PLUS, VAN_DRIEST) / y_plus_per_px

    found = fit(profile, Flow(80.0, abs(SHEAR) / y_plus_per_px**2, None))
    assert found.shear == pytest.approx(SHEAR, rel=0.05)
    assert abs(found.shear - SHEAR) < 2 * found.error < 0.35 * abs(SHEAR)
    assert abs(found.offset_px - offset_px) < 2 * found.offset_error_px < 1.5


def test_a_laminar_film_is_fitted_far_out():
    found = fit(lambda y: SHEAR * (y - 0.7) * (1 - (y - 0.7) / 80), Flow(40.0, 1.0, 1.0))
    assert (found.shear, found.reach_px) == (pytest.approx(SHEAR, rel=0.01), 32)


@pytest.mark.parametrize("lack", [{"n": 0}, {"n": 2}, {"nearest_px": 14}])
def test_there_is_no_shear_without_particles_at_the_wall(lack):
    assert np.isnan(fit(lambda y: SHEAR * y, Flow(80.0, 1.0, None), **lack).shear)
