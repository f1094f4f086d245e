"""What is drawn over a frame, as lines in its raw pixels. Pictures and the viewer show the same ones."""

from typing import NamedTuple

import cv2
import numpy as np
import pandas as pd

from plif import film
from plif.calibration import Calibration
from plif.calibration.mapping import frame_grid
from plif.film.survey.geometry import TABLE_ROWS
from plif.report import style
from plif.report.views.frame import MeasuredFrame

WALL_POINTS = 33
_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 25))


class Mark(NamedTuple):
    layer: str
    """The option that shows it."""
    color: str
    ring: bool = False
    dashed: bool = False


# By the name in the legend, from the bottom up.
MARKS = {
    "film": Mark("film", style.GREEN),
    "left out": Mark("left_out", style.PALE, dashed=True),
    "wall": Mark("wall", style.SKY),
    "interface": Mark("interface", style.VERMILION),
    "band's edge": Mark("interface", style.VERMILION),
    "far film": Mark("interface", style.PURPLE),
    "true interface": Mark("true_interface", style.GREEN),
    "droplets": Mark("droplets", style.ORANGE, ring=True),
    "spots": Mark("spots", style.ORANGE, ring=True, dashed=True),
    "bubbles": Mark("bubbles", style.BLUE, ring=True),
    "bubbles in front": Mark("bubbles", style.BLUE, ring=True, dashed=True),
}


def names(survey: film.Survey) -> list[str]:
    """The marks that frames of this condition can have."""
    absent = {"interface"} if survey.response else {"band's edge", "true interface", "spots", "bubbles in front"}
    absent |= set() if survey.far else {"far film"}
    absent |= set() if survey.layout and len(survey.layout.sensor.ignore) else {"left out"}
    return [name for name in MARKS if name not in absent]


def lines_px(name: str, found: MeasuredFrame) -> list[np.ndarray]:
    """The lines of one mark, each (n, 2) of x and y."""
    segmentation, survey, far = found.segmentation, found._survey, found.segmentation._far
    match name:
        case "film":
            return segmentation.outlines_px
        case "left out":
            return _left_out(found)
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
        case "bubbles" | "bubbles in front" if "in_sheet" in found.bubbles:
            return _rings(found.bubbles[found.bubbles["in_sheet"] == (name == "bubbles")], found.calibration)
    return _rings(getattr(found, name), found.calibration)


def _wall(segmentation: film.Segmentation, survey: film.Survey) -> list[np.ndarray]:
    """That from which the thickness counts: the edge in this frame, or else the calibration's line."""
    calibration, layout = survey.calibration, survey.layout
    if layout and layout.follows_wall:
        rows = np.linspace(0, len(layout.geometry.wall) - 1, WALL_POINTS).round().astype(int)
        return [
            np.column_stack(layout.orientation.to_raw(rows, layout.geometry.wall[rows] + segmentation._shapes.shift))
        ]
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
    geometry, heights_mm = layout.geometry, measurement.profile_mm
    rows = np.interp(survey.axial_mm, geometry.ends_mm, np.arange(len(geometry.ends_mm)) - 0.5)
    nearest, depths = np.rint(rows / TABLE_ROWS).astype(int), np.empty(len(rows))
    for entry in np.unique(nearest):
        table = geometry.distance_mm[entry]
        depths[nearest == entry] = np.interp(heights_mm[nearest == entry], table, np.arange(len(table)))
    columns = np.interp(rows, np.arange(len(geometry.wall)), geometry.wall) + segmentation._shapes.shift + depths
    points, wet = np.column_stack(layout.orientation.to_raw(rows, columns)), heights_mm > 0
    breaks = np.flatnonzero(np.diff(wet)) + 1
    parts = zip(np.split(points, breaks), np.split(wet, breaks), strict=True)
    return [part for part, is_wet in parts if is_wet[0] and len(part) > 1]


def _rings(objects: pd.DataFrame, calibration: Calibration) -> list[np.ndarray]:
    """Each object's circle of equal area, where the camera sees it: with optics its millimetres lie elsewhere."""
    if objects.empty:
        return []
    centres = objects[["x_px", "y_px"]].to_numpy()[:, None]
    steps = centres + np.array([[0.5, 0], [0, 0.5], [-0.5, 0], [0, -0.5]])
    mm = np.stack(calibration.to_world(steps[..., 0], steps[..., 1]), axis=-1)
    circles_mm = objects["diameter_mm"].to_numpy()[:, None, None] / 2 * np.column_stack([_CIRCLE.real, _CIRCLE.imag])
    return list(centres + circles_mm @ np.linalg.pinv(mm[:, :2] - mm[:, 2:]))


def _left_out(found: MeasuredFrame) -> list[np.ndarray]:
    layout = found._survey.layout
    if layout is None or not len(layout.sensor.ignore):
        return []
    pixels = layout.sensor.ignore.reshape(found.image.shape)
    contours, _ = cv2.findContours(pixels, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    return [np.vstack([contour[:, 0], contour[:1, 0]]).astype(float) for contour in contours]
