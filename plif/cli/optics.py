"""``plif optics``."""

from pathlib import Path
from typing import Annotated

import typer

from plif.cli import options

FILM_MM = 0.2


def optics(
    config: options.Config = None,
    bore: Annotated[
        float | None, typer.Option(parser=options.length_mm, metavar="LENGTH", help="Of the pipe, as in 22.4mm.")
    ] = None,
    film: Annotated[
        float | None, typer.Option(parser=options.length_mm, metavar="LENGTH", help="Its thickness; by default 0.2mm.")
    ] = None,
    out: Annotated[Path, typer.Option("-o", "--out", metavar="FILE", help="The picture.")] = Path("optics.png"),
) -> None:
    """Show what a rig will see of a film, before it is built."""
    from plif.api.optics import plan_rig

    typer.echo("\n".join([*plan_rig(config, bore, film or FILM_MM, out), f"Picture: {out}"]))
