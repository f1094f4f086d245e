"""The short table with which a run ends."""

import math
from typing import TYPE_CHECKING, Any

import typer

if TYPE_CHECKING:
    from plif import Results

HEADER = ("Condition", "Frames used", "Median mm", "95 % interval", "Converged", "Entrained", "Regime")


def show_results(results: "Results") -> None:
    rows = [HEADER, *map(_cells, results.summary.to_dict("records"))]
    if "systematic_uncertainty_mm" in results.summary:
        shared = ["Systematic +-", *map(_cell, results.summary["systematic_uncertainty_mm"])]
        rows = [(*row[:4], cell, *row[4:]) for row, cell in zip(rows, shared, strict=True)]
    show_table(rows)
    typer.echo()
    for note in results.notes:
        typer.echo(note)
    typer.echo(f"Report: {results.path / 'report.html'}")


def show_table(rows: list[tuple[str, ...]]) -> None:
    """Plain columns that never wrap or cut a name, and survive a pipe."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        typer.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _cells(row: dict[Any, Any]) -> tuple[str, ...]:
    from plif.report.tables import entrained_in_words

    low, high = _cell(row["median_low_mm"]), _cell(row["median_high_mm"])
    return (
        row["condition"],
        f"{row['n_used']} of {row['n_frames']}",
        _cell(row["median_thickness_mm"]),
        "-" if "-" in (low, high) else f"{low} to {high}",
        _cell(row["converged"] if row["n_used"] else None),
        _cell(entrained_in_words(row)),
        _cell(row["regime"]),
    )


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float) and math.isfinite(value):
        return f"{value:.4f}"
    return value if isinstance(value, str) and value else "-"
