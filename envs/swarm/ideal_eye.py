"""The lights around a drone as they truly are: `flight` fidelity's eye, and the referee's key."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import MAST_M
from slugswarm.envs.physics.scene import Geometry, trace
from slugswarm.envs.sensors.flaws import jitter
from slugswarm.envs.swarm.ledger import Ledger
from slugswarm.perception.code import SLOTS
from slugswarm.perception.sight import Light, Sight, sight_of
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import (
    Vector,
    heading_of,
    length,
    minus,
    plus,
    rotate,
    scaled,
    store,
    unrotate,
    vector,
)

_MOST_LIGHTS = 96
_BEARING_SD, _AGE_S = 0.003, 0.024  # as a camera gives them


@inner
def _no_wall(scene: Geometry, start: Vector, offset: Vector) -> bool:
    """Say whether nothing but low rubble and drones is in the way."""
    return trace(scene, start, offset, 1.0, False)[0] >= 1


@kernel
def _lights_near(
    scene: Geometry,
    bodies: NDArray[np.void],
    estimates: NDArray[np.void],
    leds: NDArray[np.void],
    drone: int,
    reach_m: float,
    beacons_too: bool,
    found: NDArray[np.float64],
) -> int:
    """Fill rows with the way to each lit drone, in one's own frame, its number, and if in view."""
    own, count = vector(bodies[drone]["position"]), 0
    turn = heading_of(estimates[drone]["attitude"]) - heading_of(bodies[drone]["attitude"])
    frame = (0.0, 0.0, math.sin(turn / 2), math.cos(turn / 2))
    for other in range(len(leds)):
        if other == drone or not 0 < leds[other]["slots"] < SLOTS + beacons_too:
            continue
        offset = minus(bodies[other]["position"], own)
        near = offset[0] ** 2 + offset[1] ** 2 < reach_m**2 and count < len(found)
        if near:
            store(found[count], rotate(frame, offset))
            found[count, 3], found[count, 4] = other, _no_wall(scene, own, offset)
            count += 1
    return count


@kernel
def show_beacons(
    scene: Geometry,
    bodies: NDArray[np.void],
    units: NDArray[np.void],
    estimates: NDArray[np.void],
    readings: NDArray[np.void],
    leds: NDArray[np.void],
    looking: NDArray[np.int64],
) -> None:
    """Give each looking flyer's estimator the bearings of the beacons that its camera would."""
    for drone in looking:
        body, flaws, sensors, found = bodies[drone], units[drone], readings[drone], 0
        lens = plus(body["position"], rotate(body["attitude"], (0.0, 0.0, -MAST_M)), 1.0)
        lens = plus(lens, body["velocity"], -_AGE_S)
        for other in range(len(leds) if leds[drone]["slots"] < SLOTS else 0):
            offset = plus(minus(bodies[other]["position"], lens), (0.0, 0.0, MAST_M), 1.0)
            steep = leds[other]["slots"] == SLOTS and offset[2] < -0.55 * length(offset)
            if steep and found < len(sensors["to_beacons"]) and _no_wall(scene, lens, offset):
                seen = unrotate(body["attitude"], scaled(offset, 1 / length(offset)))
                seen = plus(
                    seen, (jitter(flaws, _BEARING_SD), jitter(flaws, _BEARING_SD), 0.0), 1.0
                )
                store(sensors["to_beacons"][found], rotate(estimates[drone]["attitude"], seen))
                sensors["beacon_ranges_m"][found] = length(offset)
                found += 1
        sensors["beacons_seen"] = found


class TrueLight(NamedTuple):
    at_m: Vector  # where the looking drone would put it, if it made no error of its own
    drone: int
    in_view: bool  # no wall is in the way


class IdealEye:
    """Reads every light right, whatever low rubble is in the way. Misreads come on top."""

    sees_well = True

    def __init__(self, ledger: Ledger, drone: int) -> None:
        self._ledger, self._drone = ledger, drone
        self._lit = ledger.fleet.settings.led.brightness > 0
        self._found = np.zeros((_MOST_LIGHTS, 5))

    def open(self, facing: float) -> None:
        self._ledger.fleet.cameras_on[self._drone] = True

    def shut(self) -> None:
        self._ledger.fleet.cameras_on[self._drone] = False

    def truth(
        self, at_m: Vector, cells: float, beacons_too: bool = True, walled_too: bool = False
    ) -> list[TrueLight]:
        """Return the lit drones within some cells, nearest first."""
        fleet = self._ledger.fleet
        state = (fleet.scene, fleet.bodies, fleet.boards.estimates, fleet.boards.leds[: fleet.size])
        count = _lights_near(
            *state, self._drone, cells * fleet.scene.cell_size_m, beacons_too, self._found
        )
        rows = sorted(self._found[:count].tolist(), key=lambda row: math.hypot(row[0], row[1]))
        return [
            TrueLight((at_m[0] + x, at_m[1] + y, at_m[2] + z), int(n), bool(clear))
            for x, y, z, n, clear in rows
            if clear or walled_too
        ]

    def seems_unchanged(self, since_s: float) -> bool:
        return False

    def flyers(self) -> list[Vector]:
        return [at_m for at_m, _, _ in self.truth((0, 0, 0), 3, False)] if self._lit else []

    def lights(self, since_s: float, at_m: Vector) -> list[Light]:
        ledger, lights = self._ledger, []
        for place_m, drone, _ in self.truth(at_m, 2.4) if self._lit else ():
            if drone in ledger.flying:
                lights.append(
                    Light(place_m, True, None, int(ledger.fleet.boards.leds["slots"][drone]) // 2)
                )
            else:
                lights.append(Light(place_m, False, ledger.records[drone].signal))
        return lights

    def look(
        self, since_s: float, at_m: Vector, open_sides: tuple[bool, ...], whole: bool = False
    ) -> Sight:
        return sight_of(self.lights(since_s, at_m), self._ledger.fleet.scene.cell_size_m)
