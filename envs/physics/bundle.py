"""Rays that leave one point, cast through the scene all at once.

A bundle is an array of packets, each of sixteen rays that run close together and are tested for the
price of one. The hierarchy is walked once for the whole bundle, with a list of the packets that are
still in each node. Rays end where `trace` would end them, to single precision.
"""

import math

import numpy as np
from numpy.typing import NDArray

from slugswarm.envs.physics.hierarchy import corner_of
from slugswarm.envs.physics.scene import NO_KIND, Geometry, Hit, tiles_near
from slugswarm.support.compiled import inner
from slugswarm.support.lanes import LANES, Lanes, any_of, least, load, most, put, size_of, where
from slugswarm.support.rotation import (
    Vector,
    cross,
    dot,
    length,
    minus,
    plus,
    rotate,
    scaled,
    vector,
)
from slugswarm.worlds.solids import WALL_HEIGHT_M, Kind

_DEPTHS = 64
PACKET = np.dtype(
    [
        *((name, "f4", LANES) for name in ("x", "y", "z", "per_x", "per_y", "per_z")),
        ("lengths", "f4", LANES),  # of its direction, that each ray runs
        # Of what stops it. The normal is a unit one.
        *((name, "f4", LANES) for name in ("normal_x", "normal_y", "normal_z", "kind")),
        # For each depth of the hierarchy, a list's next packet or -1; and in packet 0, its first.
        ("next", "i2", _DEPTHS),
        ("first", "i2", _DEPTHS),
    ],
    align=True,
)
#: The x, y and z of a packet's directions.
Rays = tuple[Lanes, Lanes, Lanes]

_SEAM_RAD = 1e-6  # triangles seem this much larger, so that rounding lets no ray between them
_FLOOR, _WALL = int(Kind.FLOOR), int(Kind.WALL)


@inner(fastmath=True)
def _inverse(lanes: Lanes) -> Lanes:
    return 1 / where(size_of(lanes) < 1e-12, 1e-12, lanes)


@inner(fastmath=True)
def aim(packet: np.void, x: Lanes, y: Lanes, z: Lanes, limit: Lanes) -> None:
    """A ray with a limit of 0 meets nothing."""
    put(packet["x"], 0, x)
    put(packet["y"], 0, y)
    put(packet["z"], 0, z)
    put(packet["per_x"], 0, _inverse(x))
    put(packet["per_y"], 0, _inverse(y))
    put(packet["per_z"], 0, _inverse(z))
    put(packet["lengths"], 0, limit)
    put(packet["kind"], 0, NO_KIND)


@inner
def direction_of(packet: np.void, lane: int) -> Vector:
    x, y, z = packet["x"][lane], packet["y"][lane], packet["z"][lane]
    return np.float64(x), np.float64(y), np.float64(z)


@inner
def hit_of(packet: np.void, lane: int) -> Hit:
    x, y, z = packet["normal_x"][lane], packet["normal_y"][lane], packet["normal_z"][lane]
    normal = np.float64(x), np.float64(y), np.float64(z)
    return np.float64(packet["lengths"][lane]), normal, int(packet["kind"][lane])


@inner(fastmath=True)
def _rays_of(packet: np.void) -> Rays:
    return load(packet["x"], 0), load(packet["y"], 0), load(packet["z"], 0)


@inner(fastmath=True)
def _along(rays: Rays, axis: Vector) -> Lanes:
    return rays[0] * axis[0] + rays[1] * axis[1] + rays[2] * axis[2]


@inner(fastmath=True)
def _stop(packet: np.void, may: Lanes, lengths: Lanes, normal: Vector, kind: int) -> None:
    """End those of some rays that have not ended sooner."""
    before = load(packet["lengths"], 0)
    stops = may & (lengths < before)
    put(packet["lengths"], 0, where(stops, lengths, before))
    put(packet["normal_x"], 0, where(stops, normal[0], load(packet["normal_x"], 0)))
    put(packet["normal_y"], 0, where(stops, normal[1], load(packet["normal_y"], 0)))
    put(packet["normal_z"], 0, where(stops, normal[2], load(packet["normal_z"], 0)))
    put(packet["kind"], 0, where(stops, kind, load(packet["kind"], 0)))


@inner
def _list_all(bundle: NDArray[np.void]) -> None:
    """List at depth 0 each packet that has a ray to cast."""
    first = -1
    for index in range(len(bundle)):
        bundle[index]["next"][0] = first
        first = index if any_of(load(bundle[index]["lengths"], 0) >= 1e-30) else first
    bundle[0]["first"][0] = first


