import pytest

from slugswarm.controllers.board import MAST_M, NO_ECHO_M, Board, blank_boards
from slugswarm.controllers.estimator import start_estimate
from slugswarm.perception.sight import sight_of


@pytest.fixture
def board():
    """A drone that hovers at its door, over a floor that it has mapped, with no wall in range."""
    board = Board(blank_boards(1), 0)
    start_estimate(board.estimate)
    for ranger in ("sides_m", "side_zones_m", "up_m", "up_zones_m"):
        board.sensors[ranger] = NO_ECHO_M
    board.sensors["down_zones_m"] = board.position_m[2]
    board.map["seen"] = ~board.map["seen"]
    board.map["ground_m"], board.map["weight"] = 0.0, 1.0
    return board


class ScriptedEye:
    """Sees the lights that a test puts in view, which are given in the drone's own frame."""

    sees_well = True

    def __init__(self, board):
        self.board, self.in_view, self.others = board, [], []

    def open(self, facing):
        pass

    def shut(self):
        pass

    def seems_unchanged(self, since_s):
        return False

    def flyers(self):
        return [tuple(at_m - self.board.position_m) for at_m in self.others]

    def lights(self, since_s, at_m):
        dx, dy = at_m[:2] - self.board.position_m[:2]
        dz = min(at_m[2] + MAST_M - self.board.position_m[2], 0.0)
        return [
            light._replace(at_m=(light.at_m[0] + dx, light.at_m[1] + dy, light.at_m[2] + dz))
            for light in self.in_view
        ]

    def look(self, since_s, at_m, open_sides, whole=False):
        return sight_of(self.lights(since_s, at_m), 0.8, self.sees_well)


@pytest.fixture
def eye(board):
    return ScriptedEye(board)
