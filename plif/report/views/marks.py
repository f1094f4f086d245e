"""What is drawn over a frame, as lines in its raw pixels. Pictures and the viewer show the same ones."""

from typing import NamedTuple

import cv2
import numpy as np

from plif import film
from plif.calibration import Calibration
from plif.calibration.mapping import frame_grid
from plif.film.survey.core import Core
from plif.film.survey.geometry import TABLE_ROWS
from plif.report import style
from plif.report.views.frame import MeasuredFrame

WALL_POINTS = 33
HATCHES = 40  # along the frame's longer side
X, Y, DIAMETER, IN_SHEET = map(film.BUBBLE_COLUMNS.index, ("x_px", "y_px", "diameter_mm", "in_sheet"))
_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 25))


class Mark(NamedTuple):
    legend: str
    layer: str
    """The option that shows it."""
    color: str
    ring: bool = False
    dashed: bool = False


# From the bottom up.
MARKS = {
    "film": Mark("Film", "film", style.GREEN),
    "left out": Mark("Left out", "left_out", style.PALE),
    "wall": Mark("Pipe wall", "wall", style.SKY),
    "interface": Mark("Interface", "interface", style.VERMILION),
    "band's edge": Mark("Edge of bright band", "interface", style.VERMILION),
    "far film": Mark("Far film", "interface", style.PURPLE),
    "true interface": Mark("Estimated interface", "true_interface", style.GREEN, dashed=True),
    "droplets": Mark("Droplets", "droplets", style.ORANGE, ring=True),
    "spots": Mark("Bright spots", "spots", style.ORANGE, ring=True, dashed=True),
    "bubbles": Mark("Bubbles", "bubbles", style.BLUE, ring=True),
    "bubbles in front": Mark("Bubbles in front", "bubbles", style.BLUE, ring=True, dashed=True),
}


def names(found: MeasuredFrame) -> list[str]:
    """The marks that a frame of this rig can have."""
    survey, shapes = found._survey, found.segmentation._shapes
    absent = {"interface"} if survey.response else {"band's edge", "true interface", "spots", "bubbles in front"}
    lacks = {
        "far film": not survey.far,
        "droplets": survey.core and not survey.core.depth_mm,
        "left out": shapes.left_out is None and shapes.lost is None,
    }
    return [name for name in MARKS if name not in absent and not lacks.get(name)]


def lines_px(name: str, found: MeasuredFrame) -> list[np.ndarray]:
    """The lines of one mark, each (n, 2) of x and y."""
    segmentation, survey, far = found.segmentation, found._survey, found.segmentation._far
    match name:
        case "film":
            return segmentation.outlines_px
        case "left out":
            return _hatched(segmentation.left_out())
        case "wall":
            return _wall(segmentation, survey) + (_wall(far, survey.far) if far and survey.far else [])
        case "interface" | "band's edge":
            return segmentation.interface_px[: len(segmentation.interface_px) - len(far.interface_px if far else ())]
        case "far film":
            return far.interface_px if far else []
        case "true interface":
            lines = _true_interface(segmentation, survey, found._measurement)
            if far and survey.far:
                lines += _true_interface(far, survey.far, film.measure_frame(far, survey.far))
            return lines
        case "bubbles" | "bubbles in front" if survey.response:
            bubbles = found._measurement.bubbles
            return _rings(bubbles[bubbles[:, IN_SHEET] == (name == "bubbles")], found.calibration)
    return _rings(getattr(found._measurement, name), found.calibration, survey.core if name == "droplets" else None)


def _wall(segmentation: film.Segmentation, survey: film.Survey) -> list[np.ndarray]:
    """That from which the thickness counts: the edge in this frame, or else the calibration's line."""
    calibration, layout, shapes = survey.calibration, survey.layout, segmentation._shapes
    if layout and layout.follows_wall:
        rows = np.linspace(0, len(layout.geometry.wall) - 1, WALL_POINTS).round().astype(int)
        return [np.column_stack(layout.orientation.to_raw(rows, shapes.wall[rows] + shapes.shift))]
    if not calibration.wall_source:
        return []
    grid = frame_grid(calibration.shape, 3)
    axial_mm, _ = calibration.to_world(grid[..., 0], grid[..., 1])
    return [np.column_stack(calibration.to_pixel(np.linspace(axial_mm.min(), axial_mm.max(), WALL_POINTS), 0.0))]


def _true_interface(
    segmentation: film.Segmentation, survey: film.Survey, measurement: film.Measurement
) -> list[np.ndarray]:
    """The estimated thickness, laid off from the wall on the scale on which the band is measured."""
    if (layout := survey.layout) is None:
        return []
    geometry, heights_mm, shapes = layout.geometry, measurement.profile_mm, segmentation._shapes
    rows = np.interp(survey.axial_mm, geometry.ends_mm, np.arange(len(geometry.ends_mm)) - 0.5)
    nearest, depths = np.rint(rows / TABLE_ROWS).astype(int), np.empty(len(rows))
    for entry in np.unique(nearest):
        table = geometry.distance_mm[entry]
        depths[nearest == entry] = np.interp(heights_mm[nearest == entry], table, np.arange(len(table)))
    columns = np.interp(rows, np.arange(len(shapes.wall)), shapes.wall) + shapes.shift + depths
    points, wet = np.column_stack(layout.orientation.to_raw(rows, columns)), heights_mm > 0
    breaks = np.flatnonzero(np.diff(wet)) + 1
    parts = zip(np.split(points, breaks), np.split(wet, breaks), strict=True)
    return [part for part, is_wet in parts if is_wet[0] and len(part) > 1]


def _rings(objects: np.ndarray, calibration: Calibration, core: Core | None = None) -> list[np.ndarray]:
    """Each object's circle of equal area, where the camera sees it: with optics its millimetres lie elsewhere."""
    if not len(objects):
        return []
    centres = objects[:, None, [X, Y]]
    steps = centres + np.array([[0.5, 0], [0, 0.5], [-0.5, 0], [0, -0.5]])
    mm = np.stack(calibration.to_world(steps[..., 0], steps[..., 1]), axis=-1)
    circles_mm = objects[:, DIAMETER, None, None] / 2 * np.column_stack([_CIRCLE.real, _CIRCLE.imag])
    if core and core.depth_mm:  # The interface is a lens that the calibration does not know.
        circles_mm[..., 1] /= np.interp(mm[..., 1].mean(axis=1), core.seen_mm, core.widening)[:, None]
    return list(centres + circles_mm @ np.linalg.pinv(mm[:, :2] - mm[:, 2:]))


def _hatched(region: np.ndarray | None) -> list[np.ndarray]:
    """A region's outline, and diagonals across it."""
    if region is None:
        return []
    contours, _ = cv2.findContours(region.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    lines = [np.vstack([contour[:, 0], contour[:1, 0]]).astype(float) for contour in contours]
    for offset in range(1 - len(region), region.shape[1], max(max(region.shape) // HATCHES, 2)):
        ends = np.flatnonzero(np.diff(region.diagonal(offset), prepend=False, append=False)).reshape(-1, 2, 1)
        lines += list(ends - 0.5 + (max(offset, 0), max(-offset, 0)))
    return lines
