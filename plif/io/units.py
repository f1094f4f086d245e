"""Headers such as "Pressure (bar)": which column they mean, and how to reach that column's unit."""

import re
import unicodedata
from typing import NamedTuple


class Conversion(NamedTuple):
    factor: float = 1.0
    offset: float = 0.0


_PSI_PA = 6894.757293168
_LENGTH_M = {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "micron": 1e-6, "in": 0.0254, "inch": 0.0254, "ft": 0.3048}
_PRESSURE_PA = {"pa": 1, "hpa": 100, "kpa": 1e3, "mbar": 100, "bar": 1e5, "atm": 101325, "psi": _PSI_PA}
_ABSOLUTE_PA = {"bara": 1e5, "psia": _PSI_PA, "kpaa": 1e3} | {f"{unit}_abs": pa for unit, pa in _PRESSURE_PA.items()}
_SPEED_M_S = {f"{unit}{per}": m for unit, m in _LENGTH_M.items() for per in ("_s", "_sec", "_s_1", "_per_s", "s_1")}
_GRADIENT_PA_M = {
    f"{pressure}{per}{length}": pa / _LENGTH_M[length]
    for pressure, pa in _PRESSURE_PA.items()
    for per in ("_", "_per_")
    for length in ("m", "ft")
}
_STANDARD_L_MIN = {"slpm": 1, "slm": 1, "sl_min": 1, "slph": 1 / 60, "sl_h": 1 / 60, "sccm": 1e-3}
_LITRES_H = {"l_h": 1, "l_hr": 1, "lph": 1, "l_min": 60, "lpm": 60, "l_s": 3600, "ml_min": 0.06, "m3_h": 1e3}

# Each scale takes its units to a common one. Gauge pressures and actual litres of gas are absent: they need more facts.
_SCALES: list[dict[str, Conversion]] = [
    {unit: Conversion(factor) for unit, factor in scale.items()}
    for scale in (
        _GRADIENT_PA_M,
        {"n_m": 1, "mn_m": 1e-3, "dyn_cm": 1e-3},  # Or the "m" of surface_tension_n_m would pass for a length.
        _SPEED_M_S | {"mps": 1},
        _LENGTH_M,
        _PRESSURE_PA | _ABSOLUTE_PA | {"MPa": 1e6},
        _STANDARD_L_MIN,
        {"hz": 1, "khz": 1e3, "fps": 1, "1_s": 1},
        {"px": 1, "pixel": 1, "pixels": 1},
    )
] + [
    {
        f"{degrees}{unit}": conversion
        for degrees in ("", "deg", "deg_", "o")
        for units, conversion in [
            (("c", "celsius"), Conversion()),
            (("k", "kelvin"), Conversion(1, -273.15)),
            (("f", "fahrenheit"), Conversion(5 / 9, -160 / 9)),
        ]
        for unit in units
    }
]
# Water hardly expands, so its litres are standard litres.
_LIQUID_L_MIN = {unit: factor / 60 for unit, factor in _LITRES_H.items()} | _STANDARD_L_MIN
_LIQUID_SCALE = {unit: Conversion(factor) for unit, factor in _LIQUID_L_MIN.items()}
_LIQUIDS = ("water", "liquid")


def header_key(text: str) -> str:
    """Lower case, with one underscore for every run of spaces and marks: "Vsg (m/s)" gives vsg_m_s."""
    text = unicodedata.normalize("NFKD", text).replace("\u03bc", "u").replace("%", " percent ").lower()
    return "_".join(re.findall(r"[^\W_]+", "".join(c for c in text if not unicodedata.combining(c))))


def split_unit(column: str) -> tuple[str, str]:
    """One of our names as quantity and unit: vsg_m_s gives vsg and m_s. The unit is empty if it has none."""
    words = column.split("_")
    for start in range(1, len(words)):
        if any((unit := "_".join(words[start:])) in scale for scale in _SCALES):
            return "_".join(words[:start]), unit
    return column, ""


def stated_unit(header: str, column: str) -> str | None:
    """What a header says after the quantity of `column`, however the quantity is spaced; None for another quantity."""
    quantity = split_unit(column)[0].replace("_", "")
    key = header_key(header)
    if key.replace("_", "") == column.replace("_", ""):
        return split_unit(column)[1]
    match = re.fullmatch("_?".join(map(re.escape, quantity)) + "(?:_(.+))?", key)
    if match is None:
        return None
    # Only its capital tells a megapascal from a millipascal.
    return (match[1] or "").replace("mpa", "MPa") if "MPa" in header else match[1] or ""


def conversion(stated: str, column: str) -> Conversion | None:
    """From a unit as ``stated_unit`` gives it to that of `column`; None if there is no way."""
    quantity, unit = split_unit(column)
    if stated == unit:
        return Conversion()
    scale = _LIQUID_SCALE if quantity in _LIQUIDS else next((scale for scale in _SCALES if unit in scale), {})
    if unit not in scale:
        return None
    if stated not in scale and stated.startswith(f"{unit}_"):  # The unit is there twice, as in "vsg_m_s (m/s)".
        return Conversion() if scale.get(stated.removeprefix(f"{unit}_")) == scale[unit] else None
    given = scale.get(stated) or scale.get(re.sub("^(flow_?)?(rate_)?(in_)?", "", stated))
    if given is None:
        return None
    return Conversion(given.factor / scale[unit].factor, (given.offset - scale[unit].offset) / scale[unit].factor)
