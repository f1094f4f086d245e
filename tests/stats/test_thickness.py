import numpy as np
import pytest

from plif.stats.median import median_interval


@pytest.mark.parametrize(
    "case",
    [
        "12 independent",
        "50 independent",
        "50, r = 0.8",
        "1000, r = 0.9",
        "1000, waves of 40 frames",
        "1000, r = 0.9, 30 % left out in blocks",
    ],
)
def test_the_interval_covers_the_true_median(benchmark_script, case):
    script = benchmark_script("coverage")
    found = script["coverage"](script["CASES"][case], 1000)
    assert 0.92 <= found["plif"] <= 0.98
    if "independent" in case:
        assert found["width"] < 1.1
    else:
        assert found["peer"] < 0.7


def test_a_repeated_frame_adds_nothing():
    values = np.random.default_rng(0).lognormal(size=200)
    assert 100 < median_interval(np.repeat(values, 10)).n_effective < 400


def test_plain_statistics(tables):
    row = tables({"thickness": [0.1, 0.2, 0.3, 0.4, 1.0]}).summary().iloc[0]
    assert row["median_thickness_mm"] == pytest.approx(0.3)
    assert row["mean_thickness_mm"] == pytest.approx(0.4)
    assert row["std_thickness_mm"] == pytest.approx(np.sqrt(0.5 / 4))
    assert (row["p25_thickness_mm"], row["p75_thickness_mm"]) == pytest.approx((0.2, 0.4))
    assert np.isnan(row["median_low_mm"]) and not row["converged"]


def test_running_values_skip_flagged_frames_and_follow_frame_order(tables):
    data = tables({"thickness": [0.1, 9.0, 0.3, 0.8], "flags": {1: "duplicate"}}, {"thickness": [0.0, 0.2]})
    data.frames = data.frames.iloc[::-1]
    running = data.aggregate().tables["running"]
    assert running["frame"].tolist() == [0, 2, 3, 0, 1]
    assert running["running_mean_mm"].tolist() == pytest.approx([0.1, 0.2, 0.4, 0, 0.1])
    assert running["running_median_mm"].tolist() == pytest.approx([0.1, 0.2, 0.3, 0, 0.1])
    assert running["change_percent"].tolist() == pytest.approx([np.nan, 100, 100, np.nan, np.nan], nan_ok=True)


def test_frames_needed_follows_the_spread_and_the_tolerance(tables):
    data = tables(*[{"n": 400, "spread": 0.3}] * 15)
    loose, tight = data.summary(), data.summary(statistics={"tolerance": 0.01})
    theory = (1.96 * 0.3 * np.sqrt(np.pi / 2) / 0.01) ** 2
    assert tight["frames_needed"].median() == pytest.approx(theory, rel=0.25)
    assert loose["converged"].mean() > 0.7 and not tight["converged"].any()
    assert (loose["converged"] == (loose["frames_needed"] <= 400)).all()


def test_a_slow_drift_has_not_converged_however_small(tables):
    result = tables({"thickness": np.linspace(0.150, 0.151, 500)}).aggregate()
    assert not result.tables["summary"]["converged"].item()
    assert "independent ones" in result.warnings[0]


def test_the_calibration_has_its_share(tables):
    summary = tables({"n": 500, "scale_uncertainty": 0.02}, {"scale_uncertainty": np.nan}).summary()
    row = summary.iloc[0]
    scale = 1.96 * 0.02 * row["median_thickness_mm"]
    total = np.hypot(scale, (row["median_high_mm"] - row["median_low_mm"]) / 2)
    assert row["total_uncertainty_mm"] == pytest.approx(total, rel=1e-3)
    assert row["calibration_share"] == pytest.approx((scale / total) ** 2, rel=1e-3)
    assert np.isnan(summary["total_uncertainty_mm"][1])


def test_one_frame_has_no_spread_and_no_verdict(tables):
    row = tables({"n": 1, "droplets": 30, "vsg_m_s": 30, "vsl_m_s": 0.02}).summary().iloc[0]
    assert row[["std_thickness_mm", "median_low_mm", "frames_needed"]].isna().all()
    assert (row["converged"], row["entrained"], row["droplet_evidence"], row["regime"]) == (False, False, "unclear", "")


def test_a_dry_wall_is_a_measurement(tables):
    row = tables({"thickness": 0}).summary().iloc[0]
    assert row[["median_thickness_mm", "median_low_mm", "median_high_mm", "wetted_fraction"]].tolist() == [0] * 4
    assert row["converged"] and row["regime"] == "dry"
    assert row[["base_thickness_mm", "bubble_density_per_mm2", "bubble_fraction"]].isna().all()


def test_a_median_of_zero_that_may_not_be_zero_has_not_converged(tables):
    row = tables({"thickness": [0, 0.1] * 9 + [0, 0]}).summary().iloc[0]
    assert row["median_thickness_mm"] == 0 < row["median_high_mm"]
    assert not row["converged"] and np.isnan(row["frames_needed"])


def test_the_mirror_correction_gets_its_own_median(tables):
    data = tables({"thickness": [0.1, 0.2, 0.3]})
    data.frames["thickness_corrected_mm"] = 0.75 * data.frames["thickness_mm"]
    assert data.summary().loc[0, ["median_thickness_mm", "median_corrected_mm"]].tolist() == pytest.approx([0.2, 0.15])


def test_the_interval_of_a_few_frames_stays_near_them():
    frames, rng = np.array([0.061, 0.08, 0.1, 0.13, 0.16, 0.2, 0.25, 0.292]), np.random.default_rng(0)
    found = [median_interval(rng.permutation(frames)) for _ in range(400)]
    assert np.mean([0.061 <= one.low < one.high <= 0.292 for one in found]) > 0.97
    assert min(one.low for one in [*found, median_interval(frames)]) > 0.015
