"""The force model: four rotor speeds in, one force and one torque on a rigid body out."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.flight import ROTORS
from slugswarm.envs.physics.airframe import Airframe
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import (
    Vector,
    minus,
    plus,
    rotate,
    scaled,
    store,
    unrotate,
    uprightness,
)

#: One drone's true state, in the world frame. The engine writes the first four fields as a block.
BODY = np.dtype(
    [
        ("position", "f8", 3),
        ("attitude", "f8", 4),
        ("velocity", "f8", 3),
        ("spin", "f8", 3),  # rad/s
        ("rpm", "f8", 4),
        ("rpm_wanted", "f8", 4),
        ("rpm_limit", "f8"),  # falls with the battery's voltage
        ("rotor_gain", "f8", 4),  # this unit's thrust over the nominal
        ("ground_m", "f8"),  # height of whatever is right below
        ("wind", "f8", 3),
        ("thrust_n", "f8"),  # total, without ground effect
    ],
    align=True,
)

NO_DOWNWASH, JET_DOWNWASH, FITTED_DOWNWASH = 0, 1, 2
_GROUND_EFFECT = 11.36859  # Shi et al. 2019, as fitted in gym-pybullet-drones


class ForceModel(NamedTuple):
    rotor_offset_m: float
    rotor_radius_m: float
    thrust_n_per_rpm2: float
    torque_per_thrust_m: float
    motor_lag_s: float
    thrust_axis: Vector
    drag_per_rpm: Vector  # N s/m for each rpm of the four rotors' sum
    ground_effect: float
    downwash: int


def force_model(airframe: Airframe) -> ForceModel:
    """Return an airframe's model with every effect on."""
    tilt_x, tilt_y = (math.sin(angle) for angle in airframe.thrust_tilt_rad)
    drag_x, drag_y, drag_z = (drag / (4 * airframe.hover_rpm) for drag in airframe.drag_n_s_per_m)
    return ForceModel(
        rotor_offset_m=airframe.arm_m / math.sqrt(2),
        rotor_radius_m=airframe.rotor_radius_m,
        thrust_n_per_rpm2=airframe.thrust_n_per_rpm2,
        torque_per_thrust_m=airframe.torque_per_thrust_m,
        motor_lag_s=airframe.motor_lag_s,
        thrust_axis=(tilt_x, tilt_y, math.sqrt(1 - tilt_x**2 - tilt_y**2)),
        drag_per_rpm=(drag_x, drag_y, drag_z),
        ground_effect=_GROUND_EFFECT,
        downwash=JET_DOWNWASH,
    )


@inner
def _downwash_n(model: ForceModel, body: np.void, above: np.void) -> float:
    dx, dy, dz = minus(above["position"], body["position"])
    aside_m2 = dx * dx + dy * dy
    if dz <= 0 or aside_m2 > 1.0:
        return 0.0
    if model.downwash == FITTED_DOWNWASH:
        # gym-pybullet-drones' fit. It is singular at two heights, so it serves for comparison only.
        width_m = 0.16 * dz - 0.11
        peak_n = 2267.18 * (model.rotor_radius_m / (4 * dz)) ** 2
    else:
        # A widening jet that keeps the upper drone's momentum; the lower catches half at most.
        start_m = model.rotor_offset_m + model.rotor_radius_m
        width_m = start_m + 0.1 * dz
        peak_n = 0.5 * above["thrust_n"] * (start_m / width_m) ** 2
    return peak_n * math.exp(-aside_m2 / (2 * width_m**2 + 1e-12))


@inner
def _rotor_wrench(model: ForceModel, body: np.void, dt_s: float) -> tuple[float, Vector]:
    """Spin the rotors on by one step; return their thrust, and their torque in the body frame."""
    follow = 1.0 - math.exp(-dt_s / model.motor_lag_s) if model.motor_lag_s > 0 else 1.0
    tilt = unrotate(body["attitude"], (0.0, 0.0, 1.0))
    clearance_m = body["position"][2] - body["ground_m"]
    total = free_air = roll = pitch = yaw = 0.0
    for rotor in range(4):
        across, along, sign = ROTORS[rotor]
        x, y = across * model.rotor_offset_m, along * model.rotor_offset_m
        wanted = min(max(body["rpm_wanted"][rotor], 0.0), body["rpm_limit"])
        body["rpm"][rotor] += follow * (wanted - body["rpm"][rotor])
        thrust = model.thrust_n_per_rpm2 * body["rotor_gain"][rotor] * body["rpm"][rotor] ** 2
        free_air += thrust
        yaw += sign * model.torque_per_thrust_m * thrust
        if uprightness(body["attitude"]) > 0:
            height_m = max(clearance_m + tilt[0] * x + tilt[1] * y, 1.634 * model.rotor_radius_m)
            thrust *= 1 + model.ground_effect * (model.rotor_radius_m / (4 * height_m)) ** 2
        total += thrust
        roll += y * thrust
        pitch -= x * thrust
    body["thrust_n"] = free_air
    return total, (roll, pitch, yaw)


@kernel
def compute_wrenches(
    bodies: NDArray[np.void],
    moving: NDArray[np.int64],
    model: ForceModel,
    dt_s: float,
    wrenches: NDArray[np.float64],
) -> None:
    """Fill a row of `wrenches` for each moving body: force, then torque, in the world frame."""
    for row, index in enumerate(moving):
        body = bodies[index]
        attitude = body["attitude"]
        thrust, torque = _rotor_wrench(model, body, dt_s)
        force = scaled(model.thrust_axis, thrust)
        if model.downwash != NO_DOWNWASH:
            for other in moving:
                force = plus(force, (0.0, 0.0, -1.0), _downwash_n(model, body, bodies[other]))
        air = unrotate(attitude, minus(body["wind"], body["velocity"]))
        drag = model.drag_per_rpm
        rpm_sum = body["rpm"][0] + body["rpm"][1] + body["rpm"][2] + body["rpm"][3]
        force = plus(force, (drag[0] * air[0], drag[1] * air[1], drag[2] * air[2]), rpm_sum)
        store(wrenches[row], rotate(attitude, force) + rotate(attitude, torque))
