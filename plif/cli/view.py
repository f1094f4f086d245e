"""``plif view``."""

from pathlib import Path
from typing import Annotated

import typer

from plif.cli import options


def view(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="[CALIB] FRAMES | RESULTS",
            help="Before a run, what `plif run` takes. After it, the results folder.",
            show_default=False,
        ),
    ],
    config: options.Config = None,
    dot_spacing: options.DotSpacing = None,
    pixel_size: options.PixelSize = None,
    wall: options.Wall = None,
    frames: options.MovedFrames = None,
) -> None:
    """Set up a run, or see and correct its frames, in napari."""
    from plif.viewer import window

    calib, path = options.calib_and_frames(paths)
    window.check_viewer()
    typer.echo("Opening the viewer", err=True)
    from plif.api.viewing import open_for_viewing

    scale = {"dot_spacing_mm": dot_spacing, "pixel_size_mm": pixel_size}
    window.show(open_for_viewing(calib, path, settings=config, wall=options.side(wall), frames=frames, **scale))
