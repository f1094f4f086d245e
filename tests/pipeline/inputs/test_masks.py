import shutil
import threading

import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image

import plif

pytestmark = pytest.mark.filterwarnings("ignore::plif.PlifWarning")


@pytest.fixture(scope="module")
def exported(reference, tmp_path_factory):
    folder = tmp_path_factory.mktemp("exported")
    plif.export_masks(reference.path, folder)
    return folder


@pytest.fixture
def masked(campaign, exported, measure):
    shutil.copytree(exported, campaign / "masks")
    return lambda **options: measure(campaign, settings={"film": {"masks": campaign / "masks"}}, **options)


def threshold(counts):
    return lambda frame: frame > counts


def test_our_own_masks_give_our_own_results(masked, reference, rig):
    results = masked()
    for column in ("droplet_count", "bubble_count"):
        assert results.frames[column].equals(reference.frames[column])
    assert (results.frames.thickness_mm - reference.frames.thickness_mm).abs().mean() < 0.1 * rig.pixel_size_mm
    assert not plif.open_results(results.path).inspect("spray", 7).warnings


@pytest.mark.parametrize(("number", "redone"), [(1, 130), (130, 30)])
def test_a_changed_mask_is_measured_again(masked, campaign, number, redone):
    before = masked().frames.thickness_mm
    assert masked().measured == 0
    shutil.copy2(campaign / "masks/calm/B00009.png", campaign / f"masks/spray/B{number:05}.png")
    results = masked()
    assert results.measured == redone
    assert list(np.flatnonzero(results.frames.thickness_mm != before)) == [129 + number]


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda path: path.unlink(), r"no mask for B00100.bmp of spray.*B00100.png"),
        (lambda path: Image.new("L", (20, 10)).save(path), r"B00100.png is 20 x 10 px, but the frame is 200 x 192"),
        (lambda path: Image.new("L", (200, 192), 9).save(path), r"B00100.png holds the unknown label 9"),
        (lambda path: path.write_bytes(b"x"), r"B00100.png cannot be read"),
        (lambda path: shutil.rmtree(path.parents[1]), "do not exist"),
    ],
)
def test_a_wrong_mask_is_named(masked, campaign, harm, words):
    harm(campaign / "masks/spray/B00100.png")
    with pytest.raises(plif.InputError, match=words):
        masked()


@pytest.mark.parametrize("form", ["stack", "bits", "rgb", "npy"])
def test_masks_come_in_other_forms(masked, campaign, form):
    expected = masked().frames.thickness_mm
    paths = sorted((campaign / "masks/calm").iterdir())
    films = [np.isin(Image.open(path), (1, 2)) for path in paths]
    for path, film in zip(paths, films, strict=True):
        path.unlink()
        if form == "npy":
            np.save(path.with_suffix(".npy"), film)
        elif form != "stack":
            Image.fromarray(film).convert("1" if form == "bits" else "RGB").save(path.with_suffix(".bmp"))
    if form == "stack":
        tifffile.imwrite(campaign / "masks/calm.tif", 255 * np.array(films, "u1"))
    pd.testing.assert_series_equal(masked().frames.thickness_mm, expected)


def test_the_pages_of_a_stack_find_their_masks(original, exported, reference, command, tmp_path):
    for folder, source in (("frames", original / "frames/calm"), ("masks", exported / "calm")):
        (tmp_path / folder).mkdir()
        tifffile.imwrite(tmp_path / folder / "a.tif", [np.array(Image.open(p)) for p in sorted(source.iterdir())[:8]])
    call = ("run", original / "saved.json", tmp_path / "frames/a.tif", "-o", tmp_path / "out", "--masks")
    assert command(*call, tmp_path / "masks").status == 0
    results = plif.open_results(tmp_path / "out")
    np.testing.assert_allclose(results.frames.thickness_mm, reference.frames.thickness_mm[:8], atol=0.001)
    plif.export_masks(results, tmp_path / "pages")
    assert command(*call, tmp_path / "pages").status == 0


def test_a_segmenter_is_never_reused_and_its_masks_are_kept(campaign, measure, reference):
    limit = [60]

    def segmenter(frame):
        return frame > limit[0]

    first = measure(campaign, segmenter=segmenter).frames.thickness_mm
    assert (first / reference.frames.thickness_mm).median() == pytest.approx(1, abs=0.06)
    limit[0] = 90
    results = measure(campaign, segmenter=segmenter)
    assert (results.measured, (results.frames.thickness_mm < first).all()) == (260, True)
    assert any("not joined to the wall" in text for text in results.warnings)
    opened = plif.open_results(results.path).report()
    assert not opened.inspect("spray", 70).warnings
    frame = plif.open_frames(campaign / "frames/spray")[70]
    np.testing.assert_array_equal(tifffile.imread(results.path / "segmenter/spray.tif", key=70), frame > 90)
    with pytest.raises(plif.InputError, match="Copy them out"):
        measure(campaign, settings={"film": {"masks": results.path / "segmenter"}})


def test_frames_that_defeat_us_take_the_wall_from_the_masks(campaign, measure):
    expected = measure(campaign, segmenter=threshold(75)).frames.thickness_mm
    for path in campaign.glob("frames/*/*.bmp"):
        Image.fromarray(255 - np.array(Image.open(path))).save(path)
    results = measure(campaign, segmenter=lambda frame: frame < 180)
    np.testing.assert_allclose(results.frames.thickness_mm, expected, atol=0.004)
    assert any("masks' straight edge" in text for text in results.warnings)


def test_both_work_on_a_cluster(masked, campaign, measure, client):
    for run in (masked, lambda **options: measure(campaign, segmenter=threshold(75), **options)):
        remote = run(scheduler=client).frames
        shutil.rmtree(campaign / "results")
        pd.testing.assert_frame_equal(run(workers=1).frames, remote)
    lock = threading.Lock()
    with pytest.raises(plif.InputError, match="cannot be sent to a cluster"):
        measure(campaign, segmenter=lambda frame: lock, scheduler=client)


def test_a_wrong_segmenter_is_named(campaign, measure):
    with pytest.raises(plif.InputError, match=r"segmenter returned for B\d+.bmp is 200 x 191"):
        measure(campaign, segmenter=lambda frame: frame[1:] > 9)
    with pytest.raises(plif.InputError, match="Give a function"):
        measure(campaign, segmenter="model.pkl")
    with pytest.raises(plif.InputError, match="Leave one out"):
        measure(campaign, segmenter=threshold(9), settings={"film": {"masks": campaign}})


def test_one_frame_takes_a_segmenter(original, reference):
    frame, calibration = plif.open_frames(original / "frames/calm")[0], reference.calibration
    ours = plif.measure(frame, calibration)
    again = plif.measure(frame, calibration, segmenter=lambda image: ours.segmentation.labels())
    assert again.thickness_mm == pytest.approx(ours.thickness_mm, abs=0.001)
    assert np.isnan(again.values["clipped_fraction"])
