"""Fit the network that tells the bubbles in the sheet, on rigs simulated by light transport, and store its weights.

    python benchmarks/train_bubbles.py [--cache FOLDER]

It needs scikit-learn and about half an hour. optics.py tests the result on other rigs.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from optics_rigs import campaign, draw, exposed
from sklearn.neural_network import MLPClassifier

import plif
from plif import film, simulate
from plif.film.pixels import as_counts
from plif.film.segment.film import find_film
from plif.film.segment.lit_bubbles import WEIGHTS, lit_candidates
from plif.film.survey.overview import overview

PLAIN = [*range(18), 19, 20, *range(23, 27)]
CROWDED = [*range(32, 49), 52, 56, 60, 63, 64, 68, 72, 80, 84, 88]
NETWORKS, UNITS = 3, 20  # their mean is one network


def crowded(scratch: Path, number: int) -> Path:
    """Only the thick, bubbly film of a rig."""
    if not (folder := scratch / f"rig{number}_b").exists():
        rig, scenes = draw(number)
        one = scenes["disturbance"]
        one = replace(
            one, variation=0.25, thickness_mm=1.15 * one.thickness_mm, bubbles=min(one.bubbles, 16), droplets=3
        )
        simulate.campaign(folder, rig, {"disturbance": exposed(rig, one)}, n_frames=16, seed=number)
    return folder


def examples(folder: Path, number: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Features and answers. A candidate that is near a bubble in the sheet, but not on it, teaches nothing."""
    settings = plif.Settings().replace(rig={"pipe_diameter_mm": draw(number)[0].pipe_diameter_mm})
    calibration, found = plif.calibrate(folder / "calib", settings=settings), []
    for name, objects in pd.read_csv(folder / "truth/objects.csv").query("kind == 'bubble'").groupby("condition"):
        images = list(plif.open_frames(folder / "frames" / name))
        survey = film.survey_frames(images, calibration, settings)
        layout = survey.layout
        for frame, true in objects.groupby("frame"):
            seen = overview(data := as_counts(images[frame]), layout)
            wet = find_film(data, layout, seen)
            candidates, features = lit_candidates(wet.band, wet.edge, seen.level, layout, survey.response)
            row, column, radius = candidates[:, :3].T
            x, y = layout.orientation.to_raw(row, column - wet.band.behind + layout.geometry.wall[row.astype(int)])
            gaps = np.hypot(x[:, None] - true.x_px.to_numpy(), y[:, None] - true.y_px.to_numpy())
            gaps /= np.maximum(true.radius_px.to_numpy(), 6)
            gap, nearest = gaps.min(axis=1), true.iloc[gaps.argmin(axis=1)]
            sized = abs(np.log(radius / nearest.radius_px.to_numpy())) < 0.3
            on = (gap < np.where(nearest.scored, 0.6, 0.35)) & sized
            use = on | (gap > 1) | ~sized
            found.append((features[use], on[use]))
    return found


def fit(features: np.ndarray, answers: np.ndarray) -> np.ndarray:
    """The table that lit_bubbles.py reads."""
    mean, spread = features.mean(axis=0), features.std(axis=0) + 1e-3
    units, bias = [], 0.0
    for seed in range(NETWORKS):
        net = MLPClassifier((UNITS,), alpha=0.1, max_iter=60, random_state=seed).fit(
            (features - mean) / spread, answers
        )
        weights = net.coefs_[0] / spread[:, None]
        units.append(np.vstack([weights, net.intercepts_[0] - mean @ weights, net.coefs_[1].T / NETWORKS]).T)
        bias += net.intercepts_[1].item() / NETWORKS
    table = np.vstack(units)
    return np.vstack([table[abs(table[:, -1]) > 1e-3], np.append(np.zeros(table.shape[1] - 1), bias)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cache", type=Path, help="keep the scenes in this folder")
    with tempfile.TemporaryDirectory() as scratch:
        cache = parser.parse_args().cache or Path(scratch)
        folders = {n: campaign(cache, n, 10) for n in PLAIN} | {n: crowded(cache, n) for n in CROWDED}
        pairs = [pair for number, folder in folders.items() for pair in examples(folder, number)]
    features, answers = (np.concatenate(part) for part in zip(*pairs, strict=True))
    header = "Fitted by benchmarks/train_bubbles.py, on simulated frames."
    np.savetxt(WEIGHTS, fit(features, answers), "%.4g", ",", header=header)
    print(f"{answers.sum()} of {len(answers)} candidates were bubbles in the sheet. Wrote {WEIGHTS}.")


if __name__ == "__main__":
    main()
