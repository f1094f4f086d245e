"""Opening frames with the settings of a whole run."""

from plif import io
from plif.api.progress import warn
from plif.io.paths import PathLike, absolute
from plif.pipeline.inputs.settings_files import as_settings
from plif.settings import Settings


def open_frames(path: PathLike, *, settings: Settings | PathLike | None = None) -> io.Frames:
    """Open a folder of images, a stack file or one image, lazily. ``frames[3]`` is a 2-D array of raw counts.

    Examples
    --------
    >>> frames = plif.open_frames("sample_data/frames/air1000_water25")
    >>> len(frames), frames[3].shape
    (20, (384, 240))
    """
    frames = io.open_frames(absolute(path), as_settings(settings).input)
    warn(frames.warnings)
    return frames
