import copy
import gc

import numpy as np
import pybullet
import pytest

gymnasium = pytest.importorskip("gymnasium", reason="needs the learning extra")

from gymnasium.utils.env_checker import check_env  # noqa: E402

from slugswarm.envs.learning import LANDING_ID  # noqa: E402
from slugswarm.envs.learning.landing import FIELDS  # noqa: E402
from slugswarm.support.errors import InputError  # noqa: E402

pytestmark = pytest.mark.slow


@pytest.fixture
def env():
    with gymnasium.make(LANDING_ID) as made:
        yield made


@pytest.mark.filterwarnings("error")
def test_passes_gymnasiums_own_checks(env):
    check_env(env.unwrapped)


def test_the_scripted_policy_lands_more_often_than_a_random_one(example):
    outcomes = example("gymnasium_landing.py")["compare"](5)
    assert outcomes["scripted"]["landed"] >= 3
    assert outcomes["random"]["landed"] == 0


def test_falling_is_no_landing(example, env):
    outcome = example("gymnasium_landing.py")["outcome"]
    assert outcome(env, lambda _: np.full(4, -1, np.float32), 0) == "collision"
    with pytest.raises(RuntimeError, match="reset"):
        env.step(np.zeros(4, np.float32))


def test_each_rotor_gives_the_force_asked_of_it():
    with gymnasium.make(LANDING_ID, settings={"drone.thrust_spread": 0}) as env:
        env.reset(seed=0)
        for _ in range(12):
            env.step(np.full(4, 0.6, np.float32))
        wanted_n = 4 * 0.8 * env.unwrapped.airframe.max_thrust_n
        assert env.unwrapped.fleet.bodies["thrust_n"][0] == pytest.approx(wanted_n, rel=0.01)


def test_position_is_the_drones_own_estimate(env):
    observation, _ = env.reset(seed=3)
    fleet = env.unwrapped.fleet
    assert observation[FIELDS["position"]] == pytest.approx(fleet.boards.estimates["position"][0])
    assert np.abs(observation[:2]).max() < 0.05 < fleet.position_m[0, :2].min()


@pytest.mark.parametrize("action", [[0, 0, 0], [0, 0, np.nan, 0]])
def test_a_bad_action_is_refused(env, action):
    env.reset(seed=0)
    with pytest.raises(InputError, match="four numbers"):
        env.unwrapped.step(action)


def test_a_picture_follows_the_drone_down():
    with gymnasium.make(LANDING_ID, render_mode="rgb_array") as env:
        env.reset(seed=0)
        rows = []
        for _ in range(2):
            side = np.hsplit(env.render(), 2)[1]
            rows.append(np.nonzero((side == (255, 184, 48)).all(axis=2))[0].mean())
            height_m = env.unwrapped.fleet.position_m[0, 2]
            assert rows[-1] == pytest.approx(192 + (0.675 - height_m) * 256, abs=2)
            for _ in range(5):
                env.step(np.full(4, -1, np.float32))
    assert rows[1] > rows[0] + 5


def test_a_dropped_environment_frees_its_client_and_no_other():
    dropped, closed, kept = (gymnasium.make(LANDING_ID) for _ in range(3))
    closed.reset(seed=0)
    closed.close()
    kept.reset(seed=0)  # and takes the number that was freed
    dropped.reset(seed=0)
    clients = [env.unwrapped.fleet.engine.client for env in (dropped, kept)]
    del dropped, closed
    gc.collect()
    assert [bool(pybullet.isConnected(client)) for client in clients] == [False, True]
    kept.close()


def test_a_copy_carries_on_from_the_same_step_and_leaves_the_original_alone(env):
    env.reset(seed=3)
    actions = np.random.default_rng(0).uniform(-0.3, 0, (6, 4)).astype(np.float32)
    for action in actions[:3]:
        env.step(action)
    with copy.deepcopy(env) as twin:
        ahead = [twin.step(action)[0] for action in actions[3:]] + [twin.reset()[0]]
    assert np.array_equal(ahead, [env.step(action)[0] for action in actions[3:]] + [env.reset()[0]])
