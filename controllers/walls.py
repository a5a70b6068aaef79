"""What the wall rangers tell of where a drone is on the lattice.

Walls stand on cell edges, so a wall or a corner gives position modulo the cell size, and its slant
gives heading.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import (
    NO_ECHO_M,
    RATE_HZ,
    ZONE_PITCH,
    ZONES,
    Ranger,
)
from slugswarm.controllers.estimator import ANGLE, NONE, correct_heading, correct_position
from slugswarm.controllers.lag import look_back, way_to_echo
from slugswarm.coverage.model import SIDES
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import Vector, plus

WALL_FACE_M = 0.02  # from a cell's edge


class Walls(NamedTuple):
    """When an echo is a wall's, and what it is worth."""

    grazing_m: float = 0.32  # a cone's rim below this may meet rubble, which stops at 0.28 m
    least_stray_m: float = 0.06  # sideways error of a hit, before heading and cone are added
    least_noise_m: float = 0.008  # of a ranger close to a wall
    far_noise_m: float = 0.0025  # more at `far_m`, as Bitcraze measured it
    far_m: float = 2.5
    noise_growth_per_m: float = 2.92  # that grows exponentially with range
    gate_sd: float = 3.5  # refuses one true echo in 2,000
    steady_m: float = 0.015  # an echo that moves by less than this, and noise, is not passing by
    steady_echoes: int = 2  # in a row, since one may agree by chance
    as_expected_m: float = 0.025  # an echo this near a wall's face needs no second
    past_a_flyer_m: float = 0.06  # from as far as a flyer, it has to be this near the face
    in_a_crowd_m: float = 0.15  # and this near with any flyer about: the camera may miss one
    no_flyer_m: float = 0.4  # drones keep further apart than this
    doubts_near_cells: float = 0.45  # a refused echo from nearer than that casts doubt up to this
    doubts_far_cells: float = 0.22  # from further, only to here: a hovering flyer is off by more
    doubt_share: float = 0.04  # of the innovation, so that a wall has to disagree for a while
    flat_m: float = 0.02  # zones that agree within this, and a share of the range, are one wall
    flat_share: float = 0.05  # a wall turned by some degrees is nearer at one end
    slant_noise_rad: float = 0.02  # of the heading from one row of zones
    slant_gate_sd: float = 3.0  # tight, since a corner can look flat


class Corners(NamedTuple):
    """When a jump in a range is a wall's end, and what it is worth."""

    least_jump_m: float = 0.3  # well over noise, and well under a cell
    nearest_m: float = 0.1  # anything nearer is touching the rotors
    furthest_cells: float = 1.6  # beyond the next cell's wall, the cone is too wide
    slowest_mps: float = 0.2  # any slower, it cannot say which way it passed
    lowest_m: float = 0.4  # rubble has edges too
    on_face_m: float = 0.06  # the nearer echo has to lie where a wall could stand
    rim_share: float = 0.75  # of the cone's half width: where a corner begins to win the echo
    least_noise_m: float = 0.012  # of where a wall ends
    unsure_share: float = 0.3  # of the travel between readings, and of the cone's width: uniform
    noise_rad: float = 0.02  # of the heading
    gate_sd: float = 3.0  # tight, since a flyer has edges too
    doubt_share: float = 0.25  # of a refused innovation, so that a second such is believed


WALLS, CORNERS = Walls(), Corners()
_TINY = 1e-9  # keeps a quotient finite


@inner
def _beam(estimate: np.void, side: int, left: float, up: float, range_m: float) -> Vector:
    """Return the way to an echo that lies off a ranger's axis by two tangents."""
    x, y = SIDES[side]
    body = ((x - y * left) * range_m, (y + x * left) * range_m, up * range_m)
    return way_to_echo(estimate, body)


@inner
def _zone_beam(estimate: np.void, sensors: np.void, side: int, zone: int) -> Vector:
    left, range_m = (zone - (ZONES - 1) / 2) * ZONE_PITCH, sensors["side_zones_m"][side, zone]
    return _beam(estimate, side, left, sensors["side_rows"][side], range_m)