@inner(fastmath=True)
def _list_entering(bundle: NDArray[np.void], depth: int, low: Vector, high: Vector) -> int:
    """List one depth down the packets that enter an upright box, and return the first."""
    around = max(low[0], low[1], low[2]) < 0 < min(high[0], high[1], high[2])
    index, first = int(bundle[0]["first"][depth]), -1
    while index >= 0:
        packet, enters = bundle[np.uint32(index)], True
        if not around:
            x, y, z = load(packet["per_x"], 0), load(packet["per_y"], 0), load(packet["per_z"], 0)
            a, b, c = x * low[0], y * low[1], z * low[2]
            u, v, w = x * high[0], y * high[1], z * high[2]
            enter = most(most(least(a, u), least(b, v)), most(least(c, w), 1e-9))
            leave = least(least(most(a, u), most(b, v)), most(c, w))
            enters = any_of(least(leave, load(packet["lengths"], 0)) >= enter)
        packet["next"][depth + 1] = first
        first, index = first + (index - first) * enters, int(packet["next"][depth])
    bundle[0]["first"][depth + 1] = first
    return first


@inner(fastmath=True)
def _cut_by_triangle(
    bundle: NDArray[np.void], depth: int, triangle: np.void, origin: Vector
) -> None:
    """End the listed rays that are inside all three planes through the origin and an edge."""
    a, b = minus(corner_of(triangle, 0), origin), minus(corner_of(triangle, 1), origin)
    c = minus(corner_of(triangle, 2), origin)
    ab, bc, ca = cross(a, b), cross(b, c), cross(c, a)
    volume = dot(ab, c)
    side = 1.0 if volume > 0 else -1.0
    p, q, r = scaled(ab, side), scaled(bc, side), scaled(ca, side)
    away = plus(plus(p, q, 1.0), r, 1.0)
    seam = -_SEAM_RAD * math.sqrt(max(dot(ab, ab), dot(bc, bc), dot(ca, ca)))
    index = int(bundle[0]["first"][depth]) if volume else -1
    while index >= 0:
        packet = bundle[np.uint32(index)]
        rays = _rays_of(packet)
        inside = least(least(_along(rays, p), _along(rays, q)), _along(rays, r)) >= seam
        if any_of(inside):
            lengths = abs(volume) / most(_along(rays, away), 1e-30)
            _stop(packet, inside, lengths, scaled(away, -1 / length(away)), int(triangle["kind"]))
        index = int(packet["next"][depth])


@inner(fastmath=True)
def _remoteness(node: np.void, origin: Vector) -> float:
    """Return the square of the distance to a node's box."""
    low, high = minus(node["low"], origin), minus(origin, node["high"])
    apart = max(low[0], high[0], 0.0), max(low[1], high[1], 0.0), max(low[2], high[2], 0.0)
    return dot(apart, apart)


@inner(fastmath=True)
def cut_by_triangles(scene: Geometry, origin: Vector, bundle: NDArray[np.void]) -> None:
    """End each ray at the first triangle that it meets, with the normal on its own side."""
    nodes, index, trail = scene.nodes, 1, 0
    _list_all(bundle)
    while len(nodes):
        node = nodes[np.uint32(index)]
        first, depth = int(node["first"]), int(node["depth"])
        low, high = minus(node["low"], origin), minus(node["high"], origin)
        if _list_entering(bundle, depth, low, high) >= 0:
            if node["count"] == 0:
                left, right = nodes[np.uint32(first)], nodes[np.uint32(first + 1)]
                index = first + (_remoteness(right, origin) < _remoteness(left, origin))
                trail = 2 * trail + 1
                continue
            for row in range(first, first + node["count"]):
                _cut_by_triangle(bundle, depth + 1, scene.triangles[np.uint32(row)], origin)
        if trail == 0:
            return
        while trail & 1 == 0:
            index, trail = int(nodes[np.uint32(index)]["parent"]), trail >> 1
        index, trail = index ^ 1, trail ^ 1


@inner(fastmath=True)
def slab(rays: Rays, offset: Vector, axis: Vector, half: float) -> tuple[Lanes, Lanes]:
    """Return where rays enter and leave the space between two planes."""
    per = _inverse(_along(rays, axis))
    middle, aside = per * dot(offset, axis), size_of(per) * half
    return middle - aside, middle + aside


