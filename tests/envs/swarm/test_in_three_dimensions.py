"""Whole missions under a ceiling, and on floors that are not at z = 0."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from slugswarm.envs.referee.mission import Phase
from slugswarm.envs.settings.config import resolve
from slugswarm.envs.swarm.ideal_eye import IdealEye
from slugswarm.envs.swarm.launch import run, start
from slugswarm.support.errors import InputError
from slugswarm.worlds.solids import Solids

pytestmark = pytest.mark.slow

STAIRS = str(Path(__file__).parents[2] / "cases/rooms/stairs.obj")


def test_a_small_room_far_from_the_origin_completes_by_camera(tmp_path):
    corners = Solids.of_boxes([-30, 50, -6, 0.8, 0.8, 1.1, 0, 0, 0, 1, 0]).triangles()[0]
    lines = [f"v {x} {y} {z}" for x, y, z in corners.reshape(-1, 3).tolist()]
    lines += [f"f {first} {first + 1} {first + 2}" for first in range(1, 37, 3)]
    (mesh := tmp_path / "cellar.obj").write_text("\n".join(lines))
    result = run(resolve({"world": str(mesh), "world.doors": ["-30.4,50.4"], "max_steps": 60}))
    assert result.outcome == "complete"
    assert result.physics.collisions == 0


def test_a_room_with_a_table_is_served_whole():
    room = {"world": STAIRS.replace("stairs", "table"), "world.doors": ["0.5,2.7"]}
    result = run(resolve(room, {"fidelity": "flight", "max_steps": 120}))
    assert (result.outcome, result.physics.crashes) == ("complete", 0)


def test_the_estimate_holds_across_the_edge_of_a_table():
    room = {"world": STAIRS.replace("stairs", "table"), "world.doors": ["0.5,2.7"]}
    with closing(start(resolve(room, {"fidelity": "flight"}))) as mission:
        fleet = mission.fleet
        board = fleet.release(0.6, 1.2, 0.0, 1.35)
        back = np.exp(-1j * fleet.flaws["frame_rad"][0])
        board.control["turning"] = 1.0
        for frame in range(30 * 6):
            board.go((1.4 * back).real * (frame > 30), (1.4 * back).imag * (frame > 30), 0.95)
            fleet.fly_frame(lambda contacts: None)
        assert fleet.position_m[0] == pytest.approx((2.0, 1.2, 1.35), abs=0.1)
        assert fleet.position_m[0, 2] == pytest.approx(1.35, abs=0.03)


def test_a_low_ceiling_does_not_stop_the_lattice():
    keys = {"world": "square:2", "world.ceiling": 1.3, "fidelity": "flight", "max_steps": 40}
    assert run(resolve(keys)).outcome == "complete"


def test_a_floor_parts_two_storeys_for_the_eye_the_operator_and_the_referee():
    doors = ["0.5,2.7,0.5", "0.5,2.7,3.5"]
    with closing(
        start(resolve({"world": STAIRS, "world.doors": doors, "fidelity": "flight"}))
    ) as m:
        while len(m.ledger.lit) < 2 and m.time_s < 20:
            m.advance()
        shot, floors_m = m.snapshot(), np.array(m.building.door_floors_m)
        assert floors_m[1] > 2
        assert shot.phase[:2].tolist() == [Phase.BEACON] * 2
        assert shot.position_m[:2, 2] == pytest.approx(floors_m + 0.03, abs=0.005)
        assert all(light.at_m[2] < 2 for light in IdealEye(m.ledger, 0).truth((0, 0, 0), 3))
        assert 1 < m.result().physics.floor_served * m.building.ground.floor_m2 < 4.1


def test_the_landing_environment_refuses_a_ceiling():
    landing = pytest.importorskip("slugswarm.envs.learning.landing")
    with pytest.raises(InputError, match="no mesh, ceiling or collapse"):
        landing.LandingEnv({"world.ceiling": 2})
