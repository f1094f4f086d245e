import cv2
import numpy as np
import pytest

from plif import InputError
from plif.piv import Status, correlate, correlate_ensemble
from plif.piv._validation import median_residual
from plif.simulate import Particles, particle_pair, turbulence

INNER = {"x_px": slice(16, 112), "y_px": slice(16, 112)}


def shifted(u=3.3, v=-1.6, seed=0, noise=0.005, **seeding):
    return particle_pair(lambda x, y: (u, v), shape=(128, 128), particles=Particles(**seeding), noise=noise, seed=seed)


def errors(found, pair):
    at = np.ix_(found.y_px, found.x_px)
    return np.array([found.u_px - pair.u_px[at], found.v_px - pair.v_px[at]])


def rms(found, pair):
    """NaN if any inner vector is missing."""
    return np.sqrt(np.mean(np.sum(errors(found.sel(INNER), pair) ** 2, axis=0)))


def test_a_rolled_image_fixes_the_signs_and_the_grid():
    a = shifted().a
    found = correlate(a, np.roll(a, (2, -5), axis=(0, 1)))
    assert found.u_px.dims == ("y_px", "x_px")
    assert list(found.x_px) == list(range(4, 128, 8))
    np.testing.assert_allclose(found.u_px.sel(INNER), -5, atol=0.02)
    np.testing.assert_allclose(found.v_px.sel(INNER), 2, atol=0.02)


@pytest.mark.parametrize(
    "convert",
    [
        lambda image: image,
        lambda image: image.astype(np.uint16) * 200 + 9000,
        lambda image: image.astype(np.int32) - 100,
        lambda image: image * 1e-9,
        lambda image: (255 - image).astype(">f4"),
        np.asfortranarray,
    ],
)
def test_any_type_scale_or_polarity_gives_the_same_shift(convert):
    pair = shifted()
    assert rms(correlate(convert(pair.a), convert(pair.b)), pair) < 0.03


@pytest.mark.parametrize("fraction", [0, 0.25, 0.5, 0.75])
@pytest.mark.parametrize("refine", [True, False])
def test_peaks_do_not_lock_to_whole_pixels(fraction, refine):
    pair = shifted(2 + fraction, 0, diameter_px=2)
    assert abs(errors(correlate(pair.a, pair.b, refine=refine).sel(INNER), pair)[0].mean()) < 0.02


def test_uneven_light_and_unequal_pulses_do_not_matter():
    pair, light = shifted(), np.linspace(0.3, 1, 128)
    assert rms(correlate(pair.a * light + 40 * light, 0.5 * pair.b * light + 90), pair) < 0.03


def test_a_shift_beyond_the_search_is_rejected_until_the_search_is_widened():
    pair = shifted(38, 0)
    assert (correlate(pair.a, pair.b).status == Status.REJECTED).all()
    found = correlate(pair.a, pair.b, max_displacement_px=44).sel(x_px=slice(32, 96))
    assert rms(found, pair) < 0.05


def test_refinement_resolves_eddies_that_windows_miss():
    pair = particle_pair(turbulence((128, 128), rms_px=0.8), shape=(128, 128))
    refined, plain = (rms(correlate(pair.a, pair.b, refine=refine), pair) for refine in (True, False))
    assert refined < 0.12
    assert refined < plain / 2


def test_a_long_window_resolves_a_thin_shear_layer():
    pair = particle_pair(lambda x, y: (2 * np.tanh((y - 64) / 5), 0), shape=(128, 128))
    along, across = (
        rms(correlate(pair.a, pair.b, window_px=w, step_px=4, refine=False), pair) for w in ((8, 32), (32, 8))
    )
    assert along < across / 2


@pytest.mark.parametrize(("noise", "out_of_plane"), [(0.005, 0), (0.08, 0), (0.01, 0.2)])
def test_the_uncertainty_covers_the_true_error(noise, out_of_plane):
    pair = particle_pair(turbulence(seed=7), particles=Particles(out_of_plane=out_of_plane), noise=noise, seed=7)
    found = correlate(pair.a, pair.b)
    deviations = np.abs(errors(found, pair) / [found.u_uncertainty_px, found.v_uncertainty_px])
    assert 0.58 < np.mean(deviations < 1) < 0.85
    assert np.mean(deviations < 2) > 0.88


def test_the_uncertainty_is_larger_where_the_images_are_worse():
    pair = shifted()
    noise = np.random.default_rng(0).normal(0, 20, (2, 128, 128)) * (np.arange(128) > 64)
    stated = correlate(pair.a + noise[0], pair.b + noise[1]).u_uncertainty_px
    assert stated.sel(x_px=slice(88, 112)).median() > 2 * stated.sel(x_px=slice(16, 40)).median()


