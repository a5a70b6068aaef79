"""Filling the drones' sensor registers, each sensor at its own rate. Cameras are apart."""

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import DOWN_RANGER, UP_RANGER, ranger_of
from slugswarm.controllers.navigation import FLOW_TICKS
from slugswarm.envs.physics.bundle import PACKET
from slugswarm.envs.physics.scene import Geometry
from slugswarm.envs.sensors.motion import capture, feel, flow_scene, sound_the_ground
from slugswarm.envs.sensors.rangers.beams import CONE_RAYS, read_beams
from slugswarm.envs.sensors.rangers.echo import air_of
from slugswarm.envs.sensors.rangers.lag import Past
from slugswarm.envs.sensors.rangers.zones import DOWN_RAYS, read_down_zones, read_side_zones
from slugswarm.envs.settings.schema import Settings
from slugswarm.support.compiled import direct
from slugswarm.support.lanes import LANES, aligned

_GROUND_TICKS, _UP_TICKS = 8, 24
_MOST_DRONES_IN_RANGE = 12
_DOWN, _SIDES, _UP = np.array([DOWN_RANGER]), np.arange(4), np.array([UP_RANGER])


class Readout:
    def __init__(
        self,
        settings: Settings,
        scene: Geometry,
        bodies: NDArray[np.void],
        units: NDArray[np.void],
        readings: NDArray[np.void],
        ticks_a_step: int = 1,
    ) -> None:
        kind = settings.sensors.ranger
        self._ranger, self._air = ranger_of(kind, settings.free_spacing), air_of(settings, kind)
        self._every_row = settings.free_spacing
        self._scene, self._state = scene, (bodies, units, readings)
        self._flow, self._mocap = flow_scene(settings), settings.drone.localisation == "mocap"
        lag_s = 0.0 if kind == "ideal" else settings.sensors.ranger_lag
        self._past = Past(bodies, lag_s, ticks_a_step)
        self._returns = np.zeros((CONE_RAYS + _MOST_DRONES_IN_RANGE, 2))
        self._near = np.zeros((_MOST_DRONES_IN_RANGE, 3))
        self._bundle = aligned(DOWN_RAYS // LANES, PACKET)
        self._sound_the_ground, self._feel = direct(sound_the_ground), direct(feel)
        self._read_down, self._read_sides = direct(read_down_zones), direct(read_side_zones)

    def read(self, moving: NDArray[np.int64], tick: int, ticks: int) -> None:
        """Fill in all that is due at a tick, `ticks` after the last call."""
        scene, air, state, ranger = self._scene, self._air, self._state, self._ranger
        if tick % _GROUND_TICKS == 0:
            self._sound_the_ground(scene, state[0], state[1], moving)
        due = tick % FLOW_TICKS == 0
        self._feel(*state, moving, ticks, self._flow, due and not self._mocap)
        if due and self._mocap:
            capture(*state, moving)
        state = (self._past.at(moving, tick), *state[1:])
        if tick % ranger.down_ticks == 0:
            if ranger.zoned:
                self._read_down(scene, air, *state, moving, self._bundle)
            else:
                read_beams(scene, air, *state, moving, _DOWN, self._returns)
        if tick % ranger.side_ticks == 0:
            if ranger.zoned:
                space = self._returns, self._near, self._bundle
                self._read_sides(scene, air, *state, moving, *space, self._every_row)
            else:
                read_beams(scene, air, *state, moving, _SIDES, self._returns)
        if tick % _UP_TICKS == 0 and not ranger.zoned:
            read_beams(scene, air, *state, moving, _UP, self._returns)