@inner(fastmath=True)
def _cut_by_box(
    bundle: NDArray[np.void],
    depth: int,
    offset: Vector,
    a: Vector,
    b: Vector,
    half: Vector,
    kind: int,
) -> None:
    """End the listed rays that meet a box with axes a and b. All but a wall count as level."""
    c, index = cross(a, b), int(bundle[0]["first"][depth])
    while index >= 0:
        packet = bundle[np.uint32(index)]
        rays = _rays_of(packet)
        along, across = slab(rays, offset, a, half[0]), slab(rays, offset, b, half[1])
        up = slab(rays, offset, c, half[2])
        enter = most(most(along[0], across[0]), up[0])
        meets = (enter >= 0) & (enter < least(least(along[1], across[1]), up[1]))
        if any_of(meets):
            if kind == _WALL:
                _stop(packet, meets & (along[0] >= enter), enter, a, kind)
                _stop(packet, meets & (across[0] >= enter), enter, b, kind)
            _stop(packet, meets, enter, (0.0, 0.0, 1.0), kind)
        index = int(packet["next"][depth])


@inner(fastmath=True)
def cut_by_solid(
    bundle: NDArray[np.void],
    depth: int,
    offset: Vector,
    attitude: NDArray[np.float64],
    half: Vector,
) -> None:
    """Depth 0 lists every packet of a bundle that has been cast."""
    a, b = rotate(attitude, (1.0, 0.0, 0.0)), rotate(attitude, (0.0, 1.0, 0.0))
    _cut_by_box(bundle, depth, offset, a, b, half, NO_KIND)


@inner(fastmath=True)
def _tiles_crossed(
    scene: Geometry, origin: Vector, bundle: NDArray[np.void]
) -> tuple[int, int, int, int]:
    west = east = south = north = np.float32(0)
    for index in range(len(bundle)):
        packet = bundle[index]
        for lane in range(LANES):
            lengths = packet["lengths"][lane]
            x, y = packet["x"][lane] * lengths, packet["y"][lane] * lengths
            west, east, south, north = min(west, x), max(east, x), min(south, y), max(north, y)
    middle = plus(origin, (west + east, south + north, 0.0), 0.5)
    return tiles_near(scene, middle, scaled((east - west, north - south, 0.0), 0.5))


@inner(fastmath=True)
def _cut_by_tiles(scene: Geometry, origin: Vector, bundle: NDArray[np.void]) -> None:
    south, north, west, east = _tiles_crossed(scene, origin, bundle)
    size_m, middle_m = scene.cell_size_m, WALL_HEIGHT_M / 2
    for row in range(south, north):
        for col in range(west, east):
            tile = scene.tiles[row, col]
            link, first, end = np.int64(tile["link"]), tile["walls"][0], tile["walls"][1]
            corner = scene.west_m + col * size_m, scene.south_m + row * size_m, scene.floor_m
            low = minus(corner, origin)
            x, y = low[0] + size_m, low[1] + size_m
            if first < end and _list_entering(bundle, 0, low, (x, y, low[2] + WALL_HEIGHT_M)) >= 0:
                for index in range(first, end):
                    wall = scene.walls[index]
                    a, b = (wall["cos"], wall["sin"], 0.0), (-wall["sin"], wall["cos"], 0.0)
                    offset = minus((wall["x"], wall["y"], middle_m), origin)
                    half = wall["along"], wall["across"], middle_m
                    _cut_by_box(bundle, 1, offset, a, b, half, _WALL)
            top_m = tile["top_m"] - origin[2]
            if link and _list_entering(bundle, 0, low, (x, y, top_m)) >= 0:
                while link:
                    solid = scene.solids[scene.links[link]["solid"]]
                    link = np.int64(scene.links[link]["next"])
                    offset = minus(solid["centre"], origin)
                    cut_by_solid(bundle, 1, offset, solid["attitude"], vector(solid["half"]))


@inner(fastmath=True)
def cast_bundle(scene: Geometry, origin: Vector, bundle: NDArray[np.void]) -> None:
    """End each ray that has been aimed at the first solid thing that it meets."""
    for index in range(len(bundle)):
        packet = bundle[index]
        lengths = most(load(packet["per_z"], 0) * (scene.floor_m - origin[2]), 0)
        _stop(packet, load(packet["z"], 0) < 0, lengths, (0.0, 0.0, 1.0), _FLOOR)
    cut_by_triangles(scene, origin, bundle)
    _cut_by_tiles(scene, origin, bundle)
