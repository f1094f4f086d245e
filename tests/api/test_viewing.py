"""What the viewer does, without its window."""

import numpy as np
import pytest
import tifffile
from PIL import Image

import plif
from plif import simulate
from plif.api.viewing import open_for_viewing
from plif.io.frames import Recipe
from plif.report.views import marks


@pytest.fixture
def folder(tmp_path):
    """Three frames with the wall at the top, and a damaged one."""
    (tmp_path / "frames").mkdir()
    for index, frame in enumerate(
        simulate.frames(simulate.sample_rig(wall="top", refraction=False), simulate.Scene(), 3)
    ):
        tifffile.imwrite(tmp_path / f"frames/f{index}.tif", frame.image)
    (tmp_path / "frames/f3.tif").write_bytes(b"II*\0 cut short")
    return tmp_path


@pytest.fixture
def opened(folder):
    return open_for_viewing(None, folder / "frames", pixel_size_mm=0.004)


def region(opened, columns):
    painted = np.zeros(opened.image("frames", 0).shape, bool)
    painted[:, columns] = True
    return painted


def test_saved_settings_measure_as_they_were_tried_and_no_old_region_is_replaced(opened, folder):
    before, first = opened.inspect("frames", 1), region(opened, slice(60))
    for painted in (first, region(opened, slice(120))):
        opened.change(opened.trial.settings, painted)
        opened.save(folder / "a.toml")
    tried = opened.inspect("frames", 1)
    assert tried.thickness_mm != before.thickness_mm
    assert np.vstack(marks.lines_px("left out", tried))[:, 0].max() == pytest.approx(119.5, abs=0.5)
    assert (
        open_for_viewing(None, folder / "frames", settings=folder / "a.toml").inspect("frames", 1).values
        == tried.values
    )
    np.testing.assert_array_equal(np.array(Image.open(folder / "a_ignore.png")) > 0, first)
    opened.change(opened.trial.settings, region(opened, slice(0)))
    opened.save(folder / "a.toml")
    assert plif.load_settings(folder / "a.toml").film.ignore_mask is None


def test_mistakes_are_named_and_change_nothing(opened, folder):
    settings = opened.trial.settings
    with pytest.raises(plif.InputError, match="covers the whole frame"):
        opened.change(settings, region(opened, slice(None)))
    with pytest.raises(plif.InputError, match="outside the frame"):
        opened.change(settings.replace(calibration={"wall_px": [[0, 5], [9000, 5]]}), None)
    assert (opened.trial.settings, opened.trial.painted) == (settings, False)
    with pytest.raises(plif.InputError, match=r"f3\.tif"):
        opened.inspect("frames", 3)
    opened.change(settings, region(opened, slice(60)))
    for path, message in (("frames/a.toml", "would pass for a frame"), ("a.txt", r"End it in \.toml")):
        with pytest.raises(plif.InputError, match=message):
            opened.save(folder / path)
    assert len(list(folder.rglob("*"))) == 5


def test_results_take_no_target_or_settings(root):
    with pytest.raises(plif.InputError, match="Give the folder alone"):
        open_for_viewing(None, root / "tests/fixtures/v1/results", pixel_size_mm=0.004)


def test_a_long_recording_is_not_read_to_show_a_frame(folder, monkeypatch):
    for number in range(4, 2000):
        (folder / f"frames/f{number}.tif").hardlink_to(folder / f"frames/f{number % 3}.tif")
    reads, stored = [], Recipe.stored
    monkeypatch.setattr(Recipe, "stored", lambda *given, **more: reads.append(1) or stored(*given, **more))
    assert open_for_viewing(None, folder / "frames", pixel_size_mm=0.004).inspect("frames", 1999).thickness_mm > 0
    assert len(reads) < 100
