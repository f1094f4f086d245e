"""Flow state, regimes, sizes and models."""

import re

import numpy as np
import pandas as pd
import pytest

from plif import flow
from plif.errors import InputError
from plif.settings import Settings
from plif.stats import TEXT_COLUMNS, check_conditions

RATES = {"vsg_m_s": 30, "vsl_m_s": 0.01}
AREA_M2 = np.pi / 4 * 0.02615**2


def test_meter_readings_become_velocities_and_the_assumptions_are_stated(tables):
    result = tables({"air_slpm": 1000, "water_slph": 20}).aggregate()
    row = result.tables["summary"].iloc[0]
    assert row["vsg_m_s"] == pytest.approx(1 / 60 * (100 / 101.325) * (293.15 / 288.15) / AREA_M2, rel=1e-3)
    assert row["vsl_m_s"] == pytest.approx(20 / 3600 / 998.2 / AREA_M2, rel=1e-3)
    assert row["re_sg"] == pytest.approx(row["vsg_m_s"] * 0.02615 / 1.512e-5, rel=5e-3)
    assert row["zone"] == "II"
    assert all(text in " ".join(result.notes) for text in ("26.15 mm", "101.325 kPa", "20 °C", "15 °C and 100 kPa"))


def test_the_table_wins_over_the_settings_row_by_row(tables):
    meters = {"air_slpm": 1000, "water_slph": 20, "pipe_diameter_mm": 26.15}
    data = tables({**meters, "pressure_kpa": 100}, meters)
    result = data.aggregate(rig={"pressure_kpa": 200, "pipe_diameter_mm": 50, "reference_temperature_c": 0})
    fast, slow = result.tables["summary"]["vsg_m_s"]
    assert (fast, slow) == pytest.approx(np.array([1, 0.5]) / 60 * (293.15 / 273.15) / AREA_M2, rel=2e-3)
    assert "bore" not in " ".join(result.notes)


def test_a_velocity_wins_over_a_reading_that_disagrees_with_a_warning(tables):
    result = tables({**RATES, "air_slpm": 500}).aggregate()
    assert result.tables["summary"]["vsg_m_s"].item() == 30
    assert "vsg_m_s and air_slpm differ" in result.warnings[0]


def test_without_rates_all_is_summarised_and_one_line_says_why_there_are_no_maps(tables):
    result = tables({"droplets": 6}, {}).aggregate()
    assert len(result.notes) == 1 and "no onset or regime map" in result.notes[0]
    assert result.tables["onset"].empty and "vsl_below_m_s" in result.tables["onset"]
    assert result.tables["summary"]["entrained"].tolist() == [True, False]


def test_a_condition_without_rates_is_named_and_stays_out_of_the_onset(tables):
    result = tables(RATES, {"condition": "half {0}", "vsg_m_s": 30, "droplets": 9}).aggregate()
    assert '"half {0}"' in result.warnings[0]
    assert result.tables["onset"][["status", "n_conditions"]].to_numpy().tolist() == [["never", 1]]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"vsg_m_s": 1000}, "air_slpm"),
        ({"vsl_m_s": -0.1}, "vsl_m_s"),
        ({"air_slpm": 1e6}, "vsg_m_s"),
        ({"pipe_diameter_mm": 0.026}, "bore in mm"),
        ({"pressure_kpa": 1.2}, "absolute"),
        ({"temperature_c": 293}, "Celsius"),
        ({"frame_rate_hz": 0}, "frame_rate_hz"),
        ({"dpdl_pa_m": np.inf}, "dpdl_pa_m"),
        ({"regime": "slug"}, "AR-b"),
    ],
)
def test_impossible_conditions_are_refused_by_name(cells, words):
    with pytest.raises(InputError, match=f'"bad".*{words}'):
        check_conditions(pd.DataFrame([{"condition": "good"}, {"condition": "bad", **cells}]), Settings())


