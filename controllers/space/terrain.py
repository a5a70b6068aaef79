"""Height over ground of any shape: each frame of the down ranger is set against those before it.

So a table's edge is ground that is new, and never a fall. The height drifts by about a hundredth of
the way flown, which is no matter, since nothing is ever measured from far away.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import (
    DOWN_RANGER,
    MAST_M,
    NO_ECHO_M,
    NOWHERE_M,
    SOUNDINGS,
    VOXEL_M,
    ZONES,
)
from slugswarm.controllers.estimator import NONE, UNGATED, correct_position
from slugswarm.controllers.height import ZONED
from slugswarm.controllers.lag import learn_lag, look_back
from slugswarm.controllers.space.voxels import WRAP, axes_then, may_be_a_flyer, voxel_of, zone_ray
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import Vector, minus, plus, store, vector


class Matching(NamedTuple):
    bands_m: tuple[float, ...] = (0.09, 0.035, 0.018)  # that close in on what most zones agree on
    other_ground_m: float = 0.1  # a zone that is further off the map has met something else
    least_zones: int = 8  # fewer may agree by chance
    least_noise_m: float = 0.003  # of a frame, which shares the errors of attitude and lag
    nearest_m: float = 0.22  # any lower, all the zones fall in a few columns of the map
    out_of_range_m: float = 2.2  # what the flow sensor is taken to see where nothing echoes
    floor_share: float = (
        0.2  # of what is mapped nearby: less is a hole, or a stair beside a landing
    )
    range_factor: float = 1.35  # by which a light's range may be off before the map is asked
    lamp_m: float = 0.04  # of a beacon, over the ground as it is mapped with the beacon in it
    under_ground_m: float = 0.16  # a bearing that runs so far into the map has passed an edge


MATCHING = Matching()


@inner
def column_at(columns: NDArray[np.void], x: float, y: float) -> np.void:
    column: np.void = columns[voxel_of(x) & WRAP, voxel_of(y) & WRAP]
    return column


@kernel
def lamp_height_m(
    columns: NDArray[np.void], at_m: Vector, direction: Vector, range_m: float, ranged: bool
) -> float:
    """Return the height at which a bearing meets mapped ground at about some range, or NOWHERE_M.

    A light that is not `ranged` may be anywhere nearer.
    """
    camera, steps = (at_m[0], at_m[1], at_m[2] - MAST_M), range_m / (VOXEL_M / 2)
    first = int(steps / MATCHING.range_factor) if ranged else 1
    for step in range(first, int(steps * MATCHING.range_factor) + 2):
        x, y, z = plus(camera, direction, step * VOXEL_M / 2)
        column = column_at(columns, x, y)
        lamp_m = column["ground_m"] + MATCHING.lamp_m
        if column["weight"] > 0 and lamp_m - MATCHING.under_ground_m < z < lamp_m:
            return float(lamp_m)
    return NOWHERE_M


@kernel
def ground_under_m(columns: NDArray[np.void], at_m: Vector, unknown_m: float) -> float:
    """Return the height of the highest ground that is mapped under a drone."""
    top_m, total_m, count = -NOWHERE_M, 0.0, 0
    for reach in (1, 2):  # the top is found close by, and then the mean of its level
        for i in range(-reach, reach + 1):
            for j in range(-reach, reach + 1):
                column = column_at(columns, at_m[0] + i * VOXEL_M, at_m[1] + j * VOXEL_M)
                ground_m = column["ground_m"] if column["weight"] > 0 else NOWHERE_M
                if reach == 1 and ground_m < at_m[2]:
                    top_m = max(top_m, ground_m)
                elif abs(ground_m - top_m) < MATCHING.other_ground_m:
                    total_m, count = total_m + ground_m, count + 1
    return total_m / count if count else unknown_m


@kernel(allocates=True)
def floor_near_m(columns: NDArray[np.void], at_m: Vector, reach_m: float, ground_m: float) -> float:
    """Return the height of the lowest ground of which much is mapped nearby, or of that below."""
    reach, count = int(reach_m / VOXEL_M), 0
    heights_m = np.empty((reach + 1) ** 2)
    for i in range(-reach, reach + 1, 2):
        for j in range(-reach, reach + 1, 2):
            column = column_at(columns, at_m[0] + i * VOXEL_M, at_m[1] + j * VOXEL_M)
            if column["weight"] > 0 and i * i + j * j <= reach * reach:
                heights_m[count], count = column["ground_m"], count + 1
    lowest_m = ground_m
    for one in range(count):
        lower = 0
        for other in range(count):
            lower += heights_m[other] < heights_m[one] + MATCHING.other_ground_m / 2
        if lower > MATCHING.floor_share * count:
            lowest_m = min(lowest_m, heights_m[one])
    total_m, near = 0.0, 0
    for one in range(count):
        if abs(heights_m[one] - lowest_m) < MATCHING.other_ground_m:
            total_m, near = total_m + heights_m[one], near + 1
    return total_m / near if near else lowest_m


@inner
def roughness_m(columns: NDArray[np.void], x: float, y: float, z: float, steepest: float) -> float:
    """Return how far the ground round a point is off a slope that holds; -1 if not mapped."""
    here, worst_m, slope2 = column_at(columns, x, y), 0.0, 0.0
    if here["weight"] == 0 or abs(here["ground_m"] - z) > 2 * MATCHING.other_ground_m:
        return -1.0
    for way in range(4):
        east_m, north_m = VOXEL_M * min(way, 1), VOXEL_M * (1, 0, 1, -1)[way]
        one, other = (
            column_at(columns, x + east_m, y + north_m),
            column_at(columns, x - east_m, y - north_m),
        )
        if one["weight"] == 0 or other["weight"] == 0:
            return -1.0
        bend_m = abs((one["ground_m"] + other["ground_m"]) / 2 - here["ground_m"])
        worst_m = max(worst_m, bend_m)
        slope2 += (way < 2) * ((one["ground_m"] - other["ground_m"]) / (2 * VOXEL_M)) ** 2
    return max(worst_m, NOWHERE_M * (slope2 > steepest**2))


@inner
def _agreed_offset(off_map: NDArray[np.float64]) -> tuple[float, float, int]:
    """Return how far over the map most zones lie, their spread, and how many they are."""
    offset_m, spread_m, count = 0.0, 0.0, 0
    for band_m in MATCHING.bands_m:
        total_m, total_m2, count = 0.0, 0.0, 0
        for zone in range(len(off_map)):
            apart_m = off_map[zone, 2] - offset_m
            if abs(apart_m) < band_m:
                total_m, total_m2, count = total_m + apart_m, total_m2 + apart_m**2, count + 1
        if count:
            offset_m, spread_m = offset_m + total_m / count, math.sqrt(total_m2 / count)
    return offset_m, spread_m, count


@inner
def _map_ground(columns: NDArray[np.void], at_m: Vector, depth_m: float) -> None:
    """A mean of all echoes, so that a hover cannot creep. Near ones are finer, and weigh more."""
    column, weight = column_at(columns, at_m[0], at_m[1]), depth_m**-4
    same = abs(at_m[2] - column["ground_m"]) < MATCHING.other_ground_m
    column["weight"] = column["weight"] * same + weight
    column["ground_m"] += (at_m[2] - column["ground_m"]) * weight / column["weight"]


@inner
def _sound(estimate: np.void, depths_m: NDArray[np.float64], columns: NDArray[np.void]) -> int:
    """Lay out a frame's soundings, and take the flow sensor's depth. Return how many echoed."""
    origin = minus(estimate["position"], estimate["moved_since_m"])
    axes, first = axes_then(estimate, DOWN_RANGER), estimate["sounded"] % SOUNDINGS
    total_m, total_m2, count, echoes = 0.0, 0.0, 0, 0
    for zone in range(ZONES**2):
        ray, heard = zone_ray(axes, zone), depths_m[zone] < NO_ECHO_M
        depth_m = depths_m[zone] if heard else estimate["depth_m"]
        x, y, z = plus(origin, ray, depth_m)
        column = column_at(columns, x, y)
        mapped = column["weight"] > 0 and column["ground_m"] < origin[2]  # or it is a storey above
        store(estimate["soundings"][first + zone], (x, y, z if heard else -NOWHERE_M))
        off_m = z - column["ground_m"] if heard and mapped else NOWHERE_M
        store(estimate["off_map"][zone], (x, y, off_m))
        if not heard or may_be_a_flyer(estimate, minus((x, y, z), origin)):
            depth_m = (
                origin[2] - column["ground_m"]
                if mapped
                else MATCHING.out_of_range_m
                if not heard
                else estimate["depth_m"]
            )
        if max(abs(zone % ZONES - 3.5), abs(zone // ZONES - 3.5)) < ZONES / 4:
            total_m, total_m2, count = total_m + depth_m, total_m2 + depth_m**2, count + 1
        echoes += heard
    mean_m = total_m / count
    estimate["depth_m"] = max(mean_m + estimate["moved_since_m"][2], 0.0)
    estimate["depth_spread"] = math.sqrt(max(total_m2 / count - mean_m**2, 0.0)) / max(
        mean_m, VOXEL_M
    )
    return echoes


@kernel(nogil=True)
def use_terrain(
    estimates: NDArray[np.void],
    readings: NDArray[np.void],
    flying: NDArray[np.int64],
    for_height: bool,
    maps: NDArray[np.void],
) -> None:
    for row in flying:
        estimate, depths_m, columns = estimates[row], readings[row]["down_zones_m"], maps[row]
        look_back(estimate)
        echoes, first = _sound(estimate, depths_m, columns), estimate["sounded"] % SOUNDINGS
        estimate["sounded"] += ZONES**2
        if echoes >= ZONED.least_zones:
            estimate["unsounded_s"] = 0.0
        if estimate["depth_m"] < MATCHING.nearest_m:
            continue
        offset_m, spread_m, count = _agreed_offset(estimate["off_map"])
        matched = count >= MATCHING.least_zones
        if matched:
            learn_lag(estimate, estimate["off_map"], offset_m)
        if matched and for_height:
            noise_m = MATCHING.least_noise_m + 2 * spread_m / math.sqrt(count)
            correct_position(estimate, 2, NONE, -offset_m, noise_m, UNGATED)
        # New ground is joined to the old as this frame shows it, whatever the filter thinks.
        for zone in range(ZONES**2):
            sounding = estimate["soundings"][first + zone]
            way = minus(sounding, estimate["position"])
            if depths_m[zone] < NO_ECHO_M and not may_be_a_flyer(estimate, way):
                sounding[2] -= offset_m * matched
                _map_ground(columns, vector(sounding), max(depths_m[zone], MATCHING.nearest_m))
