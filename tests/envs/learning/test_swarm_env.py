import copy
import gc
import pickle
import subprocess
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

pytest.importorskip("pettingzoo", reason="needs the learning extra")

from pettingzoo.test import parallel_api_test, parallel_seed_test

from slugswarm.coverage.model import Move, Settle, Signal
from slugswarm.coverage.slug import Slug
from slugswarm.envs.learning import parallel_env
from slugswarm.envs.learning.spaces import MOVE, SETTLE, SETTLE_HERE, VOUCH, Role, answer_of
from slugswarm.envs.swarm import launch
from slugswarm.perception.code import GREEN, RED
from slugswarm.support.errors import InputError

# Drones that were never let in are in possible_agents, which the API test remarks on.
pytestmark = pytest.mark.filterwarnings("ignore:No agents present but")

FIDELITIES = ("grid", "flight", "camera")


@pytest.fixture(scope="module")
def slug(example):
    policy = example("pettingzoo_policy.py")["slug"]
    return lambda observation: policy(observation, min)


def steps(env, policy, seed=1):
    observations, _ = env.reset(seed=seed)
    while env.agents:
        step = env.step({agent: policy(observations[agent]) for agent in env.acting})
        observations = step[0]
        yield step


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fidelity", "observe"), [*((f, "readings") for f in FIDELITIES), ("camera", "frames")]
)
def test_passes_pettingzoos_own_checks(fidelity, observe):
    def make():
        settings = {"camera.pixels": 64, "max_steps": 6}
        return parallel_env(settings, world="linear:3", fidelity=fidelity, observe=observe)

    parallel_api_test(make(), 30)
    parallel_seed_test(make, 10)


@pytest.mark.slow
@pytest.mark.parametrize("fidelity", FIDELITIES)
def test_the_example_completes(example, fidelity, capsys):
    assert example("pettingzoo_policy.py")["main"](fidelity, "square:2") == 0
    assert "complete: 4 of 4" in capsys.readouterr().out


class FirstChoiceSlug(Slug):
    def __init__(self, rng):
        super().__init__(SimpleNamespace(choice=min))


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"world": "square:5"},
        {"world": "square:5", "grid.schedule": "synchronous", "recover": True},
        {"world": "square:5", "faults.misread": 0.02, "faults.mobile_crash": 0.02},
        {"world": "linear:3", "fidelity": "flight"},
    ],
)
def test_a_policy_flies_the_very_mission_that_the_same_rule_does(slug, settings):
    env = parallel_env(settings)
    for observations, *_ in steps(env, slug):
        assert all(env.observation_space(a).contains(seen) for a, seen in observations.items())
    expected = launch.run(env.settings, FirstChoiceSlug)
    assert env.result.as_dict() == expected.as_dict() | {"wall_seconds": 0.0}


def test_agents_of_one_sub_step_decide_together(slug):
    env = parallel_env({"grid.schedule": "synchronous"}, world="square:4")
    most = 0
    for observations, *_ in steps(env, slug):
        deciding = {agent for agent, seen in observations.items() if seen["role"] != Role.IDLE}
        assert deciding == set(env.acting)
        most = max(most, len(deciding))
    assert most >= 8


def test_rewards_and_endings(slug):
    env = parallel_env(world="linear:4")
    history = list(steps(env, slug))
    assert sum(rewards["drone_0"] for _, rewards, *_ in history) == pytest.approx(2.0)
    assert all(history[-1][2].values())

    *_, (_, rewards, _, _, infos) = steps(env, lambda _: (SETTLE_HERE, 0, 1))
    assert infos["drone_0"]["outcome"] == "false_completion"
    assert rewards["drone_0"] == pytest.approx(1 / 4 - 1)

    *_, (_, _, terminated, truncated, _) = steps(env, lambda _: (0, 0, 0))
    assert (terminated, truncated) == ({"drone_0": False}, {"drone_0": True})


def test_a_crashed_drone_leaves_the_episode(slug):
    env = parallel_env({"faults.mobile_crash": 0.1}, world="square:4")
    lost = [a for step in steps(env, slug) for a, ended in step[2].items() if ended and env.agents]
    assert lost
    assert len(lost) == len(set(lost))


@pytest.mark.parametrize("reopen", [False, True])
def test_closed_beacons_decide_only_if_they_may_reopen(slug, reopen):
    history = steps(parallel_env(world="linear:6", reopen=reopen), slug)
    assert any(seen["shown"][1] for step in history for seen in step[0].values()) == reopen


@pytest.mark.slow
def test_frames_show_the_beacon_below_blinking(slug):
    env = parallel_env(world="linear:2", fidelity="camera", observe="both")
    seen = next(
        step[0]["drone_1"]
        for step in steps(env, slug)
        if "drone_1" in env.acting and step[0]["drone_1"]["readings"][0, 0] == 2
    )
    assert env.observation_space("drone_1").contains(seen)
    env.close()
    ages_s = seen["frame_ages_s"][seen["frame_ages_s"] > 0]
    assert ages_s[0] > 1.0
    assert ages_s[-1] == pytest.approx(1 / 30, rel=0.02)
    middle = seen["frames"][-len(ages_s) :, 48:80, 48:80].max(axis=(1, 2)).astype(int)
    red, green = middle[:, RED >> 1], middle[:, GREEN >> 1]
    assert (green - red).max() > 25  # an open beacon is green, and goes dark
    assert (green - red).min() < 10


