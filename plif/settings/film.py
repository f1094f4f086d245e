"""Settings of the film, droplet and bubble measurement."""

from pathlib import Path

from pydantic import Field

from plif.settings.base import Section


class FilmSettings(Section):
    """The ``[film]`` section."""

    dark: Path | None = None
    """An image, stack or folder of frames taken with the laser off."""
    flat: Path | None = None
    """An image, stack or folder of frames of the pipe full of dyed liquid."""
    ignore_mask: Path | None = None
    """An image of the size of the frames, not zero where they are to be ignored."""
    mirror_correction: bool = False
    """Add the column ``thickness_corrected_mm``, for a mirror image as bright as the film. It uses the pipe's bore."""
    masks: Path | None = None
    """A folder of label images, named as the frames are, to measure instead of what plif finds."""
    min_droplet_diameter_mm: float = Field(default=0.0, ge=0)
    """Smaller droplets are not counted. By default all that the optics resolve are."""
    min_bubble_diameter_mm: float = Field(default=0.0, ge=0)
    """The same for bubbles."""
    min_droplet_contrast: float = Field(default=0.12, gt=0, le=2)
    """A droplet must outshine its surroundings by this share of the film's light, and stand out from the noise."""
    min_bubble_contrast: float = Field(default=0.25, gt=0, lt=1)
    """A bubble must be darker than the film round it by this share, and stand out from the noise."""
