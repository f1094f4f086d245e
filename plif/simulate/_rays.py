"""Rays in three dimensions, by Snell and Fresnel: from the laser into a grid of fluence, then from the camera.

x runs along the sheet from the pipe's axis to the near wall, y across the sheet towards the camera, and z along the
pipe. Lengths are in mm.
"""

import math
import random
from typing import NamedTuple

import numpy as np

from plif._jit import kernel, subroutine

LIQUID, CORE, BUBBLE, DROPLET, OUTSIDE = range(5)
MAX_BOUNCES, STACK = 14, 32
FAINT = 0.01  # a ray that has kept less of its light goes on at random, with this much
NUDGE_MM = 1e-7
SPREAD, SPREAD_FROM_MM = 0.05, 2.0  # the grid widens from this depth on, as the near film bends the sheet aside

Vector = tuple[float, float, float]


class Pipe(NamedTuple):
    radius: float
    outer: float
    bath: float
    wall: float
    liquid: float
    absorption: float


class Flow(NamedTuple):
    """The liquid of one frame."""

    surface: np.ndarray
    """(angles + 1, rows, 3): the film's height, and its slopes round the pipe and along it."""
    first_z: float
    step_z: float
    steepest: float
    bubbles: np.ndarray
    """Rows of x, y, z and radius, sorted by z."""
    droplets: np.ndarray
    largest: float
    """The greatest radius of either."""


class Fluence(NamedTuple):
    """The laser's light in the liquid."""

    cells: np.ndarray
    """(z, depth from the near wall, y)."""
    first_z: float
    step: float
    """Of z and of the depth."""
    half_width: float


@subroutine
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@subroutine
def _moved(point: Vector, way: Vector, by: float) -> Vector:
    return point[0] + by * way[0], point[1] + by * way[1], point[2] + by * way[2]


@subroutine
def _unit(x: float, y: float, z: float) -> Vector:
    scale = 1 / math.sqrt(x * x + y * y + z * z)
    return x * scale, y * scale, z * scale


@subroutine
def _split(way: Vector, normal: Vector, ratio: float) -> tuple[float, Vector, Vector]:
    """Unpolarised reflectance, the reflected way and the refracted one, for the index before over that after."""
    cos = -_dot(way, normal)
    reflected, square = _moved(way, normal, 2 * cos), 1 - ratio * ratio * (1 - cos * cos)
    if square <= 0:
        return 1.0, reflected, way
    after = math.sqrt(square)
    s, p = (ratio * cos - after) / (ratio * cos + after), (cos - ratio * after) / (cos + ratio * after)
    bent = _moved((ratio * way[0], ratio * way[1], ratio * way[2]), normal, ratio * cos - after)
    return (s * s + p * p) / 2, reflected, bent


@subroutine
def _to_cylinder(point: Vector, way: Vector, radius: float, side: float) -> float:
    """How far to where a ray enters (side -1) or leaves (1) a cylinder round the axis; NaN if it misses."""
    a, b = way[0] ** 2 + way[1] ** 2 + 1e-30, point[0] * way[0] + point[1] * way[1]
    square = b * b - a * (point[0] ** 2 + point[1] ** 2 - radius * radius)
    return (side * math.sqrt(square) - b) / a if square > 0 else np.nan


@subroutine
def _enter(pipe: Pipe, point: Vector, way: Vector) -> tuple[float, Vector, Vector]:
    """Through the bath and the tube: the share of the light that gets into the liquid, where, and on which way."""
    weight = 1.0
    for radius, ratio in ((pipe.outer, pipe.bath / pipe.wall), (pipe.radius, pipe.wall / pipe.liquid)):
        length = _to_cylinder(point, way, radius, -1.0)
        if math.isnan(length):
            return 0.0, point, way
        point = _moved(point, way, length)
        reflectance, _, way = _split(way, _unit(point[0], point[1], 0.0), ratio)
        weight *= 1 - reflectance
    return weight, _moved(point, way, NUDGE_MM), way


@subroutine
def _surface_at(flow: Flow, point: Vector, part: int) -> float:
    place = (math.atan2(point[1], point[0]) / (2 * math.pi) + 0.5) * (flow.surface.shape[0] - 1)
    row = min(max((point[2] - flow.first_z) / flow.step_z, 0.0), flow.surface.shape[1] - 1.001)
    i, j, table = min(int(place), flow.surface.shape[0] - 2), int(row), flow.surface
    near = table[i, j, part] + (row - j) * (table[i, j + 1, part] - table[i, j, part])
    far = table[i + 1, j, part] + (row - j) * (table[i + 1, j + 1, part] - table[i + 1, j, part])
    return near + (place - i) * (far - near)


