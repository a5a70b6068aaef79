"""Where a drone has room to fly: a piece of its map, with a margin round everything solid.

What has not been seen counts as air, at the heights where a way could be. So a side that is blocked
at one height stays open at the others, until the drone has looked from there.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import MAP_VOXELS, VOXEL_M
from slugswarm.controllers.plane import Points
from slugswarm.controllers.space.voxels import WRAP, solid_in, voxel_of
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import Vector

#: Of a piece, with the drone's own in the middle. A set of levels is the bits of a whole number.
LEVELS = 58
#: In voxels, from anything solid: a way that is known, one that it opens, and one with ample room.
TIGHT, USUAL, ROOMY = 2, 3, 4
#: Of a line from a lamp: the beacon and its ground fill so much in the map.
OWN_BODY_M = 0.2

Levels = NDArray[np.int64]


class Heights(NamedTuple):
    lowest_m: float = 0.28  # over the floor: nothing lower is a way, if it has not been seen
    hover_m: float = 0.67  # over a beacon: the top of a flyer that is as low as it can read from
    highest_m: float = 1.45  # over the ground: any higher, the down ranger may lose that
    storey_m: float = (
        2.2  # over the door's floor: any higher, it may be leaving a roofless building
    )
    eaves_m: float = 0.28  # so it keeps this far under the highest thing, once it has seen its top
    flyer_m: float = 0.35  # in plan, from another flyer: its downwash, and ranging's error


HEIGHTS = Heights()
_ALL = (1 << LEVELS) - 1
_MARGIN = ROOMY - 1


class Airspace(NamedTuple):
    """Each array is [x, y]. The outermost columns have no air, so no search runs off the edge."""

    corner: tuple[int, int, int]  # the voxel of [0, 0] and level 0
    floor: int  # the level of ground that has not been seen
    solid: Levels
    seen: Levels
    air: Levels
    roomy: Levels


@inner
def levels_between(low: int, high: int) -> int:
    """Return the levels from one to another, both included."""
    low, high = max(low, 0), min(high, LEVELS - 1)
    return ((1 << (high + 1)) - (1 << low)) if low <= high else 0


@inner
def has(levels: int, level: int) -> bool:
    return 0 <= level < LEVELS and (levels >> level) & 1 == 1


@inner
def nearest_level(levels: int, level: int) -> int:
    """Return the nearest of some levels, or -1 if there are none."""
    for apart in range(2 * LEVELS if levels else 0):
        if has(levels, level + apart):
            return level + apart
        if has(levels, level - apart):
            return level - apart
    return -1


@inner
def lowest_run(levels: int) -> int:
    """Return the lowest unbroken run of some levels."""
    return levels & ~(levels + (levels & -levels))


@inner
def run_at(levels: int, level: int) -> int:
    """Return the unbroken run of some levels that one of them is in."""
    while levels and not has(lowest_run(levels), level):
        levels ^= lowest_run(levels)
    return lowest_run(levels)


@inner
def _unwrapped(word: np.uint64, first: int) -> int:
    shift = first & WRAP
    turned = word >> np.uint64(shift) | word << np.uint64(-shift & WRAP)
    return int(np.int64(turned & np.uint64(_ALL)))


@inner(allocates=True)
def _widened(solid: Levels, voxels: int) -> Levels:
    """Return all that is nearer than some voxels to anything solid, less the margin's columns."""
    size = len(solid) - 2 * _MARGIN
    taller, near = (
        np.empty((voxels, len(solid), len(solid)), np.int64),
        np.zeros((size, size), np.int64),
    )
    for rise in range(voxels):
        for i in range(len(solid)):
            for j in range(len(solid)):
                levels = taller[rise - 1, i, j] if rise else solid[i, j]
                taller[rise, i, j] = levels | levels << 1 | levels >> 1 if rise else levels
    for di in range(1 - voxels, voxels):
        for dj in range(1 - voxels, voxels):
            left = voxels**2 - 1 - di * di - dj * dj
            if left >= 0:
                rise = int(math.sqrt(left))
                for i in range(size):
                    source, target = taller[rise, i + _MARGIN + di, _MARGIN + dj :], near[i]
                    for j in range(size):
                        target[j] |= source[j]
    return near


@inner
def _over(levels: int, rise: int) -> int:
    """Return the levels that are no more than `rise` over any of some."""
    done = 0
    while done < rise:
        step = min(done + 1, rise - done)
        levels, done = (levels | levels << step) & _ALL, done + step
    return levels


