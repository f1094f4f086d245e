"""Reading a folder of PIV results. docs/piv.md describes the format; version 1 must open for ever."""

from html import escape
from typing import TYPE_CHECKING, Any

from plif._wording import nearest
from plif.calibration import Calibration
from plif.errors import InputError
from plif.io.own_tables import read_own_table
from plif.io.paths import PathLike, absolute
from plif.io.records import RUN_FILE, read_json
from plif.pipeline.inputs.settings_files import from_record
from plif.pipeline.results.output import check_whole
from plif.pipeline.results.record import read_record

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

KIND = "piv"
FORMAT_VERSION = 2  # Version 1 only lacks keys, columns and files, so it is read as it is.
TEXTS = ("condition", "source_a", "source_b", "flags", "pairing", "mask")
OVERVIEW = ["condition", "n_pairs", "n_used", "interface_velocity_m_s", "flow_rate_m2_s", "wall_shear_rate_per_s"]

_REQUIRED = "measurement_id settings settings_given conditions warnings"


class PivResults:
    """The tables of a PIV run as DataFrames, and its fields. See ``open_piv_results``. It needs no frames."""

    def __init__(self, path: PathLike) -> None:
        self.path = absolute(path)
        """The folder."""
        check_whole(self.path)
        self.record: dict[str, Any] = read_record(self.path, KIND, FORMAT_VERSION, _REQUIRED)
        """The content of ``run.json``."""
        self.settings = from_record(self.record, self.path / RUN_FILE)
        """Those of the run."""
        self.warnings: tuple[str, ...] = tuple(self.record["warnings"])
        """What limits the trust in these results."""
        self.summary = self._table("summary")
        """One row per condition."""
        self.pairs = self._table("pairs")
        """One row per pair."""
        self.profiles = self._table("profiles")
        """The mean profile of each condition against wall distance, and in wall units."""
        self.scaled_profiles = self._table("scaled_profiles")
        """The mean profile of each condition against y / h."""

    def fields(self, condition: str) -> "xr.Dataset":
        """The velocity fields of a condition, read when they are used. Close it, or use it in a ``with`` block."""
        import xarray as xr

        path = self.path / self._entry(condition)["fields"]
        try:
            stream = path.open("rb")
        except OSError as error:
            raise InputError(f"{path} cannot be read ({error.strerror}). Copy the folder again.") from error
        try:
            fields = xr.open_dataset(stream, engine="h5netcdf")
        except (OSError, ValueError) as error:
            stream.close()
            raise InputError(f"{path} is damaged. Copy the folder again, or repeat the run.") from error
        fields.set_close(stream.close)
        if fields.attrs.get("measurement_id") != self.record["measurement_id"]:
            fields.close()
            raise InputError(f"Another run has replaced {self.path} since it was opened. Open it again.")
        return fields

    def calibration_for(self, condition: str) -> Calibration:
        """The calibration of a condition, with the wall from which it was measured."""
        return Calibration.from_dict(read_json(self.path / self._entry(condition)["calibration"]))

    def _table(self, name: str) -> "pd.DataFrame":
        path = self.path / f"{name}.csv"
        if not path.is_file():
            raise InputError(f"{path} is missing. Copy the folder again, or repeat the run.")
        return read_own_table(path, TEXTS)

    def _entry(self, condition: str) -> dict[str, Any]:
        entries = {entry["name"]: entry for entry in self.record["conditions"]}
        if condition not in entries:
            name = nearest(str(condition), list(entries))
            raise InputError(f"There are no fields of {condition!r} in {self.path}. The nearest name is {name!r}.")
        return entries[condition]

    def __repr__(self) -> str:
        return f"<PivResults {self.path}: {len(self.summary)} condition(s), {len(self.pairs)} pair(s)>"

    def _repr_html_(self) -> str:
        table = self.summary[OVERVIEW].to_html(index=False, na_rep="", float_format="{:.4g}".format)
        warnings = "".join(f"<li>{escape(text)}</li>" for text in self.warnings)
        return f"<p>{escape(repr(self)[1:-1])}</p>{table}<ul>{warnings}</ul>"
