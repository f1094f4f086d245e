"""The fields of a condition as NetCDF-4, and as the text that OpenPIV and PIVPy load."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from plif._version import __version__
from plif.pipeline.engine.checkpoints import Arrays
from plif.piv._grid import Grid
from plif.piv._passes import Status
from plif.piv._vectors import STATUS_ATTRIBUTES

_ALONG, _ACROSS = "velocity towards greater axial_mm", "velocity away from the wall"
PAIR_FIELDS: dict[str, dict[str, Any]] = {
    "u_m_s": {"units": "m s-1", "long_name": _ALONG},
    "v_m_s": {"units": "m s-1", "long_name": _ACROSS},
    "u_uncertainty_m_s": {"units": "m s-1", "long_name": "standard uncertainty of u_m_s"},
    "v_uncertainty_m_s": {"units": "m s-1", "long_name": "standard uncertainty of v_m_s"},
    "peak_ratio": {"units": "1", "long_name": "highest correlation peak over the next"},
    "status": STATUS_ATTRIBUTES,
}
MEAN_FIELDS: dict[str, dict[str, Any]] = {
    "mean_u_m_s": {"units": "m s-1", "long_name": f"mean {_ALONG}"},
    "mean_v_m_s": {"units": "m s-1", "long_name": f"mean {_ACROSS}"},
    "n_vectors": {"long_name": "vectors in the mean"},
}


def write_fields(
    path: Path,
    grid: Grid,
    mean: Arrays,
    thickness_mm: np.ndarray,
    batches: Iterable[Arrays],
    attributes: dict[str, Any],
) -> None:
    """One batch is in memory at a time. ``mean`` sets the rows that are kept, and ``thickness_mm`` the fields."""
    depth, plane = len(mean["n_vectors"]), ("wall_distance_mm", "axial_mm")
    path.parent.mkdir(exist_ok=True)
    # Through a file object: HDF5 itself takes locks that network drives refuse.
    with path.open("w+b") as stream, h5netcdf.File(stream, "w") as file:
        file.attrs.update(title="Velocity fields", source=f"plif {__version__}", **attributes)
        file.dimensions = {"pair": len(thickness_mm), plane[0]: depth, plane[1]: len(grid.axial_mm)}

        def add(name: str, dimensions: tuple[str, ...], values: np.ndarray, **described: Any) -> None:
            file.create_variable(name, dimensions, data=values).attrs.update(described)

        add("pair", ("pair",), np.arange(len(thickness_mm), dtype=np.int32))
        add(plane[0], plane[:1], grid.wall_distance_mm[:depth], units="mm", long_name="distance from the wall")
        add(plane[1], plane[1:], grid.axial_mm, units="mm", long_name="position along the wall")
        add("x_px", plane, grid.x_px[:depth].astype(np.float32), long_name="column in the raw frame")
        add("y_px", plane, grid.y_px[:depth].astype(np.float32), long_name="row in the raw frame")
        add("thickness_mm", ("pair", plane[1]), thickness_mm, units="mm", long_name="film thickness")
        for name, described in MEAN_FIELDS.items():
            add(name, plane, mean[name], **described)
        storage = {"chunks": (1, depth, len(grid.axial_mm)), "compression": "gzip", "compression_opts": 1}
        for name, described in PAIR_FIELDS.items():
            kind = np.int8 if name == "status" else np.float32
            file.create_variable(name, ("pair", *plane), kind, **storage).attrs.update(described)
        first = 0
        for batch in batches:
            for name in PAIR_FIELDS:
                file[name][first : first + len(batch[name])] = batch[name]
            first += len(batch["status"])


def with_rows(batch: Arrays, depth: int) -> Arrays:
    """The fields of a batch, cut or filled up with masked rows to ``depth``."""
    room = ((0, 0), (0, max(depth - batch["status"].shape[1], 0)), (0, 0))
    return {
        name: np.pad(batch[name][:, :depth], room, constant_values=Status.MASKED if name == "status" else np.nan)
        for name in PAIR_FIELDS
    }


def write_text(folder: Path, name: str, grid: Grid, u: np.ndarray, v: np.ndarray, status: np.ndarray) -> None:
    """One field for each of the two programs: each would take the other's last columns to mean "discard all"."""
    x, y = np.meshgrid(grid.axial_mm, grid.wall_distance_mm[: len(u)])
    failed = (status == Status.REPLACED) | (status == Status.REJECTED)
    endings: dict[str, dict[str, np.ndarray]] = {
        "openpiv": {"flags": failed, "mask": status == Status.MASKED},
        "pivpy": {"chc": np.isfinite(u)},
    }
    for program, ending in endings.items():
        columns = {"x": x, "y": y, "u": u, "v": v} | ending
        path = folder / program / name
        path.parent.mkdir(parents=True, exist_ok=True)
        table = np.column_stack([column.ravel() for column in columns.values()])
        with path.open("wb") as stream:
            np.savetxt(stream, table, "%.6g", "\t", header="\t".join(columns))
