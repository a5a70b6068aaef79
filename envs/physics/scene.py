"""The solid world in a form that rays can be cast through quickly.

Low rubble and resting drones are listed in square tiles of the floor. So are the walls of a flat
world, which has nothing else. In any other world, walls and all the rest are triangles.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slugswarm.envs.physics.hierarchy import TRIANGLE, build_hierarchy, first_triangle, normal_of
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import Vector, length, minus, rotate, unrotate, vector
from slugswarm.worlds.plan import FloorPlan
from slugswarm.worlds.solids import (
    ALBEDO,
    CENTRE,
    HALF,
    KIND,
    QUATERNION,
    RUBBLE_KINDS,
    WALL_HEIGHT_M,
    Kind,
    Solids,
)

#: A piece of rubble, or a drone at rest.
SOLID = np.dtype(
    [("centre", "f8", 3), ("half", "f8", 3), ("attitude", "f8", 4), ("albedo", "f8", 3)], align=True
)
#: An upright wall: its centre, the direction that it runs in, and its half length and thickness.
WALL = np.dtype([(name, "f8") for name in ("x", "y", "cos", "sin", "along", "across")], align=True)
#: One square of the floor: its range of the scene's walls, and the first link to its solids.
TILE = np.dtype([("walls", "i8", 2), ("top_m", "f8"), ("link", "i8")], align=True)
#: One solid in a tile's list, and the link to the next. Link 0 ends every list.
LINK = np.dtype([("solid", "u4"), ("next", "u4")], align=True)

#: In place of a Kind: low rubble, a resting drone, or nothing at all.
NO_KIND = -1

#: How many lengths of its direction a ray runs, and the normal and Kind of what stops it.
Hit = tuple[float, Vector, int]

DRONE_HALF_M = (0.055, 0.055, 0.022)
DRONE_ALBEDO = (0.12, 0.12, 0.13)

_LOW_M = 0.3  # no higher than this, rubble lies under every flight
_DRONE_LINKS = 4  # a drone is smaller than a tile
_AROUND_M = 8.0  # of tiles round a building that drones may fall out of
_FLOOR, _WALL = int(Kind.FLOOR), int(Kind.WALL)


class Geometry(NamedTuple):
    tiles: NDArray[np.void]  # [y, x]
    solids: NDArray[np.void]  # the low rubble, and then a place for each drone
    first_drone: int
    cell_size_m: float  # the side of a tile
    walls: NDArray[np.void]  # tile by tile, so a long wall is here many times
    west_m: float
    south_m: float
    links: NDArray[np.void]  # the drones' come first
    floor_m: float  # the height of the endless floor
    nodes: NDArray[np.void]  # none in a flat world
    triangles: NDArray[np.void]


@inner
def is_flat(scene: Geometry) -> bool:
    return len(scene.nodes) == 0


def as_solids(solids: Solids | NDArray[np.float64]) -> Solids:
    return solids if isinstance(solids, Solids) else Solids.of_boxes(solids)


def _file_walls(
    boxes: NDArray[np.float64],
    size_m: float,
    corner_m: NDArray[np.float64],
    tiles: NDArray[np.void],
) -> NDArray[np.void]:
    """Return the walls of each tile in turn, and note in the tiles where theirs are."""
    yaw = 2 * np.arctan2(boxes[:, QUATERNION][:, 2], boxes[:, QUATERNION][:, 3])
    rows = np.column_stack([boxes[:, :2], np.cos(yaw), np.sin(yaw), boxes[:, HALF][:, :2]])
    centre_m, reach_m = np.split(box_bounds(boxes).T, 2, axis=1)
    first, last = (((centre_m + way * reach_m)[:, :2] - corner_m) // size_m for way in (-1, 1))
    filed = [np.zeros((2, 0), int)]
    for wall, (x, y, cos, sin, _, across) in enumerate(rows.tolist()):
        (west, south), (east, north) = first[wall].astype(int), last[wall].astype(int) + 1
        row, col = np.mgrid[south:north, west:east].reshape(2, -1)
        dx, dy = corner_m[0] + (col + 0.5) * size_m - x, corner_m[1] + (row + 0.5) * size_m - y
        near = np.abs(dy * cos - dx * sin) <= across + 0.71 * size_m
        filed.append(np.stack([(row * tiles.shape[1] + col)[near], np.full(near.sum(), wall)]))
    tile, wall = np.hstack(filed)
    ends = np.cumsum(np.bincount(tile, minlength=tiles.size))
    tiles["walls"] = np.column_stack([np.r_[0, ends[:-1]], ends]).reshape(*tiles.shape, 2)
    return np.ascontiguousarray(rows[wall[np.argsort(tile, kind="stable")]]).view(WALL).ravel()


def _sort_boxes(solids: Solids) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return which boxes the tiles hold as walls, and which as rubble."""
    boxes, (_, _, z, _, _, reach_m) = solids.boxes, box_bounds(solids.boxes)
    low = np.isin(boxes[:, KIND], RUBBLE_KINDS) & (z + reach_m <= solids.floor_m + _LOW_M)
    upright = (boxes[:, KIND] == Kind.WALL) & ~boxes[:, QUATERNION][:, :2].any(axis=1)
    walls = upright & np.isclose(z, WALL_HEIGHT_M / 2) & np.isclose(reach_m, WALL_HEIGHT_M / 2)
    flat = (walls | low).all() and not len(solids.faces) and solids.floor_m == 0
    return walls & flat, low


