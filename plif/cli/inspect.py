"""``plif inspect``."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import plif
from plif.cli import options


class View(StrEnum):
    raw = "raw"
    dewarped = "dewarped"
    steps = "steps"


def frame_numbers(text: str) -> Any:
    """One frame, a list, a range with both its ends, or all; the last two with a step.

    >>> [frame_numbers(text) for text in ("3", "3,7", "0-19", "0-990:10", "all:5")]
    [3, [3, 7], range(0, 20), range(0, 991, 10), slice(None, None, 5)]
    """
    if re.fullmatch(r"\d{1,9}(,\d{1,9})*", text):
        return [int(part) for part in text.split(",")] if "," in text else int(text)
    if match := re.fullmatch(r"(?:all|(\d{1,9})-(\d{1,9}))(?::([1-9]\d{0,8}))?", text):
        step = int(match[3] or 1)
        return range(int(match[1]), int(match[2]) + 1, step) if match[1] else slice(None, None, step)
    raise typer.BadParameter(f"{text!r} names no frames. Write them as in 3, 3,7,12, 0-19, 0-990:10 or all.")


def inspect(
    results: options.ResultsPath,
    condition: Annotated[
        str | None, typer.Option("--condition", metavar="NAME", help="Not needed if there is only one.")
    ] = None,
    frame: Annotated[
        Any,
        typer.Option(
            "--frame",
            parser=frame_numbers,
            metavar="N",
            help="From 0; by default that of median thickness. Several: 3,7,12 or 0-19 or 0-990:10 or all.",
        ),
    ] = None,
    out: Annotated[
        Path,
        typer.Option("-o", "--out", metavar="FILE", help="PNG, JPEG, TIFF, PDF or SVG. GIF animates several frames."),
    ] = Path("inspection.png"),
    view: Annotated[View, typer.Option(help="The steps are the images between raw frame and result.")] = View.raw,
    layers: Annotated[
        str | None,
        typer.Option(
            metavar="LIST", help="Some of wall,interface,true_interface,film,droplets,spots,bubbles,left_out; or none."
        ),
    ] = None,
    contrast: Annotated[
        tuple[float, float] | None, typer.Option(metavar="BLACK WHITE", help="In counts. Found if not given.")
    ] = None,
    depth: Annotated[
        float | None,
        typer.Option(parser=options.length_mm, metavar="LENGTH", help="Show only this far from the wall: 0.5mm."),
    ] = None,
    frames: options.MovedFrames = None,
) -> None:
    """Draw a frame with what was measured in it.

    Several frames make a contact sheet, or an animation.
    """
    chosen = None if layers is None else [name.strip() for name in layers.split(",") if name != "none"]
    found = plif.open_results(results, frames=frames).inspect(
        condition, frame, view=view.value, layers=chosen, contrast_counts=contrast, depth_mm=depth
    )
    path = found.save(out)
    typer.echo(f"{found}\nPicture: {path}")
