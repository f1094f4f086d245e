"""Accuracy and speed of PIV, beside OpenPIV and OpenCV's DIS flow.

    python benchmarks/piv.py [accuracy] [real] [speed] [film] [obstacle] [--shared ../shared]

All but the last two need the ``bench`` extra and the shared folder. Exit status 1 if a limit is missed.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
import pandas as pd
import piv_film
import piv_obstacle
from scipy.ndimage import map_coordinates
from threadpoolctl import threadpool_limits

from plif.piv import Status, correlate
from plif.simulate import Particles, particle_pair, turbulence

BORDER_PX = 16
MAX_ERROR_RATIO, MIN_KEPT, MAX_MEDIAN_PX, MIN_SPEED_UP = 1.1, 0.95, 0.05, 7.0
SEEDS, REPEATS = 3, 5

# The flow's options, the particles', and the camera's.
TURBULENT: dict[str, tuple[dict[str, Any], dict[str, Any], dict[str, Any]]] = {
    "turbulent": ({}, {}, {}),
    "finer eddies": ({"finest_px": 6}, {"density_per_px2": 0.08}, {}),
    "twice as strong": ({"rms_px": 2}, {}, {}),
    "a third as strong": ({"rms_px": 0.33}, {}, {}),
    "sparse": ({}, {"density_per_px2": 0.01}, {}),
    "dense": ({}, {"density_per_px2": 0.2, "brightness": 0.4}, {}),
    "1.3 px particles": ({}, {"diameter_px": 1.3}, {}),
    "6 px particles": ({}, {"diameter_px": 6, "density_per_px2": 0.02, "brightness": 0.5}, {}),
    "noise 8 %": ({}, {}, {"noise": 0.08}),
    "20 % out of plane": ({}, {"out_of_plane": 0.2}, {}),
    "dim, 12 bit, 200 x 330": ({}, {"brightness": 0.05}, {"noise": 0.002, "bit_depth": 12, "shape": (200, 330)}),
}


class Vectors(NamedTuple):
    """On a grid, with pixel centres at whole numbers and v down."""

    x: np.ndarray
    y: np.ndarray
    u: np.ndarray
    v: np.ndarray


def ours(a: np.ndarray, b: np.ndarray) -> Vectors:
    found = correlate(a, b)
    return Vectors(*np.meshgrid(found.x_px, found.y_px), found.u_px.values, found.v_px.values)


def openpiv(a: np.ndarray, b: np.ndarray) -> Vectors:
    """Its default settings: windows of 64, 32 and 16 px. It counts from a pixel's corner, with y and v up."""
    from openpiv import windef

    with warnings.catch_warnings(action="ignore"):
        x, y, u, v, _ = windef.simple_multipass(a, b, windef.PIVSettings())
    return Vectors(x - 0.5, y[::-1] - 0.5, u, -v)


def dis(a: np.ndarray, b: np.ndarray) -> Vectors:
    engine = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    engine.setFinestScale(0)
    scale = 255 / float(max(a.max(), b.max()))
    flow = engine.calc(*(np.rint(image * scale).astype(np.uint8) for image in (a, b)), None)
    y, x = np.mgrid[4 : a.shape[0] : 8, 4 : a.shape[1] : 8]
    return Vectors(x, y, flow[y, x, 0], flow[y, x, 1])


METHODS: dict[str, Callable[[np.ndarray, np.ndarray], Vectors]] = {"plif": ours, "OpenPIV": openpiv, "DIS": dis}


def errors(found: Vectors, truth: np.ndarray, *, at_start: bool = False) -> np.ndarray:
    """(2, n), away from the border. DIS gives a particle's travel from where it starts, not about its midpoint."""
    x, y, u, v = found
    inside = (np.minimum(x, y) >= BORDER_PX - 0.5) & (x < truth.shape[2] - BORDER_PX) & (y < truth.shape[1] - BORDER_PX)
    place = [y + v / 2, x + u / 2] if at_start else [y, x]
    return (np.array([u, v]) - [map_coordinates(part, place, order=1, mode="nearest") for part in truth])[:, inside]


def cases(shared: Path) -> Iterator[tuple[str, list[tuple[np.ndarray, np.ndarray, np.ndarray]]]]:
    for path in sorted((shared / "real/piv").glob("*.npz")):
        with np.load(path) as stored:
            yield path.stem, [(stored["img1"], stored["img2"], np.array([stored["u"], stored["v"]]))]
    for number, (name, (flow, seeding, camera)) in enumerate(TURBULENT.items()):
        seeds = range(1000 + SEEDS * number, 1000 + SEEDS * (number + 1))
        pairs = [
            particle_pair(turbulence(**flow, seed=seed), particles=Particles(**seeding), **camera, seed=seed)
            for seed in seeds
        ]
        yield name, [(pair.a, pair.b, np.array([pair.u_px, pair.v_px])) for pair in pairs]


