import numpy as np
import pytest
from matplotlib.figure import Figure

import plif
from plif.report.views import marks

pytestmark = pytest.mark.filterwarnings("ignore::plif.PlifWarning")


@pytest.fixture(scope="module")
def whole_pipe(shared):
    """A frame of both walls, with optics, in which refraction moves the droplets."""
    scene = shared / "bench/optics/whole_pipe"
    settings = plif.load_settings(scene / "rig.toml").replace(rig={"pipe_diameter_mm": 22.4})
    frames = plif.open_frames(scene / "frames/entraining")
    return plif.measure(frames[2], plif.calibrate(scene / "calib", settings=settings), settings=settings, survey=frames)


def test_rings_lie_where_the_camera_sees_the_objects(whole_pipe):
    ax = whole_pipe.draw(ax=Figure().add_subplot())
    rings = np.array(next(one for one in ax.collections if one.get_label() == "droplets").get_segments())
    droplets = whole_pipe.droplets
    np.testing.assert_allclose(rings[:, 1:].mean(axis=1), droplets[["x_px", "y_px"]], atol=0.01)
    assert (
        abs(whole_pipe.calibration.to_pixel(droplets.axial_mm, droplets.wall_distance_mm)[0] - droplets.x_px).max() > 5
    )
    counts = [len(marks.lines_px(name, whole_pipe)) for name in ("spots", "bubbles", "bubbles in front")]
    in_sheet = whole_pipe.bubbles.in_sheet
    assert counts == [len(whole_pipe.spots), in_sheet.sum(), (~in_sheet).sum()]


def test_the_true_interface_lies_within_the_band_on_both_walls(whole_pipe):
    def column(line):
        return np.interp(np.arange(20, len(whole_pipe.image) - 20), *line[np.argsort(line[:, 1]), ::-1].T).mean()

    wall, far_wall = map(column, marks.lines_px("wall", whole_pipe))
    true, far_true = map(column, marks.lines_px("true interface", whole_pipe))
    edge, far_edge = (column(max(marks.lines_px(n, whole_pipe), key=len)) for n in ("band's edge", "far film"))
    assert far_wall < far_true < far_edge < edge < true < wall
    share = whole_pipe.thickness_mm / whole_pipe.values["thickness_apparent_mm"]
    assert (wall - true) / (wall - edge) == pytest.approx(share, rel=0.03)
