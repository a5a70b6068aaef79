import cmath

import numpy as np
import pytest

from slugswarm.controllers.board import NO_ECHO_M, VOXEL_M, Board, blank_boards
from slugswarm.controllers.estimator import start_estimate
from slugswarm.controllers.space.chart import Chart


class Room(Chart):
    """A map with a level floor, all of it seen, to which a test adds boxes turned by some angle."""

    def __init__(self, turn=0.0):
        super().__init__(Board(blank_boards(1), 0))
        start_estimate(self.board.estimate)
        self.board.sensors["up_zones_m"] = self.board.sensors["down_zones_m"] = NO_ECHO_M
        self.turn, columns = cmath.exp(1j * turn), self.board.map
        columns["seen"], columns["weight"] = ~columns["seen"], 1.0

    def _voxels(self, *spans):
        x, y, z = np.meshgrid(*(np.arange(low, high + 0.02, 0.03) for low, high in spans))
        at = (x + 1j * y) * self.turn
        i, j, level = (
            np.rint(axis / VOXEL_M).astype(int).ravel() % 64 for axis in (at.real, at.imag, z)
        )
        return (i, j), np.uint64(1) << level.astype(np.uint64)

    def box(self, *spans):
        np.bitwise_or.at(self.board.map["fours"], *self._voxels(*spans))
        return self

    def unseen(self, *spans):
        columns, bits = self._voxels(*spans)
        np.bitwise_and.at(self.board.map["seen"], columns, ~bits)
        return self

    def at(self, x, y, z):
        point = complex(x, y) * self.turn
        return point.real, point.imag, z

    def reach(self):
        return self.explore(self.airspace((0.0, 0.0), 1.6))


@pytest.fixture(scope="session")
def room_of():
    return Room
