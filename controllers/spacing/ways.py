"""Clear ways and empty spots, among the points that the wall rangers hit and the lights in view."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.landing import Points, gaps_m, nearest_m
from slugswarm.controllers.manoeuvres import Point
from slugswarm.support.compiled import kernel

#: From a wall: where a drone hovers or lands, a way that it opens, and one that it still flies.
STAND_OFF_M, NEW_WAY_M, KNOWN_WAY_M = 0.22, 0.18, 0.14
#: As shares of a cell: how far a beacon serves, as a flyer judges it, and how far links reach.
SERVES, LINK = 0.875, 1.68
#: No two beacons are nearer than this, wall or no wall.
APART_M = 0.42

_BEARINGS = np.linspace(0, math.tau, 64, endpoint=False)
_RING = np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)])
_SPOTS = np.vstack([share * _RING for share in (1.0, 1.22, 0.9)])  # in cells
_POSTS_M = np.vstack([radius_m * _RING[::2] for radius_m in (0.5, 0.65)])
_PATCH = np.mgrid[-11:12, -11:12].reshape(2, -1).T / 8  # in cells
_PATCH = _PATCH[np.hypot(*_PATCH.T) < 1.4]
_DETOURS_M = np.array([0.0, 0.07, -0.07, 0.14, -0.14, 0.22, -0.22, 0.32, -0.32])
_PAST_A_FLYER_M, _ROUND_A_CORNER_M = 0.34, 0.6


@kernel(fastmath=True)
def room_on(points: NDArray[np.float32], start: Point, end: Point) -> float:
    """Return how near a straight way comes to any of some (2, n) points, up to 2 m."""
    xs, ys, x, y = points[0], points[1], np.float32(start[0]), np.float32(start[1])
    dx, dy = np.float32(end[0]) - x, np.float32(end[1]) - y
    per_m2, least_mm2 = np.float32(1) / (dx * dx + dy * dy + np.float32(1e-9)), np.int32(4e6)
    for i in range(len(xs)):
        share = ((xs[i] - x) * dx + (ys[i] - y) * dy) * per_m2
        share = min(max(share, np.float32(0)), np.float32(1))
        off_x, off_y = xs[i] - x - share * dx, ys[i] - y - share * dy
        # In whole square millimetres, since only a minimum of integers vectorises.
        gap_mm2 = np.int32(min(off_x * off_x + off_y * off_y, np.float32(4)) * np.float32(1e6))
        least_mm2 = gap_mm2 if gap_mm2 < least_mm2 else least_mm2
    return math.sqrt(least_mm2) / 1000


@kernel(fastmath=True)
def _rooms(points: NDArray[np.float32], legs: Points, rooms_m: Points) -> None:
    for leg in range(len(legs)):
        rooms_m[leg] = room_on(points, (legs[leg, 0], legs[leg, 1]), (legs[leg, 2], legs[leg, 3]))


def room_along(points: NDArray[np.float32], starts: Points | Point, ends: Points) -> Points:
    """Return `room_on` for many ways, which may share their start."""
    legs = np.empty((len(ends), 4))
    legs[:, :2], legs[:, 2:] = starts, ends
    rooms_m = np.empty(len(legs))
    _rooms(points, legs, rooms_m)
    return rooms_m


def stand_off(echoes: NDArray[np.float32], place: Point) -> Point:
    """Return a place to hover that is near another, but not so near a wall."""
    if room_on(echoes, place, place) >= STAND_OFF_M - 0.02:
        return place
    near = np.vstack([(0, 0), *(radius_m * _RING[::8] for radius_m in (0.04, 0.08, 0.12))])
    rooms_m = np.minimum(room_along(echoes, near + place, near + place), STAND_OFF_M)
    x, y = place + near[(rooms_m - 0.1 * np.hypot(*near.T)).argmax()]
    return float(x), float(y)


class Way(NamedTuple):
    target: Point
    via: Point | None
    room_m: float  # from the walls
    crowded: bool  # it cannot be flown without passing close to a flyer


def best_way(
    echoes: NDArray[np.float32], flyers: NDArray[np.float32], start: Point, target: Point
) -> Way:
    """Return the straightest way that has room, with at most one bend."""
    room_m = room_on(echoes, start, target)
    in_the_way = flyers.size and room_on(flyers, start, target) < _PAST_A_FLYER_M
    if room_m >= STAND_OFF_M - 0.02 and not in_the_way:
        return Way(target, None, room_m, False)
    along = np.subtract(target, start)
    across = np.array([-along[1], along[0]]) / max(math.hypot(*along), 1e-6)
    bends = np.vstack(
        [start + share * along + _DETOURS_M[:, None] * across for share in (0.5, 0.25, 0.75)]
    )
    walls_m, drones_m = (
        np.minimum(room_along(points, start, bends), room_along(points, target, bends))
        for points in (echoes, flyers)
    )
    score = np.minimum(walls_m, STAND_OFF_M) - 0.04 * np.tile(np.abs(_DETOURS_M), 3)
    passable = (walls_m >= min(KNOWN_WAY_M + 0.02, walls_m.max())) & (drones_m >= _PAST_A_FLYER_M)
    best = int((score + passable).argmax())
    via = (
        (float(bends[best, 0]), float(bends[best, 1]))
        if _DETOURS_M[best % len(_DETOURS_M)]
        else None
    )
    return Way(target, via, float(walls_m[best]), not passable[best])


def _to_a_beacon_m(
    echoes: NDArray[np.float32], spots: Points, beacons: Points, within_m: float
) -> Points:
    """Return how far each spot is from a beacon, leaving out those near ones that a wall hides."""
    gaps = gaps_m(spots, beacons)
    spot, beacon = np.nonzero(gaps < within_m)
    walled = room_along(echoes, beacons[beacon], spots[spot]) < 0.08
    gaps[spot[walled], beacon[walled]] = 9.0
    return np.asarray(gaps.min(axis=1, initial=9.0))


def _within_reach(
    echoes: NDArray[np.float32], here: Point, spots: Points, beacons: Points
) -> Points:
    """Return the spots that a drone could fly straight to, and land on."""
    spots = spots[nearest_m(spots, beacons) >= APART_M + 0.05]
    spots = spots[room_along(echoes, here, spots) >= NEW_WAY_M]
    return np.asarray(spots[room_along(echoes, spots, spots) >= STAND_OFF_M])


def empty_spots(
    echoes: NDArray[np.float32], here: Point, beacons: Points, cell_size_m: float
) -> Points:
    """Return the spots that can be flown to and that no beacon serves, best first."""
    spots = _within_reach(echoes, here, here + cell_size_m * _SPOTS, beacons)
    apart_m = _to_a_beacon_m(echoes, spots, beacons, SERVES * cell_size_m)
    empty = apart_m >= SERVES * cell_size_m
    spots, apart_m = spots[empty], apart_m[empty]
    if not len(spots):
        return spots
    # Away from walls, a cell from here, and packed close to the others.
    score = np.minimum(room_along(echoes, spots, spots), 0.42)
    score -= 0.3 * np.abs(np.hypot(*(spots - here).T) - 1.05 * cell_size_m)
    score -= 0.2 * np.abs(np.minimum(apart_m, 1.5 * cell_size_m) - 1.05 * cell_size_m)
    return np.asarray(spots[np.argsort(-score, kind="stable")])


def corner_spots(
    echoes: NDArray[np.float32], here: Point, beacons: Points, cell_size_m: float
) -> Points:
    """Return spots, though served, that lead round a corner to floor that may not be; best first.

    What lies behind a corner is unknown, so it counts as floor until a beacon has a view of it.
    """
    posts = _within_reach(echoes, here, here + _POSTS_M, beacons)
    beyond = here + cell_size_m * _PATCH
    beyond = beyond[nearest_m(beyond, posts) < _ROUND_A_CORNER_M]
    beyond = beyond[room_along(echoes, beyond, beyond) >= STAND_OFF_M + 0.03]
    served_m = (SERVES + 0.06) * cell_size_m
    beyond = beyond[_to_a_beacon_m(echoes, beyond, beacons, served_m) >= served_m]
    post, point = np.nonzero(gaps_m(posts, beyond) < _ROUND_A_CORNER_M)
    leads = room_along(echoes, posts[post], beyond[point]) >= NEW_WAY_M + 0.02
    opened = np.bincount(post[leads], minlength=len(posts))
    score = np.minimum(opened, 12) + 40 * np.minimum(room_along(echoes, posts, posts), 0.35)
    return np.asarray(posts[opened >= 2][np.argsort(-score[opened >= 2], kind="stable")])