@subroutine
def _to_interface(pipe: Pipe, flow: Flow, point: Vector, way: Vector, side: float, limit: float) -> float:
    """How far to the interface from the liquid (side 1) or the core (-1), in steps that no wave can outrun."""
    at = before = clearance = 0.0
    while True:
        here = _moved(point, way, at)
        radius = math.sqrt(here[0] ** 2 + here[1] ** 2) + 1e-12
        previous, clearance = clearance, side * (radius - pipe.radius + _surface_at(flow, here, 0))
        if clearance < 0 < at:
            previous = max(previous, 0.0)
            for _ in range(4):
                middle = before + (at - before) * max(previous / (previous - clearance), 0.1)
                here = _moved(point, way, middle)
                value = side * (math.sqrt(here[0] ** 2 + here[1] ** 2) - pipe.radius + _surface_at(flow, here, 0))
                if value < 0:
                    at, clearance = middle, value
                else:
                    before, previous = middle, value
            return before + (at - before) * previous / (previous - clearance)
        if at >= limit:
            return np.inf
        closing = flow.steepest + abs(here[0] * way[0] + here[1] * way[1]) / radius + math.sqrt(abs(clearance) / radius)
        before, at = at, min(at + max(clearance / min(closing, 1 + flow.steepest), flow.step_z / 2), limit)


@subroutine
def _to_sphere(spheres: np.ndarray, largest: float, point: Vector, way: Vector, limit: float) -> tuple[float, int]:
    """How far to the first sphere within ``limit``, and which it is; else the limit and -1."""
    ends = point[2], point[2] + limit * way[2]
    low, high, first, found = min(ends) - largest, max(ends) + largest, 0, -1
    stop = len(spheres)
    while first < stop:
        middle = (first + stop) // 2
        first, stop = (middle + 1, stop) if spheres[middle, 2] < low else (first, middle)
    for k in range(first, len(spheres)):
        if spheres[k, 2] > high:
            break
        towards = spheres[k, 0] - point[0], spheres[k, 1] - point[1], spheres[k, 2] - point[2]
        along = _dot(towards, way)
        square = along * along - _dot(towards, towards) + spheres[k, 3] ** 2
        if square > 0 and 0 < along - math.sqrt(square) < limit:
            limit, found = along - math.sqrt(square), k
    return limit, found


@subroutine
def _next_surface(pipe: Pipe, flow: Flow, point: Vector, way: Vector, medium: int, which: int) -> tuple:
    """How far a ray goes, the normal that faces it there, the medium beyond, and the sphere that it is in or meets."""
    spheres = flow.bubbles if medium in (LIQUID, BUBBLE) else flow.droplets
    if medium in (BUBBLE, DROPLET):
        towards = spheres[which, 0] - point[0], spheres[which, 1] - point[1], spheres[which, 2] - point[2]
        length = max(2 * _dot(towards, way), NUDGE_MM)
        x, y, z = _moved(towards, way, -length)
        return length, _unit(x, y, z), LIQUID if medium == BUBBLE else CORE, which
    to_wall, side = min(_to_cylinder(point, way, pipe.radius, 1.0), 8 * pipe.radius), 1.0 if medium == LIQUID else -1.0
    to_wall = to_wall if to_wall > 0 else NUDGE_MM
    to_interface = _to_interface(pipe, flow, point, way, side, to_wall)
    length, which = _to_sphere(spheres, flow.largest, point, way, min(to_wall, to_interface))
    x, y, z = _moved(point, way, length)
    if which >= 0:
        normal = _unit(x - spheres[which, 0], y - spheres[which, 1], z - spheres[which, 2])
        return length, normal, BUBBLE if medium == LIQUID else DROPLET, which
    if to_interface > to_wall:
        return length, _unit(-x, -y, 0.0), OUTSIDE, which
    radius = math.sqrt(x * x + y * y)
    round_, along = _surface_at(flow, (x, y, z), 1) * pipe.radius / radius, _surface_at(flow, (x, y, z), 2)
    normal = _unit(side * (x - round_ * y), side * (y + round_ * x), side * along * radius)
    return length, normal, CORE if medium == LIQUID else LIQUID, which


@subroutine
def _through_cells(pipe: Pipe, fluence: Fluence, point: Vector, way: Vector, length: float, laser: float) -> float:
    """Add ``laser`` to the cells on a stretch of liquid; or, if it is 0, return the light that they give off."""
    cells, step = fluence.cells, fluence.step
    rows, depths, across = cells.shape
    widest = fluence.half_width + SPREAD * max(depths * step - SPREAD_FROM_MM, 0.0)
    a, b = (-widest - point[1]) / (way[1] + 1e-30), (widest - point[1]) / (way[1] + 1e-30)
    start, stop = max(min(a, b), 0.0), min(max(a, b), length)
    if stop <= start:
        return 0.0
    pace = 1 / max(max(abs(way[0]), abs(way[2])) / step, abs(way[1]) * across / (2 * fluence.half_width))
    count, total, last = int((stop - start) / pace) + 2, 0.0, -1
    offset = 0.0 if laser else random.random()
    pace = pace if laser else (stop - start) / count
    fading = math.exp(-pipe.absorption * pace)
    for k in range(count):
        x, y, z = _moved(point, way, min(start + (k + offset) * pace, stop))
        half = fluence.half_width + SPREAD * max(pipe.radius - x - SPREAD_FROM_MM, 0.0)
        i, j = math.floor((z - fluence.first_z) / step), max(int((pipe.radius - x) / step), 0)
        m = math.floor((y / half + 1) * across / 2)
        if 0 <= i < rows and j < depths and 0 <= m < across:
            # Once in every cell that it touches, or one that the interface cuts would seem dim.
            cell = (i * depths + j) * across + m
            if laser and cell != last:
                cells[i, j, m] += laser * pace / step * fluence.half_width / half
                last = cell
            total += cells[i, j, m] * pace
        laser *= fading
    return total


