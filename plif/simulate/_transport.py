"""Frames by light transport. Nothing is painted: mirror images, shadows and blind zones arise from the rays."""

import math
from dataclasses import fields

import cv2
import numpy as np
import pandas as pd

from plif.errors import InputError
from plif.simulate._camera import STRIPES, Image, View
from plif.simulate._flow import MARGIN_MM, Flows
from plif.simulate._light import STRIPE_BAND
from plif.simulate._rays import Flow, Fluence, Pipe, look, shine
from plif.simulate._rig import Floats
from plif.simulate._scene import Scene
from plif.simulate._waves import Field

# What only a painted frame can have: rays make it themselves, or know nothing of it.
PAINTED = "ligaments overhangs defocused wall_bubbles surface_bubbles touching shadows"
PAINTED += " speckle stripe_angle_deg mirror echo wall_glow stains dark_stains"
SHEET_SIGMAS, SHEET_CELLS = 3.0, 21
CELL_PX, MAX_CELLS = 1.5, 500
LASER_RAYS = 2  # for each cell, in y and in z
FINE_SAMPLES, FINE_CONTRAST = 6, 0.04  # more rays go where the light changes by this much from pixel to pixel
SCORED_BUBBLE_PX, SCORED_DROPLET_PX = 10, 7  # diameters
SCORED_LIGHT = 0.15  # of the film's, that a droplet must show


