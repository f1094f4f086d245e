"""Settings of the statistics, the onset test and the regime rules."""

from pydantic import Field, PositiveFloat

from plif.settings.base import Section


class StatisticsSettings(Section):
    """The ``[statistics]`` section."""

    tolerance: float = Field(default=0.05, gt=0, lt=1)
    """A condition has converged when half the 95 % interval of its median is at most this fraction of the median."""
    wave_threshold: float = Field(default=1.5, gt=1)
    """Film thicker than this multiple of the median local thickness is wave; the rest is base film."""
    stray_droplets_per_frame: PositiveFloat = 1.0
    """The most droplets per frame, on average, that can still be stray ones and not entrainment."""
    gas_rate_scatter: float = Field(default=0.04, ge=0, lt=0.5)
    """Gas velocities that differ by less than this fraction are one gas rate in the onset test and the figures."""
    highest_wave_frequency_hz: PositiveFloat = 50.0
    """The fastest large waves that the rig may have. Wave frequency and speed need a frame rate of twice this."""
    bubbly_per_mm: PositiveFloat = 1.0
    """A ripple film is labelled as one with bubbles from this many bubbles per mm of wall."""
