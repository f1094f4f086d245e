import struct
import sys
import zipfile
from pathlib import Path

import cv2
import numpy as np
import pytest
from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE, ImagejRoi

from plif.errors import InputError
from plif.io.roi_frames import assign_frames
from plif.io.rois import Roi, read_rois, write_areas

POINTS = np.array([[10, 20], [30, 20], [30, 60], [12, 55]])
SOURCES = {
    "air_10": ["B1.bmp", "B2.bmp", "B10.bmp"],
    "air_10_b": ["1.png", "2.png", "3.png"],
    "7": ["run.tif#0", "run.tif#1"],
}


def saved(tmp_path, roi, name="a.roi"):
    (tmp_path / name).write_bytes(roi.tobytes())
    (found,) = read_rois(tmp_path / name)
    return found


def drawn(points=POINTS, **fields):
    roi = ImagejRoi.frompoints(points, name="")
    vars(roi).update(fields)
    return roi


def test_shapes_that_imagej_wrote_measure_as_in_imagej():
    """The archive is from the RoiEncoder of ImageJ 1.53t, and the figures from its getContainedPoints and getLength."""
    rois = {roi.labels[0]: roi for roi in read_rois(Path(__file__).with_name("RoiSet.zip"))}
    assert [roi.slices for roi in rois.values()] == [{number} for number in range(1, 11)]
    assert [roi.kind for roi in rois.values()] == ["area"] * 5 + ["line"] * 3 + ["other"] * 2
    for name, (pixels, *centre) in {
        "polygon": (17950, 198.33, 160.09),
        "spline": (27931, 133.34, 151.38),
        "rectangle": (14000, 204.5, 149.5),
        "composite": (19950, 199.45, 178.58),
    }.items():
        moments = [cv2.moments(ring.astype("f4")) for ring in rois[name].paths_px]
        area, *weighted = (sum(ring[key] for ring in moments) for key in ("m00", "m10", "m01"))
        assert area == pytest.approx(pixels, rel=0.002)
        assert np.divide(weighted, area) == pytest.approx(centre, abs=0.15)  # ImageJ counts whole pixels
    for name, length in {"polyline": 313.84, "spline line": 316.26, "line": 287.98}.items():
        assert np.linalg.norm(np.diff(rois[name].paths_px[0], axis=0), axis=1).sum() == pytest.approx(length, abs=0.02)


def test_a_file_laid_out_by_imagejs_specification(tmp_path):
    header = struct.pack(">4shBxhhhhH38xii", b"Iout", 217, 0, 20, 10, 60, 30, 4, 3, 0)
    (tmp_path / "old.ROI").write_bytes(header + struct.pack(">8h", *(POINTS - (10, 20)).T.ravel()))
    (roi,) = read_rois(tmp_path)
    assert (roi.kind, roi.slices, roi.labels) == ("area", {3}, ("old",))
    np.testing.assert_array_equal(roi.paths_px, [POINTS - 0.5])


@pytest.mark.parametrize("points", [POINTS, POINTS + 0.25])
@pytest.mark.parametrize(
    ("shape", "kind", "shift"),
    [
        ("POLYGON", "area", 0.5),
        ("FREEHAND", "area", 0.5),
        ("TRACED", "area", 0.5),
        ("POLYLINE", "line", 0),
        ("FREELINE", "line", 0),
    ],
)
def test_areas_count_from_pixel_corners_and_lines_from_centres(tmp_path, points, shape, kind, shift):
    roi = saved(tmp_path, drawn(points, roitype=ROI_TYPE[shape]))
    assert roi.kind == kind
    np.testing.assert_array_equal(roi.paths_px, [points - shift])


def test_rectangles_straight_lines_and_composites(tmp_path):
    box = {"roitype": ROI_TYPE.RECT, "left": 2, "top": 3, "right": 8, "bottom": 9}
    fine = {"options": ROI_OPTIONS.SUB_PIXEL_RESOLUTION, "xd": 2.25, "yd": 3, "widthd": 5.5, "heightd": 6}
    path = np.float32([0, 2, 3, 1, 4, 3, 1, 4, 5, 4, 0, 6, 7, 1, 8, 7, 1, 8, 9, 4])
    for fields, rings, corners in [
        (box, 1, [[1.5, 2.5], [7.5, 8.5]]),
        (box | fine, 1, [[1.75, 2.5], [7.25, 8.5]]),
        (box | {"multi_coordinates": path, "shape_roi_size": len(path)}, 2, [[1.5, 2.5], [7.5, 8.5]]),
        ({"roitype": ROI_TYPE.LINE, "x1": 1, "y1": 2, "x2": 3.5, "y2": 40}, 1, [[1, 2], [3.5, 40]]),
    ]:
        paths = saved(tmp_path, ImagejRoi(**fields)).paths_px
        assert len(paths) == rings
        np.testing.assert_array_equal([np.vstack(paths).min(0), np.vstack(paths).max(0)], corners)


def test_a_spline_is_fitted_through_the_stored_nodes(tmp_path):
    nodes = 100.5 + 50 * np.array([[np.cos(a), np.sin(a)] for a in np.arange(8) * np.pi / 4])
    roi = drawn(nodes, roitype=ROI_TYPE.POLYGON)
    roi.options |= ROI_OPTIONS.SPLINE_FIT
    (path,) = saved(tmp_path, roi).paths_px
    assert len(path) > 100
    np.testing.assert_allclose(np.linalg.norm(path - 100, axis=1), 50, atol=0.1)


