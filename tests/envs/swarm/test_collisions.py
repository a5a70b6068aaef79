"""Hits are forced by steering drones into things, by their own rotors."""

import numpy as np
import pytest

from slugswarm.controllers.board import LAND_ANYHOW
from slugswarm.controllers.flight import climb_away
from slugswarm.envs.physics.airframe import load_airframe
from slugswarm.envs.physics.scene import trace
from slugswarm.envs.settings.config import resolve
from slugswarm.envs.swarm.fleet import Fleet
from slugswarm.envs.swarm.ledger import Ledger
from slugswarm.worlds.load import load_plan
from slugswarm.worlds.solids import Kind, wall_boxes

PILLAR = [1.2, 1.2, 0.6, 0.05, 0.2, 0.6, 0, 0, 0, 1, Kind.BEAM]


class Room:
    def __init__(self, *rubble):
        plan = load_plan("square:3")
        boxes = np.vstack([wall_boxes(plan, 0.8), *rubble])
        settings = resolve({"drone.localisation": "mocap"})
        self.fleet = Fleet(settings, load_airframe("brushless-long-life"), plan, boxes, 4)
        self.ledger = Ledger(plan, self.fleet)

    def send(self, start, goal, **how):
        board = self.fleet.release(*start)
        drone = self.fleet.size - 1
        self.ledger.enter(drone)
        x, y = np.subtract(goal[:2], start)
        for _ in range(self.fleet.flaws["quarter_turns"][drone]):
            x, y = y, -x
        board.go(x, y, goal[2], **how)
        return board

    def fly(self, seconds):
        for _ in range(round(30 * seconds)):
            self.fleet.fly_frame(self.ledger.touch)
            self.fleet.freeze_and_wake()
        return {what for what, count in self.ledger.collisions.items() if count}


def test_a_wall_stops_a_drone_and_counts():
    room = Room()
    room.send((0.4, 1.2), (-1.0, 1.2, 0.95))
    assert "wall" in room.fly(1.2)
    room.fly(2)
    assert room.fleet.position_m[0, 0] > 0


def test_rubble_stops_a_drone_and_counts():
    room = Room(PILLAR)
    room.send((0.4, 1.2), (2.0, 1.2, 0.95))
    assert room.fly(1.6) == {"rubble"}
    assert room.fleet.position_m[0, 0] < 1.15


def test_two_drones_head_on_hit_each_other():
    room = Room()
    room.send((0.4, 1.2), (2.0, 1.2, 0.95))
    room.send((2.0, 1.2), (0.4, 1.2, 0.95))
    assert "drone" in room.fly(1.7)


def test_a_drone_that_has_come_to_rest_can_take_off_again():
    room = Room()
    board = room.send((1.2, 1.2), (1.2, 1.2, 0.0), mode=LAND_ANYHOW)
    room.fly(4)
    assert room.fleet.resting[0]
    climb_away(board.control, board.estimate)
    room.fly(2)
    assert room.fleet.position_m[0, 2] > 0.3


def test_a_landing_is_no_collision_and_leaves_an_obstacle():
    room = Room()
    room.send((1.2, 1.2), (1.2, 1.2, 0.0), mode=LAND_ANYHOW)
    assert room.fly(4) == set()
    fleet = room.fleet
    assert fleet.resting[0]
    assert not fleet.bodies["rpm"][0].any()
    assert fleet.position_m[0] == pytest.approx((1.2, 1.2, 0.03), abs=0.02)
    assert trace(fleet.scene, (1.2, 1.2, 1.0), (0.0, 0.0, -1.0), 2.0, True)[0] < 0.96
    room.send((1.2, 1.2), (1.2, 1.2, 0.0), mode=LAND_ANYHOW)
    assert "drone" in room.fly(4)
