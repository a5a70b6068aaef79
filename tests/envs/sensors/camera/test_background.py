import numpy as np
import pytest

from slugswarm.envs.physics.scene import build_scene, trace
from slugswarm.envs.sensors.camera.background import BEARINGS, wall_reach
from slugswarm.envs.sensors.camera.spots import _bell
from slugswarm.envs.settings.config import resolve
from slugswarm.envs.swarm.launch import building_of
from slugswarm.support.compiled import kernel


@kernel
def _reach_both_ways(scene, eye, together, singly):
    wall_reach(scene, eye, together)
    for bearing in range(BEARINGS):
        around = (bearing + 0.5) * 4 / BEARINGS
        y = around - 1 if around < 2 else 3 - around
        x = (1 - abs(y)) * (1 if around < 2 else -1)
        lengths, normal, _ = trace(scene, eye, (x, y, 0.0), 30.0, False)
        singly[bearing] = -lengths if abs(normal[1]) > 0.7 else lengths


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"world": "complex2"}, {"world.wall_jitter": 0.25}])
def test_walls_are_as_far_on_each_bearing_as_a_single_ray_finds_them(keys):
    building = building_of(resolve(keys))
    scene = build_scene(building.plan, 0.8, building.walls, 0)
    size_m = 0.8 * np.array([building.plan.width, building.plan.height])
    reaches = np.zeros((200, 2, BEARINGS), np.float32)
    for (x, y), pair in zip(
        np.random.default_rng(1).uniform(0, size_m, (200, 2)), reaches, strict=True
    ):
        _reach_both_ways(scene, (x, y, 0.5), *pair)
    assert (reaches[:, 1] < 0).mean() > 0.1
    assert np.allclose(reaches[:, 0], reaches[:, 1], rtol=1e-3, atol=1e-4)


def test_a_spot_is_a_bell_to_a_thousandth_of_a_level():
    sds = np.linspace(-40, 40, 4001)
    assert 255 * np.abs(_bell(sds) - np.exp(-(sds**2) / 2)).max() < 1e-3
