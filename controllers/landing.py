"""Choosing where to land, from the points that the down ranger hit."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from slugswarm.controllers.plane import TINY_M, Points, gaps_m, nearest, nearest_m
from slugswarm.support.compiled import inner, kernel

#: Given places (x, y, height), how much room each may count as having, whatever the ground is like.
RoomLimit = Callable[[Points], Points]

#: Radii of the circles that one beam draws, closer together than a brick is wide.
CIRCLES_M = (0.115, 0.185, 0.255, 0.325)
#: Level ground needed all round: the rotors' reach and the landing error; and plenty of it.
ROOM_M, AMPLE_M = 0.11, 0.15
#: Neighbours judge a light's range by taking it to be no higher off the floor than this.
LOW_M = 0.045


class Choosing(NamedTuple):
    level_m: float = 0.012  # a step smaller than this is noise
    rough_m: float = 0.02  # and one smaller than this passes under the rotors
    short_drop_m: float = 0.08  # off an edge no higher than this, a drone only tilts
    short_overhang_m: float = 0.055  # so its legs may stand right at it
    grid_m: float = 0.02  # between the spots that are weighed: as fine as it can land
    outer_grid_m: float = 0.03  # coarser, in the search for ground that was not sounded
    gap_m: float = 0.07  # ground further than this from every sounding is unknown
    same_ground_m: float = 0.03  # soundings this near each other are of the same ground
    edge_m: float = 0.06  # unless they differ by this in height
    patch_m: float = 0.045  # one is kept in each square of this side: half a zone
    patches_across: int = 1000  # more than there can be, so that each has its own number
    overlap_m: float = 0.06  # a coarse sounding this near a fine one adds nothing
    height_cost: float = 0.5  # of room, for each metre over LOW_M
    rubble_cost_m: float = 0.01  # of room, so that the floor wins a tie
    slope_m: float = 0.08  # the ground within this of a spot gives its slope
    holds_slope: float = 0.15  # on any more it may slip a little, so no rotor hangs over an edge
    slope_cost_m: float = 0.05  # of room, for each unit of slope
    distance_cost: float = 0.05  # of room, for each metre from the centre, for the same reason


class Footing(NamedTuple):
    """What ground will do."""

    on_floor: bool  # nothing is lower than zero, and neighbours look for its light there
    steepest: float  # as a tangent
    overhang_m: float  # by which lower ground may be nearer than higher: legs span less than rotors
    least_room_m: float  # with less, it gives the place up
    leeway_m: (
        float  # more by which it may touch early: to go round among rubble is the greater risk
    )


CHOOSING = Choosing()
LEVEL_FLOOR = Footing(True, 0.0, 0.0, -math.inf, 0.0)
ANY_GROUND = Footing(False, 0.75, 0.035, 0.1, 0.03)
#: For a place on which much depends. Its feet hold on no more than 39 degrees.
SCANT_GROUND = ANY_GROUND._replace(steepest=0.81, least_room_m=0.09)


@inner
def _plane_at(x: float, y: float, near_m: float, soundings: Points) -> tuple[float, float, float]:
    """Return the height and the two slopes of the ground at a spot, given a rough height."""
    count = sx = sy = sz = sxx = sxy = syy = sxz = syz = 0.0
    for point in range(len(soundings)):
        dx, dy, dz = soundings[point, 0] - x, soundings[point, 1] - y, soundings[point, 2] - near_m
        if dx * dx + dy * dy < CHOOSING.slope_m**2 and abs(dz) < CHOOSING.edge_m:
            count, sx, sy, sz = count + 1, sx + dx, sy + dy, sz + dz
            sxx, sxy, syy = sxx + dx * dx, sxy + dx * dy, syy + dy * dy
            sxz, syz = sxz + dx * dz, syz + dy * dz
    if not count:
        return near_m, 0.0, 0.0
    # A little is added to the spreads, so that points in a line give no slope across it.
    sxx, syy = sxx - sx * sx / count + TINY_M * 10, syy - sy * sy / count + TINY_M * 10
    sxy, sxz, syz = sxy - sx * sy / count, sxz - sx * sz / count, syz - sy * sz / count
    east, north = (sxz * syy - syz * sxy), (syz * sxx - sxz * sxy)
    east, north = east / (sxx * syy - sxy**2), north / (sxx * syy - sxy**2)
    return near_m + (sz - east * sx - north * sy) / count, east, north


@inner
def _room_on_plane(
    x: float,
    y: float,
    plane: tuple[float, float, float],
    soundings: Points,
    on_floor: bool,
    overhang_m: float,
) -> float:
    """Return how far a spot is from the nearest ground that is off a plane through it."""
    band_m = CHOOSING.level_m if on_floor else CHOOSING.rough_m
    to_rise_m2 = to_drop_m2 = AMPLE_M**2
    shallow = not on_floor
    for point in range(len(soundings)):
        dx, dy, z = soundings[point, 0] - x, soundings[point, 1] - y, soundings[point, 2]
        over_m = (max(z, 0.0) if on_floor else z) - plane[0] - plane[1] * dx - plane[2] * dy
        if over_m > band_m:
            to_rise_m2 = min(to_rise_m2, dx * dx + dy * dy)
        elif over_m < -band_m:
            to_drop_m2 = min(to_drop_m2, dx * dx + dy * dy)
            # Ground that goes on falling is the side of a ridge, which it would roll down.
            shallow &= over_m > -CHOOSING.short_drop_m or dx * dx + dy * dy > AMPLE_M**2
    spared_m = CHOOSING.short_overhang_m if shallow else overhang_m
    return min(math.sqrt(to_rise_m2), math.sqrt(to_drop_m2) + spared_m)


@kernel
def _stand(
    spots: Points, level_m: Points, soundings: Points, footing: Footing, room_m: Points
) -> None:
    """Fill in each spot's room, as level ground or as a slope. On that it touches higher."""
    for spot in range(len(spots)):
        x, y = spots[spot, 0], spots[spot, 1]
        room_m[spot] = _room_on_plane(
            x, y, (level_m[spot], 0.0, 0.0), soundings, footing.on_floor, footing.overhang_m
        )
        if room_m[spot] >= AMPLE_M or not footing.steepest:
            continue
        plane = _plane_at(x, y, level_m[spot], soundings)
        slope = math.hypot(plane[1], plane[2])
        overhang_m = footing.overhang_m * (slope < CHOOSING.holds_slope)
        sloping_m = (
            _room_on_plane(x, y, plane, soundings, footing.on_floor, overhang_m)
            - CHOOSING.slope_cost_m * slope
        )
        if slope < footing.steepest and sloping_m > room_m[spot]:
            room_m[spot], level_m[spot] = sloping_m, plane[0] + footing.overhang_m * slope


