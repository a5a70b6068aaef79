"""The map: which of the voxels round a drone its six rangers have seen, and found solid.

A column of voxels is a machine word, with a bit for each level. An echo raises a voxel's count and
a ray that passes through lowers it, so a flyer that has gone, or an error of drift, fades.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import (
    DOWN_RANGER,
    MAP_VOXELS,
    NO_ECHO_M,
    RANGER_AXES,
    UP_RANGER,
    VOXEL_M,
    ZONE_PITCH,
    ZONES,
)
from slugswarm.controllers.lag import aimed_then
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import Vector, dot, length, minus, plus, scaled, vector


class Mapping(NamedTuple):
    furthest_m: float = 1.9  # of an echo that is mapped: a zone is three voxels wide there
    silent_m: float = 1.1  # no echo means clear air this far; a dark or slanting wall may be beyond
    short_m: float = 0.12  # a ray stops so far before its echo, which blends near and far
    dense_m: float = 0.35  # any nearer, four rays cross a voxel, and one would do
    sparse_m: float = 0.65  # any further, a zone is taller than a voxel
    nearest_share: float = 0.65  # of a flyer's range, which is by brightness and so only rough
    furthest_share: float = 1.5
    aside_m: float = 0.16  # from a ray that it may echo: half its width, and its travel since
    aside_rad: float = 0.05  # and half a zone


MAPPING = Mapping()
WRAP = MAP_VOXELS - 1

_ONE, _ALL = np.uint64(1), np.uint64(2**64 - 1)
_MIDDLE = (ZONES - 1) / 2
_FAR = 2**20  # voxels: added so that truncating rounds down; a whole number of wraps


@inner
def voxel_of(at_m: float) -> int:
    """Return the number of the voxel, along one axis, whose centre is nearest."""
    return int(at_m * (1 / VOXEL_M) + (_FAR + 0.5)) - _FAR


@inner
def _bit(level: int) -> np.uint64:
    return _ONE << np.uint64(level & WRAP)


@inner
def solid_in(column: np.void) -> np.uint64:
    return np.uint64(column["ones"] | column["twos"] | column["fours"])


@inner
def _keep(column: np.void, levels: np.uint64) -> None:
    column["seen"] &= levels
    column["ones"] &= levels
    column["twos"] &= levels
    column["fours"] &= levels


@inner
def _follow(estimate: np.void, columns: NDArray[np.void]) -> None:
    """Keep the drone in the map's middle. What falls off one edge is cleared for the other."""
    centre = estimate["map_centre"]
    for axis in range(3):
        now = voxel_of(estimate["position"][axis])
        first = min(now, centre[axis])
        for passed in range(first, first + min(abs(now - centre[axis]), MAP_VOXELS)):
            edge = (passed + MAP_VOXELS // 2) & WRAP
            for i in range(edge if axis == 0 else 0, edge + 1 if axis == 0 else MAP_VOXELS):
                for j in range(edge if axis == 1 else 0, edge + 1 if axis == 1 else MAP_VOXELS):
                    _keep(columns[i, j], _ALL ^ (_bit(edge) if axis == 2 else _ALL))
                    columns[i, j]["weight"] *= axis == 2
        centre[axis] = now


@inner
def _pass_through(column: np.void, level: int, tall: bool) -> None:
    bit = _bit(level)
    column["seen"] |= (bit | _bit(level - 1) | _bit(level + 1)) if tall else bit
    if solid_in(column) & bit:
        column["ones"] ^= bit
        borrow = column["ones"] & bit
        column["twos"] ^= borrow
        column["fours"] ^= column["twos"] & borrow


@inner
def note_echo(columns: NDArray[np.void], at_m: Vector) -> None:
    """Raise a voxel's count to four, or to seven if it was solid already."""
    column = columns[voxel_of(at_m[0]) & WRAP, voxel_of(at_m[1]) & WRAP]
    bit = _bit(voxel_of(at_m[2]))
    again = solid_in(column) & bit
    column["seen"] |= bit
    column["ones"] |= again
    column["twos"] |= again
    column["fours"] |= bit


@inner
def may_be_a_flyer(estimate: np.void, way: Vector) -> bool:
    for flyer in range(estimate["flyers_seen"]):
        to_flyer = vector(estimate["to_flyers_m"][flyer])
        away_m = length(to_flyer)
        along_m = dot(way, to_flyer) / away_m
        if MAPPING.nearest_share * away_m < along_m < MAPPING.furthest_share * away_m:
            aside_m = length(minus(way, scaled(to_flyer, along_m / away_m)))
            if aside_m < MAPPING.aside_m + MAPPING.aside_rad * along_m:
                return True
    return False


@inner
def zone_ray(axes: tuple[Vector, Vector, Vector], zone: int) -> Vector:
    """Return the way that a zone looks, as long as it takes to go a metre along the axis."""
    across = plus(axes[0], axes[1], (zone % ZONES - _MIDDLE) * ZONE_PITCH)
    return plus(across, axes[2], (zone // ZONES - _MIDDLE) * ZONE_PITCH)


@inner
def axes_then(estimate: np.void, ranger: int) -> tuple[Vector, Vector, Vector]:
    """Return a ranger's axes as they were at its last frame."""
    axes = RANGER_AXES[ranger]
    return (
        aimed_then(estimate, vector(axes[0])),
        aimed_then(estimate, vector(axes[1])),
        aimed_then(estimate, vector(axes[2])),
    )


@inner(fastmath=True)
def _take_frame(
    estimate: np.void, columns: NDArray[np.void], ranger: int, depths_m: NDArray[np.float64]
) -> None:
    origin = minus(estimate["position"], estimate["moved_since_m"])
    axes, turn = axes_then(estimate, ranger), estimate["sounded"] // ZONES**2 % 4
    for zone in range(ZONES**2):
        ray, depth_m = zone_ray(axes, zone), depths_m[zone]
        clear_m = min(depth_m, MAPPING.furthest_m) - MAPPING.short_m
        clear_m = clear_m if depth_m < NO_ECHO_M else MAPPING.silent_m
        from_near = zone % 2 + 2 * (zone // ZONES % 2) == turn
        for step in range(
            1 if from_near else int(MAPPING.dense_m / VOXEL_M), int(clear_m / VOXEL_M) + 1
        ):
            x, y, z = plus(origin, ray, step * VOXEL_M)
            tall = step * VOXEL_M > MAPPING.sparse_m
            _pass_through(columns[voxel_of(x) & WRAP, voxel_of(y) & WRAP], voxel_of(z), tall)
    # Echoes come last, so that a thin thing outlasts the rays that pass beside it.
    for zone in range(ZONES**2):
        way = scaled(zone_ray(axes, zone), depths_m[zone])
        if depths_m[zone] < MAPPING.furthest_m and not may_be_a_flyer(estimate, way):
            note_echo(columns, plus(origin, way, 1.0))


@kernel(nogil=True)
def map_echoes(
    estimates: NDArray[np.void],
    readings: NDArray[np.void],
    flying: NDArray[np.int64],
    maps: NDArray[np.void],
) -> None:
    """Take a frame of each ranger into each drone's own map. It follows `use_terrain`."""
    for row in flying:
        estimate, sensors, columns = estimates[row], readings[row], maps[row]
        _follow(estimate, columns)
        for side in range(4):
            _take_frame(estimate, columns, side, sensors["side_frames_m"][side])
        _take_frame(estimate, columns, DOWN_RANGER, sensors["down_zones_m"])
        _take_frame(estimate, columns, UP_RANGER, sensors["up_zones_m"])
        x, y, z = vector(estimate["position"])
        _pass_through(columns[voxel_of(x) & WRAP, voxel_of(y) & WRAP], voxel_of(z), True)
