"""Settings of how camera files are read."""

from typing import Literal

from pydantic import Field

from plif.settings.base import Section


class InputSettings(Section):
    """The ``[input]`` section."""

    pattern: str = Field(default="*", min_length=1)
    """Which files of a folder are frames, such as ``"cam1_*.tif"``. Letter case is ignored."""

    channel: Literal["auto", "red", "green", "blue", "brightness"] = "auto"
    """The channel of colour frames to measure. ``auto`` takes the one with clearly the most contrast."""

    bit_depth: int | None = Field(default=None, ge=6, le=16)
    """The camera's bits per pixel, which say where it clips. By default, what the file states or the counts show."""

    gamma: float = Field(default=1.0, ge=0.2, le=4)
    """The display gamma that the camera or the export applied, often 2.2. Light is the counts to this power."""

    invert: bool = False
    """The liquid is darker than the gas, as in backlit frames. With ``gamma``, that is undone first."""

    mosaic: bool = False
    """The frames are a colour camera's raw Bayer mosaic, saved as grey. The colour with the most contrast is used."""

    field: Literal["both", "even", "odd"] = "both"
    """The rows of interlaced frames to measure, counted from 0. The others are interpolated."""

    pixel_aspect: float | None = Field(default=None, ge=0.1, le=10)
    """A pixel's width over its height; by default as the file states. A plain scale is then that of the height."""

    reverse: bool = False
    """Time runs from the last file or page to the first."""

    frame_rate_hz: float | None = Field(default=None, gt=0)
    """Frames per second. It replaces what the files state; a value in ``conditions.csv`` replaces both."""

    split_exposures: bool = False
    """Each image holds the two exposures of a double frame, the first above the second."""

    exposure: Literal["both", "first", "second"] = "both"
    """Which exposures of double frames count as frames. PIV needs both."""

    camera: int | None = Field(default=None, ge=1)
    """The camera to read, counted from 1, in LaVision files that hold several."""

    dataset: str | None = None
    """The dataset to read, such as ``"/camera/images"``, in HDF5 files that hold several stacks; in OME-TIFF, the
    series, such as ``"2"``."""
