"""Where am I? An error-state Kalman filter, carried forward by the IMU and optical flow.

Those drift. `height`, `walls` and `landmarks` correct it, in the order that `navigation` gives.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import (
    CRUISE_HEIGHT_M,
    MOTORS_OFF,
    NO_ECHO_M,
    RATE_HZ,
    STATES,
)
from slugswarm.controllers.lag import LAG, note_motion
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import (
    Vector,
    cross,
    dot,
    heading_of,
    length,
    minus,
    plus,
    rotate,
    scaled,
    store,
    turned,
    vector,
)

GRAVITY = 9.81

# Where each part of the error state begins.
POSITION, VELOCITY, ANGLE, _GYRO_BIAS = 0, 3, 6, 9
ACCEL_BIAS, GROUND, _FLOW_SCALE, ANCHOR = 12, 13, 14, 15
NONE, NO_OTHER = (0.0, 0.0, 0.0), (GROUND, 0.0)

#: A gate that lets every reading through.
UNGATED = 1e6


class Doubts(NamedTuple):
    """A standard deviation for each part of the error state, in that state's order."""

    position_m: Vector
    velocity_mps: Vector
    angle_rad: Vector
    gyro_bias_rad_per_s: Vector
    accel_bias_mps2: tuple[float]
    ground_m: tuple[float]
    flow_scale: tuple[float]
    anchor_m: tuple[float, float]

    def by_state(self) -> tuple[float, ...]:
        return tuple(sd for part in self for sd in part)


_START_SD = Doubts(
    position_m=(0.015, 0.015, 0.012),  # how well an operator holds it over the door
    velocity_mps=(0.03, 0.03, 0.02),  # and how still
    angle_rad=(0.01, 0.01, 0.045),  # level by gravity, but square to the walls only by eye
    gyro_bias_rad_per_s=(2e-3, 2e-3, 2e-3),  # what is left after calibrating at rest
    accel_bias_mps2=(0.03,),  # likewise
    ground_m=(0.1,),  # there may be rubble at the door
    flow_scale=(0.04,),  # units differ by a few parts in a hundred
    anchor_m=(1.0, 1.0),  # there is none yet
).by_state()
#: How much each grows over a second.
_WANDER = Doubts(
    position_m=(8e-3, 8e-3, 3e-3),  # flow's errors over rubble last, which its noise does not say
    velocity_mps=(0.04, 0.04, 0.015),  # the accelerometer's noise, with the rotors running
    angle_rad=(2e-3, 2e-3, 1.2e-3),  # the gyro's noise and scale
    gyro_bias_rad_per_s=(3e-5, 3e-5, 3e-5),  # as it warms
    accel_bias_mps2=(1e-3,),  # likewise
    ground_m=(0.0,),  # `height` says when that changes
    flow_scale=(1e-3,),  # it follows the floor's texture
    anchor_m=(0.0, 0.0),  # a beacon stands still
).by_state()


class Filter(NamedTuple):
    ticks_a_covariance: int = 8  # it changes slowly, and costs most of a step
    own_heading_rad2: float = 1e-6  # the variance of a heading that is right by definition
    longest_unsounded_s: float = 0.6  # after this the accelerometer alone holds no height
    most_adrift_mps: float = 0.15  # so much doubt of its speed crosses a gap within a second


class Flow(NamedTuple):
    noise_rad_per_s: float = 0.18  # of one reading at its best
    noise_share: float = 0.2  # of the speed: rubble changes the scale, and averaging is no cure
    edge_share: float = 4.0  # times the spread of its depth: at an edge the IMU is the better guide
    least_noise_mps: float = 0.01  # so that no reading is taken for exact
    turns_from_mps: float = 0.1  # any slower, the way that it drifts says nothing of attitude
    scales_from_mps: float = 0.3  # any slower, noise would pass for scale
    gate_sd: float = 6.0  # wide: it only has to keep out a glint or an edge


class Mocap(NamedTuple):
    noise_m: float = 0.002  # of a usual laboratory system
    noise_rad: float = 0.005  # the same, over markers a frame's width apart


FILTER, FLOW, MOCAP = Filter(), Flow(), Mocap()


