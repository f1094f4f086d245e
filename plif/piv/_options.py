"""The options of a correlation, checked once."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from plif.errors import InputError
from plif.settings.piv import MAX_SEARCH_PX, MAX_WINDOW_PX, MIN_WINDOW_PX


@dataclass(frozen=True)
class Options:
    """As the arguments of ``plif.piv.correlate``, with each size as (rows, columns)."""

    window_px: tuple[int, int]
    step_px: tuple[int, int]
    max_displacement_px: int
    refine: bool
    min_peak_ratio: float
    median_threshold: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "window_px", _sides("window_px", self.window_px, MIN_WINDOW_PX, MAX_WINDOW_PX))
        object.__setattr__(self, "step_px", _sides("step_px", self.step_px, 1, MAX_WINDOW_PX))
        if not _within(self.max_displacement_px, Integral, 2, MAX_SEARCH_PX):
            raise InputError(
                f"max_displacement_px is {self.max_displacement_px!r}; give a whole number from 2 to {MAX_SEARCH_PX}."
            )
        if not _within(self.min_peak_ratio, Real, 1, 100):
            raise InputError(f"min_peak_ratio is {self.min_peak_ratio!r}; give a number from 1 (no test) to 100.")
        if not _within(self.median_threshold, Real, 0.1, float("inf")):
            raise InputError(f"median_threshold is {self.median_threshold!r}; give a number of at least 0.1.")


def _within(value: Any, kind: type, low: float, high: float) -> bool:
    return isinstance(value, kind) and bool(low <= value <= high)  # type: ignore[operator]


def _sides(name: str, value: Any, low: int, high: int) -> tuple[int, int]:
    sides = tuple(value) if isinstance(value, tuple | list) else (value, value)
    if len(sides) != 2 or not all(_within(side, Integral, low, high) for side in sides):
        raise InputError(f"{name} is {value!r}; give a whole number from {low} to {high}, or two as (rows, columns).")
    return int(sides[0]), int(sides[1])
