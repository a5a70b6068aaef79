"""One drone's map, as its pilot asks about it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import NOWHERE_M, VOXEL_M, Board
from slugswarm.controllers.plane import Point, Points, plan_m
from slugswarm.controllers.space.airspace import HEIGHTS, USUAL, Airspace, airspace_of, in_view
from slugswarm.controllers.space.routes import explore
from slugswarm.controllers.space.spots import SERVICE
from slugswarm.controllers.space.terrain import floor_near_m, ground_under_m
from slugswarm.support.rotation import Vector

#: The lowest ground within this is the floor: about as far as the last beacon.
FLOOR_REACH_M = 1.1
#: As a tangent: the down ranger has had a few frames of all ground so near its axis.
SOUNDED = 0.25
NO_FLYERS = np.zeros((0, 4))


class Reach(NamedTuple):
    """Some air, and the drone's way to all of it."""

    space: Airspace
    nodes: NDArray[np.void]


class Chart:
    def __init__(self, board: Board) -> None:
        self.board = board
        self.ground_m = self.floor_m = 0.0  # under the drone and around it, when it last sounded

    @property
    def own_m(self) -> Vector:
        x, y, z = self.board.position_m.tolist()
        return x, y, z

    def sound(self) -> None:
        by_depth_m = self.own_m[2] - float(self.board.estimate["depth_m"])
        self.ground_m = ground_under_m(self.board.map, self.own_m, by_depth_m)
        floor_m = floor_near_m(self.board.map, self.own_m, FLOOR_REACH_M, self.ground_m)
        # Ground that it has not seen is taken to be floor, so that must never be another storey.
        self.floor_m = max(floor_m, self.ground_m - SERVICE.deepest_m + 3 * VOXEL_M)

    def shows_a_drop(self, at_m: Vector, lowest_m: float) -> bool:
        """Say whether the down ranger has looked at a point, and met no ground over some height."""
        own_m, aside_m = self.own_m, plan_m(self.own_m, at_m)
        if aside_m > SOUNDED * (own_m[2] - at_m[2]):
            return False
        if ground_under_m(self.board.map, (*at_m[:2], own_m[2]), -NOWHERE_M) > lowest_m:
            return False
        return in_view(self.airspace(own_m[:2], aside_m + VOXEL_M), own_m, at_m, 0.0)

    def airspace(
        self,
        centre_m: Point,
        reach_m: float,
        clearance: int = USUAL,
        flyers: Points = NO_FLYERS,
        top_m: float = -math.inf,
    ) -> Airspace:
        """`top_m` is a height that it may fly at however low the ground is."""
        own_m = self.own_m
        band_m = self.floor_m, max(self.floor_m + HEIGHTS.highest_m, top_m, own_m[2])
        return airspace_of(self.board.map, own_m, centre_m, reach_m, band_m, clearance, flyers)

    def explore(self, space: Airspace) -> Reach:
        return Reach(space, explore(space, self.own_m))
