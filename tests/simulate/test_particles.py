import numpy as np
import pytest
from scipy.ndimage import center_of_mass

from plif import InputError
from plif.simulate import Particles, Rig, Scene, film_pairs, particle_pair, turbulence


def test_a_particle_moves_by_the_stated_displacement():
    lone = Particles(density_per_px2=2e-4, brightness=0.9)
    pairs = (
        particle_pair(lambda x, y: (2.4, -1.3), shape=(64, 64), particles=lone, noise=0, bit_depth=16, seed=seed)
        for seed in range(20)
    )
    pair = next(p for p in pairs if p.a.any() and all(i.sum() == i[2:-2, 2:-2].sum() for i in (p.a, p.b)))
    np.testing.assert_allclose(np.subtract(center_of_mass(pair.b), center_of_mass(pair.a)), (-1.3, 2.4), atol=0.01)


def test_turbulence_has_the_stated_strength_and_no_divergence():
    y, x = np.indices((128, 128), dtype=float)
    u, v = turbulence((128, 128), rms_px=1.5, seed=3)(x, y)
    assert np.sqrt(np.mean(u**2 + v**2)) == pytest.approx(1.5)
    assert np.std(np.gradient(u, axis=1) + np.gradient(v, axis=0)) < 0.1 * np.std(np.gradient(u, axis=0))


@pytest.mark.parametrize(("profile", "bulk"), [("linear", 1 / 2), ("parabolic", 2 / 3)])
def test_the_flow_rate_of_a_film_follows_from_its_profile(profile, bulk):
    (pair,) = film_pairs(Rig(shape=(64, 128)), Scene(), 1, dt_s=1e-5, interface_velocity_m_s=-2, profile=profile)
    assert pair.flow_rate_m2_s == pytest.approx(-2 * bulk * pair.profile_mm.mean() / 1000, rel=1e-4)


@pytest.mark.parametrize(
    "wrong",
    [
        lambda: Particles(diameter_px=0),
        lambda: particle_pair(lambda x, y: (0, 0), bit_depth=20),
        lambda: turbulence((8, 8)),
        lambda: film_pairs(Rig(), Scene(), 1, dt_s=0, interface_velocity_m_s=1),
        lambda: film_pairs(Rig(), Scene(misfires=0.1), 1, dt_s=1e-5, interface_velocity_m_s=1),
    ],
)
def test_wrong_options_are_refused(wrong):
    with pytest.raises(InputError):
        wrong()
