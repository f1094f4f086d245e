"""The options of one simulated condition."""

from dataclasses import dataclass

from plif.errors import InputError
from plif.simulate._checks import check_range, check_whole


@dataclass(frozen=True, kw_only=True)
class Scene:
    """The flow and the artefacts of a condition. The defaults give a wavy film under a clean, uneven sheet."""

    thickness_mm: float = 0.15
    """Typical (close to the median) height of the film where the wall is wet; 0 is a dry wall."""
    variation: float = 0.35
    """Standard deviation of the logarithm of the height due to long waves, which tell frames apart."""
    roughness: float = 0.18
    """The same for the waves within a frame. With both at 0 the film is flat."""
    max_thickness_mm: float | None = None
    """Crests level off towards this height. Without it they may leave the view."""
    dry_fraction: float = 0.0
    """Share of the wall that is dry in the long run; some frames are then wholly dry."""
    wave_speed_m_s: float | None = None
    """Speed at which the waves travel towards greater ``axial_mm``. Without it, frames are independent."""
    frame_rate_hz: float | None = None
    """Frames a second; needed with ``wave_speed_m_s``."""
    wavelength_mm: float | None = None
    """On a rig with optics: the ripples are from a third to three times this long; 20 thicknesses if not given."""
    crest_width: float = 1.5
    """On a rig with optics: how much longer the ripples are round the pipe than along it."""
    ligaments: float = 0.0
    """Mean number in a frame of thin fingers of liquid that are joined to the film."""
    overhangs: float = 0.0
    """Mean number in a frame of crests that curl over gas."""

    droplets: float = 0.0
    """Mean number in a frame."""
    droplet_diameter_mm: float | None = None
    """Median diameter; 16 pixels if not given."""
    defocused: float = 0.0
    """Share of the droplets that are out of focus."""
    bubbles: float = 0.0
    """Mean number in a frame; fewer where the film has no room. With optics, in each mm round the pipe."""
    bubble_diameter_mm: float | None = None
    """Median diameter; 20 pixels if not given."""
    wall_bubbles: float = 0.0
    """Share of the bubbles that touch the wall."""
    surface_bubbles: float = 0.0
    """Share of the bubbles that break the surface."""
    touching: float = 0.0
    """Share of the droplets and bubbles that touch another."""

    brightness: float = 0.7
    """Signal of the film at the wall in the middle of the sheet, as a share of full scale; above 1 it clips."""
    pulse_jitter: float = 0.08
    """Relative standard deviation of the pulse energy."""
    unevenness: float = 0.25
    """Share of the light that the sheet loses towards the ends of the view."""
    absorption_per_mm: float = 0.25
    """Rate at which the dye dims the sheet."""
    stripes: float = 0.0
    """Relative standard deviation of the sheet's stripes; half their variance stays put."""
    shadows: float = 0.0
    """Greatest share of the light that a bubble takes from the film behind it."""
    speckle: float = 0.0
    """Relative standard deviation of the mottling of the film, which is new in every frame."""
    stripe_angle_deg: float = 0.0
    """Angle of stripes and shadows to the wall's normal."""
    glow: float = 0.02
    """Brightness of the patchy glow in the core and of the halo round the film, relative to the film."""
    mirror: float = 0.0
    """Brightness of the mirror image beyond the interface, relative to the film."""
    echo: float = 0.0
    """Brightness of the film's echo behind the wall, relative to the film."""
    wall_glow: float = 0.0
    """Brightness of a thin line of dye that has soaked into the wall and shines when it is dry too, likewise."""
    stains: int = 0
    """Number of bright spots in the core that stay put."""
    dark_stains: int = 0
    """Number of dark spots in front of the film that stay put."""
    wall_shift_px: float = 0.0
    """How far the pipe has moved towards its side of the frame since the target was taken."""
    misfires: float = 0.0
    """Share of the frames in which the laser does not fire."""
    duplicates: float = 0.0
    """Share of the frames that repeat the one before."""

    vsg_m_s: float | None = None
    """Superficial gas velocity, for ``conditions.csv``; it does not change the frames."""
    vsl_m_s: float | None = None
    """Superficial liquid velocity, likewise."""

    def __post_init__(self) -> None:
        check_range(self, "thickness_mm brightness absorption_per_mm vsg_m_s vsl_m_s", 0)
        check_range(self, "ligaments overhangs droplets bubbles", 0, 1000)
        check_range(
            self,
            "wavelength_mm crest_width max_thickness_mm frame_rate_hz droplet_diameter_mm bubble_diameter_mm",
            0,
            above=True,
        )
        check_range(self, "variation roughness dry_fraction defocused wall_bubbles surface_bubbles touching", 0, 1)
        check_range(self, "pulse_jitter unevenness stripes shadows speckle glow mirror echo wall_glow", 0, 1)
        check_range(self, "misfires duplicates", 0, 1)
        check_range(self, "stripe_angle_deg", -60, 60)
        check_range(self, "wave_speed_m_s wall_shift_px", -1000, 1000)
        check_whole("Scene.stains", self.stains)
        check_whole("Scene.dark_stains", self.dark_stains)
        if self.wall_bubbles + self.surface_bubbles > 1:
            raise InputError("Scene.wall_bubbles and surface_bubbles are shares of one whole; keep their sum within 1.")
        if self.wave_speed_m_s is not None and self.frame_rate_hz is None:
            raise InputError("Scene.wave_speed_m_s moves the waves between frames; give frame_rate_hz as well.")
