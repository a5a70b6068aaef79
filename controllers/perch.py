"""Landing on a slope so steep that a drone would roll off it, if it came straight down.

It flies level at the slope and flares. That brakes it, and tilts it to meet the ground with all its
feet. It touches while it still moves uphill, since friction has little to spare there.
"""

import math
from typing import NamedTuple

import numpy as np

from slugswarm.controllers.board import FLARE, MOTORS_OFF, PERCH, STANDING_HEIGHT_M, Board
from slugswarm.controllers.space.airspace import room_around_m
from slugswarm.support.compiled import inner
from slugswarm.support.rotation import Vector, dot, minus, rotate, vector


class Perching(NamedTuple):
    from_slope: float = 0.58  # as a tangent: on less, it stays where it comes straight down
    speed_mps: float = 0.7  # the flare takes a third of that
    run_up_m: float = 0.35  # to reach that speed
    room_m: float = 0.17  # round the start of the run
    lined_up_m: float = 0.06  # any further from that start, it might miss the spot
    over_m: float = 0.1  # the run is so far over the spot: what it sinks by in the flare
    aim_past_m: float = 0.5  # so that it does not slow down
    flare_m: float = 0.13  # from the slope, which leaves time to tilt
    lift: float = 0.85  # of its weight, in the flare: more would push it back downhill
    matched_rad: float = 0.15  # it stops its motors so near the slope's tilt, and coasts the rest
    longest_s: float = 2.0  # twice what a run takes


PERCHING = Perching()


def _uphill_of(spot_m: Vector, slope: complex, by_m: float) -> Vector:
    way = by_m * slope / abs(slope)
    return spot_m[0] + way.real, spot_m[1] + way.imag, spot_m[2] + PERCHING.over_m


def run_up_m(board: Board, spot_m: Vector, slope: complex) -> Vector | None:
    """Return where to start, if there is room. `slope` points uphill; its size is the tangent."""
    x, y, z = _uphill_of(spot_m, slope, -PERCHING.run_up_m)
    heights_m = z - STANDING_HEIGHT_M, z + PERCHING.room_m
    room_m = room_around_m(board.map, x, y, *heights_m, PERCHING.run_up_m)
    return (x, y, z) if room_m > PERCHING.room_m else None


def start_run(board: Board, spot_m: Vector, slope: complex) -> None:
    """Set off from the run-up. The flight loop does the rest, and stops the motors."""
    normal = np.array([-slope.real, -slope.imag, 1.0]) / math.hypot(abs(slope), 1.0)
    board.control["perch_m"], board.control["normal"] = spot_m, normal
    board.go(*_uphill_of(spot_m, slope, PERCHING.aim_past_m), PERCHING.speed_mps, PERCH)


@inner
def time_the_flare(control: np.void, estimate: np.void, jolted: bool) -> None:
    normal = vector(control["normal"])
    gap_m = dot(minus(estimate["position"], control["perch_m"]), normal) - STANDING_HEIGHT_M
    if control["mode"] == PERCH and gap_m < PERCHING.flare_m:
        control["mode"] = FLARE
    up = rotate(estimate["attitude"], (0.0, 0.0, 1.0))
    matched = dot(up, normal) > math.cos(PERCHING.matched_rad)
    if jolted or (matched and control["mode"] == FLARE):
        control["mode"] = MOTORS_OFF