def accuracy(shared: Path) -> bool:
    """RMS error of the vector in px, and how often a component's error is within its stated uncertainty."""
    rows = {}
    for name, pairs in cases(shared):
        parts: dict[str, list[np.ndarray]] = {key: [] for key in (*METHODS, "DIS, moved", "stated")}
        for a, b, truth in pairs:
            found = {method: find(a, b) for method, find in METHODS.items()}
            for method, vectors in found.items():
                parts[method].append(errors(vectors, truth))
            parts["DIS, moved"].append(errors(found["DIS"], truth, at_start=True))
            full = correlate(a, b)
            stated = found["plif"]._replace(u=full.u_uncertainty_px.values, v=full.v_uncertainty_px.values)
            parts["stated"].append(errors(stated, np.zeros_like(truth)))
        joined = {key: np.concatenate(some, axis=1) for key, some in parts.items()}
        stated, kept = joined.pop("stated"), np.isfinite(joined["plif"][0])
        row = {key: np.sqrt(np.nanmean(np.sum(error**2, axis=0))) for key, error in joined.items()}
        row["ratio"] = row["plif"] / min(value for key, value in row.items() if key != "plif")
        deviations = np.abs(joined["plif"] / stated)[:, kept]
        rows[name] = row | {"kept": kept.mean()} | {f"within {k} sd": np.mean(deviations < k) for k in (1, 2)}
    table = pd.DataFrame(rows).T
    print(table.round(3).to_string())
    return bool((table.ratio <= MAX_ERROR_RATIO).all() and (table.kept >= MIN_KEPT).all())


def read(shared: Path, *names: str) -> list[np.ndarray]:
    return [cv2.imread(str(shared / "real/piv" / name), cv2.IMREAD_ANYDEPTH) for name in names]


def real(shared: Path) -> bool:
    """B00010 against its owners' vectors, where they gave one; and the vectors that fall inside masked bubbles."""
    table = np.loadtxt(shared / "real/piv/B00010.dat", skiprows=3).reshape(128, 128, 4)
    theirs = np.where((table[..., 2:] != 0).any(axis=-1, keepdims=True), table[..., 2:], np.nan)
    medians = {}
    for method, find in METHODS.items():
        x, y, u, v = find(*read(shared, "B00010.tif", "B00011.tif"))
        given = [map_coordinates(theirs[..., k], [(y - 1.5) / 4, (x - 1.5) / 4], order=1, cval=np.nan) for k in (0, 1)]
        gap = np.hypot(u - given[0], v - given[1])[np.isfinite(given[0])]
        medians[method] = np.nanmedian(gap)
        print(f"B00010, {method}: median difference {medians[method]:.3f} px, {np.isfinite(gap).mean():.1%} kept")
    a, b, mask = read(shared, "bubblesFrameA.png", "bubblesFrameB.png", "bubblesMask.png")
    found = correlate(a, b, mask)
    inside = mask[np.ix_(found.y_px, found.x_px)] > 0
    strays = int(np.isfinite(found.u_px.values[inside]).sum())
    kept = np.mean(found.status.values[~inside] <= Status.REPLACED)
    print(f"Bubbles: {strays} vectors at the {inside.sum()} masked places; {kept:.1%} kept elsewhere")
    return bool(medians["plif"] <= MAX_MEDIAN_PX and strays == 0)


def speed(shared: Path) -> bool:
    """The least CPU time of a few runs in turn, on the jet."""
    a, b = read(shared, "Jet_0001A.jpg", "Jet_0001B.jpg")
    seconds, counts = dict.fromkeys(METHODS, np.inf), {}
    for _ in range(REPEATS):
        for method, find in METHODS.items():
            start = time.process_time()
            counts[method] = find(a, b).u.size
            seconds[method] = min(seconds[method], time.process_time() - start)
    for method, taken in seconds.items():
        print(
            f"{method}: {taken:.2f} s for {counts[method]} vectors, {seconds['OpenPIV'] / taken:.1f} x OpenPIV's speed"
        )
    return bool(seconds["OpenPIV"] / seconds["plif"] >= MIN_SPEED_UP)


def main() -> int:
    simulated = {"film": lambda _: piv_film.score(), "obstacle": lambda _: piv_obstacle.score()}
    parts = {"accuracy": accuracy, "real": real, "speed": speed} | simulated
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    arguments = parser.parse_args()
    chosen = arguments.parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    if set(chosen) - set(simulated) and not (arguments.shared / "real/piv").is_dir():
        parser.error(f"{arguments.shared} holds no real/piv")
    cv2.setNumThreads(1)
    missed = []
    with threadpool_limits(1):
        for name in chosen:
            print(f"\n== {name}", flush=True)
            missed += [] if parts[name](arguments.shared) else [name]
    print(f"\nLimits missed in: {', '.join(missed)}" if missed else "\nAll limits are met.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