@inner
def _top_level(columns: NDArray[np.void], own_m: Vector, bottom: int) -> int:
    """Return the level of the highest thing on the map, if there is open sky over it; or LEVELS."""
    solid = tops = 0
    for i in range(MAP_VOXELS if own_m[2] > HEIGHTS.highest_m else 0):
        for j in range(MAP_VOXELS):
            levels = _unwrapped(solid_in(columns[i, j]), bottom)
            clear = _unwrapped(columns[i, j]["seen"], bottom) & ~levels
            solid, tops = solid | levels, tops | levels & clear >> 1 & clear >> 2
    highest = nearest_level(solid, LEVELS - 1)
    return highest if has(tops | tops << 1, highest) else LEVELS


@inner
def _keep_off_flyers(space: Airspace, flyers: Points) -> None:
    """`flyers` has rows of x, y, and the lowest and highest that it is to be kept from."""
    reach, size = int(HEIGHTS.flyer_m / VOXEL_M) + 1, len(space.air)
    for flyer in flyers:
        x, y = flyer[0] / VOXEL_M - space.corner[0], flyer[1] / VOXEL_M - space.corner[1]
        taken = levels_between(
            voxel_of(flyer[2]) - space.corner[2] + 1, voxel_of(flyer[3]) - space.corner[2] - 1
        )
        for i in range(max(int(x) - reach, 0), min(int(x) + reach + 1, size)):
            for j in range(max(int(y) - reach, 0), min(int(y) + reach + 1, size)):
                if math.hypot(i - x, j - y) * VOXEL_M < HEIGHTS.flyer_m:
                    space.air[i, j] &= ~taken
                    space.roomy[i, j] &= ~taken