@pytest.mark.parametrize(
    ("options", "regime", "source"),
    [
        ({"wetted": 0.3}, "ARIV", "frames"),
        ({"wetted": 0.7}, "APW", "frames"),
        ({"spread": 0.1, "bubbles": 0.5}, "AR", "frames"),
        ({"spread": 0.1, "bubbles": 8}, "AR-b", "frames"),
        ({"spread": 0.4, "bubbles": 8, "droplets": 6}, "AP", "frames"),
        ({"thickness": [0.1] * 18 + [0.5] * 2}, "AP", "frames"),
        ({"thickness": [0.1] * 19 + [0.5]}, "AR", "frames"),
        ({"vsg_m_s": 11}, "CH", "gas velocity"),
        ({"vsg_m_s": 0}, "", ""),
        ({"vsg_m_s": 11, "regime": "Annular ring"}, "ARING", "user"),
    ],
)
def test_regime_rules(tables, options, regime, source):
    row = tables({**RATES, **options}).summary().iloc[0]
    assert (row["regime"], row["regime_source"]) == (regime, source)
    assert row["regime_evidence"]


def test_all_of_nichols_labels_are_accepted(tables):
    labels = ["CH", "CH-RING", "ARING", "ARIV", "APW", "AR", "AR-b", "AP"]
    assert tables(*({"regime": f" {label.lower()}"} for label in labels)).summary()["regime"].tolist() == labels


def test_sizes_and_densities(tables):
    data = tables({"thickness": [0.5, 0.5], "droplets": [3, 0]})
    data.droplets = data.droplets.assign(diameter_mm=[0.011, 0.022, 0.5], at_edge=[False, False, True])
    result = data.aggregate()
    row, sizes = result.tables["summary"].iloc[0], result.tables["sizes"]
    assert (row["droplet_d10_mm"], row["droplet_d32_mm"]) == pytest.approx((0.0165, 0.011 * 9 / 5))
    assert row["droplet_density_per_mm2"] == pytest.approx(3 / (2 * (10 - 1.4)))
    assert sizes["count"].tolist() == [1, 0, 0, 1] and sizes["fraction"].sum() == 1
    assert sizes["diameter_low_mm"][3] < 0.022 < sizes["diameter_high_mm"][3]


def test_the_gradient_of_the_force_balance_gives_back_its_friction(tables):
    model = flow.force_balance(flow.TwoPhaseFlow.air_water(30, 0.01, 0.02615))
    film = {**RATES, "thickness": [1000 * model.thickness_m] * 3}
    summary = tables({**film, "dpdl_pa_m": model.dpdl_pa_m}, film, {**film, "dpdl_pa_m": -900}).summary()
    assert summary["wallis_thickness_mm"].tolist() == pytest.approx(summary["mean_thickness_mm"].tolist())
    assert summary["interfacial_friction_factor"][0] == pytest.approx(0.02 * (1 + 300 * model.thickness_m / 0.02615))
    assert 2 < summary["interfacial_roughness_mm"][0] / summary["mean_thickness_mm"][0] < 6
    assert summary["interfacial_friction_factor"][1:].isna().all()
    assert summary["model_note"][1] == "" and "positive" in summary["model_note"][2]


def test_a_film_that_would_fill_the_pipe_warns(tables):
    result = tables({**RATES, "thickness": 42, "dpdl_pa_m": 900}).aggregate()
    assert np.isnan(result.tables["summary"]["interfacial_friction_factor"].item())
    assert "fill the pipe" in result.warnings[-1]


def test_every_column_is_documented_and_every_text_column_declared(tables, root):
    documented = set(re.findall(r"`(\w+)`", (root / "docs/results.md").read_text(encoding="utf-8")))
    for table in tables({**RATES, "droplets": 5}).aggregate().tables.values():
        assert set(table) <= documented
        assert {name for name, cell in table.iloc[0].items() if isinstance(cell, str)} <= set(TEXT_COLUMNS)


def test_a_bore_or_frame_rate_in_the_section_that_loses_is_reported(tables):
    def warned(**sections):
        return " ".join(tables(RATES | {"frame_rate_hz": 120}).aggregate(**sections).warnings)

    assert "50 under [calibration]" in warned(calibration={"pipe_diameter_mm": 50})
    assert "[calibration]" not in warned(calibration={"pipe_diameter_mm": 50}, rig={"pipe_diameter_mm": 50.4})
    assert "frame_rate_hz = 2000 under [rig] is not used" in warned(rig={"frame_rate_hz": 2000})
    assert "[rig]" not in " ".join(tables(RATES).aggregate(rig={"frame_rate_hz": 2000}).warnings)


def test_a_film_thicker_than_the_pipe_is_reported_without_flow_rates_too(tables):
    assert any("would fill the pipe" in text for text in tables({"thickness": [145.0] * 8}).aggregate().warnings)
