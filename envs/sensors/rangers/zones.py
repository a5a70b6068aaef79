"""The VL53L5CX: 8 x 8 zones, each of which blends the surfaces that it sees.

Only the rows that the firmware reads are worked out. On the lattice those are the most level one of
each ranger that faces sideways, and the middle ones of the ranger that faces up.
"""

import math

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import (
    DOWN_RANGER,
    NO_ECHO_M,
    RANGER_AXES,
    UP_RANGER,
    ZONE_PITCH,
    ZONES,
)
from slugswarm.envs.physics.bundle import BUNDLE_RAYS, BUNDLE_SIZE, cast_bundle, load_ray, ray_end
from slugswarm.envs.physics.hierarchy import normal_of
from slugswarm.envs.physics.scene import (
    DRONE_HALF_M,
    Geometry,
    is_flat,
    over_tiles,
    tiles_near,
    to_floor,
)
from slugswarm.envs.sensors.flaws import jitter
from slugswarm.envs.sensors.rangers.echo import (
    FLOOR_RETURN,
    RANGE_M,
    Air,
    echo_of,
    faintness,
    from_drone,
    nearest_echo_m,
    returned,
)
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import Vector, cross, dot, minus, plus, rotate, store, vector
from slugswarm.worlds.solids import WALL_HEIGHT_M

#: Four for each zone that faces down.
DOWN_RAYS = 4 * ZONES**2

_MIDDLE = (ZONES - 1) / 2
_SEES_DRONES_M = 1.6
f32 = np.float32


@inner
def _measured_m(flaws: np.void, air: Air, ranger: int, depth_m: float) -> float:
    if depth_m >= NO_ECHO_M:
        return NO_ECHO_M
    sd_m = (0.002 + 0.0018 * depth_m**2) * faintness(air, depth_m)
    return max(depth_m * flaws["range_gain"][ranger] + jitter(flaws, sd_m), 0.0)


@inner(fastmath=True)
def _cut(rays: NDArray[np.float32], offset: Vector, a: Vector, b: Vector, half: Vector) -> None:
    """Shorten the rays that meet a box with axes a and b, whose centre is at `offset`."""
    c = cross(a, b)
    to_a, to_b, to_c = f32(dot(offset, a)), f32(dot(offset, b)), f32(dot(offset, c))
    for i in range(DOWN_RAYS):
        x, y, z = rays[0, i], rays[1, i], rays[2, i]
        per_a = f32(1) / (f32(a[0]) * x + f32(a[1]) * y + f32(a[2]) * z + f32(1e-9))
        per_b = f32(1) / (f32(b[0]) * x + f32(b[1]) * y + f32(b[2]) * z + f32(1e-9))
        per_c = f32(1) / (f32(c[0]) * x + f32(c[1]) * y + f32(c[2]) * z + f32(1e-9))
        by_a, by_b = f32(half[0]) * abs(per_a), f32(half[1]) * abs(per_b)
        by_c = f32(half[2]) * abs(per_c)
        enter = max(to_a * per_a - by_a, to_b * per_b - by_b, to_c * per_c - by_c)
        leave = min(to_a * per_a + by_a, to_b * per_b + by_b, to_c * per_c + by_c, rays[3, i])
        rays[3, i] = enter if (enter > f32(0)) & (enter < leave) else rays[3, i]


@inner
def _cut_by_box(
    rays: NDArray[np.float32], offset: Vector, attitude: NDArray[np.float64], half: Vector
) -> None:
    a, b = rotate(attitude, (1.0, 0.0, 0.0)), rotate(attitude, (0.0, 1.0, 0.0))
    _cut(rays, offset, a, b, half)


