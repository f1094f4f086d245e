"""The look that all figures share, and how they are saved.

Nothing here touches pyplot, the backend or, beyond a call, rcParams.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import rcsetup, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from plif.io import atomic_path

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
BLACK, GREY, PALE = "#1A1A1A", "#707070", "#C8C8C8"
COLORS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "p", "*", "h")

# Both come with matplotlib. STIX matches a thesis set in Times, and is embedded in a PDF in half the time.
FONTS = ["STIXGeneral", "DejaVu Sans"]
SIMULATED = "Simulated data"
WIDTH_IN = 6.3  # the text width of an A4 thesis
DPI = 200  # for the screen; print takes the PDF

_LOOK: dict[Any, Any] = {
    "font.family": FONTS,
    "mathtext.fontset": "stix",
    "mathtext.default": "regular",
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # saves a search for what a title might overlap
    "legend.fontsize": 9,
    "legend.title_fontsize": 9,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": rcsetup.cycler(color=COLORS),
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "text.usetex": False,
    "savefig.bbox": None,
    "figure.autolayout": False,
}


@contextmanager
def look() -> Iterator[None]:
    """Figures made inside this block get the shared fonts, colours and lines."""
    with matplotlib.rc_context(_LOOK), warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes here, and in full in the page.
        warnings.filterwarnings("ignore", message="Glyph .* missing from|Matplotlib currently does not support")
        yield


def new_axes(
    *, height_in: float = 3.5, left_in: float = 0.7, right_in: float = 1.75, figure: Figure | None = None
) -> Axes:
    """One pair of axes on a new figure, or on an empty one that is given, with room for a legend on the right.

    The margins are fixed, as a layout engine would double the time that a figure takes.
    """
    figure = figure or Figure()
    figure.set_size_inches(WIDTH_IN, height_in)
    bottom_in, top_in = 0.5, 0.18
    width, height = 1 - (left_in + right_in) / WIDTH_IN, 1 - (bottom_in + top_in) / height_in
    return figure.add_axes((left_in / WIDTH_IN, bottom_in / height_in, width, height))


def log_scale(ax: Axes, which: str) -> None:
    """A logarithmic axis with plain numbers. Call it when all is drawn."""
    ax.set(**{f"{which}scale": "log"})
    axis = getattr(ax, f"{which}axis")
    low, high = axis.get_view_interval()
    if high < 4 * low:
        axis.set_view_interval(np.sqrt(low * high) / 2, np.sqrt(low * high) * 2)
    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 500 * low else (1,)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(ticker.LogLocator(subs=range(2, 10)))
    axis.set_minor_formatter(ticker.NullFormatter())


def mark_simulated(where: Axes | Figure) -> None:
    """A figure travels without its page."""
    look: dict[str, Any] = {"ha": "right", "color": VERMILION, "fontsize": 8}
    if isinstance(where, Axes):
        where.annotate(SIMULATED, (1, 1), (0, 2), "axes fraction", "offset points", annotation_clip=False, **look)
    else:
        where.text(0.995, 0.995, SIMULATED, va="top", **look)


def literal(text: str, *, limit: int = 40) -> str:
    r"""A user's text as matplotlib shows it verbatim, shortened in the middle to ``limit`` characters.

    >>> print(literal("$5_a$"))
    \$5_a\$
    """
    text = " ".join(text.splitlines())
    if len(text) > limit:
        text = f"{text[: limit // 2]}…{text[-((limit - 1) // 2) :]}"
    return text.replace("$", r"\$")


def save_figure(figure: Figure, folder: Path, name: str) -> Path:
    """Write ``name``.png and ``name``.pdf into ``folder``, each atomically, and return the PNG's path."""
    return save_picture(figure, folder / f"{name}.png", dpi=DPI, pdf=True)


def save_picture(figure: Figure, png: Path, *, dpi: float, pdf: bool) -> Path:
    """Write ``png`` and, with ``pdf``, a PDF beside it."""
    png.parent.mkdir(parents=True, exist_ok=True)
    with look():
        _without_ligatures(figure)
        with atomic_path(png) as temporary:
            figure.savefig(temporary, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
        if pdf:
            with atomic_path(png.with_suffix(".pdf")) as temporary:
                figure.savefig(temporary, format="pdf", dpi=dpi, metadata={"CreationDate": None})
    return png


def _without_ligatures(figure: Figure) -> None:
    """From 3.11 on, matplotlib joins the "fi" of "film", and for that one glyph embeds the font a second time."""
    if hasattr(Text, "set_fontfeatures"):
        labels = (axis.label for ax in figure.axes for axis in (ax.xaxis, ax.yaxis))
        legends = filter(None, (ax.get_legend() for ax in figure.axes))
        titles = (ax.title for ax in figure.axes)
        for text in (*labels, *titles, *(text for legend in legends for text in legend.get_texts())):
            text.set(fontfeatures=["-liga"])
