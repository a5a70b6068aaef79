"""Rangers that give one number: the VL53L1X's cone, and the thin beam that nobody sells."""

import math

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import DOWN_RANGER, NO_ECHO_M, RANGERS, UP_RANGER
from slugswarm.envs.physics.scene import DRONE_HALF_M, Geometry, trace
from slugswarm.envs.sensors.flaws import jitter
from slugswarm.envs.sensors.rangers.echo import (
    RANGE_M,
    Air,
    cast,
    faintness,
    from_drone,
    nearest_echo_m,
)
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import Vector, cross, dot, minus, plus, rotate, vector

CONE_RAYS = 19

_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (-1.0, 0.0, 0.0), (0.0, -1.0, 0.0))
_AXES += ((0.0, 0.0, -1.0), (0.0, 0.0, 1.0))  # type: ignore[assignment]
_CONE = RANGERS["single-zone"].cone
_IDEAL_DOWN_CONE = 0.035
_DRONE_RADIUS_M = 0.06
# A sunflower's seeds, which cover a disc evenly.
_DISC = np.array(
    [
        math.sqrt((ray + 0.5) / CONE_RAYS) * np.array([math.cos(2.4 * ray), math.sin(2.4 * ray)])
        for ray in range(CONE_RAYS)
    ]
)


@inner
def _frame(body: np.void, ranger: int) -> tuple[Vector, Vector, Vector]:
    """Return a ranger's axis, and two directions across it."""
    axis = rotate(body["attitude"], _AXES[ranger])
    up = rotate(body["attitude"], _AXES[UP_RANGER if ranger < DOWN_RANGER else 0])
    return axis, cross(up, axis), up


@inner
def _cone_m(
    scene: Geometry,
    air: Air,
    bodies: NDArray[np.void],
    moving: NDArray[np.int64],
    own: int,
    ranger: int,
    returns: NDArray[np.float64],
) -> float:
    origin, (axis, left, up) = vector(bodies[own]["position"]), _frame(bodies[own], ranger)
    count = CONE_RAYS
    for row in range(count):
        ray = plus(plus(axis, left, _CONE * _DISC[row, 0]), up, _CONE * _DISC[row, 1])
        depth_m, strength = cast(scene, air, origin, ray)
        returns[row, 0], returns[row, 1] = depth_m, strength / CONE_RAYS
    tall_m = DRONE_HALF_M[2] if ranger < DOWN_RANGER else DRONE_HALF_M[0]
    for other in moving:
        offset = minus(bodies[other]["position"], origin)
        seen = (dot(offset, axis), dot(offset, left), dot(offset, up))
        strength = from_drone(air, seen, 0.0, 0.0, 0.886 * _CONE, tall_m)
        if strength > 0 and count < len(returns):
            returns[count, 0], returns[count, 1] = seen[0] - _DRONE_RADIUS_M / 2, strength
            count += 1
    return nearest_echo_m(air, returns, count)


@inner
def _thin_m(
    scene: Geometry, bodies: NDArray[np.void], moving: NDArray[np.int64], own: int, ranger: int
) -> float:
    """Return the true distance along a ranger's axis to anything, other drones included."""
    origin, (axis, left, up) = vector(bodies[own]["position"]), _frame(bodies[own], ranger)
    range_m = trace(scene, origin, axis, RANGE_M, True)[0]
    for rim in range(4 * (ranger == DOWN_RANGER and axis[2] < -0.5)):
        ray = plus(axis, left if rim % 2 else up, _IDEAL_DOWN_CONE * (1 if rim < 2 else -1))
        # Scaled so that level ground gives one range however the drone is tilted.
        range_m = min(range_m, trace(scene, origin, ray, RANGE_M, True)[0] * ray[2] / axis[2])
    for other in moving:
        offset = minus(bodies[other]["position"], origin)
        along_m = dot(offset, axis)
        radius_m = _DRONE_RADIUS_M + (0.24 * along_m if ranger == UP_RANGER else 0.0)
        if other != own and along_m > 0 and dot(offset, offset) - along_m**2 < radius_m**2:
            range_m = min(range_m, max(along_m - _DRONE_RADIUS_M, 0.0))
    return range_m if range_m < RANGE_M else NO_ECHO_M


@kernel
def read_beams(
    scene: Geometry,
    air: Air,
    bodies: NDArray[np.void],
    units: NDArray[np.void],
    readings: NDArray[np.void],
    moving: NDArray[np.int64],
    rangers: NDArray[np.int64],
    returns: NDArray[np.float64],
) -> None:
    """Fill in some of each moving drone's rangers. `returns` is working space."""
    for index in moving:
        flaws, sensors = units[index], readings[index]
        for ranger in rangers:
            if air.faintest > 0:
                range_m = _cone_m(scene, air, bodies, moving, index, ranger, returns)
            else:
                range_m = _thin_m(scene, bodies, moving, index, ranger)
            if range_m < NO_ECHO_M:
                sd_m = 0.0025 * (1 + math.exp(2.92 * (range_m - 2.5)))
                sd_m *= faintness(air, range_m)
                range_m = max(range_m * flaws["range_gain"][ranger] + jitter(flaws, sd_m), 0.0)
            if ranger == DOWN_RANGER:
                sensors["down_m"] = range_m
            elif ranger == UP_RANGER:
                sensors["up_m"] = range_m
            else:
                sensors["sides_m"][ranger] = range_m
