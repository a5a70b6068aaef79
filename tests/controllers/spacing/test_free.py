import pytest

from slugswarm.controllers.spacing.base import Station
from slugswarm.controllers.spacing.free import FreeSpacing
from slugswarm.coverage.model import Ground, Signal
from slugswarm.perception.sight import Light


@pytest.mark.parametrize(("far_one_closed", "count"), [(False, 2), (True, 1)])
def test_of_two_beacons_side_by_side_it_attends_to_the_open_one(board, eye, far_one_closed, count):
    near = Light((0.0, 0.0, 0.06), signal=Signal(1, True))
    eye.in_view = [near, Light((0.2, 0.0, 0.06), signal=Signal(2, far_one_closed))]
    assert FreeSpacing(board, eye, 0.8).look(Station()).view.here.signal.count == count


@pytest.mark.parametrize(
    ("drone_m", "bare"), [((0.1, 0, 0.5), False), ((0.8, 0, 0.5), True), ((0.45, 0, 0.95), True)]
)
@pytest.mark.parametrize("still_in_view", [True, False])
def test_no_door_is_taken_for_empty_under_a_drone_on_its_way_out(
    board, eye, drone_m, bare, still_in_view
):
    spacing = FreeSpacing(board, eye, 0.8)
    if still_in_view:
        eye.in_view = [Light(drone_m, flying=True)]
    else:
        eye.others = [drone_m]
    spacing.glance()
    assert spacing.look(Station()).view.here.ground == (Ground.EMPTY if bare else Ground.UNREADABLE)
    assert (spacing.look_down(Station(), False) is not None) == bare


@pytest.mark.parametrize(("beacon_m", "at_door"), [(0.05, False), (1.2, True)])
def test_a_new_drone_that_has_stepped_aside_lands_only_if_its_own_door_has_no_beacon(
    board, eye, beacon_m, at_door
):
    board.position_m[0], eye.in_view = 0.4, [Light((beacon_m, 0.0, 0.06), signal=Signal(0))]
    view = FreeSpacing(board, eye, 0.8).look(Station((0.4, 0.0))).view
    assert (view.here.ground, view.at_door) == (Ground.EMPTY, at_door)
