"""What all ``plif flow`` commands share: a user's table in, a table and a plot out, and errors that name the row."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from plif import flow
from plif._wording import some
from plif.errors import InputError, PlifError, PlifWarning
from plif.flow._arrays import ZERO_CELSIUS_K, RowError, Values, finite, not_negative, positive, refuse, within
from plif.flow._state import metered_air
from plif.io import read_table, write_table
from plif.io.paths import absolute
from plif.pipeline.inputs.settings_files import as_settings
from plif.report.style import look, save_figure

STATE = ("pipe_diameter_mm", "pressure_kpa", "temperature_c")
GAS = ("rho_g_kg_m3", "mu_g_pa_s")
LIQUID = ("rho_l_kg_m3", "mu_l_pa_s")
GAS_RATES = ("vsg_m_s", "air_slpm", "air_g_s")
LIQUID_RATES = ("vsl_m_s", "water_slph", "water_g_s")
TWO_PHASE = (*GAS_RATES, *LIQUID_RATES, *STATE, *GAS, *LIQUID, "surface_tension_n_m")

# Lower values are gauge pressures, or are in bar.
MIN_PRESSURE_KPA = 10.0
# A narrower bore was given in metres.
MIN_BORE_MM = 1.0

Check = Callable[[str, Any], Values]


@dataclass(frozen=True)
class Request:
    """The files of one command."""

    command: str
    table: Path
    out: Path | None = None
    config: Path | None = None


def _between(low: float, high: float) -> Check:
    return lambda name, values: within(name, values, low, high)


fraction, celsius, bore_mm = _between(0, 1), _between(0, 100), _between(MIN_BORE_MM, 1e4)
absolute_kpa = _between(MIN_PRESSURE_KPA, 1e5)


class Job:
    """A command's table and settings. Columns come out checked, under the names that the user wrote."""

    def __init__(
        self,
        request: Request,
        *,
        required: Sequence[str] = (),
        optional: Sequence[str] = (),
        texts: Sequence[str] = (),
        label: str = "run",
    ) -> None:
        self.path, self.label = request.table, label
        self.settings = as_settings(request.config)
        self._out = _output(request)
        numbers = [name for name in (*required, *optional) if name not in texts]
        self.table = read_table(self.path, numbers=numbers, texts=(label, *texts), required=required)
        self._warnings: list[str] = list(self.table.attrs["warnings"])
        self._assumed: dict[str, float] = {}
        self._unused = [name for name in self.table if name not in (*numbers, *texts, label)]
        if self.table.empty:
            raise InputError(f"{self.path} has a header but no rows. Add the readings under it.")
        with self.naming_rows():
            sums = np.isin(self.keyword(label), ("total", "totals", "sum"))
            refuse(sums, "This looks like a sum of the other rows. Remove it, or give it another name.")
            for name in required:
                self.need(name, True)

    @property
    def labels(self) -> Values:
        """Each row's name, or its count from 1."""
        if self.label in self.table:
            return self.table[self.label].to_numpy()
        return np.arange(1, len(self.table) + 1).astype(str)

    @contextmanager
    def naming_rows(self, positions: Values = None) -> Iterator[None]:
        """Turn the index of an impossible value into its row. ``positions`` are the rows that were passed on."""
        try:
            yield
        except RowError as error:
            if positions is None and not error.index:
                raise InputError(f"{self.path}: {error.fault}") from None
            at = error.index[0] if error.index else 0
            at = at if positions is None else positions[at]
            name = f" ({self.label} {self.labels[at]})" if self.label in self.table and self.labels[at] else ""
            raise InputError(f"{self.path}, row {self.table.index[at]}{name}: {error.fault}") from None

    def text(self, name: str) -> Values:
        return self.table[name].to_numpy(dtype=str) if name in self.table else np.full(len(self.table), "")

    def keyword(self, name: str) -> Values:
        """A text column in lower case, with underscores for spaces and hyphens."""
        return np.array(["_".join(text.lower().replace("-", " ").split()) for text in self.text(name)])

    def number(self, name: str, check: Check = finite, *, default: Values = np.nan) -> Values:
        """A column of numbers, with ``default`` for an empty cell or an absent column."""
        values = check(name, self.table[name] if name in self.table else np.full(len(self.table), np.nan))
        return np.where(np.isnan(values), default, values)

    def need(self, name: str, where: Values, why: str = "") -> None:
        """Refuse an empty cell in the rows ``where`` holds."""
        is_text = name in self.table and not pd.api.types.is_numeric_dtype(self.table[name])
        empty = self.text(name) == "" if is_text else np.isnan(self.number(name))
        refuse(empty & where, f"{name} is empty{why}. Fill it in, or remove the row.")

    def rig(self, name: str, check: Check) -> Values:
        """A column that falls back on the setting of the same name under ``[rig]``."""
        if np.isnan(self.number(name)).any():
            self.assume(name)
        return self.number(name, check, default=getattr(self.settings.rig, name))

    def assume(self, name: str) -> None:
        """Record that a default of ``[rig]`` was used, unless the user set it."""
        if name not in self.settings.rig.model_fields_set:
            self._assumed[name] = getattr(self.settings.rig, name)

    def warn(self, sentence: str) -> None:
        self._warnings.append(sentence)

    def temperature_k(self) -> Values:
        return self.rig("temperature_c", celsius) + ZERO_CELSIUS_K

    def pressure_pa(self) -> Values:
        return self.rig("pressure_kpa", absolute_kpa) * 1000

    def diameter_m(self) -> Values:
        return self.rig("pipe_diameter_mm", bore_mm) / 1000

    def roughness_m(self) -> Values:
        return self.number("roughness_mm", not_negative, default=self.settings.loop.wall_roughness_mm) / 1000

    def fluid(self, columns: Sequence[str], default: flow.Fluid) -> flow.Fluid:
        """``default``, except where the table gives a density or a viscosity."""
        density = self.number(columns[0], positive, default=default.density_kg_m3)
        return flow.Fluid(density, self.number(columns[1], positive, default=default.viscosity_pa_s))

    def two_phase(self, pressure_pa: Values) -> flow.TwoPhaseFlow:
        rig, temperature, diameter = self.settings.rig, self.temperature_k(), self.diameter_m()
        gas = self.fluid(GAS, flow.air(temperature, pressure_pa))
        liquid = self.fluid(LIQUID, flow.water(temperature, pressure_pa))
        air_kg_s = metered_air(1, rig)
        water_kg_s = flow.water_mass_flow(1, reference_density_kg_m3=self.settings.loop.water_reference_density_kg_m3)
        vsg = self._velocity(GAS_RATES, air_kg_s, flow.superficial_velocity(1, diameter, gas))
        vsl = self._velocity(LIQUID_RATES, water_kg_s, flow.superficial_velocity(1, diameter, liquid))
        tension = self.number("surface_tension_n_m", fraction, default=flow.surface_tension(temperature))
        return flow.TwoPhaseFlow(vsg, vsl, diameter, gas, liquid, tension)

    def _velocity(self, names: Sequence[str], kg_s_per_standard: float, m_s_per_kg_s: Values) -> Values:
        """A phase's superficial velocity, from the first of its three columns that a row fills."""
        if not any(name in self.table for name in names):
            raise InputError(f"{self.path} needs one of the columns {', '.join(names)}. Add one, or rename one.")
        scales = (1, kg_s_per_standard * m_s_per_kg_s, 1e-3 * m_s_per_kg_s)
        given = np.array([self.number(name, not_negative) * scale for name, scale in zip(names, scales, strict=True)])
        filled = ~np.isnan(given)
        refuse(~filled.any(axis=0), f"None of {', '.join(names)} is filled in. Give one, or remove the row.")
        if (filled.sum(axis=0) > 1).any():
            self.warn(f"In {self.path}, some rows fill several of {', '.join(names)}. The first of them is used.")
        return given[filled.argmax(axis=0), np.arange(len(self.table))]

    def results(self, columns: Mapping[str, Values]) -> pd.DataFrame:
        """The label, then ``columns``, indexed by the rows of the file."""
        return pd.DataFrame({self.label: self.labels, **columns}, index=self.table.index)

    def finish(self, table: pd.DataFrame, plot: Callable[[pd.DataFrame], Figure], *lines: str) -> list[str]:
        """Write the table and its plot, warn of every kind of note, and return the lines that sum it up."""
        with look():
            figure = plot(table)
        try:
            self._out.parent.mkdir(parents=True, exist_ok=True)
            write_table(table, self._out)
            picture = save_figure(figure, self._out.parent, f"{self._out.stem}_plot")
        except OSError as error:
            raise PlifError(
                f"Cannot write {self._out} or its plot: {error.strerror}. Close it, or change -o."
            ) from error
        if (bore := self._assumed.pop("pipe_diameter_mm", None)) is not None:
            self.warn(f"No bore was given, so Nichol's {bore:g} mm is used. Set pipe_diameter_mm under [rig].")
        for sentence in (*self._warnings, *_note_warnings(table)):
            warnings.warn(sentence, PlifWarning, stacklevel=3)
        assumed = ", ".join(f"{name} = {value:g}" for name, value in self._assumed.items())
        closing = [
            *([f"Assumed: {assumed}."] if assumed else []),
            *([f"Columns not used: {', '.join(self._unused)}."] if self._unused else []),
            f"Wrote {self._out} and {picture.name} (also as PDF).",
        ]
        return [*lines, *closing]


def _output(request: Request) -> Path:
    out = absolute(request.out or f"{request.table.stem}_{request.command.replace('-', '_')}.csv")
    if out.suffix.lower() != ".csv" or out.is_dir():
        raise InputError(f"-o {out} must name a file that ends in .csv.")
    if not next(parent for parent in out.parents if parent.exists()).is_dir():
        raise InputError(f"-o {out} lies inside a file, not a folder. Choose another path.")
    written = [out, *(out.with_name(f"{out.stem}_plot.{kind}") for kind in ("png", "pdf"))]
    for source in filter(None, (request.table, request.config)):
        # Resolved first, as ".." after a folder that is yet to be made still leads to the input.
        if source.exists() and any(path.resolve().exists() and path.resolve().samefile(source) for path in written):
            raise InputError(f"-o {out} would overwrite the input {source}. Choose another name.")
    return out


def _note_warnings(table: pd.DataFrame) -> list[str]:
    rows: dict[str, dict[int, None]] = {}
    for column in table.filter(regex="note$"):
        for row, note in table[column].items():
            for part in filter(None, note.split("; ")):
                rows.setdefault(part, {})[row] = None
    return [f"In {len(found)} of {len(table)} rows ({some(sorted(found))}), {part}." for part, found in rows.items()]
