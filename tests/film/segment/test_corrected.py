"""A correction changes what was painted, and nothing else."""

from dataclasses import replace

import numpy as np
import pytest

import plif
from plif import film, simulate

pytestmark = pytest.mark.filterwarnings("ignore::plif.PlifWarning")

PAINTED = [f"painted {side}" for side in ("left", "bottom")]
TRACED = ["whole_pipe entraining", "fep_40 bubbly"]


@pytest.fixture(scope="module", params=PAINTED + TRACED)
def found(request):
    rig, part = request.param.split()
    if rig == "painted":
        rig = simulate.sample_rig(wall=part, refraction=False)
        frames = [one.image for one in simulate.frames(rig, simulate.Scene(thickness_mm=0.2, droplets=6, bubbles=5), 4)]
        return plif.measure(frames[1], settings={"calibration": {"pixel_size_mm": rig.pixel_size_mm}}, survey=frames)
    scene = request.getfixturevalue("shared") / "bench/optics" / rig
    bore_mm = float(np.genfromtxt(scene / "frames/conditions.csv", delimiter=",", names=True)["pipe_diameter_mm"][0])
    settings = plif.load_settings(scene / "rig.toml").replace(rig={"pipe_diameter_mm": bore_mm})
    frames = plif.open_frames(scene / "frames" / part)
    return plif.measure(frames[1], plif.calibrate(scene / "calib", settings=settings), settings=settings, survey=frames)


def measured(found, labels):
    return film.measure_frame(
        film.segment_corrected(labels, found.segmentation, found.image, found._survey), found._survey
    )


def rows(objects):
    return sorted(map(tuple, np.nan_to_num(objects).tolist()))


def test_unchanged_labels_change_no_number(found):
    before, after = found._measurement, measured(found, found.segmentation.labels())
    assert after.values | {"misfit": 0} == pytest.approx(before.values | {"misfit": 0}, rel=1e-12, nan_ok=True)
    for kind in ("droplets", "bubbles", "spots"):
        assert rows(getattr(after, kind)) == rows(getattr(before, kind))


def test_film_painted_in_some_rows_leaves_the_others(found):
    labels, layout = found.segmentation.labels(), found._survey.layout
    upright = layout.orientation.upright(labels)
    quarter = len(upright) // 4
    for row, depth in list(zip(upright, layout.geometry.wall + found.segmentation._shapes.edge, strict=True))[:quarter]:
        row[int(depth) - 1 : int(depth) + 9] = 1
    before, after = found._measurement, measured(found, labels)
    gain_mm, cells = after.apparent_profile_mm - before.apparent_profile_mm, len(after.profile_mm) // 4
    assert (gain_mm[: cells - 1] > 0).mean() > 0.9
    assert not np.nan_to_num(gain_mm[cells + 2 :]).any()
    assert after.values.get("far_thickness_mm") == before.values.get("far_thickness_mm")


@pytest.mark.parametrize(("label", "ground", "kinds"), [(2, 1, ["bubbles"]), (3, 0, ["droplets", "spots"])])
def test_erasing_an_object_removes_it_and_leaves_the_others(found, label, ground, kinds):
    labels = found.segmentation.labels()
    before = np.vstack([getattr(found._measurement, kind) for kind in kinds])
    patches = plif.film.segment.masks._patches(labels == label, 4)[1]
    places = patches[tuple(before[:, 1::-1].round().astype(int).clip(0, np.subtract(labels.shape, 1)).T)]
    alone = [index for index, patch in enumerate(places) if patch and (places == patch).sum() == 1]
    if not alone:
        pytest.skip("the frame has no such object")
    labels[patches == places[alone[0]]] = ground
    after = np.vstack([getattr(measured(found, labels), kind) for kind in kinds])
    assert rows(after) == rows(np.delete(before, alone[0], axis=0))


@pytest.mark.parametrize(
    ("flag", "stays"), [("misfit", False), ("low_contrast", False), ("rows_lost", True), ("unreadable", True)]
)
def test_a_correction_clears_doubts_of_the_outline_and_no_fault_of_the_frame(found, flag, stays):
    flagged = replace(found, segmentation=replace(found.segmentation, flags=(flag,)))
    after = measured(flagged, found.segmentation.labels())
    assert after.flags == (flag,) * stays
    assert np.isnan(after.values["thickness_mm"]) == stays
