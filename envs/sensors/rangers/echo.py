"""What a ranger makes of the light that comes back within its cone, or one zone of it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import NO_ECHO_M
from slugswarm.envs.physics.scene import DRONE_HALF_M, Geometry, Hit, trace
from slugswarm.envs.settings.schema import Settings
from slugswarm.support.compiled import inner
from slugswarm.support.rotation import Vector, dot, length
from slugswarm.worlds.solids import ALBEDO, FLOOR_ALBEDO, Kind

RANGE_M = 4.0
WALL_RETURN, FLOOR_RETURN = float(ALBEDO[Kind.WALL, 0]), FLOOR_ALBEDO[0]

# By Kind. The last is for NO_KIND: low rubble returns as the floor that it lies on.
_RETURNS = np.r_[ALBEDO[:, 0], FLOOR_RETURN]
# Reflectance over the square of the furthest range, in the dark, from each data sheet.
_FAINTEST = {"multi-zone": 0.085, "single-zone": 0.055, "ideal": 0.0}
_DAYLIGHT_LUX = 70.0  # at which daylight doubles the variance of the background
_INFRARED_SMOKE = 0.5  # extinction at 940 nm, over that of visible light
_DRONE_RETURN = 0.2  # of its outline, much of which is air
_MERGED_M = 0.6  # surfaces closer together than this give one echo


class Air(NamedTuple):
    faintest: float  # the least return that gives an echo
    smoke_per_m: float  # of range, there and back
    reflectance: float = 1.0  # times that of every surface but a drone's


def air_of(settings: Settings, ranger: str) -> Air:
    world = settings.world
    glare = math.sqrt(1 + world.infrared * world.light_lux / _DAYLIGHT_LUX)
    smoke_per_m = 0.0 if ranger == "ideal" else 2 * _INFRARED_SMOKE * world.smoke
    return Air(_FAINTEST[ranger] * glare, smoke_per_m, world.reflectance)


def furthest_m(air: Air, reflectance: float) -> float:
    """Return the range at which a surface that faces the ranger is lost."""
    ranges_m = np.linspace(0.01, RANGE_M, 400).tolist()
    return max((m for m in ranges_m if returned(air, reflectance, m) >= air.faintest), default=0.0)


@inner
def _through(air: Air, reflectance: float, range_m: float) -> float:
    clear = math.exp(-air.smoke_per_m * range_m) if air.smoke_per_m > 0 else 1.0
    return reflectance * clear / max(range_m, 0.02) ** 2


@inner
def returned(air: Air, reflectance: float, range_m: float) -> float:
    """Return what comes back from a surface of the building, given its usual reflectance."""
    return _through(air, min(reflectance * air.reflectance, 1.0), range_m)


@inner
def faintness(air: Air, range_m: float) -> float:
    """Return how many times noisier smoke and dark surfaces make a range: it is shot noise."""
    if air.faintest == 0:
        return 1.0
    smoky = math.exp(air.smoke_per_m * range_m / 2) if air.smoke_per_m > 0 else 1.0
    return smoky / math.sqrt(min(max(air.reflectance, 0.1), 1.0))


@inner
def cast(scene: Geometry, air: Air, origin: Vector, ray: Vector) -> tuple[float, float]:
    """Return the lengths of `ray` to what it meets, and how much comes back from there."""
    return echo_of(air, ray, trace(scene, origin, ray, RANGE_M, True))


@inner
def echo_of(air: Air, ray: Vector, hit: Hit) -> tuple[float, float]:
    depth_m, normal, kind = hit
    if depth_m >= RANGE_M:
        return RANGE_M, 0.0
    facing = abs(dot(normal, ray))
    if abs(normal[2]) > 0.7:  # ground is rough, and returns some light at any slant
        facing = max(facing, 0.3)
    reflectance = _RETURNS[kind] * facing
    return depth_m, returned(air, reflectance / length(ray), depth_m * length(ray))


@inner
def _overlap(centre: float, half: float, middle: float, half_width: float) -> float:
    shared = min(centre + half, middle + half_width) - max(centre - half, middle - half_width)
    return max(shared, 0.0) / (2 * half_width)


@inner
def from_drone(
    air: Air, seen: Vector, left: float, up: float, half_width: float, tall_m: float
) -> float:
    """Return what a drone sends back into a square zone. `seen` is its depth, left and up."""
    depth_m = seen[0]
    if not 0.02 < depth_m < RANGE_M:
        return 0.0
    filled = _overlap(seen[1] / depth_m, DRONE_HALF_M[0] / depth_m, left, half_width)
    filled *= _overlap(seen[2] / depth_m, tall_m / depth_m, up, half_width)
    return _through(air, _DRONE_RETURN * filled, depth_m) if filled > 0 else 0.0


@inner
def nearest_echo_m(air: Air, returns: NDArray[np.float64], count: int) -> float:
    """Return the nearest echo that is strong enough, from rows of depth and strength."""
    passed_m = -1.0
    while True:
        first_m = RANGE_M
        for row in range(count):
            if returns[row, 1] > 0 and passed_m < returns[row, 0] < first_m:
                first_m = returns[row, 0]
        if first_m >= RANGE_M:
            return NO_ECHO_M
        total = moment = 0.0
        for row in range(count):
            if first_m <= returns[row, 0] < first_m + _MERGED_M:
                total, moment = total + returns[row, 1], moment + returns[row, 0] * returns[row, 1]
        if total > air.faintest:
            return moment / total
        passed_m = first_m
