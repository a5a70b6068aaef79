"""The IMU, the flow sensor and motion capture. docs/hardware.md gives the figures' sources."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import RATE_HZ
from slugswarm.envs.physics.airframe import GRAVITY
from slugswarm.envs.physics.scene import Geometry, trace
from slugswarm.envs.sensors.flaws import jitter
from slugswarm.envs.settings.schema import Settings
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import (
    Vector,
    heading_of,
    minus,
    plus,
    rotate,
    scaled,
    store,
    unrotate,
    vector,
)
from slugswarm.worlds.solids import Kind

#: The light on the floor that each flow sensor needs for its full rate.
LEAST_LUX = {"paa3905": 30.0, "pmw3901": 60.0, "ideal": 0.0}
#: Shares of the best contrast: where flow begins to suffer, and where it stops.
FAIR_CONTRAST, _NO_CONTRAST = 0.4, 0.1

_ACCEL_SD, _GYRO_SD = 0.15, 0.015  # of a sample at 240 Hz
_FLOW_SD, _MOCAP_SD = 0.173, 0.001
_FLOW_NEAREST_M = 0.08
_FIRST_PLAIN_KIND = int(Kind.FLOOR)  # floors and furniture, at any height, have the floor's texture
_FLOW_RAYS = ((0.0, 0.0), (0.2, 0.0), (-0.1, 0.17), (-0.1, -0.17))


class FlowScene(NamedTuple):
    """What the flow sensor has to work with."""

    least_lux: float  # 0 for one that works in anything
    room_lux: float
    lamp_lux: float  # at a metre
    texture: float
    smoke_per_m: float


def flow_scene(settings: Settings) -> FlowScene:
    world, sensors = settings.world, settings.sensors
    return FlowScene(
        LEAST_LUX[sensors.flow],
        world.light_lux * world.reflectance,  # a dark floor is a dim one
        sensors.flow_lamp * world.reflectance,
        world.floor_texture,
        world.smoke,
    )


@inner
def flow_contrast(seen: FlowScene, depth_m: float, rubble: float) -> float:
    """Return how much the sensor has to follow, from 0 to 1. Rubble is never plain."""
    if seen.least_lux == 0:
        return 1.0
    clear = math.exp(-seen.smoke_per_m * depth_m)
    lit = min((seen.room_lux + seen.lamp_lux * clear / depth_m**2) / seen.least_lux, 1.0)
    return lit**2 * clear * min(seen.texture + rubble, 1.0)


@inner
def _noisy(flaws: np.void, truth: Vector, sd: float) -> Vector:
    return plus(truth, (jitter(flaws, sd), jitter(flaws, sd), jitter(flaws, sd)), 1.0)


@kernel
def sound_the_ground(
    scene: Geometry, bodies: NDArray[np.void], units: NDArray[np.void], moving: NDArray[np.int64]
) -> None:
    """Note what lies under each drone, for the flow sensor and for ground effect."""
    for index in moving:
        body, flaws = bodies[index], units[index]
        origin, flaws["flow_depth_m"], flaws["flow_rubble"] = vector(body["position"]), 0.0, 0.0
        for x, y in _FLOW_RAYS:
            ray = rotate(body["attitude"], (x, y, -1.0))
            depth_m, _, kind = trace(scene, origin, ray, 4.0, True)
            height_m = origin[2] + ray[2] * depth_m
            rough = kind < _FIRST_PLAIN_KIND and height_m > scene.floor_m + 0.002
            flaws["flow_depth_m"] += depth_m / len(_FLOW_RAYS)
            flaws["flow_rubble"] += rough / len(_FLOW_RAYS)
            if x == 0:
                body["ground_m"] = height_m


@inner
def _read_flow(seen: FlowScene, body: np.void, flaws: np.void, sensors: np.void) -> None:
    depth_m = max(flaws["flow_depth_m"], 1e-3)
    contrast = flow_contrast(seen, depth_m, flaws["flow_rubble"])
    sensors["new_flow"] = depth_m > _FLOW_NEAREST_M and contrast > _NO_CONTRAST
    if not sensors["new_flow"]:
        return
    quality = sensors["flow_quality"] = min(contrast / FAIR_CONTRAST, 1.0)
    # With little to follow it is noisy, and also misses some of the motion.
    slip = 0.8 + 0.2 * quality
    x, y, _ = scaled(unrotate(body["attitude"], vector(body["velocity"])), slip / depth_m)
    gain, spin = flaws["flow_gain"], unrotate(body["attitude"], vector(body["spin"]))
    sd = _FLOW_SD / quality
    sensors["flow"][0] = gain[0, 0] * x + gain[0, 1] * y - spin[1] + jitter(flaws, sd)
    sensors["flow"][1] = gain[1, 0] * x + gain[1, 1] * y + spin[0] + jitter(flaws, sd)


@kernel
def feel(
    bodies: NDArray[np.void],
    units: NDArray[np.void],
    readings: NDArray[np.void],
    moving: NDArray[np.int64],
    ticks: int,
    seen: FlowScene,
    flow_due: bool,
) -> None:
    """Fill in the IMU's mean over the last few ticks, and the flow if it is due."""
    averaged = 1 / math.sqrt(ticks)
    for index in moving:
        body, flaws, sensors = bodies[index], units[index], readings[index]
        attitude, velocity = body["attitude"], vector(body["velocity"])
        force = plus((0.0, 0.0, GRAVITY), minus(velocity, flaws["last_velocity"]), RATE_HZ / ticks)
        store(flaws["last_velocity"], velocity)
        accel = plus(unrotate(attitude, force), flaws["accel_bias"], 1.0)
        spin = plus(unrotate(attitude, vector(body["spin"])), flaws["gyro_bias"], 1.0)
        store(sensors["accel"], _noisy(flaws, accel, _ACCEL_SD * averaged))
        store(sensors["gyro"], _noisy(flaws, spin, _GYRO_SD * averaged))
        sensors["new_flow"] = False
        if flow_due:
            _read_flow(seen, body, flaws, sensors)


@kernel
def capture(
    bodies: NDArray[np.void],
    units: NDArray[np.void],
    readings: NDArray[np.void],
    moving: NDArray[np.int64],
) -> None:
    """Fill in what motion capture reports, in each drone's own frame."""
    for index in moving:
        body, flaws, sensors = bodies[index], units[index], readings[index]
        frame = (0.0, 0.0, math.sin(flaws["frame_rad"] / 2), math.cos(flaws["frame_rad"] / 2))
        own = unrotate(frame, minus(body["position"], flaws["origin_m"]))
        store(sensors["mocap_m"], _noisy(flaws, own, _MOCAP_SD))
        heading = heading_of(body["attitude"]) - flaws["frame_rad"]
        sensors["mocap_yaw"] = heading + jitter(flaws, 0.003)