@subroutine
def _push(stack: np.ndarray, size: int, ray: tuple[Vector, Vector, float], state: tuple[int, int, int]) -> int:
    point, way, weight = ray
    if size == STACK or state[2] > MAX_BOUNCES or (weight < FAINT and random.random() * FAINT >= weight):
        return size
    point = _moved(point, way, NUDGE_MM)
    for k in range(3):
        stack[size, k], stack[size, 3 + k], stack[size, 7 + k] = point[k], way[k], state[k]
    stack[size, 6] = max(weight, FAINT)
    return size + 1


@subroutine
def _follow(
    pipe: Pipe, flow: Flow, fluence: Fluence, ray: tuple[Vector, Vector], laser: float, stack: np.ndarray
) -> tuple:
    """Follow all branches of a ray from the bath. Returns a camera ray's light, and a droplet that it sees directly."""
    weight, point, way = _enter(pipe, ray[0], ray[1])
    size = _push(stack, 0, (point, way, weight), (LIQUID, -1, 0))
    light, droplet = 0.0, -1
    while size:
        size -= 1
        top = stack[size]
        point, way, weight = (top[0], top[1], top[2]), (top[3], top[4], top[5]), top[6]
        medium, which, bounces = int(top[7]), int(top[8]), int(top[9])
        length, normal, beyond, met = _next_surface(pipe, flow, point, way, medium, which)
        wet = medium in (LIQUID, DROPLET)
        if wet:
            given = weight * _through_cells(pipe, fluence, point, way, length, laser * weight)
            light += given
            droplet = which if medium == DROPLET and bounces == 2 and given > 0 else droplet
            weight *= math.exp(-pipe.absorption * length) if laser else 1.0
        point = _moved(point, way, length)
        past = pipe.radius - point[0] > fluence.cells.shape[1] * fluence.step and (laser > 0 or point[1] < 0)
        if past or (beyond == OUTSIDE and not wet):  # what the far side sends back into a close view is too faint
            continue
        if _dot(way, normal) >= 0:  # it grazes a facet that the smooth normal does not know of
            size = _push(stack, size, (_moved(point, normal, 1e-4), way, weight), (medium, which, bounces + 1))
            continue
        ratio = pipe.liquid / pipe.wall if beyond == OUTSIDE else pipe.liquid if wet else 1 / pipe.liquid
        reflectance, reflected, bent = _split(way, normal, ratio)
        size = _push(stack, size, (point, reflected, weight * reflectance), (medium, which, bounces + 1))
        if beyond != OUTSIDE:
            size = _push(stack, size, (point, bent, weight * (1 - reflectance)), (beyond, met, bounces + 1))
    return light, droplet


@kernel
def shine(pipe: Pipe, flow: Flow, fluence: Fluence, across: np.ndarray, along: np.ndarray, seed: int) -> None:
    """Send a ray at the near wall from each y of ``across`` and z of ``along``, which are rows of place and weight."""
    random.seed(seed)
    stack = np.empty((STACK, 10))
    for j in range(len(along)):
        for k in range(len(across)):
            ray = (2 * pipe.outer, across[k, 0], along[j, 0]), (-1.0, 0.0, 0.0)
            _follow(pipe, flow, fluence, ray, across[k, 1] * along[j, 1], stack)


@kernel
def look(pipe: Pipe, flow: Flow, fluence: Fluence, lens: tuple[float, float], rays: np.ndarray, seed: int) -> tuple:
    """The light on rays of (offset from the axis, z), and the droplet that each sees or -1.

    ``lens`` is the view angle and the aperture. The lens is focused on the sheet.
    """
    random.seed(seed)
    stack, light, droplets = np.empty((STACK, 10)), np.empty(len(rays)), np.empty(len(rays), np.int64)
    cos, sin = math.cos(lens[0]), math.sin(lens[0])
    for k in range(len(rays)):
        tilt, turn = lens[1] * math.sqrt(random.random()), 2 * math.pi * random.random()
        aside = tilt * math.cos(turn)
        way = _unit(aside * sin - cos, -aside * cos - sin, tilt * math.sin(turn))
        focus = rays[k, 0] / sin, 0.0, rays[k, 1]
        light[k], droplets[k] = _follow(pipe, flow, fluence, (_moved(focus, way, -8 * pipe.outer), way), 0.0, stack)
    return light, droplets