@pytest.mark.parametrize(
    "fields", [{"roitype": ROI_TYPE.POINT}, {"roitype": ROI_TYPE.ANGLE}, {"subtype": ROI_SUBTYPE.ELLIPSE}]
)
def test_other_shapes_are_no_traces(tmp_path, fields):
    assert saved(tmp_path, drawn(**fields)).kind == "other"


@pytest.mark.parametrize(
    ("name", "fields", "slices"),
    [
        ("0200-0300.roi", {}, set()),
        ("0007-0200-0300.roi", {}, {7}),
        ("00007-00200-00300-1.roi", {}, {7}),
        ("0007-0200-0300.roi", {"position": 9}, {9}),
        ("a.roi", {"c_position": 2, "z_position": 1, "t_position": 5}, {5}),
        ("a.roi", {"z_position": 1, "t_position": 1}, {1}),
        ("a.roi", {"z_position": 4, "t_position": 5}, {4, 5}),
    ],
)
def test_the_slice_comes_from_the_position_or_the_automatic_name(tmp_path, name, fields, slices):
    assert saved(tmp_path, drawn(**fields), name).slices == slices


def test_written_areas_come_back_and_clutter_is_passed_over(tmp_path):
    (tmp_path / "day").mkdir()
    write_areas([("B1 µ", 4, POINTS + 0.125)], tmp_path / "day/set.zip")
    assert ImagejRoi.fromfile(tmp_path / "day/set.zip")[0].coordinates()[0].tolist() == [10.625, 20.625]
    with zipfile.ZipFile(tmp_path / "day/set.zip", "a") as archive:
        for junk in ("__MACOSX/._B1.roi", "notes.txt", "folder/"):
            archive.writestr(junk, "")
    (tmp_path / "._set.zip").write_text("junk")
    (roi,) = read_rois(tmp_path)
    assert (roi.labels, roi.slices) == (("B1 µ", "B1 µ", "set", "day"), {4})
    np.testing.assert_array_equal(roi.paths_px, [POINTS + 0.125])


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.roi", b"", "a.roi cannot be read"),
        ("a.roi", drawn().tobytes()[:70], "a.roi cannot be read"),
        ("a.zip", b"text", "a.zip cannot be read"),
        ("a.csv", b"x,y", "holds no ImageJ ROI"),
    ],
    ids=["empty", "cut", "no archive", "table"],
)
def test_a_wrong_file_is_named(tmp_path, name, content, words):
    with pytest.raises(InputError, match="does not exist"):
        read_rois(tmp_path / name)
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=words):
        read_rois(tmp_path / name)


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "roifile", None)
    with pytest.raises(InputError, match="pip install roifile"):
        saved(tmp_path, drawn())


def place(labels, slices=(), *, sources=SOURCES, folder="", condition=None):
    rois = [Roi("it", tuple(own.split("/")), frozenset(slices), "area", []) for own in labels.split("|")]
    return assign_frames(rois, sources, folder=folder, condition=condition)


@pytest.mark.parametrize(
    ("labels", "slices", "options", "where"),
    [
        ("air_10", [2], {}, ("air_10", 1)),
        ("RoiSet/AIR-10-b", [3], {}, ("air_10_b", 2)),
        ("air_10_B10_film", [], {}, ("air_10", 2)),
        ("film/b1.bmp/air_10", [1], {}, ("air_10", 0)),
        ("2/air_10_b", [], {}, ("air_10_b", 1)),
        ("film 2/air_10_b", [3], {}, ("air_10_b", 2)),
        ("day 7/air_10", [1], {}, ("air_10", 0)),
        ("run/7", [2], {}, ("7", 1)),
        ("RoiSet", [2], {"folder": "air_10"}, ("air_10", 1)),
        ("RoiSet", [2], {"folder": "air_10", "condition": "7"}, ("7", 1)),
        ("RoiSet", [], {"sources": {"still": ["only.tif"]}}, ("still", 0)),
    ],
)
def test_names_and_slices_find_the_frame(labels, slices, options, where):
    assigned = place(labels, slices, **options)
    assert (list(assigned.rois), assigned.warnings) == ([where], ())


def test_a_name_wins_over_a_slice_and_says_so():
    assigned = place("B10/air_10", [2])
    assert list(assigned.rois) == [("air_10", 2)]
    assert "different frames" in assigned.warnings[0]


@pytest.mark.parametrize(
    ("labels", "slices", "options", "words"),
    [
        ("RoiSet", [1], {}, "names no condition"),
        ("air_100", [1], {}, "names no condition"),
        ("air_10/air_10_b", [1], {}, "could belong to air_10 or air_10_b"),
        ("air_10", [1], {"condition": "7"}, "named after air_10"),
        ("one|two", [1], {"sources": {"one": ["a.png"]}}, "names no condition"),
        ("air_10", [], {}, "which frame.*B1.roi"),
        ("B1 B2/air_10", [], {}, "B1.bmp or B2.bmp"),
        ("air_10", [2, 3], {}, "time point"),
        ("air_10", [4], {}, "from 1 to 3"),
    ],
)
def test_an_unclear_place_is_refused(labels, slices, options, words):
    with pytest.raises(InputError, match=words):
        place(labels, slices, **options)