def disc(radius=25):
    y, x = np.indices((128, 128))
    return np.hypot(x - 60, y - 70) < radius


def test_masked_pixels_add_nothing_and_get_no_vector():
    pair, mask = shifted(), disc()
    found = correlate(pair.a, pair.b, mask)
    glare = np.random.default_rng(1).uniform(0, 1e6, mask.shape)
    assert found.identical(correlate(np.where(mask, glare, pair.a), np.where(mask, glare, pair.b), mask=255 * mask))
    assert found.identical(correlate(np.where(mask, np.nan, pair.a), np.ma.array(pair.b, mask=mask)))
    inside = mask[np.ix_(found.y_px, found.x_px)]
    np.testing.assert_array_equal(found.status == Status.MASKED, inside)
    assert all(np.isnan(found[name].values[inside]).all() for name in found if name != "status")
    assert np.abs(errors(found, pair)[:, ~inside]).max() < 0.15


def test_each_image_may_have_its_own_mask():
    pair, first = shifted(), disc(12)
    second = np.roll(first, 40, axis=1)
    found = correlate(pair.a, pair.b, (first, second))
    np.testing.assert_array_equal(found.status == Status.MASKED, (first | second)[4::8, 4::8])


def test_a_small_hole_is_replaced_and_a_large_one_rejected():
    pair, other = shifted(), shifted(seed=5)
    small = correlate(pair.a, np.where(disc(18), other.b, pair.b))
    replaced = small.status.values == Status.REPLACED
    assert replaced.any()
    assert np.abs(errors(small, pair)[:, replaced]).max() < 0.7
    large = correlate(pair.a, np.where(disc(48), other.b, pair.b))
    assert large.status.sel(x_px=60, y_px=68) == Status.REJECTED
    np.testing.assert_array_equal(np.isnan(large.u_px), large.status == Status.REJECTED)


@pytest.mark.parametrize("seeding", [{}, {"density_per_px2": 0.01, "diameter_px": 5}, {"density_per_px2": 0}])
def test_unrelated_images_give_no_vector(seeding):
    found = correlate(shifted(seed=1, **seeding).a, shifted(seed=2, **seeding).a)
    assert (found.status == Status.REJECTED).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(16, 16), (17, 90), (70, 33)])
def test_blank_or_wholly_masked_images_of_odd_sizes(shape):
    blank = np.full(shape, 7)
    assert (correlate(blank, blank).status == Status.REJECTED).all()
    assert (correlate(blank, blank, np.ones(shape)).status == Status.MASKED).all()


def test_the_peak_ratio_is_a_test():
    pair = shifted()
    found = correlate(pair.a, pair.b, min_peak_ratio=6)
    assert 0 < (found.status == Status.MEASURED).mean() < 1
    assert (found.peak_ratio.values[found.status == Status.MEASURED] >= 6).all()


def test_the_normalised_median_residual():
    vectors = np.zeros((2, 3, 3), np.float32)
    vectors[0] = [[1, 2, 3], [4, 15, 5], [6, 7, 8]]  # median 4.5, median distance from it 2
    assert median_residual(vectors, 1, np.inf)[1, 1] == pytest.approx(10.5 / 2.1)


def test_the_median_residual_with_gaps_and_borders():
    rng = np.random.default_rng(0)
    vectors = np.where(rng.random((9, 21)) < 0.4, np.nan, rng.normal(size=(2, 9, 21))).astype(np.float32)
    padded = np.pad(vectors, ((0, 0), (2, 2), (2, 2)), constant_values=np.nan)
    near = np.ma.masked_invalid(
        [padded[:, i : i + 9, j : j + 21] for i in (0, 2, 4) for j in (0, 2, 4) if i != 2 or j != 2]
    )
    median = np.ma.median(near, axis=0)
    scatter = np.minimum(np.ma.median(abs(near - median), axis=0), 0.8)
    expected = np.where(near.count(axis=0)[0] >= 3, np.hypot(*((vectors - median) / (scatter + 0.1)).data), np.nan)
    np.testing.assert_allclose(median_residual(vectors, 2, 0.8), expected, rtol=1e-4)


