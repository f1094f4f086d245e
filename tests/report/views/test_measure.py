import numpy as np
import pytest

import plif

CONDITION = "air1000_water25"
RIG = plif.Settings().replace(rig={"pipe_diameter_mm": 26.15})  # as in the sample's conditions.csv


@pytest.fixture(scope="module")
def calibration(root):
    return plif.calibrate(root / "sample_data/calib", settings=RIG)


@pytest.fixture(scope="module")
def frames(root):
    return plif.open_frames(root / "sample_data/frames" / CONDITION)


@pytest.mark.parametrize("form", [lambda frames: frames, iter, lambda frames: frames.to_dask()])
def test_with_its_condition_a_frame_measures_as_in_a_run(sample, calibration, frames, form):
    found, stored = (
        plif.measure(frames[3], calibration, settings=RIG, survey=form(frames)),
        sample.inspect(CONDITION, 3),
    )
    assert found.values == stored.values
    assert found.droplets.equals(stored.droplets)


@pytest.mark.filterwarnings("ignore::plif.PlifWarning")
def test_one_frame_alone(sample, calibration, frames, tmp_path):
    config = plif.save_settings(RIG.replace(film={"mirror_correction": True}), tmp_path / "a.toml")
    image = frames[3].copy()
    found, stored = plif.measure(image, calibration, settings=config), sample.inspect(CONDITION, 3)
    image[:] = 0
    assert found.thickness_mm == pytest.approx(stored.thickness_mm, abs=0.004)
    assert found.values["thickness_corrected_mm"] < found.thickness_mm
    assert found.image.any()
    assert any("stain" in text for text in found.warnings)
    assert repr(found).startswith(f"<Inspection: {found.thickness_mm:.4f} mm")
    assert found._repr_png_().startswith(b"\x89PNG")


def test_wrong_calls(calibration, frames):
    scale = plif.Settings().replace(calibration={"pixel_size_mm": 0.004})
    for arguments, options, message in [
        (("frame.png", calibration), {}, "2-D array"),
        ((frames, calibration), {}, "2-D array"),
        ((np.zeros((9, 9, 3)), calibration), {}, r"shape \(9, 9, 3\)"),
        ((frames[0][:100], calibration), {}, "calibration is for"),
        ((frames[0],), {}, "pixel_size_mm"),
        ((frames[0], "calibration.json"), {}, "load_calibration"),
        ((frames[0], calibration), {"settings": scale}, "Leave one out"),
        ((frames[0], calibration), {"survey": "folder"}, "open_frames"),
        ((frames[0], calibration), {"survey": []}, "empty"),
        ((frames[0] / 255, calibration), {"survey": frames}, "own condition"),
        ((frames[0], calibration), {"survey": [frames[1][:100]]}, "own condition"),
    ]:
        with pytest.raises(plif.InputError, match=message):
            plif.measure(*arguments, **options)
