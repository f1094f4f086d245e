"""What every page shares: the templates, embedded pictures and number formats."""

import base64
import math
from numbers import Real
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from plif._version import __version__
from plif.io import atomic_path

MISSING = "\N{EN DASH}"


def embed(path: Path) -> str:
    """A PNG file as a data address, so that the page stands alone."""
    return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode("ascii")


def number(value: Any, spec: str = ".3g") -> str:
    """A number for a table cell; a dash if there is none.

    >>> number(0.15234), number(43210.0), number(0.5, ".0%")
    ('0.152', '43,210', '50%')
    >>> import numpy as np
    >>> number(np.int64(3), "d"), number(np.float32(0.25))
    ('3', '0.25')
    """
    if not isinstance(value, Real) or not math.isfinite(value):
        return MISSING
    text = format(value, spec)
    return f"{value:,.0f}" if "e+" in text else text


def span(values: pd.Series, spec: str) -> str:
    """From the least to the greatest, or the one value."""
    return " to ".join(dict.fromkeys(number(float(value), spec) for value in (values.min(), values.max())))


def write_page(template: str, path: Path, **context: Any) -> Path:
    """Fill a template of ``templates/`` and write it atomically. All text is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("plif.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(embed=embed, number=number)
    text = environment.get_template(template).render(version=__version__, **context)
    with atomic_path(path) as temporary:
        # A warning may name a path whose bytes are in a foreign encoding.
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")
    return path
