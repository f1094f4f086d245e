"""``plif piv``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import plif
from plif.cli import options
from plif.cli.summary import show_table

COLUMNS = {
    "thickness_mm": "Thickness mm",
    "interface_velocity_m_s": "Interface m/s",
    "flow_rate_m2_s": "Flow rate m2/s",
    "wall_shear_rate_per_s": "Wall shear 1/s",
}


class Pairing(StrEnum):
    auto = "auto"
    ab = "ab"
    double = "double"
    pairs = "pairs"
    sequence = "sequence"


def piv(
    paths: options.CalibAndFrames,
    dt: Annotated[
        float | None,
        typer.Option("--dt", parser=options.duration_s, metavar="TIME", help="Between a pair's exposures, as in 50us."),
    ] = None,
    out: Annotated[Path, typer.Option("-o", "--out", metavar="FOLDER", help="The results folder.")] = Path(
        "results_piv"
    ),
    pairing: Annotated[
        Pairing | None,
        typer.Option(help="ab: A and B files. double: double frames. pairs: 1-2 3-4. sequence: 1-2 2-3."),
    ] = None,
    stride: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Pair each frame with the Nth after it.")
    ] = None,
    mask: Annotated[
        str | None,
        typer.Option(metavar="film|none|FILE", help="FILE is white where to ignore. By default the film, if dyed."),
    ] = None,
    ensemble: Annotated[bool | None, typer.Option(help="One mean field from all pairs, for sparse seeding.")] = None,
    text: Annotated[bool | None, typer.Option(help="Write every field as text, for OpenPIV and PIVPy.")] = None,
    config: options.Config = None,
    dot_spacing: options.DotSpacing = None,
    pixel_size: options.PixelSize = None,
    wall: options.Wall = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    max_wait: options.MaxWait = None,
) -> None:
    """Measure velocities in the film, and write fields, profiles and a report.

    If a run stops, the same command carries on.
    """
    calib, frames = options.calib_and_frames(paths)
    results = plif.run_piv(
        calib,
        frames,
        out,
        dt_s=dt,
        pairing=pairing.value if pairing else None,
        stride=stride,
        mask=mask,
        ensemble=ensemble,
        text=text,
        settings=config,
        dot_spacing_mm=dot_spacing,
        pixel_size_mm=pixel_size,
        wall=options.side(wall),
        workers=workers,
        scheduler=scheduler,
        **options.waiting(max_wait),
    )
    header = ("Condition", "Pairs used", "Measured", *COLUMNS.values())
    show_table([header, *map(_cells, results.summary.to_dict("records"))])
    typer.echo(f"\nReport: {results.path / 'report.html'}")


def _cells(row: dict[Any, Any]) -> tuple[str, ...]:
    numbers = [f"{row['measured_fraction']:.0%}", *(f"{row[name]:.4g}" for name in COLUMNS)]
    return row["condition"], f"{row['n_used']} of {row['n_pairs']}", *("-" if "nan" in n else n for n in numbers)
