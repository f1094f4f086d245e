"""The plan of a rig, in words and as a picture."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Wedge

from plif import optics
from plif.optics.plan import Plan
from plif.optics.rays import film_legs
from plif.optics.rig import Rig
from plif.report import style

RAYS = 7
THICKNESSES = np.array([0.25, 0.5, 1, 2, 4])  # times the planned one
FILM_COLOR, TUBE_COLOR = "#FFD9A8", "#E4E4E4"


def rig_in_words(rig: Rig) -> str:
    wall = (
        "a flat wall" if rig.flat else f"a bore of {2 * rig.radius:g} mm in a tube {rig.outer - rig.radius:g} mm thick"
    )
    return (
        f"A camera at {rig.view_angle_deg:g}° to a sheet {rig.sheet_width_mm:g} mm wide, and {wall}. The refractive "
        f"indices are {rig.bath:g} (bath), {rig.wall:g} (wall) and {rig.liquid:g} (liquid)."
    )


def plan_in_words(plan: Plan) -> list[str]:
    rig, films = plan.rig, plan.thickness * THICKNESSES
    films = films[films < rig.radius / 2]
    lines = [rig_in_words(rig), "", "True thickness  Apparent  Ratio  (smooth films)"]
    for true, apparent in zip(films, optics.apparent_thickness(rig, films), strict=True):
        lines.append(f"{true:11.3f} mm  {apparent:5.3f} mm  {apparent / true:5.2f}")
    lines += ["", f"Mirror image: {100 * plan.mirror:.0f} % as bright as the film."]
    if plan.hidden > max(plan.ramp, 0.001):
        lines.append(
            f"Thinnest film seen directly: {plan.hidden:.3f} mm. A thinner one shows only the light that it guides."
        )
    else:
        lines.append(
            f"Thinnest film with a plateau: {plan.ramp:.3f} mm. A thinner one is measured by its integrated light."
            if plan.ramp > 0.001
            else "Thinnest film: the optics hide none, so the lens and the pixels set the limit."
        )
    real, seen = plan.droplet
    lines.append(
        f"Nearest droplet: {real:.2f} mm from the wall, seen at {seen:.2f} mm. A view that ends before that shows none."
        if math.isfinite(real)
        else "Nearest droplet: none can be seen, as the interface reflects every ray."
    )
    if best := plan.best():
        ramp = f" Films under {best.ramp:.2f} mm then have no plateau; a thinner sheet lowers that." * (best.ramp > 0)
        lines.append(f"Best view angle: {best.rig.view_angle_deg:g}°, where the band ends at the interface.{ramp}")
    else:
        lines.append("Best view angle: none is free of the mirror image. A bath of the liquid's index would help.")
    return lines


def plan_figure(plan: Plan) -> Figure:
    with style.look():
        figure = Figure(figsize=(style.WIDTH_IN, 6.2), layout="constrained")
        axes = figure.subplot_mosaic("RR;TD", height_ratios=(1.2, 1))
        _rays(axes["R"], plan)
        _thickness(axes["T"], plan)
        _droplets(axes["D"], plan)
    return figure


def _rays(ax: Axes, plan: Plan) -> None:
    """The cross-section near the sheet's foot, turned so that the wall is at the bottom and the camera on the left."""
    rig, film = plan.rig, plan.thickness
    for outer, inner, color in ((rig.outer, rig.radius, TUBE_COLOR), (rig.radius, rig.radius - film, FILM_COLOR)):
        ax.add_patch(Wedge((0, rig.radius), outer, 180, 360, width=outer - inner, color=color, linewidth=0))
    ax.axvspan(-rig.sheet_width_mm / 2, rig.sheet_width_mm / 2, color=style.GREEN, alpha=0.25, lw=0, label="Sheet")
    wall, interface = optics.offset_at(rig, [0, film])
    end, span = float(optics.mirror_end(rig, film)), 6 * film
    kinds = (
        (wall, interface, style.BLUE, "Rays within the film's image"),
        (interface, end, style.VERMILION, "Beyond it"),
    )
    for first, last, color, label in kinds:
        for number, offset in enumerate(np.linspace(first, last, RAYS + 1)[1:] if first > last else ()):
            path = _path(rig, offset + (first - last) / RAYS / 2, film)
            ax.plot(-path.imag, rig.radius - path.real, color=color, linewidth=0.6, label=None if number else label)
            span = max(span, 1.3 * abs(path[1].imag))
    rise = 0 if rig.flat else span**2 / (2 * rig.radius)
    ax.set(xlim=(-span, span), ylim=(-film, 2.5 * film + rise / 2), xlabel="Across the sheet (mm)")
    ax.set(ylabel="From the wall (mm)", title=f"Rays from the camera (left), in a smooth film of {film:g} mm")
    ax.legend(loc="upper center", bbox_to_anchor=(0.7, 1))


def _path(rig: Rig, offset: float, film: float) -> np.ndarray:
    """From the tube's outside to a little beyond the sheet, as x + iy with the axis at 0."""
    if rig.sideways:
        return rig.radius - optics.seen_depth(rig, offset) + 1j * film * np.array([6, 5, -6])
    corners = film_legs(rig, offset, film)[0]
    kept = rig.bath * offset / rig.wall
    turn = np.arccos(kept / rig.outer) - np.arccos(min(kept / rig.radius, 1))
    beyond = int(np.argmax(np.append(corners.imag[:-1] < 0, True)))
    return np.append(rig.outer * np.exp(1j * (np.angle(corners[0]) + turn)), corners[: beyond + 1])


def _thickness(ax: Axes, plan: Plan) -> None:
    true = np.linspace(0, min(plan.thickness * THICKNESSES[-1], plan.rig.radius / 2), 200)[1:]
    ax.plot(true, optics.apparent_thickness(plan.rig, true), color=style.VERMILION, label="Bright band")
    ax.plot(true, true, color=style.GREY, linestyle="--", linewidth=0.8, label="Film")
    if plan.hidden > true[0]:
        ax.axvspan(0, min(plan.hidden, true[-1]), color=style.PALE, alpha=0.4, linewidth=0, label="Hidden")
    ax.set(xlabel="True thickness (mm)", ylabel="Apparent thickness (mm)", xlim=(0, true[-1]))
    ax.legend(loc="upper left")


def _droplets(ax: Axes, plan: Plan) -> None:
    offsets, depths = optics.flooded_map(plan.rig)
    within = depths < (25 * plan.thickness if plan.rig.flat else np.inf)
    depths, true = depths[within], optics.seen_position(plan.rig, offsets[within], plan.thickness)
    ax.plot(depths, true, color=style.BLUE, label="Droplet")
    ax.plot(depths, depths, color=style.GREY, linestyle="--", linewidth=0.8)
    ax.fill_between(depths, 0, depths.max(), np.isnan(true), color=style.PALE, alpha=0.4, lw=0, label="Blind zone")
    ax.set(xlabel="Apparent wall distance (mm)", ylabel="True wall distance (mm)")
    ax.legend(loc="upper center")
