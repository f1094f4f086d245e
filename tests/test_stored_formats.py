"""What each version stored opens whole. The fixtures are frozen, and were made from simulated frames."""

import json
import shutil
import tomllib

import numpy as np
import pytest
from PIL import Image

import plif

NAMES = ["007", "=wet é"]


@pytest.fixture
def frozen(root):
    return root / "tests/fixtures/v1"


@pytest.fixture
def copy(frozen, tmp_path):
    return shutil.copytree(frozen / "results", tmp_path / "results")


def test_the_results_open_whole(frozen):
    results = plif.open_results(frozen / "results")
    assert results.summary.condition.tolist() == results.conditions.condition.tolist() == NAMES
    assert results.summary.median_thickness_mm.tolist() == [0.11321, 0.126145]
    assert (len(results.frames), len(results.droplets), len(results.bubbles)) == (16, 35, 11)
    assert results.frames["flags"][5] == "unreadable"
    assert results.onset.status.tolist() == ["bracketed"]
    assert all(len(results.table(name)) for name in ("running", "sizes"))
    assert results.exclusions.values.tolist() == [["=wet é", 2, "B00003.png", "a smear"]]
    assert results.profile("007")[1].mean(axis=1) == pytest.approx(
        results.frames.thickness_mm[:8], abs=1e-4, nan_ok=True
    )
    assert results.profiles.thickness_mm.shape == (2, 8, 160)
    assert results.calibration.n_dots == 46
    np.testing.assert_allclose(results.calibration_for("007").to_world(100, 50), (-0.146635, 0.351969), atol=1e-6)
    assert (results.settings.statistics.tolerance, results.settings.rig.temperature_c) == (0.1, 18)
    assert len(results.warnings) == 2


@pytest.mark.filterwarnings("ignore::plif.PlifWarning")
def test_the_results_can_be_reported_again(copy):
    results = plif.open_results(copy).report()
    assert results.summary.n_used.tolist() == [7, 7]
    assert results.summary.median_thickness_mm.tolist() == [0.11321, 0.126145]
    assert "=wet é" in (copy / "report.html").read_text("utf-8")


def test_the_settings_open_whole(frozen):
    stored = tomllib.loads((frozen / "settings.toml").read_text("utf-8"))
    assert stored.pop("format_version") == 1
    loaded = plif.load_settings(frozen / "settings.toml").model_dump(mode="json")
    for name, keys in stored.items():
        for key, value in keys.items():
            assert loaded[name][key] in (value, str(frozen / str(value)))


@pytest.mark.parametrize(("file", "read"), [("run.json", "summary"), ("calibration.json", "calibration")])
def test_a_newer_version_is_refused(copy, file, read):
    (copy / file).write_text(json.dumps(json.loads((copy / file).read_text()) | {"format_version": 3}))
    with pytest.raises(plif.InputError, match=r"format_version 3.*Upgrade plif"):
        getattr(plif.open_results(copy), read)


@pytest.fixture
def second(root):
    return root / "tests/fixtures/v2"


@pytest.mark.filterwarnings("ignore::plif.PlifWarning")
def test_results_of_version_2_open_whole_and_can_be_reported_again(second, tmp_path):
    results = plif.open_results(shutil.copytree(second / "results", tmp_path / "results"))
    for each in (results, results.report()):
        assert each.summary.median_thickness_mm.tolist() == [0.237659, 0.13116]
        assert each.summary.median_apparent_mm.tolist() == [0.288966, 0.155299]
        assert (len(each.spots), len(each.bubbles), each.bubbles.in_sheet.sum()) == (4, 46, 1)
        assert each.onset.basis.tolist() == ["spots and bubbles"] and each.record["simulated"]
        assert each.frames[each.frames.corrected].source.tolist() == ["B00003.png"]
        assert np.nanmean(each.profile("low", apparent=True)[1]) > 1.1 * np.nanmean(each.profile("low")[1])
        assert not [warning for warning in each.warnings if "correction" in warning]


def test_a_correction_of_version_1_opens(second):
    with Image.open(second / "results/corrections/low/B00003.png") as image:
        assert json.loads(image.text["plif"]).keys() == {"format_version", "source", "pixels"}
        assert (np.asarray(image)[40:80, 120:160] == 1).all()


def test_the_other_formats_of_version_2_open(second):
    settings = plif.load_settings(second / "settings.toml")
    assert (settings.optics.view_angle_deg, settings.input.gamma, settings.calibration.layout) == (
        70,
        2.2,
        "chessboard",
    )
    calibration = plif.load_calibration(second / "calibration.json")
    np.testing.assert_allclose(calibration.to_world(50, 30), (-0.240192, 0.988217), atol=1e-6)
    assert (calibration._optics.view_angle_deg, calibration._bore_mm) == (90, 18)
    row = plif.open_piv_results(second / "results_piv").summary.iloc[0]
    assert row[["interface_velocity_m_s", "wall_offset_mm"]].tolist() == pytest.approx([0.795016, -0.000139], abs=1e-6)
