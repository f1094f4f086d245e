"""A simulated campaign on disk: what a lab would have, plus the truth."""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Literal, get_args

import cv2
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plif import _flags
from plif.errors import InputError
from plif.settings.report import SIMULATED_FILE
from plif.simulate._camera import view_of
from plif.simulate._checks import check_whole
from plif.simulate._frames import frames
from plif.simulate._rig import Rig
from plif.simulate._sample import SAMPLE_FRAMES, sample_rig, sample_scenes
from plif.simulate._scene import Scene
from plif.simulate._target import Plate, target

FileFormat = Literal["png", "bmp", "tif"]

# Noise has no repeats to search for, so this is both the smallest and the quickest.
PNG_OPTIONS = (cv2.IMWRITE_PNG_COMPRESSION, 6, cv2.IMWRITE_PNG_STRATEGY, cv2.IMWRITE_PNG_STRATEGY_HUFFMAN_ONLY)
POINT_DEPTHS_MM = (0, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.0)
SPACINGS_MM = (0.125, 0.25, 0.5, 1.0, 2.0, 4.0)  # of targets that are sold
SMALLEST_SPACING_PX = 18  # leaves a dot some 4 px wide where refraction squeezes it most


def campaign(
    out: str | os.PathLike[str],
    rig: Rig | None = None,
    scenes: Mapping[str, Scene] | None = None,
    *,
    n_frames: int = SAMPLE_FRAMES,
    dot_spacing_mm: float | None = None,
    plate: Plate | None = None,
    file_format: FileFormat = "png",
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> Path:
    """Write ``calib/``, ``frames/`` and ``truth/`` into a new or empty folder, and return its path.

    ``scenes`` maps the conditions' names to their scenes; the defaults are those of the sample. Without
    ``dot_spacing_mm`` the target is the finest common one that the rig resolves. ``progress`` is called
    with the frames done and their total.
    """
    out = Path(out)
    rig = rig or sample_rig()
    scenes = sample_scenes(optics=bool(rig.optics)) if scenes is None else scenes
    check_whole("The number of frames", n_frames, 1)
    _check(rig, scenes, file_format)
    if dot_spacing_mm is None:
        dot_spacing_mm = next((s for s in SPACINGS_MM if s >= SMALLEST_SPACING_PX * rig.pixel_size_mm), SPACINGS_MM[-1])
    image = target(rig, dot_spacing_mm=dot_spacing_mm, plate=plate, seed=seed)
    seeds = (int(np.random.SeedSequence([seed, number]).generate_state(1)[0]) for number in range(len(scenes)))
    series = {name: frames(rig, scene, n_frames, seed=next(seeds)) for name, scene in scenes.items()}
    optics = f"pipe_diameter_mm = {float(rig.pipe_diameter_mm)!r}\n\n{rig.optics._toml()}" if rig.optics else ""
    try:
        if out.exists() and (not out.is_dir() or any(out.iterdir())):
            raise InputError(f"{out} is not an empty folder; choose a new one, so that nothing is overwritten.")
        _write_image(out / "calib" / f"target.{file_format}", image)
        (out / "calib/target.toml").write_bytes(
            f"# A simulated target.\ndot_spacing_mm = {float(dot_spacing_mm)!r}\n{optics}".encode()
        )
        (out / "frames").mkdir()
        (out / "frames" / SIMULATED_FILE).write_bytes(b"These frames are simulated. Results from them say so.\n")
        rows, objects = [], []
        for name, condition in series.items():
            for index, frame in enumerate(condition):
                _write_image(out / "frames" / name / f"B{index + 1:05d}.{file_format}", frame.image)
                rows.append(
                    (
                        name,
                        index,
                        frame.thickness_mm,
                        frame.wetted_fraction,
                        _flags.join(frame.flags),
                        frame.far_thickness_mm,
                    )
                )
                objects.append(frame.objects)
                if progress:
                    progress(len(rows), n_frames * len(scenes))
        truth = pd.DataFrame(
            rows, columns=["condition", "frame", "thickness_mm", "wetted_fraction", "flags", "far_thickness_mm"]
        )
        if view_of(rig).reach_mm < rig.pipe_diameter_mm:
            del truth["far_thickness_mm"]
        keys = truth.loc[truth.index.repeat([len(table) for table in objects]), ["condition", "frame"]]
        _write_csv(out / "frames/conditions.csv", _conditions(rig, scenes))
        _write_csv(out / "truth/frames.csv", truth)
        _write_csv(out / "truth/objects.csv", keys.reset_index(drop=True).join(pd.concat(objects, ignore_index=True)))
        _write_csv(out / "truth/points.csv", _points(rig))
    except OSError as error:
        raise InputError(f"Cannot write the campaign to {out}: {error.strerror}. Choose another folder.") from error
    return out


def _check(rig: Rig, scenes: Mapping[str, Scene], file_format: str) -> None:
    if file_format not in get_args(FileFormat):
        raise InputError(f"The file format is {file_format!r}; give png, bmp or tif.")
    if file_format == "bmp" and rig.bit_depth > 8:
        raise InputError(f"A BMP file holds 8 bits, not {rig.bit_depth}; choose png or tif.")
    if not scenes:
        raise InputError("A campaign needs at least one scene; give scenes={name: Scene(...)}.")
    for name in scenes:
        if not re.fullmatch(r"\w([\w .+-]*\w)?", name):
            raise InputError(f"The condition {name!r} cannot name a folder; use letters, digits and _ . + - only.")
    if len({name.casefold() for name in scenes}) < len(scenes):
        raise InputError("Two conditions differ only in case and would share a folder on some systems; rename one.")


def _write_image(path: Path, image: NDArray[np.unsignedinteger]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    options = PNG_OPTIONS if path.suffix == ".png" else ()
    path.write_bytes(cv2.imencode(path.suffix, image, options)[1].tobytes())  # imwrite wants ASCII paths in Windows


def _write_csv(path: Path, table: pd.DataFrame) -> None:
    path.parent.mkdir(exist_ok=True)
    table.round(6).to_csv(path, index=False, encoding="utf-8", lineterminator="\n")


def _conditions(rig: Rig, scenes: Mapping[str, Scene]) -> pd.DataFrame:
    rows = [(name, s.vsg_m_s, s.vsl_m_s, rig.pipe_diameter_mm, s.frame_rate_hz) for name, s in scenes.items()]
    table = pd.DataFrame(rows, columns=["condition", "vsg_m_s", "vsl_m_s", "pipe_diameter_mm", "frame_rate_hz"])
    return table.dropna(axis="columns", how="all")


def _points(rig: Rig) -> pd.DataFrame:
    """True positions of some pixels, at set distances from the wall."""
    view = view_of(rig)
    start, end = view.wall_ends_mm
    depths = [depth for depth in POINT_DEPTHS_MM if depth < 0.9 * view.reach_mm] + [0.95 * view.reach_mm]
    axial, depth = np.meshgrid(start + (end - start) * np.linspace(0.04, 0.96, 9), depths, indexing="ij")
    x, y = (np.rint(px).astype(int) for px in rig.to_pixel(axial.ravel(), depth.ravel()))
    axial, depth = rig.to_world(x, y)
    points = pd.DataFrame({"x_px": x, "y_px": y, "axial_mm": axial, "wall_distance_mm": depth})
    return points[(x >= 0) & (x < rig.shape[1]) & (y >= 0) & (y < rig.shape[0])]
