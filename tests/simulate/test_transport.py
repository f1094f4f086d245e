import numpy as np
import pytest
from scipy import ndimage

from plif.simulate import Optics, Rig, Scene
from plif.simulate._camera import view_of
from plif.simulate._transport import Transport


@pytest.mark.parametrize(("angle", "wall"), [(75, 1.473), (60, 1.344)])
def test_a_bubble_beside_the_sheet_is_where_the_truth_says(angle, wall):
    """Glass turns the rays, so the camera's angle alone would put it several pixels off."""
    optics = Optics(view_angle_deg=angle, wall_refractive_index=wall, sheet_width_mm=0.3, aperture=0.001)
    rig = Rig(shape=(60, 300), pixel_size_mm=0.004, pipe_diameter_mm=14, wall_position=0.8, optics=optics)
    scene, rng = Scene(thickness_mm=0.6, variation=0, roughness=0, pulse_jitter=0), np.random.default_rng(0)
    transport = Transport(view_of(rig), scene, rng)
    flow = transport.flows.draw(0, rng)
    clear, _ = transport.draw(flow, rng)
    bubble = np.array([[7 - 0.3, 0.28, 0.0, 0.03]])
    image, objects = transport.draw(flow._replace(bubbles=bubble, largest=0.03), rng)
    lost = ndimage.uniform_filter(clear - image, 3)
    lost[:, : round(objects.x_px.item()) - 30] = 0  # its mirror image
    dark = np.flatnonzero((lost > lost.max() / 2).any(axis=0))
    assert (dark[0] + dark[-1]) / 2 == pytest.approx(objects.x_px.item(), abs=1.5)
