"""One step of the estimator: predict, and then take in each sensor that has something new."""

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import MOTORS_OFF, Boards, Design, blank_maps
from slugswarm.controllers.estimator import update_estimates, use_mocap
from slugswarm.controllers.height import use_down_beam, use_down_zones
from slugswarm.controllers.landmarks import use_beacons
from slugswarm.controllers.space.planes import use_planes
from slugswarm.controllers.space.terrain import use_terrain
from slugswarm.controllers.space.voxels import map_echoes
from slugswarm.controllers.walls import use_lattice_walls

#: Between two readings of flow or motion capture, and two frames that the estimator takes in.
FLOW_TICKS, BEACON_TICKS = 4, 16


class Navigator:
    def __init__(
        self,
        boards: Boards,
        design: Design,
        cell_size_m: float,
        mocap: bool,
        maps: NDArray[np.void] | None = None,
    ) -> None:
        self._maps = (
            blank_maps(len(boards.estimates) * design.free_spacing) if maps is None else maps
        )
        self._boards, self._design, self._mocap = boards, design, mocap
        self._cell_size_m = 0.0 if design.free_spacing else cell_size_m
        self._modes = boards.controls["mode"]

    def step(self, running: NDArray[np.int64], tick: int, ticks: int) -> None:
        (sensors, estimates, controls, _), ranger = self._boards, self._design.ranger
        update_estimates(estimates, sensors, controls, running, ticks)
        down, sides = tick % ranger.down_ticks == 0, tick % ranger.side_ticks == 0
        fix = tick % (FLOW_TICKS if self._mocap else BEACON_TICKS) == 0
        if not (down or sides or fix):
            return
        flying = running[self._modes[running] != MOTORS_OFF]
        if self._design.free_spacing and down:
            use_terrain(estimates, sensors, flying, not self._mocap, self._maps)
            if not self._mocap:
                use_planes(estimates, sensors, flying)
            map_echoes(estimates, sensors, flying, self._maps)
        elif down:
            use_down = use_down_zones if ranger.zoned else use_down_beam
            use_down(estimates, sensors, flying, not self._mocap)
        if fix and self._mocap:
            use_mocap(estimates, sensors, flying)
        elif fix:
            use_beacons(estimates, sensors, flying, self._cell_size_m, self._maps)
        if sides and self._cell_size_m and not self._mocap:
            use_lattice_walls(estimates, sensors, flying, self._cell_size_m, ranger)