def start_estimate(estimate: np.void, knows_heading: bool = False, lag_s: float = 0.0) -> None:
    """Begin in a level hover over the origin. With no walls to go by, its heading is its own."""
    estimate["position"], estimate["attitude"] = (0, 0, CRUISE_HEIGHT_M), (0, 0, 0, 1)
    estimate["depth_m"] = estimate["lowest_m"] = CRUISE_HEIGHT_M
    estimate["clear_m"], estimate["flow_scale"] = NO_ECHO_M, 1.0
    estimate["lag_s"], estimate["lag_variance"] = lag_s, LAG.start_sd_s**2
    estimate["covariance"] = np.diag(np.square(_START_SD))
    if knows_heading:
        estimate["covariance"][ANGLE + 2, ANGLE + 2] = FILTER.own_heading_rad2


def is_lost(estimate: np.void, unsounded_s: float = FILTER.longest_unsounded_s) -> str:
    """Say why it is not safe to fly on, if it is not."""
    if estimate["unsounded_s"] > unsounded_s:
        return "its down ranger could not see the floor"
    variance = estimate["covariance"].item
    adrift = max(variance(VELOCITY, VELOCITY), variance(VELOCITY + 1, VELOCITY + 1))
    if adrift > FILTER.most_adrift_mps**2:
        return "its flow sensor could not see the floor"
    return ""


@inner(fastmath=True)
def _spread(covariance: NDArray[np.float64], force: Vector, heading: float, dt_s: float) -> None:
    """Multiply the covariance on the left by the error state's transition matrix; transpose it."""
    cos, sin = math.cos(heading), math.sin(heading)
    for col in range(STATES):
        angle = (covariance[ANGLE, col], covariance[ANGLE + 1, col], covariance[ANGLE + 2, col])
        push = cross(angle, force)
        # The drone tilts little, so only its heading turns the gyro's axes from ours.
        x, y = covariance[_GYRO_BIAS, col], covariance[_GYRO_BIAS + 1, col]
        bias = (cos * x - sin * y, sin * x + cos * y, covariance[_GYRO_BIAS + 2, col])
        for axis in range(3):
            covariance[POSITION + axis, col] += dt_s * covariance[VELOCITY + axis, col]
            covariance[VELOCITY + axis, col] += dt_s * push[axis]
            covariance[ANGLE + axis, col] -= dt_s * bias[axis]
        covariance[VELOCITY + 2, col] -= dt_s * covariance[ACCEL_BIAS, col]
    for row in range(STATES):
        for col in range(row):
            covariance[row, col], covariance[col, row] = covariance[col, row], covariance[row, col]


@inner
def _predict(estimate: np.void, sensors: np.void, ticks: int) -> None:
    dt_s = ticks / RATE_HZ
    store(estimate["spin"], minus(sensors["gyro"], estimate["gyro_bias"]))
    attitude, share = estimate["attitude"], ticks / FILTER.ticks_a_covariance
    force = rotate(attitude, minus(sensors["accel"], (0.0, 0.0, estimate["accel_bias"])))
    spin = rotate(attitude, vector(estimate["spin"]))
    store(attitude, turned(attitude, scaled(spin, dt_s)))
    store(estimate["velocity"], plus(estimate["velocity"], minus(force, (0.0, 0.0, GRAVITY)), dt_s))
    store(estimate["position"], plus(estimate["position"], estimate["velocity"], dt_s))
    store(estimate["force_sum"], plus(estimate["force_sum"], force, share))
    note_motion(estimate, spin, ticks)
    estimate["ticks"] += ticks
    estimate["unsounded_s"] += dt_s
    estimate["depth_m"] = max(estimate["depth_m"] + estimate["velocity"][2] * dt_s, 0.0)
    if estimate["ticks"] % FILTER.ticks_a_covariance == 0:
        covariance, span_s = estimate["covariance"], FILTER.ticks_a_covariance / RATE_HZ
        heading = heading_of(attitude)
        for _ in range(2):
            _spread(covariance, vector(estimate["force_sum"]), heading, span_s)
        for state in range(STATES):
            covariance[state, state] += _WANDER[state] ** 2 * span_s
        store(estimate["force_sum"], NONE)


