"""What the wall rangers tell.

On the lattice walls stand on cell edges, so a wall or a corner gives position modulo the cell size,
and its slant gives heading. With free spacing they are only points, to keep away from.
"""

import math

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import ECHOES, NO_ECHO_M, RATE_HZ, ZONE_PITCH, ZONES, Ranger
from slugswarm.controllers.estimator import ANGLE, NONE, correct_heading, correct_position
from slugswarm.coverage.model import SIDES
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import Vector, plus, rotate

WALL_FACE_M = 0.02  # from a cell's edge

_CLEAR_OF_RUBBLE_M = 0.4
_GRAZING_M = 0.32  # the same for a cone's rim: a drone that flies low still needs a room's walls
_NO_FLYER_M = 0.4  # drones keep further apart than this
_NOWHERE_M = 1e3


@inner
def _beam(estimate: np.void, side: int, left: float, up: float, range_m: float) -> Vector:
    """Return the way to an echo that lies off a ranger's axis by two tangents."""
    x, y = SIDES[side]
    body = ((x - y * left) * range_m, (y + x * left) * range_m, up * range_m)
    return rotate(estimate["attitude"], body)


@inner
def _zone_beam(estimate: np.void, sensors: np.void, side: int, zone: int) -> Vector:
    left, range_m = (zone - (ZONES - 1) / 2) * ZONE_PITCH, sensors["side_zones_m"][side, zone]
    return _beam(estimate, side, left, sensors["side_rows"][side], range_m)


@inner
def _is_a_wall(estimate: np.void, side: int, range_m: float, surprise: float, sd_m: float) -> bool:
    """Tell a wall from a flyer, which is unsteady if it passes and mid-cell if it hovers."""
    steady = abs(surprise - estimate["last_surprise_m"][side]) < 0.015 + sd_m
    estimate["steady_echoes"][side] = (estimate["steady_echoes"][side] + 1) * steady
    estimate["last_surprise_m"][side] = surprise
    confirmed = estimate["steady_echoes"][side] >= 2
    if range_m > estimate["clear_m"][side]:
        return confirmed and abs(surprise) < 0.06
    clear_m = estimate["clear_m"]
    crowd = min(clear_m[0], clear_m[1], clear_m[2], clear_m[3]) < NO_ECHO_M
    if range_m > _NO_FLYER_M and crowd and abs(surprise) > 0.15:
        return False  # in a crowd, the camera may have missed one
    return confirmed or abs(surprise) < 0.025


@inner
def _to_wall_face_m(hit_m: float, side: int, cell_size_m: float) -> float:
    """Return how far from a hit, along its ranger's axis, the nearest wall could stand."""
    face_m = (round(hit_m / cell_size_m - 0.5) + 0.5) * cell_size_m
    return face_m + (-WALL_FACE_M if side < 2 else WALL_FACE_M) - hit_m


@inner
def _use_corner(
    estimate: np.void, sensors: np.void, side: int, cell_size_m: float, ranger: Ranger
) -> None:
    """A ranger that runs on or off a wall has passed a cell's edge: a fix along a corridor."""
    range_m, between_s = sensors["sides_m"][side], ranger.side_ticks / RATE_HZ
    before_m, estimate["last_sides_m"][side] = estimate["last_sides_m"][side], range_m
    near_m, way = min(before_m, range_m), 1 - side % 2
    speed = estimate["velocity"][way]
    if abs(range_m - before_m) < 0.3 or not 0.1 < near_m < 1.6 * cell_size_m or abs(speed) < 0.2:
        return
    if near_m > estimate["clear_m"][side]:  # a flyer between two cells has edges too
        return
    beam = _beam(estimate, side, 0.0, sensors["side_rows"][side], near_m)
    hit = plus(plus(estimate["position"], beam, 1.0), estimate["velocity"], -0.5 * between_s)
    if hit[2] < _CLEAR_OF_RUBBLE_M or abs(_to_wall_face_m(hit[side % 2], side, cell_size_m)) > 0.06:
        return
    wall_behind = (speed > 0) == (range_m > before_m)
    # It is the rim of the cone that the corner cuts.
    edge_m = hit[way] + (-0.75 if wall_behind else 0.75) * ranger.cone * near_m
    surprise = _to_wall_face_m(edge_m, way + 2 * wall_behind, cell_size_m)
    noise_sd = 0.012 + 0.3 * between_s * abs(speed) + (0.02 + 0.3 * ranger.cone) * near_m
    if not correct_position(estimate, way, NONE, surprise, noise_sd, 3.0):
        estimate["covariance"][way, way] += (0.25 * surprise) ** 2  # a second such is believed


