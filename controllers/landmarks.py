"""Position from the beacons below. The nearest is a state of the filter: the anchor.

Its bearing and the height give the way to it in true metres, whatever the flow sensor's scale, and
each anchor is measured from the last. Taking the scale from the beacons' spacing instead would let
one drone's error set the next one's, and a corridor's cells would stretch without bound.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import MAST_M, NOWHERE_M, STANDING_HEIGHT_M, STATES
from slugswarm.controllers.estimator import ANCHOR, NONE, POSITION, correct, unit
from slugswarm.controllers.space.terrain import lamp_height_m
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import Vector, cross, plus, scaled, vector


class Anchors(NamedTuple):
    age_s: float = 0.024  # of a frame's middle row, by the time that it has been decoded
    flattest_sine: float = -0.55  # of a bearing; any flatter, a light's own height matters too much
    flattest_mapped_sine: float = -0.8  # where that height is only the map's: flow is then better
    same_height_m: float = 0.12  # the map has to go on bearing it out
    least_drop_m: float = 0.3  # and so it does from lower than this
    furthest_m: float = 2.0  # beyond any light that is steep enough
    same_m: float = 0.15  # a light this near the anchor is the anchor: beacons stand further apart
    patience_frames: int = 30  # two seconds without it, and drift may have passed `same_m`
    nearer_m: float = 0.05  # another takes over if so much nearer, so that two do not alternate
    least_noise_m: float = 0.012  # of a light straight below
    noise_share: float = 0.04  # of its distance in plan: it may stand on a slab
    gate_sd: float = 5.0  # wide, since `same_m` has already chosen it
    first_sd_m: float = 0.02  # of a new anchor, from the drone
    hop_sd_m: float = 0.017  # of the way from one anchor to the next
    scatter_m: float = 0.12  # of beacons about their cells' centres
    lattice_gate_sd: float = 4.0  # wide enough for any place in a cell


ANCHORS = Anchors()


@inner
def _way_to(estimate: np.void, direction: NDArray[np.float64], lamp_m: float) -> Vector:
    """Return the way from the drone to a beacon whose light is at some height."""
    drop_m = estimate["position"][2] - MAST_M - lamp_m
    if direction[2] > ANCHORS.flattest_sine or drop_m < ANCHORS.least_drop_m:
        return NOWHERE_M, NOWHERE_M, -1.0
    seen_m = scaled(vector(direction), -drop_m / direction[2])
    hang_m = plus(seen_m, estimate["velocity"], -ANCHORS.age_s)
    # The camera hangs below the centre, and so swings as the drone tilts.
    x, y, z, w = (
        estimate["attitude"][0],
        estimate["attitude"][1],
        estimate["attitude"][2],
        estimate["attitude"][3],
    )
    return plus(hang_m, (x * z + w * y, y * z - w * x, 0.0), -2 * MAST_M)


@inner
def _steer_by(estimate: np.void, way: Vector) -> None:
    noise_sd = ANCHORS.least_noise_m + ANCHORS.noise_share * math.hypot(way[0], way[1])
    for axis in range(2):
        innovation = estimate["position"][axis] + way[axis] - estimate["anchor_m"][axis]
        by_angle = plus(cross(unit(axis), way), cross(way, (0.0, 0.0, 1.0)), way[axis] / way[2])
        weights, by_anchor = scaled(unit(axis), -1.0), (ANCHOR + axis, 1.0)
        correct(
            estimate, POSITION, weights, by_angle, by_anchor, innovation, noise_sd, ANCHORS.gate_sd
        )


@inner
def _drop_anchor(estimate: np.void, way: Vector) -> None:
    """Begin with a beacon that is placed just as well as the drone is."""
    covariance = estimate["covariance"]
    for axis in range(2):
        estimate["anchor_m"][axis] = estimate["position"][axis] + way[axis]
        for state in range(STATES):
            covariance[ANCHOR + axis, state] = covariance[state, ANCHOR + axis] = covariance[
                axis, state
            ]
        covariance[ANCHOR + axis, ANCHOR + axis] = covariance[axis, axis] + ANCHORS.first_sd_m**2


@inner
def _hand_over(estimate: np.void, old: Vector, new: Vector) -> None:
    covariance = estimate["covariance"]
    for axis in range(2):
        estimate["anchor_m"][axis] += new[axis] - old[axis]
        for row in (axis, ANCHOR + axis):  # an error here moves drone and anchor alike
            for col in (axis, ANCHOR + axis):
                covariance[row, col] += ANCHORS.hop_sd_m**2


@inner
def _heed_the_lattice(estimate: np.void, cell_size_m: float) -> None:
    """Each beacon is near a cell's centre: a weak fix, which keeps drones agreed on the cells."""
    noise_sd, gate = ANCHORS.scatter_m, ANCHORS.lattice_gate_sd
    for axis in range(2):
        at_m = estimate["anchor_m"][axis]
        innovation = round(at_m / cell_size_m) * cell_size_m - at_m
        by_anchor = (ANCHOR + axis, 1.0)
        correct(estimate, POSITION, NONE, NONE, by_anchor, innovation, noise_sd, gate)


