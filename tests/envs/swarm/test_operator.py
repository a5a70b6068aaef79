import pytest

from slugswarm.coverage.model import Signal
from slugswarm.envs.swarm.operator import Operator

DOOR, DOOR_M = (0, 0), (0.4, 1.2)
BEHIND_THE_WALL_M, DOWN_THE_HALL_M = (0.4, 0.6, 0.5), (1.0, 1.2, 0.5)


@pytest.fixture
def hall(launch, tmp_path):
    """Return an operator with a thin wall to the south, and a way to put a drone somewhere."""
    (tmp_path / "plan.txt").write_text("+-+-+\n|E .|\n+-+ +\n|. .|\n+-+-+\n")
    mission = launch(world=str(tmp_path / "plan.txt"), fidelity="flight")
    fleet, ledger = mission.fleet, mission.ledger

    def put(at_m, aloft_s=0.0, shows=None, from_m=None):
        drone = fleet.size
        fleet.release(*DOOR_M)
        ledger.enter(drone, DOOR)
        fleet.position_m[drone], ledger.records[drone].entered_s = at_m, -aloft_s
        ledger.records[drone].trail.append((-1.0, from_m or at_m))
        if shows:
            ledger.show(drone, shows)
        return drone

    return Operator(ledger, mission.building), put


def test_a_drone_behind_a_wall_does_not_hold_the_door(hall):
    operator, put = hall
    put(BEHIND_THE_WALL_M)
    assert operator.doors_ready(0) == [DOOR]
    put(DOWN_THE_HALL_M)
    assert operator.doors_ready(10) == []


def test_they_stop_only_for_a_fresh_drone_that_lands_dark_in_sight(hall):
    operator, put = hall
    operator.watch_land_dark(put(BEHIND_THE_WALL_M))
    operator.watch_land_dark(put(DOWN_THE_HALL_M, aloft_s=300))
    assert not operator.troubles()
    operator.watch_land_dark(put(DOWN_THE_HALL_M))
    assert "sent no more" in operator.troubles()[0]


def test_one_such_landing_among_many_drones_does_not_stop_them(hall):
    operator, put = hall
    drones = [put(DOWN_THE_HALL_M) for _ in range(12)]
    operator.watch_land_dark(drones[-1])
    assert not operator.troubles()
    operator.watch_land_dark(drones[-2])
    assert "sent no more" in operator.troubles()[0]


def test_they_take_out_only_one_that_has_come_back_low_over_the_doors_beacon(hall):
    operator, put = hall
    back = put((*DOOR_M, 0.5), aloft_s=100)
    assert operator.leavers() == []  # it may be landing there
    put((*DOOR_M, 0.03), shows=Signal(0))
    put((*DOOR_M, 0.95), aloft_s=100)
    put((*DOOR_M, 0.5))
    put(DOWN_THE_HALL_M, aloft_s=100)
    put((*DOOR_M, 0.4), aloft_s=100, from_m=(*DOOR_M, 0.7))
    assert operator.leavers() == [back]
