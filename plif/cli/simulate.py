"""``plif simulate``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import plif
from plif.cli import options


class Format(StrEnum):
    png = "png"
    bmp = "bmp"
    tif = "tif"


def simulate(
    out: Annotated[Path, typer.Argument(metavar="OUT", help="A new or empty folder.", show_default=False)],
    wall: Annotated[options.Side, typer.Option(help="The wall's side of the frame.")] = options.Side.right,
    pixel_size: Annotated[
        float, typer.Option(parser=options.length_mm, metavar="LENGTH", help="Along the wall.")
    ] = "4um",  # type: ignore[assignment]
    bit_depth: Annotated[int, typer.Option(min=8, max=16, metavar="BITS", help="Of the camera.")] = 8,
    refraction: Annotated[
        bool, typer.Option(help="Of painted frames: an acrylic pipe, or an index-matched one.")
    ] = True,
    optics: Annotated[bool, typer.Option("--optics", help="Trace the light, which is slow, and do not paint.")] = False,
    n_frames: Annotated[int, typer.Option("--frames", min=1, metavar="N", help="For each condition.")] = 20,
    file_format: Annotated[Format, typer.Option("--format", help="Of the images.")] = Format.png,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Another number gives other frames.")] = 0,
) -> None:
    """Write a simulated campaign with known truth.

    It has a target and 15 conditions. With --optics alone it is the campaign in sample_data/.
    """
    from plif.api.progress import show_progress

    if optics and not refraction:
        raise plif.InputError("--no-refraction is for painted frames. Leave it out, or leave out --optics.")
    rig = plif.simulate.sample_rig(
        wall=wall.value, pixel_size_mm=pixel_size, bit_depth=bit_depth, refraction=refraction, optics=optics
    )
    with show_progress(True) as progress:

        def show(done: int, total: int) -> None:
            if done == 1:
                progress.stage("Simulating", total=total)
            progress.advance(1)

        plif.simulate.campaign(out, rig, n_frames=n_frames, file_format=file_format.value, seed=seed, progress=show)
    typer.echo(f'Simulated frames and their truth are in {out}. Next: plif run "{out / "calib"}" "{out / "frames"}"')
