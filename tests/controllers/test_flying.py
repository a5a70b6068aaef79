"""The estimator and the manoeuvres, flown in the simulator and judged by the truth."""

import itertools
import math

import numpy as np
import pytest

from slugswarm.controllers.board import CRUISE_HEIGHT_M
from slugswarm.coverage.model import Ground, Move, Settle, Signal
from slugswarm.coverage.slug import Slug
from slugswarm.support.rotation import heading_of


class Straight(Slug):
    """Flies on until a wall, and then turns left; never lands."""

    side = 0

    def mobile(self, view):
        while view.sides[self.side].ground == Ground.WALL:
            self.side = (self.side + 1) % 4
        return Move(self.side)


def position_error_m(fleet, drone):
    x, y, z = fleet.position_m[drone] - fleet.flaws["origin_m"][drone]
    for _ in range(fleet.flaws["quarter_turns"][drone]):
        x, y = y, -x
    return fleet.boards.estimates["position"][drone] - (x, y, z)


@pytest.mark.parametrize("seed", range(3))
def test_walls_bound_the_drift_and_rubble_does_not_move_the_height(launch, seed):
    keys = {"world__rubble": "heavy", "fidelity": "flight", "faults__stock": 1}
    mission = launch(Straight, world="square:5", seed=seed, **keys)
    errors = []
    while mission.advance() and mission.time_s < 60:
        errors.append(position_error_m(mission.fleet, 0))
    assert mission.result().travel_total > 15
    assert np.abs(errors).max() < 0.12
    assert np.abs(errors).mean() < 0.02
    _, _, z, w = mission.fleet.bodies["attitude"][0]
    assert abs(math.sin(4 * math.atan2(z, w))) < math.radians(2 * 2)


def test_without_walls_or_beacons_flow_drifts_by_a_few_per_cent(launch, finish):
    drifts = []
    for seed in range(6):
        keys = {"world__rubble": "none", "fidelity": "flight", "faults__stock": 1, "seed": seed}
        mission = launch(Straight, world="square:41", entry=["20,20"], **keys)
        path_m = 0.8 * finish(mission, 30).travel_total
        along = abs(position_error_m(mission.fleet, 0)[0])
        drifts.append(along / path_m)
    assert 0.01 < np.mean(drifts) < 0.05


def test_drones_start_with_every_quarter_turn(launch, finish):
    mission = launch(world="square:4", fidelity="flight")
    finish(mission, 90)
    assert set(mission.fleet.flaws["quarter_turns"][: mission.fleet.size]) == {0, 1, 2, 3}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("world", "doors"), [("linear:3", ["0,0", "0,2"]), ("square:2", ["0,1", "1,0"])]
)
def test_rivals_for_one_cell_keep_apart_by_sight(launch, world, doors, seed):
    class Rush(Slug):
        def mobile(self, view):
            free = [s for s, c in enumerate(view.sides) if c.ground == Ground.EMPTY]
            return Settle(free[0], Signal(1)) if free else None

    mission = launch(Rush, world=world, entry=doors, faults__stock=2, seed=seed)
    closest_m = 9.0
    while mission.advance() and mission.time_s < 25:
        for a, b in itertools.combinations(mission.ledger.flying, 2):
            closest_m = min(closest_m, math.dist(*mission.fleet.position_m[[a, b]]))
    assert closest_m > 0.25
    assert mission.result().physics.collisions_with["drone"] == 0
    assert mission.covered >= 1
    assert all(len(holders) == 1 for holders in mission.ledger.holders.values())


def test_a_drone_settles_under_a_stranded_one(launch):
    made = []

    def rules(rng):
        made.append(rng)

        class Strays(Slug):
            def mobile(self, view):
                action = super().mobile(view)
                return Move(action.side) if isinstance(action, Settle) else action

        return Strays(rng) if len(made) == 2 else Slug(rng)

    mission = launch(rules, world="linear:2", faults__stock=3)
    while mission.advance():
        pass
    assert (mission.result().outcome, mission.result().physics.collisions) == ("complete", 0)
    assert mission.ledger.holders[0, 1] == [2]
    assert mission.fleet.position_m[1, 2] == pytest.approx(CRUISE_HEIGHT_M, abs=0.15)


def worst_error_m(mission, until_s):
    worst_m = 0.0
    while mission.advance() and mission.time_s < until_s:
        for drone in mission.ledger.flying if mission.fleet.tick % 240 == 0 else ():
            worst_m = max(worst_m, *np.abs(position_error_m(mission.fleet, drone)[:2]))
    return worst_m


def test_hovering_neighbours_are_not_taken_for_walls(launch):
    mission = launch(world="linear:6", algorithm="dllg", world__rubble="none")
    assert worst_error_m(mission, 200) < 0.2
    assert len(mission.ledger.flying) == 6


@pytest.mark.parametrize("seed", range(3))
def test_corners_bound_the_drift_along_a_corridor(launch, seed):
    keys = {"world__rubble": "none", "fidelity": "flight", "faults__stock": 1, "seed": seed}

    class AlongTheTop(Straight):
        def mobile(self, view):
            turns = mission.fleet.flaws["quarter_turns"][0]
            return Move(int(-turns % 4))

    mission = launch(AlongTheTop, world="sawtooth:10", **keys)
    assert worst_error_m(mission, 70) < 0.2
    assert mission.result().travel_total > 22


@pytest.mark.parametrize("knock_rad", [-3.0, 2.0])
def test_a_nose_that_is_knocked_round_comes_back_and_costs_no_height(launch, knock_rad):
    fleet = launch(world="square:3", world__rubble="none", fidelity="flight").fleet
    board = fleet.release(1.2, 1.2)
    board.control["heading"][0] += knock_rad
    heights_m = []
    for _ in range(30 * 8):
        fleet.fly_frame(lambda contacts: None)
        heights_m.append(fleet.position_m[0, 2])
    assert heights_m == pytest.approx([CRUISE_HEIGHT_M] * len(heights_m), abs=0.04)
    assert heading_of(board.estimate["attitude"]) == pytest.approx(knock_rad, abs=0.05)
