"""What is known of the refraction before any dot is seen."""

from dataclasses import dataclass, replace

import numpy as np

from plif.settings.calibration import CalibrationSettings

ANGLE, WALL, LOG_RADIUS, LOG_EXCESS = range(4)
LEANING, DIVERGING = slice(4, 8), slice(6, 8)

# Broad enough for FEP (1.008) to sapphire (1.33) round water, and for bores of 3 to 200 mm.
USUAL_RADIUS_MM, RADIUS_SPREAD = 12.5, 0.8
USUAL_INDEX_EXCESS, INDEX_SPREAD = 0.115, 0.9
COMMON_INDEX_SPREAD = 0.1  # quartz, borosilicate and acrylic round water: 1.094 to 1.118
GIVEN_RADIUS_SPREAD = 0.02
WHOLE_BORE, WHOLE_BORE_SPREAD = 0.75, 0.002  # from the dots' middle to the wall, in radii; the radius's spread then
GIVEN_INDEX_ERROR = 0.004  # of the ratio: wavelength and temperature
STATED_INDEX_ERROR = 0.001  # under [optics], whose rays take the indices as they are
LEANING_SPREADS = (0.04, 0.08, 0.05, 0.04)  # a few degrees; a bath of water; a camera twenty radii away
# How far the wall lies behind a line in the image: the likeliest, and the deviations below and above that.
EDGE_GAP_MM, PUSHED_GAP_MM, USER_GAP_MM = (0.015, 0.01, 0.08), (0.015, 0.01, 0.025), (0.0, 0.01, 0.01)
PUSHED_ANGLE_SPREAD, SEEN_ANGLE_SPREAD, UNSEEN_ANGLE_SPREAD = np.radians([0.05, 0.5, 15])
STATED_SPREADS = (0.01, 0.005, 0.03, 0.02)  # the same, where [optics] gives the view angle and the bath
RANGE = 6.0  # standard deviations, beyond which a parameter is held


@dataclass(frozen=True)
class View:
    """What a rig's optics say of Refraction's fields."""

    yaw: float
    outer: float
    squeezed: bool
    """Whether the map bends so sharply at the wall that no lens model follows it."""


@dataclass(frozen=True, eq=False)
class Prior:
    """Normal distributions for Refraction's fields, with logs of the radius and of the index ratio less 1."""

    mean: np.ndarray
    deviation: np.ndarray  # 0 for what is fixed
    wall_px: np.ndarray | None = None  # a pixel at or just before the wall
    gap_mm: tuple[float, float, float] = EDGE_GAP_MM
    certain: bool = False  # whether the refraction is known to matter, even if the dots cannot show it

    @property
    def normal(self) -> np.ndarray:
        """The expected unit vector from the axis to the wall."""
        return np.array([np.cos(self.mean[ANGLE]), np.sin(self.mean[ANGLE])])

    def gap_score(self, gap_mm: np.ndarray) -> np.ndarray:
        """How many deviations a distance from ``wall_px`` to the wall is from the likeliest."""
        usual, below, above = self.gap_mm
        return (gap_mm - usual) / np.where(gap_mm < usual, below, above)

    def parameters(self, scores: np.ndarray) -> np.ndarray:
        """The parameters so many deviations from the mean."""
        return self.mean + self.deviation * np.clip(scores, -RANGE, RANGE)

    def scores(self, parameters: np.ndarray) -> np.ndarray:
        """The inverse of ``parameters``."""
        return np.clip((parameters - self.mean) / np.where(self.deviation > 0, self.deviation, np.inf), -RANGE, RANGE)

    def values(self, scores: np.ndarray) -> np.ndarray:
        """Refraction's fields for scores (..., 8)."""
        values = self.parameters(scores)
        values[..., LOG_RADIUS] = np.exp(values[..., LOG_RADIUS])
        values[..., LOG_EXCESS] = 1 + np.exp(np.minimum(values[..., LOG_EXCESS], 0))
        return values

    def without(self, part: slice) -> "Prior":
        """The special case in which the rays do not lean, or do not diverge."""
        deviation = self.deviation.copy()
        deviation[part] = 0
        return replace(self, deviation=deviation)

    def cases(self) -> list["Prior"]:
        """Itself and its special cases, among them water in acrylic or glass with the target pushed to the wall."""
        deviation = self.deviation.copy()
        if self.mean[LOG_EXCESS] == np.log(USUAL_INDEX_EXCESS):
            deviation[LOG_EXCESS] = min(deviation[LOG_EXCESS], COMMON_INDEX_SPREAD)
        common = replace(self, deviation=deviation, gap_mm=PUSHED_GAP_MM if self.gap_mm == EDGE_GAP_MM else self.gap_mm)
        return [case for prior in (self, common) for case in (prior, prior.without(DIVERGING), prior.without(LEANING))]


def refraction_prior(
    settings: CalibrationSettings,
    normal: np.ndarray,
    wall_mm: float,
    spacing_mm: float,
    wall_px: np.ndarray | None,
    view: View | None,
) -> Prior | None:
    """The prior for a wall with this outward normal, seen at ``wall_px`` or only guessed.

    None if the settings rule refraction out.
    """
    if view and not view.squeezed:
        return None
    radius, radius_spread = USUAL_RADIUS_MM, RADIUS_SPREAD
    excess, excess_spread = USUAL_INDEX_EXCESS, INDEX_SPREAD
    if settings.pipe_diameter_mm:
        radius, radius_spread = settings.pipe_diameter_mm / 2, GIVEN_RADIUS_SPREAD
        if view and wall_mm > WHOLE_BORE * radius:  # A loose radius could put the other wall among the dots.
            radius_spread = WHOLE_BORE_SPREAD
    if settings.wall_refractive_index and settings.liquid_refractive_index:
        excess = settings.wall_refractive_index / settings.liquid_refractive_index - 1
        if excess <= 0:
            return None
        excess_spread = min((STATED_INDEX_ERROR if view else GIVEN_INDEX_ERROR) / excess, INDEX_SPREAD)
    angle_spread = UNSEEN_ANGLE_SPREAD if wall_px is None else PUSHED_ANGLE_SPREAD if view else SEEN_ANGLE_SPREAD
    mean = [
        np.arctan2(normal[1], normal[0]),
        wall_mm,
        np.log(radius),
        np.log(excess),
        *((view.yaw, view.outer) if view else (0, 0)),
        0,
        0,
    ]
    deviation = [
        angle_spread,
        max(spacing_mm, 2 * EDGE_GAP_MM[2]),
        radius_spread,
        excess_spread,
        *(STATED_SPREADS if view else LEANING_SPREADS),
    ]
    return Prior(
        np.array(mean),
        np.array(deviation),
        wall_px,
        USER_GAP_MM if settings.wall_px or view else EDGE_GAP_MM,
        bool(view),
    )
