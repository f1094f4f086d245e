import numpy as np
import pytest

from plif import flow
from plif.flow._film_flow import carried_fraction, lifts_film
from plif.stats.mass_balance import LIMITS

RATES = {"vsg_m_s": 33, "vsl_m_s": 0.008, "dpdl_pa_m": 1400}


def test_a_thin_flat_film_carries_the_laminar_flow():
    both, thickness, gradient = flow.TwoPhaseFlow.air_water(40, 0.001, 0.026), 30e-6, 900
    shear, viscosity = (gradient - both.gas.density_kg_m3 * 9.81) * 0.026 / 4, both.liquid.viscosity_pa_s
    laminar = (shear * thickness**2 / 2 + (gradient - 9790) * thickness**3 / 3) / viscosity
    assert carried_fraction(both, gradient, np.array([thickness])) == pytest.approx(
        laminar / (0.001 * 0.026 / 4), rel=0.01
    )


def test_waves_carry_more_than_a_flat_film_of_the_same_mean():
    both = flow.TwoPhaseFlow.air_water(33, 0.008, 0.026)
    flat, wavy = (carried_fraction(both, 1400, np.array(heights)) for heights in ([1e-4], [0.5e-4, 1.5e-4]))
    assert 1.15 < wavy / flat < 1.25


def test_slow_gas_lifts_no_film():
    assert lifts_film(flow.TwoPhaseFlow.air_water(33, 0.008, 0.026), 1400)
    assert not lifts_film(flow.TwoPhaseFlow.air_water(13, 0.02, 0.026), 500)


@pytest.mark.parametrize(("scale", "verdict"), [(1, "plausible"), (0.4, "too little"), (2.5, "too much")])
def test_a_wrong_dot_spacing_is_caught(tables, scale, verdict):
    result = tables({**RATES, "thickness": 0.11 * scale}).aggregate()
    row = result.tables["summary"].iloc[0]
    assert row["carried_flow_check"] == verdict
    assert (LIMITS[0] < row["carried_flow_fraction"] < LIMITS[1]) == (scale == 1)
    assert any("dot spacing" in warning for warning in result.warnings) == (scale != 1)


def test_nichols_real_films_are_never_called_wrong(tables):
    theirs = flow.load_nichol_thickness()
    spread = np.sqrt(np.log((1 + np.hypot(1, 2 * theirs.std_thickness_mm / theirs.median_thickness_mm)) / 2))
    rows = theirs[["vsg_m_s", "vsl_m_s"]].assign(thickness=theirs.median_thickness_mm, spread=spread, n=200)
    verdicts = tables(*rows.to_dict("records")).summary()["carried_flow_check"]
    assert set(verdicts) <= {"plausible", "does not apply"} and (verdicts == "plausible").sum() >= 20