@pytest.mark.slow
def test_frames_alone_hold_no_readings():
    space = parallel_env(fidelity="camera", observe="frames").observation_space("drone_0")
    assert "readings" not in space.spaces


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"observe": "frames"}, "no frames at grid"),
        ({"observe": "both", "fidelity": "flight"}, "no frames at flight"),
        ({"observe": "pixels"}, "observe must be"),
        ({"wrold": "square:3"}, "unknown setting"),
        ({"settings": {"faults.stock": 10**9}}, "faults.stock"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(InputError, match=cause):
        parallel_env(**arguments)


@pytest.mark.parametrize("action", [None, 3, (11, 0, 0), (0, 256, 0), (0.5, 0, 0), (0, 0), "123"])
def test_a_bad_action_is_refused_and_the_episode_goes_on(action):
    env = parallel_env()
    env.reset()
    with pytest.raises(InputError, match="drone_0"):
        env.step({"drone_0": action})
    assert env.step({"drone_0": np.array([SETTLE_HERE, 0, 0])})[1]["drone_0"] > 0


@given(st.integers(0, 3), st.integers(0, 255), st.booleans())
def test_actions_mean_what_the_docs_say(side, count, closed):
    def meaning(verb):
        return answer_of("drone_0", (verb, count, closed), 255)

    signal = Signal(count, closed)
    assert meaning(MOVE + side) == (Move(side), False, signal)
    assert meaning(SETTLE + side).action == Settle(side, signal)
    assert meaning(VOUCH)[:2] == (None, True)


def test_seeds_follow_from_the_last_one_given():
    def series(env):
        return [env.reset(seed=seed) and env.settings.seed for seed in (7, None, None)]

    env = parallel_env()
    first = series(env)
    assert len(set(first)) == 3
    assert series(pickle.loads(pickle.dumps(env))) == first


def test_no_thread_outlives_its_environment():
    gc.collect()
    before = threading.active_count()
    env = parallel_env()
    env.reset()
    env.reset()
    assert threading.active_count() == before + 1
    del env
    gc.collect()
    assert threading.active_count() == before


@pytest.mark.slow
@pytest.mark.parametrize("missing", ["gymnasium", "pettingzoo"])
def test_without_the_extra_the_import_says_how_to_get_it(missing, tmp_path):
    code = f"import sys; sys.modules[{missing!r}] = None; import slugswarm.envs.learning"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=tmp_path)
    assert "[learning]" in run.stderr.splitlines()[-1]


def test_a_fixed_roster_is_whole_at_every_step_of_the_same_mission(slug):
    settings = {"faults.mobile_crash": 0.05, "faults.stock": 40}
    plain, fixed = (parallel_env(settings, fixed_roster=fixed) for fixed in (False, True))
    fixed = pickle.loads(pickle.dumps(fixed))  # as vector wrappers copy it
    expected = list(steps(plain, slug))
    assert any(any(terminated.values()) for _, _, terminated, _, _ in expected[:-1])
    *going, last = steps(fixed, slug)
    assert (len(going) + 1, fixed.result) == (len(expected), plain.result)
    assert all(list(part) == fixed.possible_agents for step in (*going, last) for part in step)
    assert not any(any(terminated.values()) for _, _, terminated, _, _ in going)
    assert all(last[2].values())
    parallel_api_test(fixed, num_cycles=50)


def test_a_picture_shows_the_beacons(slug):
    env = parallel_env(world="linear:3", render_mode="rgb_array")
    list(steps(env, slug))
    middle = env.render()[192 + 20]  # beside any flyer
    closed = (middle == (170, 60, 56)).all(axis=1).astype(int)
    assert (np.diff(closed) == 1).sum() == 3
    assert parallel_env().render() is None
    with pytest.raises(InputError, match="render_mode"):
        parallel_env(render_mode="human")


@pytest.mark.parametrize("fidelity", ["grid", pytest.param("flight", marks=pytest.mark.slow)])
def test_a_copy_carries_on_from_the_same_step_and_leaves_the_original_alone(slug, fidelity):
    def rest(env, observations):
        seen = []
        while env.agents:
            observations, *step = env.step({a: slug(observations[a]) for a in env.acting})
            seen.append(step)
        outcome = env.result.outcome
        env.reset()
        return seen, outcome, env.settings.seed, env.action_space("drone_0").sample().tolist()

    env = parallel_env(world="linear:2", fidelity=fidelity)
    env.action_space("drone_0").seed(5)
    episode = steps(env, slug, seed=4)
    observations = [next(episode) for _ in range(2)][-1][0]
    ahead = rest(copy.deepcopy(env), observations)
    assert ahead[0]
    assert ahead[1] == "complete"
    assert rest(env, observations) == ahead
    env.close()
    assert copy.deepcopy(env).agents == []
