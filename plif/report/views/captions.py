"""The words and numbers beside a frame."""

import math

from plif import _flags
from plif._wording import counted
from plif.report.html import MISSING
from plif.report.views.frame import MeasuredFrame


def value_text(name: str, value: float) -> str:
    """A number of the frames' table.

    >>> value_text("thickness_mm", 0.15234), value_text("droplet_count", 3.0), value_text("wetted_fraction", 1.0)
    ('0.1523', '3', '1.000')
    """
    if not math.isfinite(value):
        return MISSING
    return format(value, ".0f" if name.endswith("_count") else ".4f" if name.endswith(("_mm", "_mm2")) else ".3f")


def findings(inspection: MeasuredFrame) -> str:
    """The thickness and the counts, in a line."""
    if not math.isfinite(inspection.thickness_mm):
        return "not measured"
    kind = "droplet" if math.isfinite(inspection.values["droplet_count"]) else "spot"  # where no droplet can be seen
    counts = [counted(len(getattr(inspection, f"{one}s")), one) for one in (kind, "bubble")]
    return ", ".join([f"{inspection.thickness_mm:.4f} mm", *counts])


def cautions(inspection: MeasuredFrame) -> list[str]:
    """In a word or two each, why the frame's numbers need care."""
    states = {
        "corrected": inspection.corrected,
        "excluded": inspection._excluded,
        "unlike the table": inspection._differs,
    }
    return [*inspection.flags, *(word for word, holds in states.items() if holds)]


def status(inspection: MeasuredFrame) -> list[str]:
    """The same in sentences."""
    lines = [f"Flags: {', '.join(inspection.flags)}."] if inspection.flags else []
    if inspection.corrected:
        lines.append("Corrected by the user.")
    if inspection._excluded:
        lines.append("On the list of exclusions.")
    elif inspection.condition is not None and _flags.UNTRUSTED.intersection(inspection.flags):
        lines.append("Left out of the statistics.")
    return [*lines, *inspection.warnings]