def plane_round(soundings: Points, x: float, y: float, level_m: float) -> tuple[float, complex]:
    """Return the height of the ground at a spot, and its slope as a vector that points uphill."""
    points = np.c_[soundings[:, :2] - (x, y), np.ones(len(soundings))]
    plane, away_m = np.array([0.0, 0.0, level_m]), np.hypot(*points[:, :2].T)
    for within_m, off_m in ((CHOOSING.slope_m, 2 * CHOOSING.edge_m), (AMPLE_M, CHOOSING.rough_m)):
        on_it = (away_m < within_m) & (np.abs(soundings[:, 2] - points @ plane) < off_m)
        if np.linalg.matrix_rank(points[on_it]) == len(plane):
            plane = np.linalg.lstsq(points[on_it], soundings[on_it, 2], rcond=None)[0]
    return float(plane[2]), complex(plane[0], plane[1])


def averaged(soundings: Points, fineness: float = 1.0) -> Points:
    """Return one point for each small patch of ground, with the noise of many frames evened out."""
    patches = np.floor(soundings[:, :2] * (fineness / CHOOSING.patch_m))
    kept = soundings[np.unique(patches @ (1, CHOOSING.patches_across), return_index=True)[1]]
    near = gaps_m(kept, soundings) < CHOOSING.same_ground_m / fineness
    near &= np.abs(kept[:, 2:] - soundings[:, 2]) < CHOOSING.edge_m / fineness
    return np.asarray(near @ soundings / near.sum(axis=1, keepdims=True))


def overlaid(coarse: Points, fine: Points, fineness: float = 1.0) -> Points:
    """Return the fine soundings, and the coarse ones that lie beyond them."""
    return np.vstack([fine, coarse[nearest_m(coarse, fine) > CHOOSING.overlap_m / fineness]])


@cache
def _disc(radius_m: float, step_m: float) -> Points:
    steps = int(radius_m / step_m)
    points = step_m * np.mgrid[-steps : steps + 1, -steps : steps + 1].reshape(2, -1).T
    return np.asarray(points[np.hypot(*points.T) <= radius_m])


def best_spot(
    soundings: Points,
    furthest_m: float,
    tried: Points,
    limit: RoomLimit | None = None,
    footing: Footing = LEVEL_FLOOR,
) -> tuple[float, float, float, float]:
    """Return x, y, height and room of the best spot. All are measured from the place's centre.

    The room is never more than was sounded, and counts for less on a slope, or high over a floor.
    """
    if not len(soundings):
        return 0.0, 0.0, 0.0, 0.0
    grid_m, gap_m = CHOOSING.grid_m, CHOOSING.gap_m
    spots = _disc(furthest_m, grid_m)
    around = _disc(furthest_m + AMPLE_M + gap_m, CHOOSING.outer_grid_m)
    away_m, under = nearest(spots, soundings)
    level_m = soundings[under, 2]
    if footing.on_floor:
        level_m[level_m <= CHOOSING.level_m] = 0.0
    room_m = np.empty(len(spots))
    _stand(spots, level_m, np.ascontiguousarray(soundings), footing, room_m)
    unsounded_m = nearest_m(around, soundings)
    unknown = around[(unsounded_m > gap_m) & (unsounded_m < gap_m + 2 * grid_m)]
    room_m = np.minimum(room_m, nearest_m(spots, unknown) - gap_m + grid_m)
    room_m = np.minimum(room_m, nearest_m(spots, tried) - grid_m)
    room_m[away_m > gap_m] = 0.0
    if footing.on_floor:
        too_high_m = np.maximum(level_m - LOW_M, 0.0)
        room_m -= CHOOSING.height_cost * too_high_m + CHOOSING.rubble_cost_m * (level_m > 0)
    if limit:
        room_m = np.minimum(room_m, limit(np.column_stack([spots, level_m])))
    best = int((room_m - CHOOSING.distance_cost * np.hypot(*spots.T)).argmax())
    return float(spots[best, 0]), float(spots[best, 1]), float(level_m[best]), float(room_m[best])
