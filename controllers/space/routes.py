"""The cheapest ways through an airspace, and the next straight leg of one.

A node is an unbroken run of air in one column, so a way goes level from column to column, and
straight up or down within one. Those are the directions in which the rangers look.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import VOXEL_M
from slugswarm.controllers.space.airspace import (
    OWN_BODY_M,
    ROOMY,
    USUAL,
    Airspace,
    ceiling_level,
    ground_level,
    has,
    in_view,
    levels_between,
    lowest_run,
    nearest_level,
    place_of,
    run_at,
    voxel_in,
)
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import Vector


class Costs(NamedTuple):
    """As lengths of level flight, for each length that they are of."""

    climb: float = 0.7  # less than its time, so that the way over a table is not too long to take
    cramped: float = 0.5  # so that it keeps to the middle of a gap
    unseen: float = 0.5  # so that it takes a way that it has seen, if there is one


class Steering(NamedTuple):
    escape: int = 4  # voxels that it will move to get back into the air, from too near a wall
    close: int = 2  # voxels round the drone, which no ranger sees much of
    least_hover: int = 6  # levels over a lamp: from any nearer, its light clips
    rise_cost: float = 0.5  # of a level off the height to hover at, against a voxel aside
    cramped_leg: int = 5  # voxels of a leg with little room, so that it follows the middle
    climb_first: int = (
        3  # levels: to a place higher than this it climbs first, and sees who is there
    )


COSTS, STEERING = Costs(), Steering()
#: Runs that are kept in a column: under a table, over it, and over a shelf above that.
RUNS = 3
NO_WAY = 1e6
_RING = 64  # buckets of a voxel's cost: more than the dearest step, which climbs every level

NODE = np.dtype(
    [
        ("run", "i8"),
        ("cost_m", "f8"),  # NO_WAY if there is none
        ("length_m", "f8"),  # of the way, in plan
        ("level", "i8"),  # at which the way arrives
        ("parent", "i8"),  # as a flat index
        ("unseen", "i8"),  # columns of the way that have not been seen at its level
    ],
    align=True,
)


@inner
def nearest_air(
    space: Airspace, nodes: NDArray[np.void], at_m: Vector, aside: int, rise: int, reached: bool
) -> tuple[int, int, int, int]:
    """Return the column, run and level nearest a point, within some voxels. No run is -1."""
    (x, y, z), size = voxel_in(space, at_m), len(nodes)
    best, least = (0, 0, -1, 0), NO_WAY
    for i in range(max(x - aside, 0), min(x + aside + 1, size)):
        for j in range(max(y - aside, 0), min(y + aside + 1, size)):
            for run in range(RUNS if (i - x) ** 2 + (j - y) ** 2 <= aside**2 + 1 else 0):
                node = nodes[i, j, run]
                levels = node["run"] & levels_between(z - rise, z + rise)
                if levels and (node["cost_m"] < NO_WAY or not reached):
                    level = nearest_level(levels, z)
                    # With far to go up or down, staying over the point matters more.
                    apart = (i - x) ** 2 + (j - y) ** 2 + ((level - z) * aside / rise) ** 2
                    if apart < least:
                        best, least = (i, j, run, level), apart
    return best


@kernel(allocates=True)
def explore(space: Airspace, own_m: Vector) -> NDArray[np.void]:
    """Return the NODEs, [x, y, run], with the cheapest way to each from a drone (Dial)."""
    size = len(space.air)
    nodes = np.zeros((size, size, RUNS), NODE)
    for i in range(size):
        for j in range(size):
            levels = space.air[i, j]
            for run in range(RUNS):
                nodes[i, j, run]["run"], nodes[i, j, run]["cost_m"] = lowest_run(levels), NO_WAY
                levels ^= lowest_run(levels)
    x, y, run, level = nearest_air(space, nodes, own_m, STEERING.escape, STEERING.escape, False)
    if run < 0:
        return nodes
    start = nodes[x, y, run]
    start["cost_m"], start["level"], start["parent"] = 0.0, level, -1
    # No step is shorter than a voxel, so nodes whose costs differ by less may go in any order.
    ring, waiting = np.empty((_RING, nodes.size), np.int64), np.zeros(_RING, np.int64)
    done, bucket = np.zeros(nodes.size, np.bool_), 0
    ring[0, 0], waiting[0], left = (x * size + y) * RUNS + run, 1, 1
    while left:
        while not waiting[bucket]:
            bucket = (bucket + 1) % _RING
        waiting[bucket], left = waiting[bucket] - 1, left - 1
        flat = int(ring[bucket, waiting[bucket]])
        if done[flat]:
            continue
        i, j = divmod(flat // RUNS, size)
        node, done[flat] = nodes[i, j, flat % RUNS], True
        cost_m = node["cost_m"]
        for way in range(9):
            u, v = i + way // 3 - 1, j + way % 3 - 1
            step_m = VOXEL_M * (1.0 if way % 2 else math.sqrt(2))
            for run in range(RUNS):
                other = nodes[u, v, run]
                if not other["run"]:
                    break
                shared = node["run"] & other["run"]
                if not shared or other["cost_m"] <= cost_m + step_m:
                    continue
                close = max(abs(u - x), abs(v - y)) <= STEERING.close
                seen = shared if close else shared & space.seen[u, v]
                level = nearest_level(seen or shared, node["level"])
                share = (
                    1 + COSTS.unseen * (not seen) + COSTS.cramped * (not space.roomy[u, v] & shared)
                )
                total_m = (
                    cost_m + share * step_m + COSTS.climb * VOXEL_M * abs(level - node["level"])
                )
                if total_m < other["cost_m"]:
                    due = int(total_m / VOXEL_M)
                    if due != int(other["cost_m"] / VOXEL_M):
                        ring[due % _RING, waiting[due % _RING]] = (u * size + v) * RUNS + run
                        waiting[due % _RING], left = waiting[due % _RING] + 1, left + 1
                    other["cost_m"], other["level"], other["parent"] = total_m, level, flat
                    other["length_m"] = node["length_m"] + step_m
                    other["unseen"] = node["unseen"] + (not seen)
    return nodes


@kernel
def hover_near(
    space: Airspace, nodes: NDArray[np.void], wanted_m: Vector, over_m: float, aside: int, rise: int
) -> tuple[Vector, int]:
    """Return where to hover for a point, at least so far over the ground, and its node or -1."""
    i, j, run, level = nearest_air(space, nodes, wanted_m, aside, rise, True)
    if run < 0:
        return wanted_m, -1
    levels, (x, y, z) = nodes[i, j, run]["run"], voxel_in(space, wanted_m)
    wanted = max(z, ground_level(space, i, j, level) + round(over_m / VOXEL_M))
    level, roomy = nearest_level(levels, wanted), nearest_level(levels & space.roomy[i, j], wanted)
    level = roomy if roomy >= 0 and abs(roomy - level) <= 1 else level
    at_m, over_it = place_of(space, i, j, level), i == x and j == y
    east_m, north_m = (wanted_m[0], wanted_m[1]) if over_it else (at_m[0], at_m[1])
    return (east_m, north_m, wanted_m[2] if level == z else at_m[2]), (
        i * len(nodes) + j
    ) * RUNS + run


@kernel
def under_ceiling_m(space: Airspace, lamp_m: Vector, height_m: float) -> float:
    """Return a height over a beacon, or less if something hangs over that."""
    (i, j, level), size = voxel_in(space, lamp_m), len(space.air)
    if not (0 <= i < size and 0 <= j < size):
        return height_m
    ceiling = ceiling_level(space, i, j, level + STEERING.least_hover)
    return min(
        height_m,
        place_of(
            space, i, j, max(ceiling - ROOMY, min(ceiling - USUAL, level + STEERING.least_hover))
        )[2],
    )


@kernel
def hover_over(
    space: Airspace, nodes: NDArray[np.void], lamp_m: Vector, height_m: float
) -> tuple[Vector, int]:
    """Return the point over a lamp, near some height, that it shows from; and a node or -1."""
    (x, y, lamp), wanted = voxel_in(space, lamp_m), voxel_in(space, (0.0, 0.0, height_m))[2]
    best_m, found, least = (lamp_m[0], lamp_m[1], height_m), -1, NO_WAY
    levels = levels_between(min(lamp + STEERING.least_hover, wanted), wanted + 1)
    for i in range(max(x - USUAL, 0), min(x + USUAL + 1, len(nodes))):
        for j in range(max(y - USUAL, 0), min(y + USUAL + 1, len(nodes))):
            for run in range(RUNS if (i - x) ** 2 + (j - y) ** 2 <= USUAL**2 + 1 else 0):
                air = nodes[i, j, run]["run"] & levels
                if not air or nodes[i, j, run]["cost_m"] == NO_WAY:
                    continue
                level, roomy = (
                    nearest_level(air, wanted),
                    nearest_level(air & space.roomy[i, j], wanted),
                )
                level = roomy if roomy >= 0 and abs(roomy - level) <= 1 else level
                apart = (i - x) ** 2 + (j - y) ** 2 + (STEERING.rise_cost * (level - wanted)) ** 2
                east_m, north_m, up_m = place_of(space, i, j, level)
                east_m, north_m = (lamp_m[0], lamp_m[1]) if i == x and j == y else (east_m, north_m)
                at_m = east_m, north_m, height_m if level == wanted else up_m
                if apart < least and in_view(space, lamp_m, at_m, OWN_BODY_M):
                    best_m, found, least = at_m, (i * len(nodes) + j) * RUNS + run, apart
    return best_m, found


@inner
def _along(space: Airspace, start: tuple[int, int], end: tuple[int, int]) -> tuple[int, int, int]:
    """Return the levels at which a straight leg has air, ample room, and has been seen."""
    di, dj = end[0] - start[0], end[1] - start[1]
    steps, air, roomy, seen = max(abs(di), abs(dj)), -1, -1, -1
    for step in range(steps + 1):
        share = step / max(steps, 1)
        i, j = start[0] + round(share * di), start[1] + round(share * dj)
        air &= space.air[i, j]
        if step > STEERING.close:
            seen &= space.seen[i, j] & space.seen[i, j] << 1 & space.seen[i, j] >> 1
            roomy &= space.roomy[i, j] if step < steps - STEERING.close else -1
    return air, air & roomy, seen


class Leg(NamedTuple):
    goal_m: Vector
    roomy: bool


@kernel(allocates=True)
def next_leg(
    space: Airspace, nodes: NDArray[np.void], own_m: Vector, end_m: Vector, last: int
) -> Leg:
    """Return where to head now for a point in some node. It flies only where it has seen."""
    size, path = len(nodes), [(0, 0, 0, 0)][:0]
    while last >= 0:
        i, j = divmod(last // RUNS, size)
        node = nodes[i, j, last % RUNS]
        path.append((i, j, node["run"], node["level"]))
        last = node["parent"]
    x, y, own_run, own = path[-1]
    stay_m, final = place_of(space, x, y, own), voxel_in(space, end_m)[2]
    stay_m = own_m if voxel_in(space, own_m)[:2] == (x, y) else stay_m
    low = high = final
    for _, _, _, level in path:
        low, high = min(low, level), max(high, level)
    within = own_run & levels_between(low - 2, high + 2)
    for number, (i, j, run, _) in enumerate(path):
        air, roomy, seen = _along(space, (x, y), (i, j))
        near = len(path) - number <= STEERING.cramped_leg + 1
        ample = roomy & run & within
        levels = ample or air & run & within * near
        if not levels:
            continue
        wanted = nearest_level(levels, final)
        if has(levels & seen, own) and wanted <= own + STEERING.climb_first:
            level = nearest_level(run_at(levels & seen, own), final)
            level = level if number or len(path) > STEERING.close else final
            to_m = place_of(space, i, j, level) if number else end_m
            height_m = end_m[2] if level == final else place_of(space, i, j, level)[2]
            return Leg((to_m[0], to_m[1], height_m), ample != 0)
        if not has(levels, own) or wanted > own + STEERING.climb_first:
            wanted = wanted if wanted > own + STEERING.climb_first else _well_inside(levels, own)
            return Leg((stay_m[0], stay_m[1], place_of(space, x, y, wanted)[2]), False)
    return Leg((stay_m[0], stay_m[1], place_of(space, x, y, own)[2]), False)


@inner
def _well_inside(levels: int, level: int) -> int:
    """Return the nearest of some levels that is not at their edge, if there is one."""
    return nearest_level(levels & levels << 1 & levels >> 1 or levels, level)