def _triangles(solids: Solids) -> NDArray[np.void]:
    corners, kinds = solids.triangles()
    triangles = np.zeros(len(kinds), TRIANGLE)
    triangles["corners"], triangles["kind"] = corners, kinds
    triangles["of_box"][len(solids.faces) :] = True
    return triangles


def build_scene(
    plan: FloorPlan, cell_size_m: float, solids: Solids | NDArray[np.float64], drones: int
) -> Geometry:
    """`solids` may be boxes alone, on a floor at z = 0."""
    solids = as_solids(solids)
    boxes, (is_wall, is_low) = solids.boxes, _sort_boxes(solids)
    nodes, triangles = build_hierarchy(
        _triangles(replace(solids, boxes=boxes[~(is_wall | is_low)]))
    )
    if len(nodes):
        low_m, high_m = solids.bounds_m[:, :2] + [(-_AROUND_M,), (_AROUND_M,)]
    else:
        centre_m, reach_m = np.split(box_bounds(boxes), 2)
        low_m = (centre_m - reach_m)[:2].min(axis=1, initial=0.0)
        high_m = np.multiply((plan.width, plan.height), cell_size_m)
        high_m = np.maximum(high_m, (centre_m + reach_m)[:2].max(axis=1, initial=0.0))
    corner_m = (low_m // cell_size_m) * cell_size_m
    cols, rows = ((high_m - corner_m) // cell_size_m + 1).astype(int)
    tiles = np.zeros((rows, cols), TILE)
    walls, rubble = _file_walls(boxes[is_wall], cell_size_m, corner_m, tiles), boxes[is_low]
    listed = np.zeros(len(rubble) + drones, SOLID)
    pieces = listed[: len(rubble)]
    pieces["centre"], pieces["half"] = rubble[:, CENTRE], rubble[:, HALF]
    pieces["attitude"] = rubble[:, QUATERNION]
    pieces["albedo"] = ALBEDO[rubble[:, KIND].astype(int)]
    listed["albedo"][len(rubble) :] = DRONE_ALBEDO
    most_tiles = (2 * box_bounds(rubble)[3:5] // cell_size_m + 2).prod(axis=0).astype(int)
    starts = np.cumsum(np.r_[1 + _DRONE_LINKS * drones, most_tiles])
    (west_m, south_m), links = corner_m.tolist(), np.zeros(starts[-1], LINK)
    tiled = (tiles, listed, len(rubble), cell_size_m, walls, west_m, south_m, links)
    scene = Geometry(*tiled, float(solids.floor_m), nodes, triangles)
    for index, link in enumerate(starts[:-1].tolist()):
        file_solid(scene, index, link)
    return scene


def rest_drone(
    scene: Geometry, drone: int, position: Vector, attitude: NDArray[np.float64]
) -> None:
    """Make a drone that has come to rest part of the scenery."""
    lift_drone(scene, drone)
    solid = scene.solids[scene.first_drone + drone]
    solid["centre"], solid["half"], solid["attitude"] = position, DRONE_HALF_M, attitude
    file_solid(scene, scene.first_drone + drone, 1 + _DRONE_LINKS * drone)


def lift_drone(scene: Geometry, drone: int) -> None:
    file_solid(scene, scene.first_drone + drone, 0)
    scene.solids["half"][scene.first_drone + drone] = 0.0


@inner
def extent(half: NDArray[np.float64], attitude: NDArray[np.float64]) -> Vector:
    """Return the half extents of the upright box around a turned one."""
    x = rotate(attitude, (half[0], 0.0, 0.0))
    y = rotate(attitude, (0.0, half[1], 0.0))
    z = rotate(attitude, (0.0, 0.0, half[2]))
    return (
        abs(x[0]) + abs(y[0]) + abs(z[0]),
        abs(x[1]) + abs(y[1]) + abs(z[1]),
        abs(x[2]) + abs(y[2]) + abs(z[2]),
    )


@inner
def span(centre_m: float, reach_m: float, cell_size_m: float, cells: int) -> tuple[int, int]:
    """Return the range of cells along one axis that an interval touches."""
    first = math.floor((centre_m - reach_m) / cell_size_m)
    last = math.floor((centre_m + reach_m) / cell_size_m)
    return max(first, 0), min(last + 1, cells)


@inner
def tiles_near(scene: Geometry, centre: Vector, reach: Vector) -> tuple[int, int, int, int]:
    """Return the ranges of rows and of columns that an upright box touches."""
    size_m, (rows, cols) = scene.cell_size_m, scene.tiles.shape
    south, north = span(centre[1] - scene.south_m, reach[1], size_m, rows)
    west, east = span(centre[0] - scene.west_m, reach[0], size_m, cols)
    return south, north, west, east


@kernel
def file_solid(scene: Geometry, index: int, link: int) -> None:
    """List a solid in every tile that it reaches into, by links from one on; with 0, in none."""
    solid, links = scene.solids[index], scene.links
    centre, reach = vector(solid["centre"]), extent(solid["half"], solid["attitude"])
    south, north, west, east = tiles_near(scene, centre, reach)
    for row in range(south, north):
        for col in range(west, east):
            tile = scene.tiles[row, col]
            if link:
                tile["top_m"] = max(tile["top_m"], centre[2] + reach[2])
                links[link]["solid"], links[link]["next"] = index, tile["link"]
                tile["link"], link = link, link + 1
                continue
            before, here = 0, tile["link"]
            while here and links[here]["solid"] != index:
                before, here = here, np.int64(links[here]["next"])
            if here and before:
                links[before]["next"] = links[here]["next"]
            elif here:
                tile["link"] = links[here]["next"]


@inner(fastmath=True)
def _slab(start: float, direction: float, half: float) -> tuple[float, float]:
    """Return where a ray enters and leaves the space between two planes."""
    inverse = 1.0 / (direction + 1e-12)
    return -start * inverse - half * abs(inverse), -start * inverse + half * abs(inverse)


@inner(fastmath=True)
def hit_box(origin: Vector, direction: Vector, half: Vector) -> tuple[float, int]:
    """Return how far along a ray, in the box's frame, it enters (or 1e9), and across which axis."""
    x, y = _slab(origin[0], direction[0], half[0]), _slab(origin[1], direction[1], half[1])
    z = _slab(origin[2], direction[2], half[2])
    enter = max(x[0], y[0], z[0])
    face = 0 if enter == x[0] else 1 if enter == y[0] else 2
    return (enter if 0 < enter < min(x[1], y[1], z[1]) else 1e9), face


@inner(fastmath=True)
def _onto_tiles(scene: Geometry, x: float, y: float, direction: Vector) -> float:
    """Return how far a ray runs before it can be over a tile, from x and y off their corner."""
    rows, cols = scene.tiles.shape
    half_x, half_y = cols * scene.cell_size_m / 2, rows * scene.cell_size_m / 2
    if abs(x - half_x) < half_x and abs(y - half_y) < half_y:
        return 0.0
    across = _slab(x - half_x, direction[0], half_x)[0]
    return min(max(across, _slab(y - half_y, direction[1], half_y)[0], 0.0) + 1e-9, 1e6)


@inner(fastmath=True)
def trace(
    scene: Geometry, origin: Vector, direction: Vector, limit: float, with_solids: bool
) -> Hit:
    """Return how many lengths of `direction` a ray runs, up to `limit`.

    With it come the normal, either way round, and the Kind of what stops it. `with_solids` says
    whether low rubble and resting drones can; they have NO_KIND, and count as level.
    """
    nearest, normal, kind = to_floor(scene, origin, direction, limit)
    if not is_flat(scene):
        nearest, found = first_triangle(scene.nodes, scene.triangles, origin, direction, nearest)
        if found >= 0:
            triangle = scene.triangles[found]
            normal, kind = normal_of(triangle, direction), int(triangle["kind"])
    return over_tiles(scene, origin, direction, (nearest, normal, kind), with_solids)


@inner(fastmath=True)
def to_floor(scene: Geometry, origin: Vector, direction: Vector, limit: float) -> Hit:
    """Return what `trace` would if there were only the endless floor."""
    lengths = (scene.floor_m - origin[2]) / direction[2] if direction[2] < 0 else limit
    return min(lengths, limit), (0.0, 0.0, 1.0), _FLOOR if lengths < limit else NO_KIND


@inner(fastmath=True)
def over_tiles(
    scene: Geometry, origin: Vector, direction: Vector, so_far: Hit, with_solids: bool
) -> Hit:
    """Return what a ray meets in the tiles, or else the hit so far."""
    size, tiles, (nearest, normal, kind) = scene.cell_size_m, scene.tiles, so_far
    x, y, (dx, dy, dz) = origin[0] - scene.west_m, origin[1] - scene.south_m, direction
    entered = _onto_tiles(scene, x, y, direction)
    col, row = math.floor((x + entered * dx) / size), math.floor((y + entered * dy) / size)
    east, north = int(dx >= 0), int(dy >= 0)
    per_x, per_y = 1 / max(abs(dx), 1e-9), 1 / max(abs(dy), 1e-9)
    next_x, next_y = abs((col + east) * size - x) * per_x, abs((row + north) * size - y) * per_y
    while 0 <= row < tiles.shape[0] and 0 <= col < tiles.shape[1] and entered < nearest:
        tile, left = tiles[row, col], min(next_x, next_y)
        for index in range(tile["walls"][0], tile["walls"][1]):
            wall = scene.walls[index]
            cos, sin, ox, oy = (
                wall["cos"],
                wall["sin"],
                origin[0] - wall["x"],
                origin[1] - wall["y"],
            )
            along = _slab(ox * cos + oy * sin, dx * cos + dy * sin, wall["along"])
            across = _slab(oy * cos - ox * sin, dy * cos - dx * sin, wall["across"])
            enter, leave = max(along[0], across[0]), min(along[1], across[1], nearest)
            if enter >= leave:
                continue
            if origin[2] + dz * max(enter, 0.0) >= WALL_HEIGHT_M:
                to_top = (WALL_HEIGHT_M - origin[2]) / dz if dz < 0 else leave
                if to_top < leave:
                    nearest, normal, kind = to_top, (0.0, 0.0, 1.0), _WALL
            elif enter >= 0:
                nearest, kind = enter, _WALL
                normal = (cos, sin, 0.0) if enter == along[0] else (-sin, cos, 0.0)
        lowest = origin[2] + dz * (min(left, nearest) if dz < 0 else entered)
        link = tile["link"] if with_solids and lowest < tile["top_m"] else 0
        while link:
            solid = scene.solids[scene.links[link]["solid"]]
            link = np.int64(scene.links[link]["next"])
            start = unrotate(solid["attitude"], minus(origin, solid["centre"]))
            aim = unrotate(solid["attitude"], direction)
            enter = hit_box(start, aim, vector(solid["half"]))[0]
            if enter < nearest:
                nearest, normal, kind = enter, (0.0, 0.0, 1.0), NO_KIND
        if next_x < next_y:
            col, next_x = col + 2 * east - 1, next_x + size * per_x
        else:
            row, next_y = row + 2 * north - 1, next_y + size * per_y
        entered = left
    return max(nearest, 0.0), normal, kind


@kernel
def in_sight(scene: Geometry, start: Vector, end: Vector, with_solids: bool = True) -> bool:
    return trace(scene, start, minus(end, start), 1.0, bool(with_solids))[0] >= 1.0


@kernel
def _trace_rows(
    scene: Geometry,
    rays: NDArray[np.float64],
    limit: float,
    with_solids: bool,
    lengths: NDArray[np.float64],
) -> None:
    for row in range(len(rays)):
        origin, direction = vector(rays[row, 0]), vector(rays[row, 1])
        lengths[row] = trace(scene, origin, direction, limit, with_solids)[0]


def ray_lengths(
    scene: Geometry,
    origins: ArrayLike,
    directions: ArrayLike,
    limit: float,
    with_solids: bool = True,
) -> NDArray[np.float64]:
    """Return how many lengths of its direction each ray runs. The two arrays broadcast."""
    rays = np.stack(np.broadcast_arrays(origins, directions), axis=-2, dtype=float)
    lengths = np.zeros(rays.shape[:-2])
    rows = np.ascontiguousarray(rays.reshape(-1, 2, 3))
    _trace_rows(scene, rows, float(limit), bool(with_solids), lengths.reshape(-1))
    return lengths


def sight_lines(
    scene: Geometry, starts: ArrayLike, ends: ArrayLike, with_solids: bool = True
) -> NDArray[np.bool_]:
    """Return `in_sight` for many pairs of points."""
    return ray_lengths(scene, starts, np.subtract(ends, starts), 1.0, with_solids) >= 1.0


@inner
def ground_under(scene: Geometry, point: Vector) -> float:
    """Return the height of the building under a point, whatever low rubble lies on it."""
    if is_flat(scene):
        return 0.0
    above_m = point[2] - scene.floor_m
    return point[2] - trace(scene, point, (0.0, 0.0, -1.0), above_m, False)[0]


@kernel
def mark_near(
    bodies: NDArray[np.void],
    moving: NDArray[np.int64],
    bounds: NDArray[np.float64],
    ahead_s: float,
    near: NDArray[np.bool_],
) -> None:
    """Mark the upright boxes (centre, half extents) that a moving drone could soon touch."""
    for box in range(len(near)):
        near[box] = False
    for index in moving:
        x, y, z = vector(bodies[index]["position"])
        reach_m = 0.12 + ahead_s * (length(bodies[index]["velocity"]) + 10 * ahead_s)
        for box in range(len(near)):
            near[box] |= (
                (abs(bounds[0, box] - x) < bounds[3, box] + reach_m)
                & (abs(bounds[1, box] - y) < bounds[4, box] + reach_m)
                & (abs(bounds[2, box] - z) < bounds[5, box] + reach_m)
            )


def box_bounds(boxes: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the (6, n) bounds of boxes, for `mark_near`."""
    # Uncompiled, the vector functions take whole columns.
    reach_m = extent(boxes[:, HALF].T, boxes[:, QUATERNION].T)
    return np.ascontiguousarray(np.vstack([boxes[:, CENTRE].T, reach_m]))
