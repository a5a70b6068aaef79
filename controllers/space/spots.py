"""Ground that no beacon serves, and the places to land that would serve it.

A beacon serves ground if a drone over that ground would see it, and it is near enough.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import CRUISE_HEIGHT_M, MAST_M, STANDING_HEIGHT_M, VOXEL_M
from slugswarm.controllers.plane import FAR_M, Points
from slugswarm.controllers.space.airspace import (
    OWN_BODY_M,
    Airspace,
    ceiling_level,
    ground_level,
    has,
    in_view,
    nearest_level,
    place_of,
    room_around_m,
)
from slugswarm.controllers.space.routes import NO_WAY, RUNS
from slugswarm.controllers.space.terrain import roughness_m
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import Vector, vector

#: As shares of a cell: how far a beacon serves, as a flyer judges it, and how far links reach.
SERVES, LINK = 0.9, 1.68
#: And a link with no beacon between its ends, across ground that will hold none.
LONG_LINK = 2.1
#: No two beacons are nearer than this in plan, unless one is a flyer's height over the other.
APART_M = 0.42
LAMP_M = STANDING_HEIGHT_M + MAST_M


class Service(NamedTuple):
    level_m: float = 0.93  # between a beacon and the ground that it serves
    headroom_m: float = 0.75  # ground with less over it is a crawl space, and no flyer could hover
    under_ceiling_m: float = 0.3  # a drone flies no nearer
    steepest: float = 1.05  # as a tangent: anything steeper is a wall
    crevice_m: float = 0.55  # ground that is further under the air is out of any drone's reach
    slope_columns: int = 2  # to either side, over which that is judged
    sway_m: float = 0.15  # to either side of a hover, with the errors of the map and of landing
    peer_over_m: float = 0.3  # over a lamp, to see it: its light goes nowhere under its own level
    answers_cells: float = 1.2  # a beacon answers for the ground just past what it serves
    round_corner_cells: float = 1.5  # and that far round a corner, by the length of the way
    deepest_m: float = 1.3  # over or under a beacon: ground any further is another storey's


class Choice(NamedTuple):
    apart_m: float = APART_M + 0.05  # from a beacon, with the error of landing
    stacked_m: float = 0.3  # from one that is on another level
    reach_cells: float = 1.3  # from the beacon that it is for, to be well within a link
    detour_m: float = 0.5  # by which the way there may be longer than that
    tried_m: float = 0.33  # round a place that it has given up
    last_drop_m: float = 0.45  # the air has to reach this near the ground, or something overhangs
    ample_room_m: float = 0.42  # from a wall; more is no better, as in a cell
    open_over_m: float = (
        1.2  # anything that hangs lower counts as a wall: flyers would have to duck
    )
    best_cells: float = 1.08  # from here and from the next beacon: few beacons, and no gap
    far_cells: float = 1.5  # a next beacon beyond this makes no difference
    reach_cost: float = 0.3  # of room, for each metre off that from here
    packing_cost: float = 0.2  # and from the next beacon
    way_cost: float = 0.05  # and for each metre of the way there
    unseen_cost: float = 1.0  # more than all those: a way that it has seen comes first
    rough_m: float = 0.025  # off a plane, over three columns: more than the map's own error
    steepest: float = 0.68  # as a tangent: likewise, over what a drone can stand on
    smooth_gain: float = 0.05  # for ground that is known to be neither
    worth_points: int = 8  # of dark ground that such a place must serve, or else half of it
    dark_point: float = 0.01  # what each point is worth that a place would serve, if served itself


SERVICE, CHOICE = Service(), Choice()

#: The ground under one node. `eye_m` is a drone at flying height over it.
GROUND = np.dtype(
    [
        ("at_m", "f8", 3),
        ("eye_m", "f8", 3),
        ("way_m", "f8"),
        ("unseen", "?"),  # the way there has not all been seen
        ("assumed", "?"),  # nor has the ground, which is taken to be floor
        ("roomy", "?"),
        ("may_land", "?"),
        ("dark", "?"),
        ("owed", "?"),  # it is dark, and this beacon answers for it
        ("plain", "?"),  # a beacon there would be in sight of a flyer over this one
        ("apart_m", "f8"),  # from the nearest beacon that could serve it, if near enough
        ("rough", "?"),  # the down ranger has mapped it, and it does not look as if it would hold
        ("score", "f8"),
    ],
    align=True,
)


@inner
def _plan_m(one: Vector, other: Vector) -> float:
    return math.sqrt((one[0] - other[0]) ** 2 + (one[1] - other[1]) ** 2)


@inner
def shows_from(space: Airspace, lamp_m: Vector, from_m: Vector) -> bool:
    """Say whether a flyer would see a lamp, rising if it has to, and however it sways."""
    height_m = max(from_m[2], lamp_m[2] + SERVICE.peer_over_m)
    share = SERVICE.sway_m / max(_plan_m(lamp_m, from_m), VOXEL_M)
    east_m, north_m = share * (lamp_m[1] - from_m[1]), share * (from_m[0] - lamp_m[0])
    for way in (-1.0, 1.0):
        eye_m = from_m[0] + way * east_m, from_m[1] + way * north_m, height_m
        if not in_view(space, lamp_m, eye_m, OWN_BODY_M):
            return False
    return True


@kernel(allocates=True)
def all_shown(space: Airspace, spots: Points, from_m: Vector) -> NDArray[np.bool_]:
    """Return `shows_from` for a beacon on each of some spots."""
    shown = np.empty(len(spots), np.bool_)
    for row in range(len(spots)):
        shown[row] = shows_from(
            space, (spots[row, 0], spots[row, 1], spots[row, 2] + LAMP_M), from_m
        )
    return shown


@inner
def _serves(space: Airspace, lamp_m: Vector, ground: np.void, reach_m: float) -> bool:
    at_m = vector(ground["at_m"])
    near = _plan_m(lamp_m, at_m) < reach_m and abs(lamp_m[2] - at_m[2]) < SERVICE.level_m
    return near and in_view(space, lamp_m, vector(ground["eye_m"]), OWN_BODY_M)


@inner
def _is_steep(space: Airspace, i: int, j: int, level: int) -> bool:
    """Say whether the ground under a voxel falls away on one side and rises on the other."""
    here, slope2, span = ground_level(space, i, j, level), 0.0, SERVICE.slope_columns
    for di, dj in ((span, 0), (0, span)):
        before = here - ground_level(space, i - di, j - dj, level + span)
        after = ground_level(space, i + di, j + dj, level + span) - here
        # An edge on one side is no slope, so the gentler side counts, with its rounding.
        rise = min(abs(before + after) / 2, min(abs(before), abs(after)) + 0.5)
        slope2 += (before * after > 0) * (rise / span) ** 2
    return slope2 > SERVICE.steepest**2


@inner
def _judge(
    space: Airspace, ground: np.void, lamps: Points, tried: Points, cell_size_m: float
) -> None:
    at_m, ground["dark"], ground["apart_m"] = vector(ground["at_m"]), True, FAR_M
    for row in range(len(lamps)):
        lamp_m = vector(lamps[row])
        apart_m, level = _plan_m(lamp_m, at_m), abs(lamp_m[2] - at_m[2]) < SERVICE.level_m
        ground["may_land"] &= apart_m > (CHOICE.apart_m if level else CHOICE.stacked_m)
        if ground["dark"] and (ground["plain"] or lamps[row, 3]):
            ground["dark"] = not _serves(space, lamp_m, ground, SERVES * cell_size_m)
        if level and apart_m >= SERVES * cell_size_m:
            ground["apart_m"] = min(ground["apart_m"], apart_m)
    for row in range(len(tried)):
        same_level = abs(tried[row, 2] - ground["eye_m"][2]) < SERVICE.level_m
        ground["may_land"] &= not same_level or _plan_m(vector(tried[row]), at_m) > CHOICE.tried_m


@kernel(allocates=True)
def survey(
    space: Airspace,
    nodes: NDArray[np.void],
    from_m: Vector,
    lamp_m: Vector,
    lamps: Points,
    tried: Points,
    cell_size_m: float,
    reach_m: float,
) -> NDArray[np.void]:
    """Return the GROUND that can be flown to round one beacon, given all the known lamps.

    Each row of `lamps` is x, y, z, and whether it counts for ground that is hidden from `from_m`.
    """
    found, count = np.zeros(nodes.size // 2, GROUND), 0
    for i in range(len(nodes)):
        for j in range(len(nodes)):
            if _plan_m(place_of(space, i, j, 0), lamp_m) > reach_m:
                continue
            for run in range(RUNS):
                node, ground = nodes[i, j, run], found[count]
                if node["cost_m"] == NO_WAY or node["length_m"] > reach_m + CHOICE.detour_m:
                    continue
                bottom = nearest_level(node["run"], 0)
                level = ground_level(space, i, j, bottom)
                x, y, z = place_of(space, i, j, level)
                ceiling_m = place_of(space, i, j, ceiling_level(space, i, j, bottom))[2]
                if ceiling_m - z < SERVICE.headroom_m or abs(lamp_m[2] - z) > SERVICE.deepest_m:
                    continue
                if z - lamp_m[2] > SERVICE.level_m / 2 and not has(space.seen[i, j], bottom):
                    continue  # the top of as much as it has seen of a wall
                if _is_steep(space, i, j, bottom):
                    continue
                lowest_m = place_of(space, i, j, bottom)[2]
                if lowest_m - z > SERVICE.crevice_m:
                    continue
                eye_m = max(min(z + CRUISE_HEIGHT_M, ceiling_m - SERVICE.under_ceiling_m), lowest_m)
                ground["at_m"][0] = ground["eye_m"][0] = x
                ground["at_m"][1] = ground["eye_m"][1] = y
                ground["at_m"][2], ground["eye_m"][2] = z, eye_m
                ground["way_m"], ground["unseen"] = node["cost_m"], node["unseen"] > 1
                ground["assumed"] = not has(space.solid[i, j], level)
                ground["roomy"] = node["run"] & space.roomy[i, j] != 0
                ground["may_land"] = lowest_m - z < CHOICE.last_drop_m
                ground["plain"] = shows_from(space, (x, y, z + LAMP_M), from_m)
                _judge(space, ground, lamps, tried, cell_size_m)
                near = _plan_m((x, y, z), lamp_m) < SERVICE.answers_cells * cell_size_m
                near &= node["length_m"] < SERVICE.round_corner_cells * cell_size_m
                ground["owed"] = ground["dark"] and near
                count = min(count + 1, len(found) - 1)
    return found[:count]


@kernel
def score_spots(
    space: Airspace,
    columns: NDArray[np.void],
    spots: NDArray[np.void],
    dark: NDArray[np.void],
    lamp_m: Vector,
    cell_size_m: float,
) -> None:
    """Weigh places to land: away from walls, a cell from here, and packed close to the others.

    One that is served already counts for the dark ground that it would serve, and else for nothing.
    """
    best_m = CHOICE.best_cells * cell_size_m
    for spot in spots:
        x, y, z = vector(spot["at_m"])
        eye_m = spot["eye_m"][2]
        score = room_around_m(
            columns, x, y, (z + eye_m) / 2, z + CHOICE.open_over_m, CHOICE.ample_room_m
        )
        score -= CHOICE.way_cost * spot["way_m"] + CHOICE.unseen_cost * spot["unseen"]
        rough_m = roughness_m(columns, x, y, z, CHOICE.steepest)
        spot["rough"] = rough_m > CHOICE.rough_m
        score += CHOICE.smooth_gain * (0 <= rough_m <= CHOICE.rough_m)
        if spot["dark"]:
            apart_m = min(spot["apart_m"], CHOICE.far_cells * cell_size_m)
            score -= CHOICE.reach_cost * abs(_plan_m((x, y, z), lamp_m) - best_m)
            spot["score"] = score - CHOICE.packing_cost * abs(apart_m - best_m)
            continue
        lit = 0
        for ground in dark:
            lit += _serves(space, (x, y, z + LAMP_M), ground, SERVES * cell_size_m)
        worth = 2 * lit >= len(dark) or lit >= CHOICE.worth_points
        spot["score"] = score + CHOICE.dark_point * lit if worth else -math.inf
