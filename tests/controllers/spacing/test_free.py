from random import Random
from types import SimpleNamespace

import pytest

from slugswarm.controllers.board import CRUISE_HEIGHT_M, RANGERS, Board, blank_boards
from slugswarm.controllers.descent import Lander
from slugswarm.controllers.manoeuvres import Flyer
from slugswarm.controllers.spacing.free import FreeSpacing
from slugswarm.coverage.gradient import SETTLE_AT_DOOR
from slugswarm.coverage.model import Ground, Signal
from slugswarm.perception.sight import Light


def hovering_among(*lights):
    board, ranger = Board(blank_boards(1), 0), RANGERS["multi-zone"]
    board.position_m[2], board.estimate["echoes"] = CRUISE_HEIGHT_M, 1e3
    eye = SimpleNamespace(sees_well=True, lights=lambda since_s, at_m: list(lights))
    flyer = Flyer(board, eye, 0.8, Random(1))
    return FreeSpacing(flyer, Lander(flyer, ranger), ranger)


def outcome(manoeuvre):
    while True:
        try:
            next(manoeuvre)
        except StopIteration as end:
            return end.value


@pytest.mark.parametrize(("far_one_closed", "count"), [(False, 2), (True, 1)])
def test_of_two_beacons_side_by_side_it_attends_to_the_open_one(far_one_closed, count):
    near = Light((0.0, 0.0, 0.06), signal=Signal(1, True))
    far = Light((0.2, 0.0, 0.06), signal=Signal(2, far_one_closed))
    assert outcome(hovering_among(near, far).look(1.0)).here.signal.count == count


@pytest.mark.parametrize(
    ("drone_m", "bare"), [((0.1, 0, 0.5), False), ((0.8, 0, 0.5), True), ((0.45, 0, 0.95), True)]
)
@pytest.mark.parametrize("still_in_view", [True, False])
def test_no_door_is_taken_for_empty_under_a_drone_on_its_way_out(drone_m, bare, still_in_view):
    spacing = hovering_among(*[Light(drone_m, flying=True)] * still_in_view)
    if not still_in_view:
        spacing.flyer.others = [(*drone_m[:2], drone_m[2] - CRUISE_HEIGHT_M)]
    view = outcome(spacing.look(1.0))
    assert view.here.ground == (Ground.EMPTY if bare else Ground.UNREADABLE)
    assert outcome(spacing.claim(SETTLE_AT_DOOR, view)).taken == bare
