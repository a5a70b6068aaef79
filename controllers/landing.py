"""Choosing where to land, from the points that the down ranger hit."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from slugswarm.support.compiled import kernel

Points = NDArray[np.float64]
#: Given places, how much room each may count as having, whatever the ground is like.
RoomLimit = Callable[[Points], Points]

#: Radii of the circles that one beam draws, closer together than a brick is wide.
SWEEPS_M = (0.115, 0.185, 0.255, 0.325)
#: Level ground needed all round: the rotors' reach and the landing error; and plenty of it.
ROOM_M, AMPLE_M = 0.11, 0.15
#: Neighbours judge a light's range by taking it to be no higher off the floor than this.
LOW_M = 0.045

_LEVEL_M = 0.012  # a step smaller than this is noise
_GRID_M = 0.02
_GAP_M = 0.07  # ground further than this from every sounding is unknown
_SAME_GROUND_M = 0.03
_FAR_M = 9.0


def gaps_m(first: Points, second: Points) -> Points:
    """Return the distance in the plane from each of the first points to each of the second."""
    dx, dy = first[:, :1] - second[:, 0], first[:, 1:2] - second[:, 1]
    return np.asarray(np.sqrt(dx * dx + dy * dy))


@kernel
def _find_nearest(first: Points, second: Points, gap_m: Points, which: NDArray[np.int64]) -> None:
    for row in range(len(first)):
        least_m2 = gap_m[row] ** 2
        for other in range(len(second)):
            dx, dy = first[row, 0] - second[other, 0], first[row, 1] - second[other, 1]
            if dx * dx + dy * dy < least_m2:
                least_m2, which[row] = dx * dx + dy * dy, other
        gap_m[row] = math.sqrt(least_m2)


def _nearest(first: Points, second: Points) -> tuple[Points, NDArray[np.int64]]:
    gap_m, which = np.full(len(first), _FAR_M), np.zeros(len(first), np.int64)
    _find_nearest(np.ascontiguousarray(first), np.ascontiguousarray(second), gap_m, which)
    return gap_m, which


def nearest_m(first: Points, second: Points) -> Points:
    """Return how far each of the first points is from the nearest of the second, up to 9 m."""
    return _nearest(first, second)[0]


@kernel
def _narrow_to_level(spots: Points, level_m: Points, soundings: Points, room_m: Points) -> None:
    """Lower each spot's room to the distance of the nearest ground at another height."""
    for spot in range(len(spots)):
        least_m2 = room_m[spot] ** 2
        for point in range(len(soundings)):
            dx, dy = spots[spot, 0] - soundings[point, 0], spots[spot, 1] - soundings[point, 1]
            if abs(max(soundings[point, 2], 0.0) - level_m[spot]) > _LEVEL_M:
                least_m2 = min(least_m2, dx * dx + dy * dy)
        room_m[spot] = math.sqrt(least_m2)


def averaged(soundings: Points) -> Points:
    """Return one point for each small patch of ground, with the noise of many frames evened out."""
    patches = np.floor(soundings[:, :2] / (1.5 * _SAME_GROUND_M)) @ (1, 1000)
    kept = soundings[np.unique(patches, return_index=True)[1]]
    near = gaps_m(kept, soundings) < _SAME_GROUND_M
    return np.asarray(near @ soundings / near.sum(axis=1, keepdims=True))


def overlaid(coarse: Points, fine: Points) -> Points:
    """Return the fine soundings, and the coarse ones that lie beyond them."""
    return np.vstack([fine, coarse[nearest_m(coarse, fine) > 0.06]])


@cache
def _disc(radius_m: float, step_m: float) -> Points:
    steps = int(radius_m / step_m)
    points = step_m * np.mgrid[-steps : steps + 1, -steps : steps + 1].reshape(2, -1).T
    return np.asarray(points[np.hypot(*points.T) <= radius_m])


def best_spot(
    soundings: Points, furthest_m: float, tried: Points, limit: RoomLimit | None = None
) -> tuple[float, float, float, float]:
    """Return x, y, height and room of the best spot. All are measured from the probe's centre.

    The room is never more than was probed, and counts for less on high ground.
    """
    if not len(soundings):
        return 0.0, 0.0, 0.0, 0.0
    spots, around = _disc(furthest_m, _GRID_M), _disc(furthest_m + AMPLE_M + _GAP_M, 1.5 * _GRID_M)
    away_m, under = _nearest(spots, soundings)
    level_m = soundings[under, 2]
    level_m[level_m <= _LEVEL_M] = 0.0
    room_m = np.full(len(spots), AMPLE_M)
    _narrow_to_level(spots, level_m, np.ascontiguousarray(soundings), room_m)
    unsounded_m = nearest_m(around, soundings)
    unknown = around[(unsounded_m > _GAP_M) & (unsounded_m < _GAP_M + 2 * _GRID_M)]
    room_m = np.minimum(room_m, nearest_m(spots, unknown) - _GAP_M + 0.02)
    room_m = np.minimum(room_m, nearest_m(spots, tried) - 0.02)
    room_m[away_m > _GAP_M] = 0.0
    room_m -= 0.5 * np.maximum(level_m - LOW_M, 0.0) + 0.01 * (level_m > 0)
    if limit:
        room_m = np.minimum(room_m, limit(spots))
    best = int((room_m - 0.05 * np.hypot(*spots.T)).argmax())
    return float(spots[best, 0]), float(spots[best, 1]), float(level_m[best]), float(room_m[best])
