"""Train a pixel classifier on a few traced frames, and run plif with it. Needs scikit-learn.

    python pipelines/train_masks.py calib/ frames/ traced/ -o results/

traced/CONDITION/NAME.png is the label image of frames/CONDITION/NAME.*: 0 gas, 1 film, 2 bubble, 3 droplet.
Paint three to five frames from thin to thick, or start from plif.export_masks(results, "traced", every=200).
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from skimage import feature, future
from sklearn.ensemble import RandomForestClassifier

import plif

PIXELS_PER_FRAME = 20_000
features = partial(feature.multiscale_basic_features, texture=False, sigma_min=0.5, sigma_max=8)


def train(frames: Path, traced: Path) -> Callable[[np.ndarray], np.ndarray]:
    rng, samples, classes = np.random.default_rng(0), [], []
    for path in sorted(traced.glob("*/*.png")):
        (frame,) = plif.open_frames(next((frames / path.parent.name).glob(f"{path.stem}.*")))
        labels = np.array(Image.open(path)).ravel()
        chosen = rng.permutation(labels.size)[:PIXELS_PER_FRAME]
        samples.append(features(frame).reshape(labels.size, -1)[chosen])
        classes.append(labels[chosen] + 1)  # to scikit-image, 0 means "not labelled"
    if not samples:
        raise SystemExit(f"{traced} holds no CONDITION/NAME.png. Put the traced frames there.")
    forest = RandomForestClassifier(n_estimators=15, max_depth=12, random_state=0)
    forest = future.fit_segmenter(np.concatenate(classes), np.concatenate(samples), forest)
    return lambda frame: future.predict_segmenter(features(frame), forest) - 1


def main(arguments: list[str] | None = None) -> plif.Results:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("calib", "frames", "traced"):
        parser.add_argument(name, type=Path)
    parser.add_argument("-o", "--out", default="results")
    parser.add_argument("--config", help="settings; min_droplet_diameter_mm under [film] drops stray pixels")
    given = parser.parse_args(arguments)
    segmenter = train(given.frames, given.traced)
    return plif.run(given.calib, given.frames, given.out, settings=given.config, segmenter=segmenter)


if __name__ == "__main__":
    print(main())
