"""The cascade: goal, smooth reference, position loop, attitude loop, four rotor speeds."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import (
    FLARE,
    FLY,
    LAND,
    LAND_ANYHOW,
    MOTORS_OFF,
    PERCH,
    RATE_HZ,
    SINK,
    STANDING_HEIGHT_M,
)
from slugswarm.controllers.estimator import GRAVITY, NONE
from slugswarm.controllers.perch import PERCHING, time_the_flare
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import (
    Vector,
    dot,
    heading_of,
    length,
    minus,
    plus,
    rotate,
    scaled,
    store,
    unrotate,
    uprightness,
    vector,
)

#: Each rotor's place, in half the frame's width along x and y, and the sign of its torque.
ROTORS = ((1.0, -1.0, -1.0), (-1.0, -1.0, 1.0), (-1.0, 1.0, -1.0), (1.0, 1.0, 1.0))
CIRCLE_RAD_PER_S = 4.2  # of the circles that one down beam draws: a turn in a look and a half
ABOVE_RUBBLE_M = 0.4
MOST_LEAN = 0.42  # sideways push, as a share of the lift
ACCELERATION = 1.7  # m/s2: a tilt of ten degrees, which keeps the horizon in the camera's view

_TINY = 1e-9  # keeps a quotient finite


class Reference(NamedTuple):
    """The point that the drone follows. Each lag is over twice as quick as the one before."""

    approach_per_s: float = 2.6  # speed for each metre still to go
    level_per_s: float = 7.0  # acceleration for each m/s that is lacking
    vertical_per_s: float = 8.0
    jerk_per_s: float = 14.0  # no quicker than the drone can tilt
    climb_mps: float = 0.6  # within the spare thrust of a heavy drone
    sink_mps: float = 1.0  # any faster, it sinks into its own wake
    sink_mps2: float = 2.5  # leaves the rotors enough thrust to steer with
    climb_share: float = 0.6  # of the spare thrust; the rest is for steering
    braking_share: float = 0.5  # of that, to stop a descent: the rest makes up for the lags
    least_climb_mps2: float = 0.3  # for an airframe with next to none
    most_climb_mps2: float = 2.0  # and for one with plenty, which would overshoot
    circle_per_s: float = 7.0  # how fast a circle widens: within half a turn


class Landing(NamedTuple):
    touch_mps: float = 0.22  # gentle, but through the ground effect
    blind_mps: float = 0.5  # harmless, and well over what an accelerometer drifts by meanwhile
    flare_m: float = 0.07  # the last of the descent is at that speed, in case the ground is high
    flare_per_s: float = 1.9  # more speed for each metre above that
    bump_mps2: float = 6.0  # more than the rotors can explain
    tipped_rad_per_s: float = 0.9  # more than they turn it by in a steady descent
    held_up_m: float = 0.1  # so far above its reference, something carries it
    early_m: float = 0.014  # a touch higher than this over the chosen spot is on something else
    hop_m: float = 0.03  # to go round, the reference starts this far up, and moving
    hop_mps: float = 0.3
    hop_mps2: float = 1.0


class Gains(NamedTuple):
    """Of one loop: acceleration for each unit of error, of its rate and of its integral."""

    per_s2: float
    per_s: float
    per_s3: float


class Loops(NamedTuple):
    position: Gains = Gains(7.5, 4.3, 6.0)  # 2.7 rad/s, well under the tilt loop
    height: Gains = Gains(25.0, 9.0, 25.0)  # stiffer, against downwash
    tilt: Gains = Gains(260.0, 27.0, 250.0)  # 16 rad/s, as the motors' lag allows
    yaw: Gains = Gains(30.0, 10.0, 20.0)  # soft, since rotors give little torque about it
    most_error_m: float = 0.4  # a drone that was pushed away comes back calmly
    most_integral_mps2: float = 3.0  # enough for a draught, or a weak motor
    least_lift: float = 0.4  # of its weight, so that it can still steer
    most_trim_rad_per_s2: float = 60.0  # enough for a centre of mass that is off by millimetres
    turn_rad_per_s2: float = 3.0  # of the heading's reference
    most_yaw_rad_per_s2: float = 8.0  # more would take the thrust that tilting needs
    most_heading_error_rad: float = 0.25  # a nose that was knocked round comes back calmly too
    rotor_response_s: float = 0.025  # what overdriving the motors brings their lag down to
    kept_for_lift: float = 0.7  # of a rotor's thrust, however hard it tilts
    idle: float = 0.05  # of a rotor's thrust: one that stops is slow to start
    overturned: float = 0.2  # the cosine of a tilt past saving, at which the motors stop


REFERENCE, LANDING, LOOPS = Reference(), Landing(), Loops()


class Tuning(NamedTuple):
    """The nominal airframe. No drone knows how its own differs."""

    mass_kg: float
    inertia_kg_m2: Vector
    rotor_offset_m: float
    torque_per_thrust_m: float
    thrust_n_per_rpm2: float
    max_thrust_n: float
    motor_lag_s: float
    drag_per_kg: float
    step_s: float = 1 / RATE_HZ


def start_control(control: np.void, position: Vector, tuning: Tuning) -> None:
    """Begin in a hover."""
    control["reference"][:] = 0
    control["reference"][0] = position
    control["thrust_n"] = tuning.mass_kg * GRAVITY / 4


@inner
def _capped(push: Vector, most: float) -> Vector:
    return scaled(push, min(1.0, most / max(length(push), _TINY)))


@inner
def _advance_reference(control: np.void, climb_mps2: float, dt_s: float) -> None:
    """Move a point towards the goal as smoothly as the drone can follow."""
    reference = control["reference"]
    position, velocity, acceleration, jerk = reference[0], reference[1], reference[2], reference[3]
    gap = minus(control["goal"], position)
    lowest_m, highest_m = control["height_limits_m"][0], control["height_limits_m"][1]
    if control["mode"] == FLY and lowest_m < highest_m:
        x, y = control["goal"][0], control["goal"][1]
        if control["dodging"]:
            x, y = control["dodge_m"][0], control["dodge_m"][1]
        gap = minus((x, y, min(max(control["goal"][2], lowest_m), highest_m)), position)
    across_m = math.hypot(gap[0], gap[1])
    pace = min(REFERENCE.approach_per_s, control["speed"] / max(across_m, _TINY))
    rise = min(max(REFERENCE.approach_per_s * gap[2], -REFERENCE.sink_mps), REFERENCE.climb_mps)
    # With little thrust to spare, a descent has to be slowed early.
    rise = max(rise, -math.sqrt(max(-REFERENCE.braking_share * 2 * climb_mps2 * gap[2], 0.0)))
    if control["mode"] == SINK:
        pace, rise = 0.0, -LANDING.blind_mps
    elif LAND <= control["mode"] <= LAND_ANYHOW:
        above_m = max(-gap[2] - STANDING_HEIGHT_M - LANDING.flare_m, 0.0)
        rise = -min(LANDING.touch_mps + LANDING.flare_per_s * above_m, REFERENCE.sink_mps)
    level = (pace * gap[0] - velocity[0], pace * gap[1] - velocity[1], 0.0)
    x, y, _ = _capped(scaled(level, REFERENCE.level_per_s), ACCELERATION)
    up = REFERENCE.vertical_per_s * (rise - velocity[2])
    wanted = (x, y, min(max(up, -REFERENCE.sink_mps2), climb_mps2))
    store(jerk, scaled(minus(wanted, acceleration), REFERENCE.jerk_per_s))
    store(acceleration, plus(acceleration, jerk, dt_s))
    store(velocity, plus(velocity, acceleration, dt_s))
    store(position, plus(position, velocity, dt_s))


@inner
def _advance_orbit(control: np.void, dt_s: float) -> tuple[Vector, Vector, Vector, Vector]:
    """Return the circling that carries one down beam round: position and its three derivatives."""
    orbit, rate = control["orbit"], CIRCLE_RAD_PER_S
    # Banking into a circle swings the beam outwards, so a small circle draws a large one.
    radius_m = control["circle_m"] / (1 + control["reference"][0, 2] * rate**2 / GRAVITY)
    # Three equal lags in a row: a sudden change of radius would fling the beam about.
    radius, widening, surge, phase = orbit[0], orbit[1], orbit[2], orbit[3]
    lag = REFERENCE.circle_per_s
    jolt = lag**3 * (radius_m - radius) - 3 * lag**2 * widening - 3 * lag * surge
    store(orbit, plus(orbit, (widening, surge, jolt), dt_s))
    orbit[3] += rate * dt_s
    out = (math.cos(phase), math.sin(phase), 0.0)
    on = (-out[1], out[0], 0.0)
    return (
        scaled(out, radius),
        plus(scaled(out, widening), on, radius * rate),
        plus(scaled(out, surge - radius * rate**2), on, 2 * widening * rate),
        plus(scaled(out, jolt - 3 * widening * rate**2), on, 3 * surge * rate - radius * rate**3),
    )


@inner
def _position_loop(control: np.void, estimate: np.void, tuning: Tuning) -> tuple[Vector, Vector]:
    """Return the acceleration wanted from the rotors, and how fast that is changing."""
    dt_s = tuning.step_s
    spare = 4 * tuning.max_thrust_n / tuning.mass_kg - GRAVITY
    climb_mps2 = max(REFERENCE.climb_share * spare, REFERENCE.least_climb_mps2)
    if control["mode"] == SINK:
        store(control["reference"][0], vector(estimate["position"]))
    _advance_reference(control, min(climb_mps2, REFERENCE.most_climb_mps2), dt_s)
    circling, reference = _advance_orbit(control, dt_s), control["reference"]
    velocity = plus(reference[1], circling[1], 1.0)
    off = minus(plus(reference[0], circling[0], 1.0), estimate["position"])
    off = _capped(off, LOOPS.most_error_m)
    slow = minus(velocity, estimate["velocity"])
    ahead = plus(plus(reference[2], circling[2], 1.0), velocity, tuning.drag_per_kg)
    integral, most = control["integral"], LOOPS.most_integral_mps2
    level, height = LOOPS.position, LOOPS.height
    for axis in range(3):
        gain = height.per_s3 if axis == 2 else level.per_s3
        integral[axis] = min(max(integral[axis] + gain * off[axis] * dt_s, -most), most)
    push = plus(plus(plus(ahead, integral, 1.0), off, level.per_s2), slow, level.per_s)
    lift = ahead[2] + integral[2] + height.per_s2 * off[2] + height.per_s * slow[2]
    lift = max(GRAVITY + lift, LOOPS.least_lift * GRAVITY)
    x, y, _ = _capped((push[0], push[1], 0.0), MOST_LEAN * lift)
    return (x, y, lift), plus(reference[3], circling[3], 1.0)


@inner
def _attitude_loop(
    control: np.void, estimate: np.void, push: Vector, jerk: Vector, dt_s: float
) -> Vector:
    """Return the angular acceleration that points the rotors along `push`, and turns the nose."""
    attitude, spin, trim = estimate["attitude"], estimate["spin"], control["trim"]
    up = unrotate(attitude, scaled(push, 1 / length(push)))
    heading, most = control["heading"], LOOPS.turn_rad_per_s2 * dt_s
    heading[1] += min(max(control["turning"] - heading[1], -most), most)
    heading[0] += heading[1] * dt_s
    turn = (heading[0] - heading_of(attitude) + math.pi) % math.tau - math.pi
    most_turn = LOOPS.most_heading_error_rad
    off = (-up[1], up[0], min(max(turn, -most_turn), most_turn))
    wanted = (-jerk[1] / GRAVITY, jerk[0] / GRAVITY, heading[1])
    slow = minus(unrotate(attitude, wanted), spin)
    tilt, yaw = LOOPS.tilt, LOOPS.yaw
    most_trim, most_yaw = LOOPS.most_trim_rad_per_s2, LOOPS.most_yaw_rad_per_s2
    learns_yaw = abs(turn) < most_turn  # a larger error is a knock, and no imbalance of the rotors
    for axis in range(3):
        gain = yaw.per_s3 * learns_yaw if axis == 2 else tilt.per_s3
        trim[axis] = min(max(trim[axis] + gain * off[axis] * dt_s, -most_trim), most_trim)
    return (
        tilt.per_s2 * off[0] + tilt.per_s * slow[0] + trim[0],
        tilt.per_s2 * off[1] + tilt.per_s * slow[1] + trim[1],
        min(max(yaw.per_s2 * off[2] + yaw.per_s * slow[2], -most_yaw), most_yaw) + trim[2],
    )


@inner
def _mix(control: np.void, tuning: Tuning, lift_mps2: float, turn: Vector) -> None:
    inertia, most = tuning.inertia_kg_m2, tuning.max_thrust_n
    roll = turn[0] * inertia[0] / (4 * tuning.rotor_offset_m)
    pitch = turn[1] * inertia[1] / (4 * tuning.rotor_offset_m)
    yaw = turn[2] * inertia[2] / (4 * tuning.torque_per_thrust_m)
    # At the limit, staying level comes first, then lift, and turning the nose has what is left.
    left = max(most - abs(roll) - abs(pitch), LOOPS.kept_for_lift * most)
    share = min(tuning.mass_kg * lift_mps2 / 4, left)
    yaw = min(max(yaw, share - left), left - share)
    overdrive = max(tuning.motor_lag_s / LOOPS.rotor_response_s, 1.0)
    follow = 1 - math.exp(-tuning.step_s / max(tuning.motor_lag_s, _TINY))
    for rotor in range(4):
        x, y, sign = ROTORS[rotor]
        now = control["thrust_n"][rotor]
        wanted = now + overdrive * (share + y * roll - x * pitch + sign * yaw - now)
        wanted = min(max(wanted, LOOPS.idle * most), most)
        control["thrust_n"][rotor] += follow * (wanted - now)
        control["rpm"][rotor] = math.sqrt(wanted / tuning.thrust_n_per_rpm2)


@inner
def _feel_for_ground(control: np.void, estimate: np.void, sensors: np.void) -> None:
    """On a jolt, or a descent that has stopped: cut the motors, or go round if it is too soon."""
    height_m, accel = estimate["position"][2], sensors["accel"]
    bump = LANDING.bump_mps2
    jolted = accel[2] > GRAVITY + bump or math.hypot(accel[0], accel[1]) > bump
    if control["mode"] >= PERCH:
        time_the_flare(control, estimate, jolted)
        return
    # A sinking drone's height jumps when the floor comes into range, so it goes by the jolt alone.
    held_up = height_m - control["reference"][0, 2] > LANDING.held_up_m
    on_the_spot = height_m - control["goal"][2] < STANDING_HEIGHT_M + LANDING.early_m
    # On a slope one leg touches softly, and the drone would skate away on it.
    spin = estimate["spin"]
    jolted = jolted or (on_the_spot and math.hypot(spin[0], spin[1]) > LANDING.tipped_rad_per_s)
    if not (jolted or (held_up and control["mode"] != SINK)):
        return
    if control["mode"] >= LAND_ANYHOW or on_the_spot:
        control["mode"] = MOTORS_OFF
    else:
        climb_away(control, estimate)


@inner
def climb_away(control: np.void, estimate: np.void) -> None:
    """Rise straight up from a landing, to above the rubble."""
    x, y, z = vector(estimate["position"])
    control["mode"] = FLY
    store(control["goal"], (x, y, control["goal"][2] + ABOVE_RUBBLE_M))
    store(control["reference"][0], (x, y, z + LANDING.hop_m))
    store(control["reference"][1], (0.0, 0.0, LANDING.hop_mps))
    store(control["reference"][2], (0.0, 0.0, LANDING.hop_mps2))


@kernel(nogil=True)
def update_controls(
    controls: NDArray[np.void],
    estimates: NDArray[np.void],
    readings: NDArray[np.void],
    running: NDArray[np.int64],
    tuning: Tuning,
) -> None:
    """Set each running drone's rotor speeds for one step."""
    for row in running:
        control, estimate = controls[row], estimates[row]
        if control["mode"] >= LAND:
            _feel_for_ground(control, estimate, readings[row])
        if uprightness(estimate["attitude"]) < LOOPS.overturned:
            control["mode"] = MOTORS_OFF
        if control["mode"] == MOTORS_OFF:
            for rotor in range(4):
                control["rpm"][rotor] = control["thrust_n"][rotor] = 0.0
            continue
        push, jerk = _position_loop(control, estimate, tuning)
        if control["mode"] == FLARE:
            push, jerk = scaled(vector(control["normal"]), PERCHING.lift * GRAVITY), NONE
        lift = dot(push, rotate(estimate["attitude"], (0.0, 0.0, 1.0)))
        _mix(control, tuning, lift, _attitude_loop(control, estimate, push, jerk, tuning.step_s))
