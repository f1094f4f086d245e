import numpy as np
import pytest

from plif.stats.bursts import rate_interval
from plif.stats.sweeps import group_rates

BURST = [0] * 19 + [60]
FEW_BURSTS = [0] * 9 + [30] + [0] * 9 + [30]


def sweep(droplets, rates=None, **common):
    rates = rates or [0.004 * (i + 1) for i in range(len(droplets))]
    return [{"vsg_m_s": 30, "vsl_m_s": v, "droplets": d, **common} for v, d in zip(rates, droplets, strict=True)]


def onset(tables, conditions):
    return tables(*conditions).aggregate().tables["onset"]


@pytest.mark.parametrize(
    "case", ["Bursty", "Droplets in 40 % of the frames", "A splash of 40 below onset", "No entrainment"]
)
def test_simulated_sweeps_give_the_exact_answer(benchmark_script, case):
    script = benchmark_script("onset")
    assert script["score"](script["CASES"][case], 100)["exact"] >= 0.95


def test_a_bracket_far_from_250_in_any_order_of_rows(tables):
    result = tables(*sweep([9, 0.2, 5, 0.2], [0.08, 0.04, 0.06, 0.02])).aggregate()
    row = result.tables["onset"].iloc[0]
    assert row[["vsg_m_s", "status", "vsl_below_m_s", "vsl_above_m_s"]].tolist() == [30, "bracketed", 0.04, 0.06]
    assert row["re_sl"] == pytest.approx(0.05 * 0.02615 / 1.0034e-6, rel=0.002)
    assert result.tables["summary"]["entrained"].tolist() == [True, False, True, False]


@pytest.mark.parametrize(
    ("droplets", "status", "note"),
    [
        ([4, 6, 9], "always", ""),
        ([0, 0.2, 0.1], "never", ""),
        ([0, 0.2, BURST], "never", ""),
        ([5], "always", "only one water rate"),
        ([0], "never", "only one water rate"),
        ([0, 6, 0, 6], "unclear", "fall back"),
        ([0, 0, FEW_BURSTS], "unclear", "highest"),
        ([[9], 6, 6], "unclear", "lowest"),
        ([[0], [9]], "unclear", "too few"),
    ],
)
def test_sweeps_without_a_bracket(tables, droplets, status, note):
    row = onset(tables, sweep(droplets)).iloc[0]
    assert row["status"] == status and note in row["note"]
    assert np.isnan(row["re_sl"]) and np.isnan(row["vsl_below_m_s"] + row["vsl_above_m_s"])


def test_an_undecided_rate_widens_the_bracket(tables):
    row = onset(tables, sweep([0, [7], 6])).iloc[0]
    assert row[["status", "vsl_below_m_s", "vsl_above_m_s"]].tolist() == ["bracketed", 0.004, 0.012]
    assert "undecided" in row["note"]


def test_repeats_are_one_water_rate(tables):
    rates = [0.005, 0.00504, 0.01, 0.01005]
    row = onset(tables, sweep([0, 0, 5, 5], rates)).iloc[0]
    assert (row["vsl_below_m_s"], row["vsl_above_m_s"]) == (0.00504, 0.01)
    row = onset(tables, sweep([0, 0, 0, 5], rates)).iloc[0]
    assert row["status"] == "unclear" and "repeats" in row["note"]


def test_one_splash_that_lingers_in_high_speed_frames_is_no_onset(tables):
    lingering = [0] * 480 + [30] * 40 + [0] * 480
    scattered = np.random.default_rng(0).permutation(lingering)
    assert onset(tables, sweep([0.2, lingering], n=1000))["status"].item() == "unclear"
    assert onset(tables, sweep([0.2, scattered], n=1000))["status"].item() == "bracketed"


def test_bubbles_decide_a_doubtful_case_but_make_no_onset_alone(tables):
    def status(droplets, bubbles):
        low, high = sweep([[0, 0, 0, 0, 1] * 4, droplets], bubbles=1)
        return onset(tables, [low, {**high, "bubbles": bubbles}]).loc[0, ["status", "bubbles_rise"]].tolist()

    assert status(FEW_BURSTS, 1) == ["unclear", ""]
    assert status(FEW_BURSTS, 6) == ["bracketed", "yes"]
    assert status(0.2, 6) == ["never", ""]
    assert status(6, 1) == ["bracketed", "no"]


def test_the_stray_level_is_a_setting(tables):
    data = tables(*sweep([3, 3, 20]))
    assert data.summary()["entrained"].all()
    assert data.summary(statistics={"stray_droplets_per_frame": 5})["entrained"].tolist() == [False, False, True]