@pytest.mark.parametrize(("look", "turn"), [(None, 1), (6, 1j), (170, 0.8 + 0.6j)])
def test_vectors_beside_an_unmasked_body_in_a_fast_stream_are_not_called_measured(look, turn):
    """The body shows still particles, or is dark, or bright. The stream passes it at up to 20 px."""

    def stream(x, y):
        z = (x - 110 + 1j * (y - 118)) / (34 * turn)
        w = np.conj(10 * (1 - np.where(abs(z) < 1, 1, z) ** -2.0)) * turn
        return w.real, w.imag

    y, x = np.indices((224, 224))
    body, counts = np.hypot(x - 110, y - 118) < 34, np.zeros(3)
    for seed in range(3):
        pair = particle_pair(stream, shape=body.shape, seed=seed)
        found = correlate(*(image if look is None else np.where(body, look, image) for image in (pair.a, pair.b)))
        measured = found.status.values == Status.MEASURED
        counts += measured.size, measured.sum(), (np.hypot(*errors(found, pair))[measured] > 1).sum()
    assert counts[1] > 0.75 * counts[0]
    assert counts[2] < 0.005 * counts[1]


@pytest.mark.parametrize("diameter_px", [5, 6, 7])
def test_large_particles_in_a_fast_stream_are_measured(diameter_px):
    pair = shifted(12, 0, diameter_px=diameter_px, density_per_px2=0.015, brightness=0.5)
    assert (correlate(pair.a, pair.b).status.sel(INNER) == Status.MEASURED).mean() > 0.95


def test_an_ensemble_measures_what_its_pairs_cannot():
    def flow(x, y):
        return 4 * np.sin(y / 20), 0

    sparse = Particles(density_per_px2=0.0007)
    pairs = [particle_pair(flow, shape=(128, 128), particles=sparse, noise=0.01, seed=k) for k in range(40)]
    assert np.sqrt(np.nanmean(errors(correlate(pairs[0].a, pairs[0].b), pairs[0]) ** 2)) > 0.5
    masks = [disc(10 + k % 2 * 20) for k in range(40)]
    found = correlate_ensemble([pair.a for pair in pairs], [pair.b for pair in pairs], masks)
    np.testing.assert_array_equal(found.status == Status.MASKED, disc(10)[4::8, 4::8])
    assert np.isfinite(found.u_px).mean() > 0.9
    assert np.sqrt(np.nanmean(errors(found.sel(INNER), pairs[0]) ** 2)) < 0.1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"a": np.zeros((64, 64, 3))}, "one channel"),
        ({"b": np.zeros((64, 65))}, "same shape"),
        ({"a": np.zeros((8, 64))}, "at least 16"),
        ({"mask": np.zeros((3, 3))}, "mask has the shape"),
        ({"window_px": (4, 32)}, "window_px"),
        ({"step_px": 2.5}, "step_px"),
        ({"max_displacement_px": 0}, "max_displacement_px"),
        ({"min_peak_ratio": np.nan}, "min_peak_ratio"),
        ({"median_threshold": 0}, "median_threshold"),
    ],
)
def test_wrong_input_is_named(change, words):
    with pytest.raises(InputError, match=words):
        correlate(**{"a": np.zeros((64, 64)), "b": np.zeros((64, 64))} | change)


def test_an_ensemble_needs_as_many_of_each():
    with pytest.raises(InputError, match="same number"):
        correlate_ensemble(np.zeros((2, 32, 32)), np.zeros((3, 32, 32)))


@pytest.mark.parametrize(("name", "peer_px"), [("oseen_1000.0", 0.035), ("sin_2.5", 0.025)])
def test_pairs_simulated_by_others(shared, name, peer_px):
    with np.load(shared / f"real/piv/{name}.npz") as pair:
        found = correlate(pair["img1"], pair["img2"]).isel(x_px=slice(2, -2), y_px=slice(2, -2))
        at = np.ix_(found.y_px, found.x_px)
        assert (
            np.sqrt(np.mean((found.u_px.values - pair["u"][at]) ** 2 + (found.v_px.values - pair["v"][at]) ** 2))
            < peer_px
        )


def test_a_real_pair_agrees_with_its_owners(shared):
    found = correlate(*(cv2.imread(str(shared / f"real/piv/B0001{k}.tif"), cv2.IMREAD_ANYDEPTH) for k in (0, 1)))
    theirs = np.loadtxt(shared / "real/piv/B00010.dat", skiprows=3)[:, 2:].reshape(64, 2, 64, 2, 2)
    given, mean = (theirs != 0).all(axis=(1, 3, 4)), theirs.mean(axis=(1, 3))
    assert np.median(np.hypot(found.u_px - mean[..., 0], found.v_px - mean[..., 1]).values[given]) < 0.05
