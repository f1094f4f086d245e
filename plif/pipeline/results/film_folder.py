"""Reading a results folder. docs/results.md describes the format; version 1 must open for ever."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from plif import stats
from plif._wording import nearest
from plif.calibration import Calibration
from plif.errors import InputError
from plif.io.own_tables import TEXT_COLUMNS, read_own_table
from plif.io.paths import PathLike, absolute
from plif.io.records import RUN_FILE, read_json
from plif.pipeline.inputs.settings_files import from_record
from plif.pipeline.results.exclusions import COLUMNS as EXCLUSION_COLUMNS
from plif.pipeline.results.output import PRIVATE, check_whole
from plif.pipeline.results.profiles import PROFILES_FILE, read_profile
from plif.pipeline.results.record import read_record
from plif.settings import Settings

if TYPE_CHECKING:
    import xarray as xr

KIND = "film"
FORMAT_VERSION = 2  # Version 1 only lacks keys, columns and files, so it is read as it is.
MEASURED_TABLES = ("frames", "droplets", "bubbles", "spots")

_REQUIRED = "measurement_id settings settings_given inputs setups conditions tables excluded warnings notes"


class ResultsFolder:
    """The files of a run, each read when it is first asked for. It needs no frames."""

    path: Path
    """The folder."""
    record: dict[str, Any]
    """The content of ``run.json``."""

    def __init__(self, path: PathLike, *, tables: dict[str, pd.DataFrame] | None = None) -> None:
        self.path = absolute(path)
        check_whole(self.path)
        self.record = read_record(self.path, KIND, FORMAT_VERSION, _REQUIRED)
        self._tables = dict(tables or {})
        self._stamp = 0

    def table(self, name: str) -> pd.DataFrame:
        """Any table of the folder, by its file name without ``.csv``."""
        known = [*MEASURED_TABLES, *self.record["tables"]]
        if name not in known:
            raise InputError(f"There is no table {name!r}. There are {', '.join(known)}.")
        if name == "spots" and "spot_count" not in self.frames:  # Version 1.0 wrote no such file.
            return self.droplets.iloc[:0]
        if name not in self._tables:
            path = self._file(f"{name}.csv")
            if not path.is_file():
                remedy = "repeat the run" if name in MEASURED_TABLES else "make it again with `plif report`"
                raise InputError(f"{path} is missing. Copy the folder again, or {remedy}.")
            self._tables[name] = read_own_table(path, (*TEXT_COLUMNS, *stats.TEXT_COLUMNS))
        return self._tables[name]

    @property
    def frames(self) -> pd.DataFrame:
        """One row per frame."""
        return self.table("frames")

    @property
    def droplets(self) -> pd.DataFrame:
        """One row per droplet."""
        return self.table("droplets")

    @property
    def bubbles(self) -> pd.DataFrame:
        """One row per bubble."""
        return self.table("bubbles")

    @property
    def spots(self) -> pd.DataFrame:
        """With ``[optics]``, one row per bright spot beyond the interface that the rig cannot show to be a droplet."""
        return self.table("spots")

    @property
    def summary(self) -> pd.DataFrame:
        """One row per condition."""
        return self.table("summary")

    @property
    def onset(self) -> pd.DataFrame:
        """One row per gas rate."""
        return self.table("onset")

    @cached_property
    def conditions(self) -> pd.DataFrame:
        """One row per condition: what was given for it, and what its survey found."""
        return conditions_table(self.record)

    @property
    def exclusions(self) -> pd.DataFrame:
        """The frames that the user left out of these statistics."""
        return pd.DataFrame(self.record["excluded"], columns=EXCLUSION_COLUMNS).astype({"frame": int})

    @cached_property
    def settings(self) -> Settings:
        """Those of the run."""
        return from_record(self.record, self.path / RUN_FILE)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What limits the trust in these results."""
        return (*self.record["warnings"]["measurement"], *self.record["warnings"]["statistics"])

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and why a part is missing."""
        return tuple(self.record["notes"])

    def profile(self, condition: str, *, apparent: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """``axial_mm`` and ``thickness_mm`` along the wall, with one row for each frame of a condition.

        With ``apparent``, the thickness is that of the bright band, which differs only with ``[optics]``.
        """
        row = self.record["conditions"].index(self._entry(condition))
        return read_profile(self._file(PROFILES_FILE), row, apparent=apparent)

    @cached_property
    def profiles(self) -> "xr.Dataset":
        """All of ``profiles.nc``."""
        import xarray as xr

        self.profile(self.record["conditions"][0]["name"])  # for its clear error
        with (self.path / PROFILES_FILE).open("rb") as stream:
            return xr.load_dataset(stream, engine="h5netcdf")

    @cached_property
    def calibrations(self) -> dict[str, Calibration]:
        """By set-up, each with the wall that its frames usually show."""
        return {setup: self._calibration(setup, {}) for setup in self.record["setups"]}

    @property
    def calibration(self) -> Calibration:
        """That of the first set-up, which is mostly the only one."""
        return next(iter(self.calibrations.values()))

    def calibration_for(self, condition: str) -> Calibration:
        """The calibration of a condition, with the wall from which it was measured."""
        entry = self._entry(condition)
        if "survey" not in entry:
            raise InputError(f"The files of {condition} could not be opened, so it has no calibration.")
        return self._calibration(entry["setup"], entry["calibration"])

    @property
    def _home(self) -> Path:
        """Where the user's own files lie: results that are still being written stand in a folder within it."""
        return next((folder.parent for folder in self.path.parents if folder.name == PRIVATE), self.path)

    def _file(self, name: str) -> Path:
        """Files are read late, and must not come from another run than those read before."""
        if (stamp := (self.path / RUN_FILE).stat().st_mtime_ns) != self._stamp:
            if read_json(self.path / RUN_FILE).get("measurement_id") != self.record["measurement_id"]:
                raise InputError(f"Another run has replaced {self.path} since it was opened. Open it again.")
            self._stamp = stamp
        return self.path / name

    def _calibration(self, setup: str, changes: dict[str, Any]) -> Calibration:
        return Calibration.from_dict(read_json(self._file(self.record["setups"][setup])) | changes)

    def _row(self, condition: str, frame: int) -> pd.Series:
        self._entry(condition)
        rows = self._rows_of.get(condition, ())
        if not isinstance(frame, int | np.integer) or not 0 <= frame < len(rows):
            raise InputError(f"{condition} has no frame {frame}. Its frames count from 0 to {len(rows) - 1}.")
        return self.frames.iloc[rows[self.frames["frame"].to_numpy()[rows] == frame][0]]

    @cached_property
    def _rows_of(self) -> dict[Any, Any]:
        """The places in ``frames`` of each condition's rows."""
        return self.frames.groupby("condition", sort=False).indices

    def _entry(self, condition: str) -> dict[str, Any]:
        entries = {entry["name"]: entry for entry in self.record["conditions"]}
        if condition not in entries:
            near = nearest(str(condition), entries)
            raise InputError(f"There is no condition {condition!r} in {self.path}. The nearest is {near!r}.")
        return entries[condition]


def conditions_table(record: dict[str, Any]) -> pd.DataFrame:
    rows = [{"condition": entry["name"], **entry["given"], **entry.get("facts", {})} for entry in record["conditions"]]
    table = pd.DataFrame(rows)
    texts = {name for row in rows for name, value in row.items() if isinstance(value, str)}
    return table.astype({name: float for name in table if name not in texts})
