"""A drone that darts about and turns, with rangers that answer late."""

import numpy as np
import pytest

from slugswarm.controllers.board import CRUISE_HEIGHT_M, MAP_VOXELS, VOXEL_M
from slugswarm.envs.physics.airframe import load_airframe
from slugswarm.envs.settings.config import resolve
from slugswarm.envs.swarm.fleet import Fleet
from slugswarm.support.rotation import rotate
from slugswarm.worlds.load import load_plan
from slugswarm.worlds.solids import wall_boxes

pytestmark = pytest.mark.slow


def flown(lag_s, seconds=6):
    """Return the estimate, and how far its map and its last soundings lie from walls and floor."""
    keys = {"sensors.ranger_lag": lag_s, "drone.spacing": "free", "drone.localisation": "mocap"}
    settings, plan = resolve(keys), load_plan("square:3")
    fleet = Fleet(settings, load_airframe(settings.drone.airframe), plan, wall_boxes(plan, 0.8), 1)
    board = fleet.release(1.2, 1.2)
    board.control["turning"] = 1.0
    for frame in range(30 * seconds):
        board.go(0.4 * (-1) ** (frame // 35), 0.0, CRUISE_HEIGHT_M)
        fleet.fly_frame(lambda contacts: None)
    fleet.engine.close()
    half_turn = fleet.flaws[0]["frame_rad"] / 2
    frame = (0, 0, np.sin(half_turn), np.cos(half_turn))
    rows = board.map["ones"] | board.map["twos"] | board.map["fours"]
    level = (rows >> np.uint64(round(CRUISE_HEIGHT_M / VOXEL_M))) & np.uint64(1)
    places_m = VOXEL_M * ((np.argwhere(level) + MAP_VOXELS // 2) % MAP_VOXELS - MAP_VOXELS // 2)
    echoes = [rotate(frame, (x, y, 0)) for x, y in places_m]
    off_wall_m = np.abs(echoes).max(axis=1) - 1.18
    return board.estimate, off_wall_m, board.estimate["soundings"][:, 2]


@pytest.mark.parametrize("lag_s", [0.0, 0.04, 0.11, 0.16])
def test_it_learns_its_own_lag_and_lays_echoes_on_the_walls(lag_s):
    estimate, off_wall_m, off_floor_m = flown(lag_s)
    assert estimate["lag_s"] == pytest.approx(lag_s, abs=0.012)
    assert len(off_wall_m) > 100
    assert np.percentile(np.abs(off_wall_m), 95) < VOXEL_M
    assert np.percentile(np.abs(off_floor_m - np.median(off_floor_m)), 95) < 0.012
