import json
import shutil
from unittest import mock

import numpy as np
import pytest
import tifffile
from PIL import Image, PngImagePlugin

import plif
from plif import simulate
from plif.pipeline.film.report_again import report_again

pytestmark = pytest.mark.filterwarnings("ignore::plif.PlifWarning")

ADDED_PX, ROWS = 10, slice(40, 140)
TABLES = ["frames.csv", "droplets.csv", "bubbles.csv", "spots.csv", "summary.csv"]
SCENE = simulate.Scene(thickness_mm=0.2, droplets=5)


def run(folder, out="results", frames="frames"):
    with mock.patch("plif.api.run._report"):  # The figures take most of the time. The viewer's test draws them.
        return plif.run(folder / frames, out=folder / out, pixel_size_mm=0.004, workers=1, progress=False)


def report(results):
    report_again(results.path, plif.Settings(), None, lambda _: None)
    return plif.open_results(results.path)


def campaign(folder, seed=0):
    rig = simulate.sample_rig(wall="left", refraction=False)
    for number, name in enumerate(("a", "b")):
        (folder / "frames" / name).mkdir(parents=True, exist_ok=True)
        for index, frame in enumerate(simulate.frames(rig, SCENE, 6, seed=2 * seed + number)):
            tifffile.imwrite(folder / f"frames/{name}/f{index + 1}.tif", frame.image)


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    campaign(folder := tmp_path_factory.mktemp("corrections"))
    return run(folder).path.parent


@pytest.fixture
def results(first_run, tmp_path):
    shutil.copytree(first_run, tmp_path, dirs_exist_ok=True)
    record = tmp_path / "results/run.json"
    record.write_text(record.read_text().replace(first_run.as_posix(), tmp_path.as_posix()))
    return plif.open_results(record.parent)


def thicker(found):
    """Its labels, with more film in some rows."""
    labels = found.segmentation.labels()
    for row in labels[ROWS]:
        end = np.flatnonzero((row == 1) | (row == 2)).max() + 1
        row[end : end + ADDED_PX] = 1
    return labels


def content(results):
    return {name: (results.path / name).read_text() for name in TABLES}


def test_a_report_and_a_run_take_in_a_correction_alike_and_undoing_restores_all(results, tmp_path):
    before, profile, found = content(results), results.profile("a")[1], results.inspect("a", 2)
    labels = thicker(found)
    labels[labels == 3] = 0
    labels[300:310, 200:210] = 3
    corrected = results.correct("a", 2, labels)
    assert corrected.thickness_mm - found.thickness_mm == pytest.approx(0.004 * ADDED_PX * 100 / len(labels), rel=0.02)
    assert corrected.droplets.diameter_mm.tolist() == pytest.approx([0.004 * 20 / np.pi**0.5], rel=0.01)
    assert content(results) == before
    assert "Make the report again" in results.inspect("a", 2).warnings[0]

    reported = report(results)
    assert reported.frames.query("corrected")[["condition", "frame", "thickness_mm"]].to_numpy().tolist() == [
        ["a", 2, corrected.thickness_mm]
    ]
    assert content(reported)["summary.csv"] != before["summary.csv"]
    assert (reported.profile("a")[1] != profile).any(axis=1).tolist() == [n == 2 for n in range(6)]
    assert reported.inspect("a", 2).warnings == ()
    tables, profile, entries = content(reported), reported.profile("a")[1], reported.record["corrections"]

    again = run(tmp_path)
    assert (content(again), again.record["corrections"]) == (tables, entries)
    np.testing.assert_array_equal(again.profile("a")[1], profile)

    again.uncorrect("a", 2)
    assert content(report(again)) == before == content(run(tmp_path))
    np.testing.assert_array_equal(Image.open(again.path / "previous/corrections/a/f3.png"), labels)


def test_a_correction_follows_its_file_and_fits_no_other(results, tmp_path):
    corrected = results.correct("a", 2, thicker(results.inspect("a", 2)))
    (tmp_path / "frames/a/f1.tif").unlink()
    (row,) = run(tmp_path).frames.query("corrected").itertuples()
    assert (row.frame, row.source) == (1, "f3.tif")
    assert row.thickness_mm == pytest.approx(corrected.thickness_mm, rel=0.005)

    assert any("No frame of this run goes with 1 image" in text for text in run(tmp_path, frames="frames/b").warnings)
    campaign(tmp_path, seed=1)
    for other in (run(tmp_path), report(plif.open_results(results.path))):
        assert not other.frames.corrected.any()
        assert any("f3.png: Not used" in text for text in other.warnings)


def test_a_replaced_correction_is_kept_and_another_programs_image_counts(results):
    labels = thicker(results.inspect("b", 0))
    for one in (labels, labels, 0 * labels):
        results.correct("b", 0, one)
    (kept,) = (results.path / "previous/corrections/b").iterdir()
    np.testing.assert_array_equal(Image.open(kept), labels)
    tifffile.imwrite(results.path / "corrections/b/F2.TIF", 255 * (thicker(results.inspect("b", 1)) == 1).astype("u1"))
    then, now = results.frames, report(results).frames
    assert now.corrected.tolist() == [n in (6, 7) for n in range(12)]
    assert now.thickness_mm[6] == 0
    assert now.thickness_mm[7] > then.thickness_mm[7] + 0.005


def test_a_correction_waits_where_it_cannot_be_measured_as_the_run_did(results, tmp_path):
    before = content(results)
    results.correct("a", 2, thicker(results.inspect("a", 2)))
    shutil.move(tmp_path / "frames", tmp_path / "moved")
    assert any("lack 1 change to the corrections. The frames of a are not at" in t for t in report(results).warnings)
    campaign(tmp_path, seed=1)
    assert any("has changed since the run" in text for text in report(results).warnings)
    assert content(results) == before


def test_wrong_corrections_are_refused(results, tmp_path):
    labels = results.inspect("a", 0).segmentation.labels()
    for wrong, message in ((labels[1:], "but the frame is"), (labels + 4, "unknown label"), (None, "no label image")):
        with pytest.raises(plif.InputError, match=message):
            results.correct("a", 0, wrong)
    assert not (results.path / "corrections").exists()
    labels[100:120, 200:220] = 1
    assert "not joined to the wall" in results.correct("a", 0, labels).warnings[0]
    path, note = results.path / "corrections/a/f1.png", PngImagePlugin.PngInfo()
    note.add_text("plif", json.dumps({"format_version": 2}))
    Image.fromarray(labels).save(path, pnginfo=note)
    with pytest.raises(plif.InputError, match=r"f1\.png has format_version 2.*Upgrade"):
        run(tmp_path)
    path.write_bytes(b"cut short")
    with pytest.raises(plif.InputError, match=r"f1\.png cannot be read"):
        report(results)
