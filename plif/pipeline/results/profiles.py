"""``profiles.nc``: the thickness along the wall for every frame, as NetCDF-4."""

import io
from pathlib import Path

import h5netcdf
import h5py
import numpy as np

from plif._version import __version__
from plif.errors import InputError
from plif.io import atomic_path

PROFILES_FILE = "profiles.nc"
APPARENT = "thickness_apparent_mm"
CHUNK_FRAMES = 256

Profiles = dict[str, tuple[np.ndarray, np.ndarray]]
"""By condition: ``axial_mm[k]`` and ``thickness_mm[n_frames, k]``."""


def write_profiles(
    profiles: Profiles, path: Path, format_version: int, bands: dict[str, np.ndarray] | None = None
) -> None:
    """Conditions with fewer frames or points than the longest end in NaN, which takes no room."""
    sizes = np.array([thickness.shape for _, thickness in profiles.values()])
    n_frames, n_axial = (int(n) for n in np.maximum(sizes.max(axis=0), 1))
    # Built in memory: HDF5 takes file locks that network drives refuse, and handles a full disk badly.
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        file.attrs.update(title="Film thickness along the wall", source=f"plif {__version__}")
        file.attrs["format_version"] = format_version
        file.dimensions = {"condition": len(profiles), "frame": n_frames, "axial": n_axial}
        file.create_variable("condition", ("condition",), h5py.string_dtype())[:] = np.array(list(profiles), object)
        file.create_variable("frame", ("frame",), data=np.arange(n_frames, dtype=np.int32))
        for column, (name, meaning) in enumerate({"n_frames": "frames", "n_axial": "points along the wall"}.items()):
            count = file.create_variable(name, ("condition",), data=sizes[:, column].astype(np.int32))
            count.attrs["long_name"] = f"number of {meaning} of the condition"
        axial = file.create_variable("axial_mm", ("condition", "axial"), np.float64, fillvalue=np.nan)
        axial.attrs.update(units="mm", long_name="position along the wall")
        chunks = (1, min(n_frames, CHUNK_FRAMES), n_axial)
        dimensions = ("condition", "frame", "axial")
        for row, (axial_mm, thickness_mm) in enumerate(profiles.values()):
            if thickness_mm.size:
                axial[row, : len(axial_mm)] = axial_mm
        layers = {"thickness_mm": ("film thickness", {name: values for name, (_, values) in profiles.items()})}
        if bands:
            layers[APPARENT] = "thickness of the bright band", bands
        for name, (meaning, by_condition) in layers.items():
            variable = file.create_variable(name, dimensions, np.float32, fillvalue=np.nan, chunks=chunks)
            variable.attrs.update(units="mm", long_name=meaning, coordinates="axial_mm")
            for row, condition in enumerate(profiles):
                if (values := by_condition.get(condition)) is not None and values.size:
                    variable[row, : values.shape[0], : values.shape[1]] = values
    with atomic_path(path) as temporary:
        temporary.write_bytes(buffer.getbuffer())


def read_profile(path: Path, row: int, *, apparent: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """``axial_mm`` and ``thickness_mm`` of one condition, without the padding; or the bright band's thickness."""
    try:
        with path.open("rb") as stream, h5py.File(stream) as file:
            n_frames, n_axial = file["n_frames"][row], file["n_axial"][row]
            name = APPARENT if apparent and APPARENT in file else "thickness_mm"
            return file["axial_mm"][row, :n_axial], file[name][row, :n_frames, :n_axial]
    except (OSError, KeyError, IndexError) as error:
        raise InputError(f"{path} is missing or damaged. Copy the folder again, or repeat the run.") from error
