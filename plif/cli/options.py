"""Options that several commands share, and quantities with units."""

import re
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

_MM = {"nm": -6, "um": -3, "\N{MICRO SIGN}m": -3, "\N{GREEK SMALL LETTER MU}m": -3, "mm": 0, "cm": 1, "m": 3}
_S = {"ns": -9, "us": -6, "\N{MICRO SIGN}s": -6, "\N{GREEK SMALL LETTER MU}s": -6, "ms": -3, "s": 0}


def length_mm(text: str) -> float:
    """A length with its unit, in mm.

    >>> length_mm("2.73um"), length_mm("0.125 mm")
    (0.00273, 0.125)
    """
    return _quantity(text, _MM, "0.125mm or 2.73um")


def duration_s(text: str) -> float:
    """A time with its unit, in seconds.

    >>> duration_s("50us")
    5e-05
    """
    return _quantity(text, _S, "50us or 1.5ms")


def wait_s(text: str) -> float:
    """A long time with its unit, in seconds.

    >>> wait_s("90s"), wait_s("30min"), wait_s("1.5h")
    (90.0, 1800.0, 5400.0)
    """
    units = {"s": 1, "min": 60, "h": 3600}
    seconds = _quantity(text, dict.fromkeys(units, 0), "90s, 30min or 12h")
    return seconds * next(factor for unit, factor in units.items() if text.rstrip().endswith(unit))


def waiting(max_wait: float | None) -> dict[str, Any]:
    """The library's default stands unless the flag is given."""
    return {} if max_wait is None else {"max_wait_s": max_wait}


def _quantity(text: str, powers: dict[str, int], example: str) -> float:
    match = re.fullmatch(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*(\D+?)\s*", text)
    if not match or match[2] not in powers or not float(match[1]) > 0:
        raise typer.BadParameter(f"{text!r} is not a number above 0 with its unit. Write it as in {example}.")
    return float(Decimal(match[1]).scaleb(powers[match[2]]))  # In decimal, so that 125um is exactly 0.125mm.


class Side(StrEnum):
    left = "left"
    right = "right"
    top = "top"
    bottom = "bottom"


def side(wall: Side | None) -> Any:
    return wall and wall.value


def calib_and_frames(paths: list[Path]) -> tuple[Path | None, Path]:
    if len(paths) > 2:
        raise typer.BadParameter(
            f"{len(paths)} paths were given. Give a target and one folder of frames; quote a path that has spaces."
        )
    return paths[0] if len(paths) == 2 else None, paths[-1]


CalibAndFrames = Annotated[
    list[Path],
    typer.Argument(
        metavar="[CALIB] FRAMES",
        help="CALIB: a target image, its folder or a calibration.json. FRAMES: a folder of images or a stack file, "
        "or a folder of those, one per condition.",
        show_default=False,
    ),
]
ResultsPath = Annotated[Path, typer.Argument(metavar="RESULTS", help="The folder of a run.", show_default=False)]
Config = Annotated[Path | None, typer.Option("--config", metavar="FILE", help="Settings as TOML. Flags win over them.")]
DotSpacing = Annotated[
    float | None,
    typer.Option("--dot-spacing", parser=length_mm, metavar="LENGTH", help="Of the target, as in 0.125mm."),
]
PixelSize = Annotated[
    float | None,
    typer.Option("--pixel-size", parser=length_mm, metavar="LENGTH", help="A plain scale instead of CALIB: 2.73um."),
]
Wall = Annotated[
    Side | None, typer.Option("--wall", case_sensitive=False, help="The wall's side of the frame. Found if not given.")
]
Workers = Annotated[
    int | None, typer.Option("--workers", min=1, metavar="N", help="By default, one per granted CPU, up to 8.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="A dask cluster: its address or scheduler file.")
]
MaxWait = Annotated[
    float | None,
    typer.Option(
        "--max-wait", parser=wait_s, metavar="TIME", help="For a cluster with no worker to use: 1h by default."
    ),
]
MovedFrames = Annotated[
    Path | None, typer.Option("--frames", metavar="PATH", help="Where the frames are now, if they have moved.")
]
