"""Whole runs on frames that are simulated by light transport."""

import shutil
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import plif
from plif.simulate import Optics, Rig, Scene, campaign

CLOSE = Rig(
    shape=(128, 260), pixel_size_mm=0.007, pipe_diameter_mm=18, wall_position=0.86, optics=Optics(aperture=0.003)
)
SMOOTH = Scene(thickness_mm=0.22, variation=0.15, roughness=0.01, brightness=0.6)
RIGS = {
    "square": (CLOSE, 1.33),
    "slanted": (
        replace(CLOSE, shape=(260, 128), wall="top", optics=Optics(view_angle_deg=70, sheet_width_mm=0.1)),
        1.85,
    ),
    "steep": (replace(CLOSE, wall="left", bit_depth=12, optics=Optics(view_angle_deg=35, sheet_width_mm=0.08)), 1.0),
}


def run(folder, out="results", **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", plif.PlifWarning)
        return plif.run(folder / "calib", folder / "frames", folder / out, progress=False, workers=1, **options)


def truth(folder, name="frames"):
    return pd.read_csv(folder / f"truth/{name}.csv")


@pytest.mark.parametrize("name", RIGS)
def test_the_film_is_found_behind_its_band(tmp_path, name):
    rig, ratio = RIGS[name]
    results = run(campaign(tmp_path, rig, {"smooth": SMOOTH}, n_frames=4))
    frames, true = results.frames, truth(tmp_path).thickness_mm
    assert frames.thickness_mm.mean() == pytest.approx(true.mean(), rel=0.03)
    assert frames.thickness_apparent_mm.mean() == pytest.approx(ratio * true.mean(), rel=0.06)
    assert (abs(frames.thickness_mm - true) < frames.thickness_uncertainty_mm).all()
    assert (frames.thickness_uncertainty_mm < 0.12 * true).all()
    assert np.nanmean(results.profile("smooth")[1]) == pytest.approx(true.mean(), rel=0.03)
    assert results.summary.droplet_evidence.item() == ("none seen" if name == "steep" else "cannot be seen")
    assert results.droplets.empty and not any("Without [optics]" in warning for warning in results.warnings)


def test_without_optics_the_band_is_measured_and_one_warning_says_so(tmp_path):
    folder = campaign(tmp_path, CLOSE, {"smooth": SMOOTH}, n_frames=3)
    with_optics = (folder / "calib/target.toml").read_text()
    (folder / "calib/target.toml").write_text(with_optics.partition("[optics]")[0])
    results = run(folder)
    assert results.frames.thickness_mm.mean() > 1.2 * truth(folder).thickness_mm.mean()
    assert sum("[optics]" in warning for warning in results.warnings) == 1
    assert "thickness_apparent_mm" not in results.frames and results.spots.empty

    (folder / "calib/target.toml").write_text(with_optics.replace("pipe_diameter_mm", "#"))
    (folder / "frames/conditions.csv").unlink()
    with pytest.raises(plif.InputError, match="bore must be stated"):
        run(folder)


def test_a_hidden_film_is_measured_with_an_interval_that_takes_in_the_band(tmp_path):
    acrylic = Optics(wall_thickness_mm=3, bath_refractive_index=1.474, wall_refractive_index=1.49)
    rig = replace(CLOSE, pipe_diameter_mm=26, wall_position=0.72, shape=(128, 320), optics=acrylic)
    results = run(campaign(tmp_path, rig, {"thin": replace(SMOOTH, brightness=0.9)}, n_frames=4))
    frames = results.frames
    for other in (truth(tmp_path).thickness_mm, frames.thickness_apparent_mm):
        assert (abs(frames.thickness_mm - other) <= frames.thickness_uncertainty_mm).all()
    assert "rests on simulation alone" in (results.path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(("bore_mm", "thickness_mm", "wall"), [(13, 0.25, "bottom"), (19, 0.2, "left")])
def test_guided_light_is_measured_from_its_first_step_to_its_last(tmp_path, bore_mm, thickness_mm, wall):
    """The brightest straight edge is the direct image of the wall, a later step, or the smooth film's far side."""
    acrylic = Optics(wall_thickness_mm=3, bath_refractive_index=1.474, wall_refractive_index=1.49, aperture=0.003)
    shape = (128, 340) if wall == "left" else (340, 128)
    rig = replace(CLOSE, pipe_diameter_mm=bore_mm, pixel_size_mm=0.005, wall=wall, wall_position=0.66, shape=shape)
    scene = replace(SMOOTH, thickness_mm=thickness_mm, brightness=0.9)
    results = run(campaign(tmp_path, replace(rig, optics=acrylic, blur_px=0.9), {"smooth": scene}, n_frames=5))
    assert results.calibration.wall_side == wall
    assert results.frames.thickness_mm.to_numpy() == pytest.approx(truth(tmp_path).thickness_mm, rel=0.3)


def test_both_films_and_the_droplets_between_them_are_measured(tmp_path):
    rig = replace(CLOSE, shape=(160, 660), pixel_size_mm=0.02, pipe_diameter_mm=12, wall_position=0.96, tilt_deg=0.3)
    wet = replace(SMOOTH, thickness_mm=0.3, roughness=0.06, droplets=3, droplet_diameter_mm=0.36)
    results = run(campaign(tmp_path, replace(rig, optics=Optics(sheet_width_mm=0.35)), {"wet": wet}, n_frames=6))
    for column in ("thickness_mm", "far_thickness_mm"):
        assert results.frames[column].mean() == pytest.approx(truth(tmp_path)[column].mean(), rel=0.06)
    assert results.summary.far_n_used.item() == 6
    true = truth(tmp_path, "objects").query("kind == 'droplet'")
    pairs = results.droplets.merge(true, on="frame", suffixes=("", "_true"))
    pairs = pairs[np.hypot(pairs.x_px - pairs.x_px_true, pairs.y_px - pairs.y_px_true) < 6]
    assert len(pairs) >= max(0.7 * true.scored.sum(), 0.8 * len(results.droplets), 8)
    assert abs(pairs.wall_distance_mm - pairs.wall_distance_mm_true).median() < 0.08  # uncorrected, up to 1.5 mm
    assert (pairs.diameter_mm / pairs.diameter_mm_true).median() == pytest.approx(1, abs=0.15)


def test_droplets_are_counted_right_up_to_the_blind_zone(tmp_path):
    optics = Optics(view_angle_deg=62, sheet_width_mm=0.13)
    rig = replace(CLOSE, shape=(240, 340), pixel_size_mm=0.006, pipe_diameter_mm=14, optics=optics)
    wet = replace(SMOOTH, thickness_mm=0.18, roughness=0.05, droplets=10, droplet_diameter_mm=0.12)
    results = run(campaign(tmp_path, rig, {"wet": wet}, n_frames=6))
    true = truth(tmp_path, "objects").query("kind == 'droplet' and scored").reset_index()
    pairs = results.droplets.merge(true, on="frame", suffixes=("", "_true"))
    found = pairs[np.hypot(pairs.x_px - pairs.x_px_true, pairs.y_px - pairs.y_px_true) < 6]["index"]
    nearest = true.nsmallest(6, "wall_distance_mm")["index"]
    assert len(nearest) == 6 and nearest.isin(found).sum() >= 4


def test_the_sample_finds_its_truth_and_its_statistics_use_the_bubbles_that_they_say(sample_results, root, tmp_path):
    results = plif.open_results(shutil.copytree(sample_results, tmp_path / "results"))
    both = results.frames.merge(truth(root / "sample_data"), on=["condition", "frame"], suffixes=("", "_true"))
    assert abs(both.thickness_mm / both.thickness_mm_true - 1).median() < 0.02
    summary, bubbles = results.summary, results.bubbles
    assert (summary.entrained == (summary.vsl_m_s > 0.01)).all() and set(results.onset.basis) == {"droplets"}
    assert (summary.bubbles_per_frame * summary.n_used).sum() == pytest.approx(len(bubbles))
    assert summary.n_bubbles_sized.sum() == (bubbles.in_sheet & ~bubbles.at_edge).sum() < len(bubbles)


def test_the_interval_takes_in_steep_waves_that_mirror_below_the_critical_angle(tmp_path):
    rig = replace(CLOSE, shape=(200, 260), optics=Optics(view_angle_deg=43, sheet_width_mm=0.1, aperture=0.002))
    waves = replace(SMOOTH, roughness=0.25, wavelength_mm=2.0, crest_width=1.0)
    frames = run(campaign(tmp_path, rig, {"steep": waves}, n_frames=10, seed=1)).frames
    true = truth(tmp_path).thickness_mm
    doubled = frames.thickness_apparent_mm > 1.25 * true
    assert doubled.sum() >= 2
    assert (abs(frames.thickness_mm - true) < frames.thickness_uncertainty_mm)[doubled].mean() > 0.6