@inner(fastmath=True)
def correct(
    estimate: np.void,
    first: int,
    weights: Vector,
    by_angle: Vector,
    by_other: tuple[int, float],
    innovation: float,
    noise_sd: float,
    gate: float,
) -> bool:
    """Take in one number, unless it is more than `gate` standard deviations from the expected.

    It depends on the three states from `first`, on the attitude, and on one other state.
    """
    covariance, (other, weight) = estimate["covariance"], by_other
    shared = estimate["shared"]
    for state in range(STATES):
        shared[state] = weight * covariance[other, state]
        for axis in range(3):
            shared[state] += weights[axis] * covariance[first + axis, state]
            shared[state] += by_angle[axis] * covariance[ANGLE + axis, state]
    variance = noise_sd**2 + weight * shared[other]
    for axis in range(3):
        variance += weights[axis] * shared[first + axis] + by_angle[axis] * shared[ANGLE + axis]
    if innovation**2 > gate**2 * variance:
        return False
    for row in range(STATES):
        factor = shared[row] / variance
        for col in range(STATES):
            covariance[row, col] -= factor * shared[col]
    gain = innovation / variance
    for axis in range(3):
        estimate["position"][axis] += gain * shared[POSITION + axis]
        estimate["velocity"][axis] += gain * shared[VELOCITY + axis]
        estimate["gyro_bias"][axis] += gain * shared[_GYRO_BIAS + axis]
    turn = scaled((shared[ANGLE], shared[ANGLE + 1], shared[ANGLE + 2]), gain)
    store(estimate["attitude"], turned(estimate["attitude"], turn))
    estimate["accel_bias"] += gain * shared[ACCEL_BIAS]
    estimate["ground_m"] += gain * shared[GROUND]
    estimate["flow_scale"] += gain * shared[_FLOW_SCALE]
    for axis in range(2):
        estimate["anchor_m"][axis] += gain * shared[ANCHOR + axis]
    return True


@inner
def unit(axis: int) -> Vector:
    return 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)


@inner
def _use_flow(estimate: np.void, sensors: np.void) -> None:
    spin, depth_m = estimate["spin"], estimate["depth_m"]
    over_ground = (sensors["flow"][0] + spin[1], sensors["flow"][1] - spin[0])
    for axis in range(2):
        along, velocity = rotate(estimate["attitude"], unit(axis)), estimate["velocity"]
        speed = dot(along, velocity)
        innovation = over_ground[axis] * depth_m - estimate["flow_scale"] * speed
        noise_sd = FLOW.noise_rad_per_s * depth_m / sensors["flow_quality"]
        share = FLOW.noise_share + FLOW.edge_share * estimate["depth_spread"]
        noise_sd = noise_sd + share * length(velocity) + FLOW.least_noise_mps
        by_angle = cross(along, velocity) if length(velocity) > FLOW.turns_from_mps else NONE
        by_scale = (_FLOW_SCALE, speed if abs(speed) > FLOW.scales_from_mps else 0.0)
        correct(estimate, VELOCITY, along, by_angle, by_scale, innovation, noise_sd, FLOW.gate_sd)


@inner
def correct_position(
    estimate: np.void, axis: int, by_angle: Vector, innovation: float, noise_sd: float, gate: float
) -> bool:
    """Take in how far off the position is along one axis."""
    return correct(estimate, POSITION, unit(axis), by_angle, NO_OTHER, innovation, noise_sd, gate)


@inner
def correct_heading(estimate: np.void, innovation: float, noise_sd: float, gate: float) -> bool:
    return correct(estimate, POSITION, NONE, (0.0, 0.0, 1.0), NO_OTHER, innovation, noise_sd, gate)


@kernel(nogil=True)
def use_mocap(
    estimates: NDArray[np.void], readings: NDArray[np.void], flying: NDArray[np.int64]
) -> None:
    for row in flying:
        estimate, sensors = estimates[row], readings[row]
        for axis in range(3):
            innovation = sensors["mocap_m"][axis] - estimate["position"][axis]
            correct_position(estimate, axis, NONE, innovation, MOCAP.noise_m, UNGATED)
        turn = sensors["mocap_yaw"] - heading_of(estimate["attitude"])
        correct_heading(estimate, math.sin(turn), MOCAP.noise_rad, UNGATED)


@kernel(nogil=True)
def update_estimates(
    estimates: NDArray[np.void],
    readings: NDArray[np.void],
    controls: NDArray[np.void],
    running: NDArray[np.int64],
    ticks: int,
) -> None:
    """Carry each running drone's estimate forward by a step of some ticks."""
    for row in running:
        estimate, sensors = estimates[row], readings[row]
        _predict(estimate, sensors, ticks)
        if controls[row]["mode"] == MOTORS_OFF:
            store(estimate["velocity"], NONE)  # it is standing, or no longer cares
        elif sensors["new_flow"]:
            _use_flow(estimate, sensors)
