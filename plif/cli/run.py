"""``plif run``."""

from pathlib import Path
from typing import Annotated

import typer

import plif
from plif.cli import options
from plif.cli.summary import show_results


def run(
    paths: options.CalibAndFrames,
    out: Annotated[Path, typer.Option("-o", "--out", metavar="FOLDER", help="The results folder.")] = Path("results"),
    config: options.Config = None,
    dot_spacing: options.DotSpacing = None,
    pixel_size: options.PixelSize = None,
    wall: options.Wall = None,
    masks: Annotated[
        Path | None,
        typer.Option("--masks", metavar="DIR", help="Your own label images: 0 gas, 1 film, 2 bubble, 3 droplet."),
    ] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    max_wait: options.MaxWait = None,
) -> None:
    """Measure every frame, and write tables and a report.

    If a run stops, the same command carries on.
    """
    calib, frames = options.calib_and_frames(paths)
    results = plif.run(
        calib,
        frames,
        out,
        settings=config,
        dot_spacing_mm=dot_spacing,
        pixel_size_mm=pixel_size,
        wall=options.side(wall),
        masks=masks,
        workers=workers,
        scheduler=scheduler,
        **options.waiting(max_wait),
    )
    show_results(results)