@kernel(nogil=True)
def use_beacons(
    estimates: NDArray[np.void],
    readings: NDArray[np.void],
    flying: NDArray[np.int64],
    cell_size_m: float,
    maps: NDArray[np.void],
) -> None:
    """Take in the beacons of each drone's last frame.

    On the lattice they stand on the floor. With none the cell size is 0, and they stand on the map.
    """
    for row in flying:
        estimate, sensors = estimates[row], readings[row]
        to_x = estimate["anchor_m"][0] - estimate["position"][0]
        to_y = estimate["anchor_m"][1] - estimate["position"][1]
        nearest, anchor, nearest_lamp_m = NONE, NONE, 0.0
        nearest_m, off_m = ANCHORS.furthest_m, ANCHORS.same_m if estimate["anchor_fresh"] else 0.0
        for beacon in range(sensors["beacons_seen"]):
            direction, lamp_m = sensors["to_beacons"][beacon], STANDING_HEIGHT_M + MAST_M
            if not cell_size_m:
                own_m, range_m = vector(estimate["position"]), sensors["beacon_ranges_m"][beacon]
                lamp_m = lamp_height_m(maps[row], own_m, vector(direction), range_m, True)
                if direction[2] > ANCHORS.flattest_mapped_sine:
                    continue
            way = _way_to(estimate, direction, lamp_m)
            away_m = math.hypot(way[0], way[1])
            if away_m < nearest_m:
                nearest, nearest_m, nearest_lamp_m = way, away_m, lamp_m
            way = _way_to(estimate, direction, estimate["anchor_height_m"])
            apart_m = math.hypot(way[0] - to_x, way[1] - to_y)
            if (
                apart_m < off_m
                and abs(lamp_m - estimate["anchor_height_m"]) < ANCHORS.same_height_m
            ):
                anchor, off_m = way, apart_m
        sensors["beacons_seen"] = 0
        estimate["anchor_fresh"] = max(estimate["anchor_fresh"] - 1, 0)
        if anchor[2] < 0:
            _steer_by(estimate, anchor)
            estimate["anchor_fresh"] = ANCHORS.patience_frames
            if nearest_m > math.hypot(anchor[0], anchor[1]) - ANCHORS.nearer_m:
                continue
            _hand_over(estimate, anchor, nearest)
        elif nearest[2] < 0 and not estimate["anchor_fresh"]:
            _drop_anchor(estimate, nearest)
            estimate["anchor_fresh"] = ANCHORS.patience_frames
        else:
            continue
        estimate["anchor_height_m"] = nearest_lamp_m
        if cell_size_m:
            _heed_the_lattice(estimate, cell_size_m)
