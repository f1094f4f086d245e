"""The ``obstacle`` part of piv.py: flows of about 20 px round a body that is not masked."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from plif.piv import Status, correlate
from plif.simulate import Particles, particle_pair

SHAPE, SHIFT_PX, BORDER_PX = (256, 320), 20.0, 16
MIN_MEASURED, MAX_WRONG = 75.0, 0.5  # per cent
FIRST_SEED, SEEDS = 900, 3
FLOWS = ("potential", "boundary layer", "wake", "step")
BODIES = ("dark", "still particles", "bright")


def flow_round(kind: str, x: np.ndarray, y: np.ndarray, radius_px: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """u and v in units of the stream, and where the body is. x and y count from the body's middle."""
    if kind == "step":  # the flow leaves its edge as a shear layer over a slow eddy
        body, spread = (x < 0) & (y > 0), 2 + 0.12 * np.maximum(x, 0)
        u = 0.42 - 0.58 * np.tanh((y + 2) / spread)
        u = np.where(y > 0, u * -np.expm1(-np.maximum(x, 0) / 16), u)  # none of it enters the step's face
        return u * ~body, 0 * u, body
    z = (x + 1j * y) / radius_px
    body = np.abs(z) < 1
    z = np.where(body, 1, z)
    w = 1 - z**-2
    if kind == "wake":  # a deficit, and a street of vortices
        w = w * (1 - np.exp(-(z.imag**4)) * (1 + np.tanh(2 * z.real)) / 2 * np.exp(-np.abs(z.real) / 6))
        for k in range(3):
            gap = z - (2.5 + 1.6 * k + 0.6j * (-1) ** k) + 1e-9
            w = w + 0.45j * (-1) ** k / gap * -np.expm1(-(np.abs(gap / 0.6) ** 2))
    w = w / 2 if kind == "potential" else w * -np.expm1(-(np.abs(z) - 1) * radius_px / 6) / 1.3
    return w.real * ~body, -w.imag * ~body, body


def draw(kind: str, look: str, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Both images, the true (u, v), and the body. The seed also chooses its size and place, and the seeding."""
    rng = np.random.default_rng(seed)
    radius_px, (x0, y0) = rng.uniform(22, 45), rng.uniform([80, 110], [120, 150])
    particles = Particles(density_per_px2=rng.uniform(0.03, 0.08), diameter_px=rng.uniform(2, 3.5), out_of_plane=0.05)

    def shift(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        u, v, _ = flow_round(kind, x - x0, y - y0, radius_px)
        return SHIFT_PX * u, SHIFT_PX * v

    pair = particle_pair(shift, shape=SHAPE, particles=particles, noise=0.01, seed=seed)
    y, x = np.indices(SHAPE)
    body, images = flow_round(kind, x - x0, y - y0, radius_px)[2], [pair.a, pair.b]
    if look != "still particles":
        images = [np.where(body, rng.normal(8 if look == "dark" else 160, 2.5, SHAPE), image) for image in images]
    return images[0], images[1], np.array([pair.u_px, pair.v_px]), body


def cases(first_seed: int) -> Iterator[tuple[str, list[tuple[np.ndarray, ...]]]]:
    for number, (kind, look) in enumerate((kind, look) for kind in FLOWS for look in BODIES):
        yield f"{kind}, {look}", [draw(kind, look, first_seed + SEEDS * number + k) for k in range(SEEDS)]


def count(a: np.ndarray, b: np.ndarray, truth: np.ndarray, body: np.ndarray) -> np.ndarray:
    """Vectors in the flow, those of them that are measured, all that are measured, and the wrong ones among those."""
    inner = {"x_px": slice(BORDER_PX, SHAPE[1] - BORDER_PX), "y_px": slice(BORDER_PX, SHAPE[0] - BORDER_PX)}
    found = correlate(a, b).sel(inner)
    at, measured = np.ix_(found.y_px, found.x_px), found.status.values == Status.MEASURED
    error = np.hypot(found.u_px.values - truth[0][at], found.v_px.values - truth[1][at])
    return np.array([(~body[at]).sum(), (measured & ~body[at]).sum(), measured.sum(), (error[measured] > 1).sum()])


def score() -> bool:
    """A measured vector is wrong if it is over 1 px off. In the body, the truth is 0."""
    rows = {}
    for name, pairs in cases(FIRST_SEED):
        flowing, found, measured, wrong = sum(count(*pair) for pair in pairs)
        rows[name] = {"measured": 100 * found / flowing, "wrong": 100 * wrong / measured}
    table = pd.DataFrame(rows).T
    print(table.round(2).to_string())
    return bool((table.measured >= MIN_MEASURED).all() and (table.wrong < MAX_WRONG).all())