def test_gas_rates_are_grouped_across_scatter_but_not_across_pipes(tables):
    rows = sweep([0, 5, 0, 5, 0, 5], [0.005, 0.01] * 3, pipe_diameter_mm=26)
    for row, vsg in zip(rows, [26.2, 26.8, 33.2, 32.8, 26.5, 26.5], strict=True):
        row["vsg_m_s"] = vsg
    rows[4]["pipe_diameter_mm"] = rows[5]["pipe_diameter_mm"] = 50
    found = onset(tables, rows)
    assert found[["vsg_m_s", "pipe_diameter_mm"]].to_numpy().tolist() == [[26.5, 26], [33, 26], [26.5, 50]]
    assert set(found["status"]) == {"bracketed"}


def test_one_meter_reading_is_one_gas_rate_though_the_pressure_rises(tables):
    rows = [{"air_slpm": 1000, "water_slph": w, "pressure_kpa": p} for w, p in [(10, 100), (20, 108), (30, 118)]]
    assert onset(tables, rows)["n_conditions"].tolist() == [3]


def test_a_fine_sweep_of_gas_rates_does_not_chain_into_one():
    rates = 20 * 1.03 ** np.arange(30)
    groups = group_rates(rates, 0.04)
    assert max(rates[groups == g].max() / rates[groups == g].min() for g in groups) <= 1.12


def test_mixed_set_ups_in_a_sweep_warn(tables):
    low, high = sweep([0, 5])
    warnings = tables({**low, "calibration": "near"}, {**high, "calibration": "far"}).aggregate().warnings
    assert any("optical set-ups" in warning for warning in warnings)


def blind_sweep(spots, bubbles):
    rows = sweep([np.nan] * len(spots))
    return [row | {"spots": s, "bubbles": b} for row, s, b in zip(rows, spots, bubbles, strict=True)]


@pytest.mark.parametrize("below", [0, 0.3, 3])
def test_a_blind_rig_brackets_the_step_of_spots_and_bubbles_and_is_never_entrained(tables, below):
    result = tables(*blind_sweep([below, below, 14, 30], [2, 2, 9, 20])).aggregate().tables
    row = result["onset"].iloc[0]
    assert row[["basis", "status", "vsl_below_m_s", "vsl_above_m_s"]].tolist() == [
        "spots and bubbles",
        "bracketed",
        0.008,
        0.012,
    ]
    assert row["spots_above_per_frame"] == pytest.approx(14, rel=0.2) and np.isnan(row["droplets_above_per_frame"])
    assert not result["summary"]["entrained"].any()
    assert result["summary"]["spot_evidence"].tolist() == ["low", "low", "risen", "risen"]


@pytest.mark.parametrize(
    ("spots", "bubbles", "status"),
    [
        ([0.1, 0.1, 0.2], [1, 1, 8], "never"),
        ([0.2, 6, 9], [3, 3, 3], "unclear"),
        ([4, 5, 7], [4, 6, 9], "unclear"),
        ([0.2, 0.3, 0.8, 1.8], [1, 2, 3.5, 6], "unclear"),
        ([0, 6, 0], [1, 9, 1], "unclear"),
        ([2, 5.5], [12, 30], "bracketed"),
        ([2, 9], [6, 11], "bracketed"),
        ([2, 5], [12, 21], "unclear"),
    ],
)
def test_a_blind_rig_needs_both_to_step_up(tables, spots, bubbles, status):
    assert onset(tables, blind_sweep(spots, bubbles))["status"].item() == status


def test_the_evidence_tells_why_there_are_no_droplets(tables):
    kinds = [{"spots": 0}, {"spots": 0, "droplets": [0] * 19 + [1]}, {"spots": 2, "droplets": np.nan}]
    summary = tables(*kinds, {"spots": 0, "thickness": [np.nan] * 4}).summary()
    assert summary["droplet_evidence"].tolist() == ["none seen", "stray", "cannot be seen", "no usable frame"]
    assert (
        tables({}).summary()["droplet_evidence"].item() == "stray"
    )  # Without optics, it is not known what can be seen.
    assert onset(tables, sweep([0, 6], spots=3))[["basis", "status"]].iloc[0].tolist() == ["droplets", "bracketed"]


def test_the_interval_of_a_rate_covers_bursty_counts():
    rng = np.random.default_rng(5)
    low, high = np.transpose([rate_interval(rng.poisson(3 * rng.gamma(1, 1, 30)).astype(float)) for _ in range(300)])
    assert 0.92 <= np.mean((low < 3) & (high > 3)) <= 0.995
    assert rate_interval(np.zeros(20)) == pytest.approx((0, 3.689 / 20), rel=1e-3)