class Transport:
    """The rays of a condition; it draws that condition's frames."""

    def __init__(self, view: View, scene: Scene, rng: np.random.Generator) -> None:
        rig, optics = view.rig, view.rig.optics
        assert optics
        self._view, self._scene, self._optics, self.flows = view, scene, optics, Flows(view, scene, rng)
        radius = rig.pipe_diameter_mm / 2
        indices = optics.bath_refractive_index, optics.wall_refractive_index, optics.liquid_refractive_index
        self._pipe = Pipe(*map(float, (radius, radius + optics.wall_thickness_mm, *indices, scene.absorption_per_mm)))
        y_px, x_px = np.ogrid[: rig.shape[0], : rig.shape[1]]
        self._offset_mm = rig._flooded[0][0] - view.upright(rig._apparent(x_px, y_px)[1])
        margin = MARGIN_MM / 4
        self._first_z, length = float(view.axial_mm.min()) - margin, float(np.ptp(view.axial_mm)) + 2 * margin
        self._step = max(CELL_PX * rig.pixel_size_mm, length / MAX_CELLS, view.reach_mm / MAX_CELLS)
        self._rows = math.ceil(length / self._step)
        self._z = self._first_z + self._step * (np.arange(self._rows * LASER_RAYS) + 0.5) / LASER_RAYS
        self._stripes = Field(self._z, rig.pixel_size_mm, STRIPE_BAND, np.random.default_rng([rig.seed, STRIPES]))

    def draw(self, flow: Flow, rng: np.random.Generator) -> tuple[Image, pd.DataFrame]:
        """The upright picture before the lens's blur, with 1 as full scale, and the truth of its objects."""
        view, scene = self._view, self._scene
        fluence, lens = (
            self._shine(flow, rng),
            (math.radians(self._optics.view_angle_deg), float(self._optics.aperture)),
        )
        places = np.stack([self._offset_mm, view.axial_mm], axis=-1).astype(float)
        seeds = rng.integers(2**31, size=2).tolist()
        light, owners = (
            each.reshape(places.shape[:2])
            for each in look(self._pipe, flow, fluence, lens, places.reshape(-1, 2), seeds[0])
        )
        fine = cv2.morphologyEx(light, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)) > FINE_CONTRAST
        spread = (
            np.arange(FINE_SAMPLES)[:, None] * (1, 0.618 * FINE_SAMPLES) + rng.random((fine.sum(), 1, 2))
        ) / FINE_SAMPLES
        rays = places[fine][:, None] + (spread % 1 - 0.5) * view.rig.pixel_size_mm
        light[fine] = (
            look(self._pipe, flow, fluence, lens, rays.reshape(-1, 2), seeds[1])[0]
            .reshape(-1, FINE_SAMPLES)
            .mean(axis=1)
        )
        objects = pd.concat([self._bubbles(flow), self._droplets(flow, light, owners)], ignore_index=True)
        light += scene.glow / 4 * (view.depth_mm > 0)
        return (scene.brightness * math.exp(scene.pulse_jitter * rng.standard_normal()) * light).astype(
            np.float32
        ), objects

    def _shine(self, flow: Flow, rng: np.random.Generator) -> Fluence:
        """Scaled so that a straight ray through the middle of the sheet gathers 1."""
        view, scene = self._view, self._scene
        sigma = self._optics.sheet_width_mm / math.sqrt(8 * math.log(2))
        depth = min(max(view.reach_mm, flow.surface[..., 0].max()) + 6 * sigma + MARGIN_MM, 2 * self._pipe.radius)
        cells = np.zeros((self._rows, math.ceil(depth / self._step), SHEET_CELLS), np.float32)
        fluence = Fluence(cells, self._first_z, self._step, SHEET_SIGMAS * sigma)
        y = fluence.half_width * ((np.arange(SHEET_CELLS * LASER_RAYS) + 0.5) / (SHEET_CELLS * LASER_RAYS) * 2 - 1)
        across = np.exp(-((y / sigma) ** 2) / 2)
        across *= (
            math.sin(math.radians(self._optics.view_angle_deg)) / across.sum() * SHEET_CELLS / (2 * fluence.half_width)
        )
        start, end = view.wall_ends_mm
        along = max(1 - scene.unevenness, 1e-3) ** (((self._z - 0.45 * start - 0.55 * end) / ((end - start) / 2)) ** 2)
        along *= (
            np.exp(scene.stripes * (self._stripes.shifted(0) + self._stripes.fresh(rng)) / math.sqrt(2)) / LASER_RAYS
        )
        shine(
            self._pipe,
            flow,
            fluence,
            np.column_stack([y, across]),
            np.column_stack([self._z, along]),
            int(rng.integers(2**31)),
        )
        return fluence

    def _bubbles(self, flow: Flow) -> pd.DataFrame:
        """Those that the sheet touches, where the full pipe would show their centres."""
        rig, width = self._view.rig, self._optics.sheet_width_mm
        x, y, z, radius = flow.bubbles[np.abs(flow.bubbles[:, 1]) < width + flow.bubbles[:, 3]].T
        _, meets, slant = rig._flooded
        rays = [np.abs(meets - off * np.tan(slant) - at).argmin() for at, off in zip(x, y, strict=True)]
        seen_mm = self._pipe.radius - x - y * np.tan(slant[rays])
        scored = (np.abs(y) < width / 2) & (2 * radius >= SCORED_BUBBLE_PX * rig.pixel_size_mm) & (x > 0)
        return self._table("bubble", np.array([x, y, z, radius]), rig.to_pixel(z, seen_mm), scored)

    def _droplets(self, flow: Flow, light: Floats, owners: np.ndarray) -> pd.DataFrame:
        """Where the camera sees them; one that it does not is where the full pipe would show it."""
        view, (x, _, z, _) = self._view, flow.droplets.T
        row, column = np.nonzero(owners >= 0)
        area, lit, axial, depth = (
            np.bincount(owners[row, column], values, len(x))
            for values in (
                None,
                light[row, column] > SCORED_LIGHT,
                view.axial_mm[row, column],
                view.depth_mm[row, column],
            )
        )
        count = np.maximum(area, 1)
        place = view.rig.to_pixel(
            np.where(area, axial / count, z), np.where(area, depth / count, self._pipe.radius - x)
        )
        return self._table("droplet", flow.droplets.T, place, lit >= max(np.pi / 4 * SCORED_DROPLET_PX**2 / 2, 1))

    def _table(self, kind: str, spheres: Floats, place: tuple[Floats, Floats], scored: np.ndarray) -> pd.DataFrame:
        rig, (x, y, z, radius) = self._view.rig, spheres
        radius_px = radius / rig.pixel_size_mm
        clear = np.min([place[0], rig.shape[1] - 1 - place[0], place[1], rig.shape[0] - 1 - place[1]], axis=0)
        columns = {"kind": kind, "x_px": place[0], "y_px": place[1], "diameter_mm": 2 * radius, "radius_px": radius_px}
        columns |= {"axial_mm": z, "wall_distance_mm": self._pipe.radius - x}
        return pd.DataFrame(columns | {"scored": (scored & (clear > radius_px)).astype(int), "off_sheet_mm": y})[
            clear > -radius_px
        ]


def check_scene(scene: Scene) -> None:
    painted = [field.name for field in fields(scene) if field.name in PAINTED.split() and getattr(scene, field.name)]
    if painted:
        raise InputError(
            f"Scene.{painted[0]} is for painted frames, and this rig has optics; leave one of the two out."
        )