@inner
def _use_wall_range(
    estimate: np.void, sensors: np.void, side: int, cell_size_m: float, ranger: Ranger
) -> bool:
    """Take a fix from one ranger. Say whether it faces a wall."""
    axis, range_m = side % 2, sensors["sides_m"][side]
    hit = plus(
        estimate["position"], _beam(estimate, side, 0.0, sensors["side_rows"][side], range_m), 1.0
    )
    aside_m = hit[1 - axis] - round(hit[1 - axis] / cell_size_m) * cell_size_m
    # A low beam may have met rubble, and one near a cell's edge a wall that runs alongside.
    yaw_variance = estimate["covariance"][ANGLE + 2, ANGLE + 2]
    width_m = ranger.cone * range_m
    stray_m = 0.06 + 2 * range_m * math.sqrt(yaw_variance) + width_m
    if hit[2] - width_m < _GRAZING_M or abs(aside_m) + stray_m > cell_size_m / 2:
        return False
    surprise = _to_wall_face_m(hit[axis], side, cell_size_m)
    noise_sd = 0.008 + 0.0025 * math.exp(2.92 * (range_m - 2.5)) + ranger.gain_sd * range_m
    # A square-on range says nothing of heading to first order. Linearising about a wrong heading
    # would say that it does, and the error would feed on itself.
    noise_sd += 2 * range_m * yaw_variance
    if not _is_a_wall(estimate, side, range_m, surprise, noise_sd):
        return False
    used = correct_position(estimate, axis, NONE, surprise, noise_sd, 3.5)
    if not used and abs(surprise) < (0.45 if range_m < _NO_FLYER_M else 0.22) * cell_size_m:
        # A wall that goes on disagreeing is right.
        estimate["covariance"][axis, axis] += (0.04 * surprise) ** 2
    return used


@inner
def _use_slant(estimate: np.void, sensors: np.void, side: int) -> None:
    """Take the heading from a wall that fills a ranger's zones."""
    axis, middle_m = side % 2, sensors["sides_m"][side]
    sum_x = sum_y = sum_xx = sum_xy = 0.0
    for zone in range(ZONES):
        if abs(sensors["side_zones_m"][side, zone] - middle_m) > 0.02 + 0.05 * middle_m:
            return
        beam = _zone_beam(estimate, sensors, side, zone)
        x, y = beam[1 - axis], beam[axis]
        sum_x, sum_y, sum_xx, sum_xy = sum_x + x, sum_y + y, sum_xx + x * x, sum_xy + x * y
    slope = (ZONES * sum_xy - sum_x * sum_y) / (ZONES * sum_xx - sum_x**2 + 1e-9)
    correct_heading(estimate, slope if axis == 0 else -slope, 0.02, 3.0)


@kernel(nogil=True)
def use_lattice_walls(
    estimates: NDArray[np.void],
    readings: NDArray[np.void],
    flying: NDArray[np.int64],
    cell_size_m: float,
    ranger: Ranger,
) -> None:
    for row in flying:
        estimate, sensors = estimates[row], readings[row]
        for side in range(4):
            if ranger.cone <= ZONE_PITCH:  # a wide cone blurs a corner
                _use_corner(estimate, sensors, side, cell_size_m, ranger)
            heard = sensors["sides_m"][side] < NO_ECHO_M
            is_wall = heard and _use_wall_range(estimate, sensors, side, cell_size_m, ranger)
            if is_wall and ranger.zoned:
                _use_slant(estimate, sensors, side)


@inner
def _may_be_a_flyer(estimate: np.void, beam: Vector) -> bool:
    range_m = math.hypot(beam[0], beam[1])
    for flyer in range(estimate["flyers_seen"]):
        x, y = estimate["to_flyers_m"][flyer, 0], estimate["to_flyers_m"][flyer, 1]
        away_m = math.hypot(x, y)  # by its brightness, so only roughly
        along_m, aside_m = (
            (beam[0] * x + beam[1] * y) / away_m,
            (beam[0] * y - beam[1] * x) / away_m,
        )
        if 0.6 * away_m < along_m < 1.6 * away_m and abs(aside_m) < 0.1 + 0.05 * range_m:
            return True
    return False


@kernel(nogil=True)
def note_echoes(
    estimates: NDArray[np.void], readings: NDArray[np.void], flying: NDArray[np.int64], zoned: bool
) -> None:
    """Remember where the walls are, for as long as it takes to turn past them again."""
    for row in flying:
        estimate, sensors = estimates[row], readings[row]
        for slot in range(4 * ZONES):
            side, zone = slot // ZONES, slot % ZONES
            if zoned:
                range_m, beam = (
                    sensors["side_zones_m"][side, zone],
                    _zone_beam(estimate, sensors, side, zone),
                )
            else:
                range_m = sensors["sides_m"][side]
                beam = _beam(estimate, side, 0.0, 0.0, range_m)
            x, y, z = plus(estimate["position"], beam, 1.0)
            if range_m >= NO_ECHO_M or z < _GRAZING_M or _may_be_a_flyer(estimate, beam):
                x = y = _NOWHERE_M
            place = (estimate["echoed"] + slot) % ECHOES
            estimate["echoes"][0, place], estimate["echoes"][1, place] = x, y
        estimate["echoed"] += 4 * ZONES
