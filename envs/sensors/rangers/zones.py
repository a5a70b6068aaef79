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
from slugswarm.envs.physics.bundle import aim, cast_bundle, cut_by_solid, direction_of, hit_of
from slugswarm.envs.physics.scene import DRONE_HALF_M, Geometry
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
from slugswarm.support.lanes import LANES, load
from slugswarm.support.rotation import Vector, cross, dot, length, minus, rotate, store, vector

#: Four for each zone that faces down.
DOWN_RAYS = 4 * ZONES**2

_MIDDLE = (ZONES - 1) / 2
_SEES_DRONES_M = 1.6


def _rays_across(columns: NDArray[np.float64], rows: NDArray[np.float64]) -> NDArray[np.float32]:
    """Return how far rays lean along a ranger's two cross axes, from their places in zones."""
    return np.array((np.stack([columns, rows]) - _MIDDLE) * ZONE_PITCH, np.float32)


_N = np.arange(DOWN_RAYS)
_DOWN_RAYS = _rays_across((_N >> 5) + (_N >> 1 & 1) / 2 - 0.25, (_N >> 2 & 7) + (_N & 1) / 2 - 0.25)
# Any other zone has two, on its diagonal, so that a row of zones is a packet.
_SIDE_RAYS = _rays_across((_N >> 1 & 7) + (_N & 1) / 2 - 0.25, (_N >> 4) + (_N & 1) / 2 - 0.25)


@inner
def _measured_m(flaws: np.void, air: Air, ranger: int, depth_m: float) -> float:
    if depth_m >= NO_ECHO_M:
        return NO_ECHO_M
    sd_m = (0.002 + 0.0018 * depth_m**2) * faintness(air, depth_m)
    return max(depth_m * flaws["range_gain"][ranger] + jitter(flaws, sd_m), 0.0)


@inner(fastmath=True)
def _cast(
    scene: Geometry,
    origin: Vector,
    axes: tuple[Vector, Vector, Vector],
    rays: NDArray[np.float32],
    first: int,
    bundle: NDArray[np.void],
) -> None:
    """Cast a bundle of a ranger's rays, from one packet of them on."""
    ahead, a, b = axes
    for index in range(len(bundle)):
        u, v = load(rays[0], LANES * (first + index)), load(rays[1], LANES * (first + index))
        x, y = ahead[0] + u * a[0] + v * b[0], ahead[1] + u * a[1] + v * b[1]
        aim(bundle[index], x, y, ahead[2] + u * a[2] + v * b[2], RANGE_M)
    cast_bundle(scene, origin, bundle)


@kernel
def read_down_zones(
    scene: Geometry,
    air: Air,
    bodies: NDArray[np.void],
    units: NDArray[np.void],
    readings: NDArray[np.void],
    moving: NDArray[np.int64],
    bundle: NDArray[np.void],
) -> None:
    """Fill in each moving drone's down ranger. `bundle` has room for DOWN_RAYS."""
    for index in moving:
        body, zones_m = bodies[index], readings[index]["down_zones_m"]
        ahead = rotate(body["attitude"], (1.0, 0.0, 0.0))
        left = rotate(body["attitude"], (0.0, 1.0, 0.0))
        axes = cross(left, ahead), ahead, left
        _cast(scene, vector(body["position"]), axes, _DOWN_RAYS, 0, bundle)
        for other in moving:
            x, y, z = offset = minus(bodies[other]["position"], body["position"])
            if z < -0.05 and x * x + y * y < z * z:
                cut_by_solid(bundle, 0, offset, bodies[other]["attitude"], DRONE_HALF_M)
        for zone in range(ZONES**2):
            packet, first = bundle[4 * zone // LANES], 4 * zone % LANES
            total = moment = 0.0
            for lane in range(first, first + 4):
                weight = 1 / max(packet["lengths"][lane], 0.02) ** 2
                total, moment = total + weight, moment + weight * packet["lengths"][lane]
            depth_m, ray = moment / total, direction_of(packet, first)
            slant = length(ray)
            strength = returned(air, FLOOR_RETURN * abs(ray[2]) / slant, depth_m * slant)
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
def _read_rows(
    scene: Geometry,
    air: Air,
    bodies: NDArray[np.void],
    moving: NDArray[np.int64],
    own: int,
    flaws: np.void,
    ranger: int,
    rows: tuple[int, int],
    space: tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.void]],
    zones_m: NDArray[np.float64],
) -> None:
    """Fill in a range of one ranger's rows."""
    (returns, near, bundle), attitude = space, bodies[own]["attitude"]
    origin, frame = vector(bodies[own]["position"]), RANGER_AXES[ranger]
    axes = rotate(attitude, frame[0]), rotate(attitude, frame[1]), rotate(attitude, frame[2])
    others = _drones_in_view(bodies, moving, origin, axes, near)
    tall_m = DRONE_HALF_M[0] if ranger == UP_RANGER else DRONE_HALF_M[2]
    _cast(scene, origin, axes, _SIDE_RAYS, rows[0], bundle[: rows[1] - rows[0]])
    for zone in range(ZONES * rows[0], ZONES * rows[1]):
        packet, column = bundle[zone // ZONES - rows[0]], zone % ZONES
        for ray in range(2):
            lane = 2 * column + ray
            depth_m, strength = echo_of(air, direction_of(packet, lane), hit_of(packet, lane))
            returns[ray, 0], returns[ray, 1] = depth_m, strength / 2
        left, up = (column - _MIDDLE) * ZONE_PITCH, (zone // ZONES - _MIDDLE) * ZONE_PITCH
        for row in range(others):
            seen = vector(near[row])
            returns[2 + row, 0] = seen[0] - DRONE_HALF_M[0] / 2
            returns[2 + row, 1] = from_drone(air, seen, left, up, ZONE_PITCH / 2, tall_m)
        zones_m[zone] = _measured_m(flaws, air, ranger, nearest_echo_m(air, returns, 2 + others))


@kernel
def read_side_zones(
    scene: Geometry,
    air: Air,
    bodies: NDArray[np.void],
    units: NDArray[np.void],
    readings: NDArray[np.void],
    moving: NDArray[np.int64],
    returns: NDArray[np.float64],
    near: NDArray[np.float64],
    bundle: NDArray[np.void],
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