@inner(fastmath=True)
def _cast_down(scene: Geometry, body: np.void, rays: NDArray[np.float32]) -> None:
    """Fill in each ray's direction, and its depth to whatever it meets."""
    origin, attitude = vector(body["position"]), body["attitude"]
    ahead, left = rotate(attitude, (1.0, 0.0, 0.0)), rotate(attitude, (0.0, 1.0, 0.0))
    down, height_m = cross(left, ahead), origin[2] - scene.floor_m
    for i in range(DOWN_RAYS):
        x = f32(((i >> 5) - _MIDDLE + 0.5 * (i >> 1 & 1) - 0.25) * ZONE_PITCH)
        y = f32(((i >> 2 & 7) - _MIDDLE + 0.5 * (i & 1) - 0.25) * ZONE_PITCH)
        rays[0, i] = f32(down[0]) + x * f32(ahead[0]) + y * f32(left[0])
        rays[1, i] = f32(down[1]) + x * f32(ahead[1]) + y * f32(left[1])
        rays[2, i] = f32(down[2]) + x * f32(ahead[2]) + y * f32(left[2])
        rays[3, i] = min(f32(height_m) / max(-rays[2, i], f32(1e-3)), f32(RANGE_M))
    bundle = rays[4][:BUNDLE_SIZE]
    for first in range(0, 0 if is_flat(scene) else DOWN_RAYS, BUNDLE_RAYS):
        for slot in range(BUNDLE_RAYS):
            i = first + slot
            load_ray(bundle, slot, (rays[0, i], rays[1, i], rays[2, i]), rays[3, i])
        cast_bundle(scene.nodes, scene.triangles, origin, bundle)
        for slot in range(BUNDLE_RAYS):
            rays[3, first + slot] = ray_end(bundle, slot)[0]
    spot, reach_m = plus(origin, down, height_m), 0.62 * height_m
    south, north, west, east = tiles_near(scene, spot, (reach_m, reach_m, 0.0))
    for row in range(south, north):
        for col in range(west, east):
            tile = scene.tiles[row, col]
            link = tile["link"]
            while link:
                solid = scene.solids[scene.links[link]["solid"]]
                link = np.int64(scene.links[link]["next"])
                half, (dx, dy, _) = vector(solid["half"]), minus(solid["centre"], spot)
                long_m, wide_m = max(half), max(min(half[0], half[1]), half[2])
                if dx * dx + dy * dy < (reach_m + long_m + 0.5 * wide_m) ** 2:
                    _cut_by_box(rays, minus(solid["centre"], origin), solid["attitude"], half)
            for index in range(tile["walls"][0], tile["walls"][1]):
                wall = scene.walls[index]
                a, b = (wall["cos"], wall["sin"], 0.0), (-wall["sin"], wall["cos"], 0.0)
                centre = (wall["x"], wall["y"], WALL_HEIGHT_M / 2)
                if abs(dot(minus(centre, spot), b)) < reach_m + wall["across"]:
                    half = (wall["along"], wall["across"], WALL_HEIGHT_M / 2)
                    _cut(rays, minus(centre, origin), a, b, half)


@kernel(nogil=True)
def read_down_zones(
    scene: Geometry,
    air: Air,
    bodies: NDArray[np.void],
    units: NDArray[np.void],
    readings: NDArray[np.void],
    moving: NDArray[np.int64],
    rays: NDArray[np.float32],
) -> None:
    """Fill in each moving drone's down ranger. `rays`, (5, DOWN_RAYS), is working space."""
    for index in moving:
        body, zones_m = bodies[index], readings[index]["down_zones_m"]
        _cast_down(scene, body, rays)
        for other in moving:
            x, y, z = offset = minus(bodies[other]["position"], body["position"])
            if z < -0.05 and x * x + y * y < z * z:
                _cut_by_box(rays, offset, bodies[other]["attitude"], DRONE_HALF_M)
        for zone in range(ZONES**2):
            total = moment = 0.0
            for i in range(4 * zone, 4 * zone + 4):
                weight = 1 / max(rays[3, i], 0.02) ** 2
                total, moment = total + weight, moment + weight * rays[3, i]
            depth_m, i = moment / total, 4 * zone
            slant = math.sqrt(rays[0, i] ** 2 + rays[1, i] ** 2 + rays[2, i] ** 2)
            strength = returned(air, FLOOR_RETURN * abs(rays[2, i]) / slant, depth_m * slant)
            depth_m = depth_m if strength > air.faintest else NO_ECHO_M
            zones_m[zone] = _measured_m(units[index], air, DOWN_RANGER, depth_m)
        readings[index]["down_m"] = min(zones_m[27], zones_m[28], zones_m[35], zones_m[36])


@inner
def _drones_in_view(
    bodies: NDArray[np.void],
    moving: NDArray[np.int64],
    origin: Vector,
    axes: tuple[Vector, Vector, Vector],
    near: NDArray[np.float64],
) -> int:
    """Fill rows with each drone's place along a ranger's three axes, and say how many."""
    count = 0
    for other in moving:
        offset = minus(bodies[other]["position"], origin)
        depth_m, left_m, up_m = dot(offset, axes[0]), dot(offset, axes[1]), dot(offset, axes[2])
        inside = max(abs(left_m), abs(up_m)) < ZONES / 2 * ZONE_PITCH * depth_m + DRONE_HALF_M[0]
        if inside and 0 < depth_m < _SEES_DRONES_M and count < len(near):
            store(near[count], (depth_m, left_m, up_m))
            count += 1
    return count


@inner
def _ray(axes: tuple[Vector, Vector, Vector], number: int) -> Vector:
    """Return one of a frame's rays. Each zone has two, on its diagonal."""
    zone, aside = number >> 1, 0.5 * (number & 1) - 0.25
    left, up = zone % ZONES - _MIDDLE + aside, zone // ZONES - _MIDDLE + aside
    return plus(plus(axes[0], axes[1], left * ZONE_PITCH), axes[2], up * ZONE_PITCH)