@inner
def _is_a_wall(
    estimate: np.void, side: int, range_m: float, innovation: float, sd_m: float
) -> bool:
    """Tell a wall from a flyer, which is unsteady if it passes and mid-cell if it hovers."""
    steady = abs(innovation - estimate["last_innovation_m"][side]) < WALLS.steady_m + sd_m
    estimate["steady_echoes"][side] = (estimate["steady_echoes"][side] + 1) * steady
    estimate["last_innovation_m"][side] = innovation
    confirmed = estimate["steady_echoes"][side] >= WALLS.steady_echoes
    if range_m > estimate["clear_m"][side]:
        return confirmed and abs(innovation) < WALLS.past_a_flyer_m
    clear_m = estimate["clear_m"]
    crowd = min(clear_m[0], clear_m[1], clear_m[2], clear_m[3]) < NO_ECHO_M
    if range_m > WALLS.no_flyer_m and crowd and abs(innovation) > WALLS.in_a_crowd_m:
        return False  # in a crowd, the camera may have missed one
    return confirmed or abs(innovation) < WALLS.as_expected_m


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
    in_reach = CORNERS.nearest_m < near_m < CORNERS.furthest_cells * cell_size_m
    jumped = abs(range_m - before_m) >= CORNERS.least_jump_m
    if not (jumped and in_reach) or abs(speed) < CORNERS.slowest_mps:
        return
    if near_m > estimate["clear_m"][side]:  # a flyer between two cells has edges too
        return
    beam = _beam(estimate, side, 0.0, sensors["side_rows"][side], near_m)
    hit = plus(plus(estimate["position"], beam, 1.0), estimate["velocity"], -between_s / 2)
    off_face_m = abs(_to_wall_face_m(hit[side % 2], side, cell_size_m))
    if hit[2] < CORNERS.lowest_m or off_face_m > CORNERS.on_face_m:
        return
    wall_behind = (speed > 0) == (range_m > before_m)
    # It is the rim of the cone that the corner cuts.
    edge_m = hit[way] + (-1 if wall_behind else 1) * CORNERS.rim_share * ranger.cone * near_m
    innovation = _to_wall_face_m(edge_m, way + 2 * wall_behind, cell_size_m)
    noise_sd = CORNERS.least_noise_m + CORNERS.unsure_share * between_s * abs(speed)
    noise_sd += (CORNERS.noise_rad + CORNERS.unsure_share * ranger.cone) * near_m
    if not correct_position(estimate, way, NONE, innovation, noise_sd, CORNERS.gate_sd):
        estimate["covariance"][way, way] += (CORNERS.doubt_share * innovation) ** 2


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
    stray_m = WALLS.least_stray_m + 2 * range_m * math.sqrt(yaw_variance) + width_m
    if hit[2] - width_m < WALLS.grazing_m or abs(aside_m) + stray_m > cell_size_m / 2:
        return False
    innovation = _to_wall_face_m(hit[axis], side, cell_size_m)
    fading = math.exp(WALLS.noise_growth_per_m * (range_m - WALLS.far_m))
    noise_sd = WALLS.least_noise_m + WALLS.far_noise_m * fading + ranger.gain_sd * range_m
    # A square-on range says nothing of heading to first order. Linearising about a wrong heading
    # would say that it does, and the error would feed on itself.
    noise_sd += 2 * range_m * yaw_variance
    if not _is_a_wall(estimate, side, range_m, innovation, noise_sd):
        return False
    used = correct_position(estimate, axis, NONE, innovation, noise_sd, WALLS.gate_sd)
    cells = WALLS.doubts_near_cells if range_m < WALLS.no_flyer_m else WALLS.doubts_far_cells
    if not used and abs(innovation) < cells * cell_size_m:
        # A wall that goes on disagreeing is right.
        estimate["covariance"][axis, axis] += (WALLS.doubt_share * innovation) ** 2
    return used


@inner
def _use_slant(estimate: np.void, sensors: np.void, side: int) -> None:
    """Take the heading from a wall that fills a ranger's zones."""
    axis, middle_m = side % 2, sensors["sides_m"][side]
    sum_x = sum_y = sum_xx = sum_xy = 0.0
    flat_m = WALLS.flat_m + WALLS.flat_share * middle_m
    for zone in range(ZONES):
        if abs(sensors["side_zones_m"][side, zone] - middle_m) > flat_m:
            return
        beam = _zone_beam(estimate, sensors, side, zone)
        x, y = beam[1 - axis], beam[axis]
        sum_x, sum_y, sum_xx, sum_xy = sum_x + x, sum_y + y, sum_xx + x * x, sum_xy + x * y
    slope = (ZONES * sum_xy - sum_x * sum_y) / (ZONES * sum_xx - sum_x**2 + _TINY)
    correct_heading(
        estimate, slope if axis == 0 else -slope, WALLS.slant_noise_rad, WALLS.slant_gate_sd
    )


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
        look_back(estimate)
        for side in range(4):
            if ranger.cone <= ZONE_PITCH:  # a wide cone blurs a corner
                _use_corner(estimate, sensors, side, cell_size_m, ranger)
            heard = sensors["sides_m"][side] < NO_ECHO_M
            is_wall = heard and _use_wall_range(estimate, sensors, side, cell_size_m, ranger)
            if is_wall and ranger.zoned:
                _use_slant(estimate, sensors, side)
