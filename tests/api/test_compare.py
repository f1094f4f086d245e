"""From frames and ROI files to the page. The traces are drawn from the simulator's truth."""

import json
import shutil
import warnings

import cv2
import numpy as np
import pandas as pd
import pytest
from roifile import ROI_TYPE, ImagejRoi, roiwrite

import plif
from plif.film.segment.outlines import OUTLINE_TOLERANCE_PX
from plif.simulate import Scene, frames, sample_rig, target

SCENES = {
    "wavy": Scene(thickness_mm=0.16, max_thickness_mm=0.5, bubbles=2),
    "patchy": Scene(thickness_mm=0.09, dry_fraction=0.25, stains=2),
}


class Lab:
    def __init__(self, folder):
        self.folder, self.rig = folder, sample_rig(wall="top")
        self.truth = {name: list(frames(self.rig, scene, 12, seed=3)) for name, scene in SCENES.items()}
        for name, series in self.truth.items():
            (folder / "frames" / name).mkdir(parents=True)
            for number, frame in enumerate(series):
                cv2.imencode(".png", frame.image)[1].tofile(folder / "frames" / name / f"B{number + 1:03}.png")
        cv2.imencode(".png", target(self.rig))[1].tofile(folder / "target.png")
        settings = plif.Settings().replace(calibration={"dot_spacing_mm": 0.125})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", plif.PlifWarning)
            self.results = plif.run(folder / "target.png", folder / "frames", out=folder / "results", settings=settings)

    def trace(self, number, *, line=False, extra_mm=0.0, part=slice(None), position=None):
        frame = self.truth["wavy"][number]
        axial, height = frame.axial_mm[part][::8], frame.profile_mm[part][::8] + extra_mm
        if not line:
            axial, height = np.append(axial, axial[::-1]), np.append(height, 0 * height)
        points = np.column_stack(self.rig.to_pixel(axial, height)) + (0 if line else 0.5)
        roi = ImagejRoi.frompoints(points, name=f"{number + 1:04}-0100-0200")
        roi.roitype, roi.position = ROI_TYPE.POLYLINE if line else ROI_TYPE.POLYGON, position or number + 1
        return roi


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    return Lab(tmp_path_factory.mktemp("lab"))


def archive(folder, rois, name="wavy.zip"):
    roiwrite(folder / name, rois)
    return folder / name


@pytest.mark.parametrize("line", [False, True])
def test_a_known_bias_is_found(lab, tmp_path, line):
    rois = archive(tmp_path, [lab.trace(number, line=line, extra_mm=0.01) for number in range(12)])
    comparison = plif.compare(lab.results.path, rois)
    true_mm = np.array([frame.thickness_mm for frame in lab.truth["wavy"]])
    np.testing.assert_allclose(comparison.frames.traced_mm, true_mm + 0.01, atol=0.002)
    (row,) = comparison.summary.itertuples()
    assert row.bias_mm == pytest.approx(-0.01, abs=0.002)
    assert row.scatter_mm < 0.001
    assert (row.condition, row.n_used, comparison.warnings, comparison.page) == ("wavy", 12, (), None)
    assert "12 frames" in repr(comparison)


@pytest.mark.filterwarnings("ignore:.*spans less than")
def test_exported_outlines_compare_equal(lab, tmp_path):
    paths = plif.export_rois(lab.results, tmp_path / "rois")
    assert sorted(path.name for path in paths) == ["patchy.zip", "wavy.zip"]
    table = plif.compare(lab.results, tmp_path / "rois").frames
    wet = lab.results.frames.query("thickness_mm > 0")
    assert list(zip(table.condition, table.source, strict=True)) == list(zip(wet.condition, wet.source, strict=True))
    simplified_mm = OUTLINE_TOLERANCE_PX * lab.results.conditions.pixel_mm.max()  # a fifth of a missed half pixel
    assert table.difference_mm.abs().max() < simplified_mm
    np.testing.assert_allclose(table.traced_area_mm2, wet.film_area_mm2, atol=0.001)
    assert table.wall_offset_mm.abs().max() < simplified_mm
    with pytest.raises(plif.InputError, match="your own corrections"):
        plif.export_rois(lab.results, tmp_path / "rois")


def test_the_round_trip_holds_on_the_sample_with_its_upright_wall(sample_results, tmp_path):
    plif.export_rois(sample_results, tmp_path / "rois", condition="air1000_water30", every=4)
    comparison = plif.compare(sample_results, tmp_path / "rois", out=tmp_path / "out", overlays=1)
    assert list(comparison.frames.frame) == [0, 4, 8, 12, 16]
    assert comparison.summary.max_abs_mm.item() < 0.001
    assert (tmp_path / "out/figures/overlay_typical.png").is_file()


def test_part_of_a_wall_is_compared_with_the_same_part(lab, tmp_path):
    with pytest.warns(plif.PlifWarning, match="spans less than"):
        table = plif.compare(lab.results, archive(tmp_path, [lab.trace(n, part=slice(500)) for n in range(12)])).frames
    np.testing.assert_allclose(table.compared_fraction, 500 / 1536, atol=0.02)
    assert table.difference_mm.abs().max() < 0.003
    assert abs(table.plif_mm - lab.results.frames.query("condition == 'wavy'").thickness_mm.to_numpy()).max() > 0.01