@inner
def _read_rows(
    scene: Geometry,
    air: Air,
    bodies: NDArray[np.void],
    moving: NDArray[np.int64],
    own: int,
    flaws: np.void,
    ranger: int,
    rows: tuple[int, int],
    space: tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float32]],
    zones_m: NDArray[np.float64],
) -> None:
    """Fill in a range of one ranger's rows."""
    (returns, near, bundle), attitude = space, bodies[own]["attitude"]
    origin, frame = vector(bodies[own]["position"]), RANGER_AXES[ranger]
    axes = rotate(attitude, frame[0]), rotate(attitude, frame[1]), rotate(attitude, frame[2])
    others = _drones_in_view(bodies, moving, origin, axes, near)
    tall_m = DRONE_HALF_M[0] if ranger == UP_RANGER else DRONE_HALF_M[2]
    first, last = 2 * ZONES * rows[0], 2 * ZONES * rows[1]
    for number in range(first, last):
        slot = (number - first) % BUNDLE_RAYS
        if slot == 0 and not is_flat(scene):
            for ahead in range(BUNDLE_RAYS):
                load_ray(bundle, ahead, _ray(axes, number + ahead), RANGE_M)
            cast_bundle(scene.nodes, scene.triangles, origin, bundle)
        ray = _ray(axes, number)
        hit = to_floor(scene, origin, ray, RANGE_M)
        lengths, found = ray_end(bundle, slot)
        if not is_flat(scene) and found >= 0 and lengths < hit[0]:
            triangle = scene.triangles[found]
            hit = float(np.float64(lengths)), normal_of(triangle, ray), int(triangle["kind"])
        depth_m, strength = echo_of(air, ray, over_tiles(scene, origin, ray, hit, True))
        returns[number & 1, 0], returns[number & 1, 1] = depth_m, strength / 2
        if number & 1:
            zone = number >> 1
            left, up = (zone % ZONES - _MIDDLE) * ZONE_PITCH, (zone // ZONES - _MIDDLE) * ZONE_PITCH
            for row in range(others):
                seen = vector(near[row])
                returns[2 + row, 0] = seen[0] - DRONE_HALF_M[0] / 2
                returns[2 + row, 1] = from_drone(air, seen, left, up, ZONE_PITCH / 2, tall_m)
            depth_m = nearest_echo_m(air, returns, 2 + others)
            zones_m[zone] = _measured_m(flaws, air, ranger, depth_m)


@kernel(nogil=True)
def read_side_zones(
    scene: Geometry,
    air: Air,
    bodies: NDArray[np.void],
    units: NDArray[np.void],
    readings: NDArray[np.void],
    moving: NDArray[np.int64],
    returns: NDArray[np.float64],
    near: NDArray[np.float64],
    bundle: NDArray[np.float32],
    whole: bool,
) -> None:
    """Fill in each moving drone's side and up rangers. The last three arrays are for working."""
    space = returns, near, bundle
    for index in moving:
        attitude, sensors, flaws = bodies[index]["attitude"], readings[index], units[index]
        top = rotate(attitude, (0.0, 0.0, 1.0))
        for side in range(4):
            level = -rotate(attitude, RANGER_AXES[side, 0])[2] / max(top[2], 0.1) / ZONE_PITCH
            row = min(max(math.floor(level) + ZONES // 2, 0), ZONES - 1)
            rows, frame_m = (0, ZONES) if whole else (row, row + 1), sensors["side_frames_m"][side]
            _read_rows(scene, air, bodies, moving, index, flaws, side, rows, space, frame_m)
            for zone in range(ZONES):
                sensors["side_zones_m"][side, zone] = frame_m[row * ZONES + zone]
            right_m, left_m = sensors["side_zones_m"][side, 3], sensors["side_zones_m"][side, 4]
            alike = abs(left_m - right_m) < 0.05
            sensors["sides_m"][side] = (left_m + right_m) / 2 if alike else min(left_m, right_m)
            sensors["side_rows"][side] = (row - _MIDDLE) * ZONE_PITCH
        rows, frame_m = (0, ZONES) if whole else (2, ZONES - 2), sensors["up_zones_m"]
        _read_rows(scene, air, bodies, moving, index, flaws, UP_RANGER, rows, space, frame_m)
        sensors["up_m"] = NO_ECHO_M
        for row in range(2, ZONES - 2):
            for zone in range(row * ZONES + 2, (row + 1) * ZONES - 2):
                sensors["up_m"] = min(sensors["up_m"], frame_m[zone])