@kernel(allocates=True)
def airspace_of(
    columns: NDArray[np.void],
    own_m: Vector,
    centre_m: tuple[float, float],
    reach_m: float,
    band_m: tuple[float, float],
    clearance: int,
    flyers: Points,
) -> Airspace:
    """Return the air within some reach of a point, by the map of a drone at `own_m`.

    `band_m` is the floor, and the height up to which there is air over it.
    """
    half = int(reach_m / VOXEL_M) + 1
    size, bottom = 2 * half + 1, voxel_of(own_m[2]) - LEVELS // 2
    west, south = voxel_of(centre_m[0]) - half, voxel_of(centre_m[1]) - half
    solid, seen = (
        np.zeros((size + 2 * _MARGIN, size + 2 * _MARGIN), np.int64),
        np.zeros((size, size), np.int64),
    )
    own_i, own_j = voxel_of(own_m[0]) - west, voxel_of(own_m[1]) - south
    edge = MAP_VOXELS // 2 - 2  # of the map, which may be a frame behind
    for i in range(max(-_MARGIN, own_i - edge), min(size + _MARGIN, own_i + edge)):
        for j in range(max(-_MARGIN, own_j - edge), min(size + _MARGIN, own_j + edge)):
            column = columns[(west + i) & WRAP, (south + j) & WRAP]
            solid[i + _MARGIN, j + _MARGIN] = _unwrapped(solid_in(column), bottom)
            if column["weight"] > 0:  # rays that graze a table may have worn it away
                level = voxel_of(column["ground_m"]) - bottom
                solid[i + _MARGIN, j + _MARGIN] |= levels_between(level, level)
            if 0 <= i < size and 0 <= j < size:
                seen[i, j] = _unwrapped(column["seen"], bottom)
    air, roomy, inside = _widened(solid, clearance), _widened(solid, ROOMY), np.zeros_like(seen)
    floor, rise = voxel_of(band_m[0]) - bottom, round(HEIGHTS.highest_m / VOXEL_M)
    unseen_air = levels_between(floor + round(HEIGHTS.lowest_m / VOXEL_M), LEVELS)
    over_floor = unseen_air & levels_between(0, voxel_of(band_m[1]) - bottom)
    eaves = _top_level(columns, own_m, bottom) - round(HEIGHTS.eaves_m / VOXEL_M)
    indoors = levels_between(
        0, max(eaves, floor + rise, voxel_of(HEIGHTS.storey_m) - bottom, LEVELS // 2 - 1)
    )
    for i in range(size):
        for j in range(size):
            x, y = i + _MARGIN, j + _MARGIN
            ground = (
                solid[x, y] | solid[x - 1, y] | solid[x + 1, y] | solid[x, y - 1] | solid[x, y + 1]
            )
            allowed = (_over(ground, rise) & (seen[i, j] | unseen_air) | over_floor) & indoors
            allowed *= (i - half) ** 2 + (j - half) ** 2 < half**2
            air[i, j], roomy[i, j], inside[i, j] = (
                allowed & ~air[i, j],
                allowed & ~roomy[i, j],
                solid[x, y],
            )
    space = Airspace((west, south, bottom), floor, inside, seen, air, roomy)
    _keep_off_flyers(space, flyers)
    return space


@inner
def voxel_in(space: Airspace, at_m: Vector) -> tuple[int, int, int]:
    west, south, bottom = space.corner
    return voxel_of(at_m[0]) - west, voxel_of(at_m[1]) - south, voxel_of(at_m[2]) - bottom


@inner
def place_of(space: Airspace, i: int, j: int, level: int) -> Vector:
    west, south, bottom = space.corner
    return (west + i) * VOXEL_M, (south + j) * VOXEL_M, (bottom + level) * VOXEL_M


@inner
def ground_level(space: Airspace, i: int, j: int, level: int) -> int:
    """Return the level of what is under a voxel. Ground that has not been seen is the floor."""
    for below in range(level - 1, -1, -1):
        if has(space.solid[i, j], below) or (
            below <= space.floor and not has(space.seen[i, j], below)
        ):
            return below
    return 0


@inner
def ceiling_level(space: Airspace, i: int, j: int, level: int) -> int:
    above = space.solid[i, j] & levels_between(level, LEVELS)
    return nearest_level(above, level) if above else 2 * LEVELS


def with_walls_continued(space: Airspace) -> Airspace:
    """Take all that is solid to go on down as far as it has not been seen: a near wall's foot."""
    solid = space.solid.copy()
    for _ in range(round(HEIGHTS.highest_m / VOXEL_M)):
        solid |= solid >> 1 & ~space.seen
    return space._replace(solid=solid)


@kernel
def in_view(space: Airspace, start_m: Vector, end_m: Vector, skip_m: float) -> bool:
    """Say whether nothing solid is on a line, but for some of its start."""
    dx, dy, dz = end_m[0] - start_m[0], end_m[1] - start_m[1], end_m[2] - start_m[2]
    steps, size = int(math.sqrt(dx * dx + dy * dy + dz * dz) / (VOXEL_M / 2)) + 1, len(space.solid)
    for step in range(int(skip_m / (VOXEL_M / 2)), steps):
        share = step / steps
        at_m = start_m[0] + share * dx, start_m[1] + share * dy, start_m[2] + share * dz
        i, j, level = voxel_in(space, at_m)
        if 0 <= i < size and 0 <= j < size and has(space.solid[i, j], level):
            return False
    return True


@kernel
def room_around_m(
    columns: NDArray[np.void], x: float, y: float, low_m: float, high_m: float, most_m: float
) -> float:
    """Return how far a point is in plan from anything solid between two heights, up to a limit."""
    bottom, reach = voxel_of(low_m), int(most_m / VOXEL_M) + 1
    levels, least_m2 = levels_between(0, voxel_of(high_m) - bottom), most_m**2
    for i in range(voxel_of(x) - reach, voxel_of(x) + reach + 1):
        for j in range(voxel_of(y) - reach, voxel_of(y) + reach + 1):
            if _unwrapped(solid_in(columns[i & WRAP, j & WRAP]), bottom) & levels:
                least_m2 = min(least_m2, (i * VOXEL_M - x) ** 2 + (j * VOXEL_M - y) ** 2)
    return math.sqrt(least_m2)


@kernel(allocates=True)
def rooms_to_land(columns: NDArray[np.void], spots: Points, from_m: float, most_m: float) -> Points:
    """Return `room_around_m` for the air over each of some spots, down which it would sink."""
    rooms_m = np.empty(len(spots))
    for row in range(len(spots)):
        x, y, z = spots[row, 0], spots[row, 1], spots[row, 2]
        rooms_m[row] = room_around_m(
            columns, x, y, z + HEIGHTS.lowest_m, max(z + HEIGHTS.hover_m, from_m), most_m
        )
    return rooms_m