def test_traces_from_a_thinned_stack_are_noticed(lab, tmp_path):
    rois = archive(tmp_path, [lab.trace(3 * step, position=step + 1) for step in range(4)])
    with pytest.warns(plif.PlifWarning, match=r"3 of 4 traces may be on the wrong frame.*B002.png fits B004.png"):
        plif.compare(lab.results, rois)


def test_droplets_are_skipped_and_are_not_enough(lab, tmp_path):
    droplet = ImagejRoi.frompoints([[20, 200], [30, 200], [25, 210]], name="drop", position=0)
    oval = ImagejRoi(roitype=ROI_TYPE.OVAL, left=5, top=5, right=20, bottom=20, name="oval")
    with pytest.warns(plif.PlifWarning, match="Skipped 2 ROIs"):
        assert plif.compare(lab.results, archive(tmp_path, [lab.trace(0), droplet, oval])).frames.n_rois.item() == 1
    with pytest.raises(plif.InputError, match=r"No ROI in .* is a film"):
        plif.compare(lab.results, archive(tmp_path, [droplet, oval], "set.zip"), condition="wavy")


def test_frames_that_the_run_left_out_stay_in_the_table_only(lab, tmp_path):
    results = plif.open_results(lab.results.path)
    results.frames.loc[(results.frames.condition == "wavy") & (results.frames.frame == 1), "flags"] = "low_contrast"
    with pytest.warns(plif.PlifWarning, match="leave out 1 traced frame"):
        comparison = plif.compare(results, archive(tmp_path, [lab.trace(0), lab.trace(1, extra_mm=0.1)]))
    assert list(comparison.frames.left_out) == ["", "low_contrast"]
    assert comparison.summary.max_abs_mm.item() < 0.003


def test_the_command_writes_tables_overlays_and_a_page(lab, tmp_path, command):
    rois = archive(tmp_path, [lab.trace(n, extra_mm=0.03 * (n == 2)) for n in range(4)], "RoiSet.zip")
    call = ("compare", lab.results.path, rois, "-o", tmp_path / "out", "--condition", "wavy")
    done = command(*call, "--overlays", 2)
    assert (done.status, done.err) == (0, "")
    assert "4 of 4" in done.out
    assert (tmp_path / "out/comparison.html").read_text("utf-8").count("<img") == 3
    assert pd.read_csv(tmp_path / "out/frames.csv").difference_mm.idxmin() == 2
    assert json.loads((tmp_path / "out/run.json").read_text())["format_version"] == 1
    assert command(*call, "--overlays", 0).status == 0
    assert [path.name for path in (tmp_path / "out/figures").glob("*.png")] == ["differences.png"]


def test_only_overlays_and_export_need_the_frames(lab, tmp_path):
    moved = plif.open_results(shutil.copytree(lab.results.path, tmp_path / "results"), frames=tmp_path / "gone")
    with pytest.warns(plif.PlifWarning, match="1 of 1 overlays are missing.*--frames"):
        assert plif.compare(moved, archive(tmp_path, [lab.trace(0)]), out=tmp_path / "out").page.is_file()
    with pytest.raises(plif.InputError, match="--frames"):
        plif.export_rois(moved, tmp_path / "rois")
    assert not (tmp_path / "rois").exists()


def test_the_command_exports_some_frames(lab, tmp_path, command):
    assert command("compare", lab.results.path, "--export", tmp_path, "--condition", "wavy", "--every", 5).status == 0
    (path,) = tmp_path.iterdir()
    found = [(roi.name, roi.position) for roi in ImagejRoi.fromfile(path)]
    assert found == [("B001 film1", 1), ("B006 film1", 6), ("B011 film1", 11)]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "Give ROIS"),
        ("ROIS --every 2", "--export only"),
        ("ROIS --export rois", "compares nothing"),
        ("ROIS --condition wavvy", "nearest is 'wavy'"),
        ("ROIS -o RESULTS", "film results"),
        ("ROIS -o .", "not empty"),
    ],
)
def test_a_wrong_call_says_why(lab, tmp_path, command, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    paths = {"ROIS": archive(tmp_path, [lab.trace(0)]), "RESULTS": lab.results.path}
    done = command("compare", lab.results.path, *(paths.get(word, word) for word in arguments.split()))
    assert done.status == 2
    assert words in done.err
    assert [path.name for path in tmp_path.iterdir()] == ["wavy.zip"]


def test_a_folder_of_version_1_keeps_its_columns_and_a_newer_one_is_refused(lab, tmp_path, root):
    frozen, rois = root / "tests/fixtures/v1/comparison", archive(tmp_path, [lab.trace(0)])
    out = shutil.copytree(frozen, tmp_path / "out")
    plif.compare(lab.results, rois, out=out, overlays=0)
    for name in ("frames.csv", "summary.csv"):
        assert set(pd.read_csv(frozen / name)) <= set(pd.read_csv(out / name))
        assert pd.read_csv(out / name).condition.item() == "wavy"
    (out / "run.json").write_text(json.dumps(json.loads((frozen / "run.json").read_text()) | {"format_version": 2}))
    with pytest.raises(plif.InputError, match="Upgrade plif"):
        plif.compare(lab.results, rois, out=out)
