"""What lies between the camera and the sheet of a rig whose frames are made by light transport."""

import math
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import NDArray

from plif.errors import InputError
from plif.simulate._checks import check_range

MAP_RAYS = 40_001


@dataclass(frozen=True, kw_only=True)
class Optics:
    """The keys of ``[optics]``, and the lens's aperture. The defaults are an FEP tube in water, seen square on."""

    view_angle_deg: float = 90.0
    """Between the camera's axis and the sheet, from the wall's side."""
    sheet_width_mm: float = 0.2
    """Full width at half height of the Gaussian sheet."""
    wall_thickness_mm: float = 1.5
    bath_refractive_index: float = 1.333
    wall_refractive_index: float = 1.344
    liquid_refractive_index: float = 1.333
    aperture: float = 0.01
    """Sine of half the angle of the cone of rays that a pixel takes in. The lens is telecentric."""

    def __post_init__(self) -> None:
        check_range(self, "view_angle_deg", 15, 90)
        check_range(self, "sheet_width_mm wall_thickness_mm", 0, above=True)
        check_range(self, "bath_refractive_index wall_refractive_index liquid_refractive_index", 1, 2.5)
        check_range(self, "aperture", 0, 0.3)

    def _toml(self) -> str:
        return "[optics]\n" + "".join(f"{key} = {value}\n" for key, value in asdict(self).items() if key != "aperture")

    def _flooded(self, radius_mm: float) -> tuple[NDArray[np.float64], ...]:
        """Rays through the full pipe, from the near wall on: offsets, where they meet the sheet, and their slant."""
        outer = radius_mm + self.wall_thickness_mm
        bath, wall, liquid = self.bath_refractive_index, self.wall_refractive_index, self.liquid_refractive_index
        widest = min(bath * outer, wall * radius_mm, liquid * radius_mm)
        invariant = widest * np.sin(np.linspace(1, -1, MAP_RAYS)[1:-1] * math.pi / 2)
        turn = np.arccos(invariant / (bath * outer)) - np.arccos(invariant / (wall * outer))
        turn += np.arccos(invariant / (wall * radius_mm)) - np.arccos(invariant / (liquid * radius_mm))
        slant = math.radians(self.view_angle_deg - 90) + turn
        meets = invariant / liquid / np.cos(slant)
        middle = len(meets) // 2
        sound = (np.abs(meets) <= radius_mm) & (np.gradient(meets) < 0)
        first = middle - int(np.argmin(np.append(sound[middle::-1], False))) + 1
        last = middle + int(np.argmin(np.append(sound[middle:], False)))
        if meets[first] < 0.999 * radius_mm:
            raise InputError("With these optics no ray from the camera reaches the wall; give a smaller view angle.")
        offsets, meets = invariant[first:last] / bath, meets[first:last]
        offsets[0] += (radius_mm - meets[0]) * (offsets[0] - offsets[1]) / (meets[0] - meets[1])
        meets[0] = radius_mm
        return offsets, meets, slant[first:last]
