"""The PettingZoo environment: a policy takes the place of the coverage rule.

A step runs to the next instant at which a drone has to decide. The others are idle in it.
"""

import weakref
from collections.abc import Mapping
from dataclasses import replace
from random import Random
from typing import Any, ClassVar

from gymnasium.spaces import Dict, MultiDiscrete
from gymnasium.utils import EzPickle
from pettingzoo import ParallelEnv

from slugswarm.envs.learning import spaces
from slugswarm.envs.learning.relay import Answer, Question, Relay
from slugswarm.envs.learning.spaces import Observation
from slugswarm.envs.referee.mission import Snapshot
from slugswarm.envs.referee.result import Result
from slugswarm.envs.settings.config import checked, resolve
from slugswarm.envs.settings.schema import Settings
from slugswarm.envs.swarm.checks import fleet_capacity
from slugswarm.envs.swarm.launch import plan_of
from slugswarm.perception.code import MAX_COUNT
from slugswarm.support.errors import InputError

_DEFAULTS = {"world": "square:3", "fidelity": "grid"}
_MAX_STOCK = 1_000_000
_OBSERVE = ("readings", "frames", "both")
_ENDS_A_DRONE = ("crash", "death", "flat", "leave")
_FINAL_REWARD = {"complete": 1.0, "false_completion": -1.0}

Infos = dict[str, dict[str, Any]]
Flags = dict[str, bool]


def _name(drone: int) -> str:
    return f"drone_{drone}"


class SwarmEnv(ParallelEnv, EzPickle):
    """One mission an episode. docs/learning.md describes observations, actions and rewards.

    `settings` is a Settings, or keys as for `--set`; `named` adds to it, as in world="linear:4".
    With `fixed_roster`, every possible agent is there throughout, as vector wrappers need.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "slugswarm_v0", "render_modes": ["rgb_array"]}
    render_mode: str | None = None

    def __init__(
        self,
        settings: Settings | Mapping[str, Any] | None = None,
        *,
        observe: str = "readings",
        reopen: bool = False,
        fixed_roster: bool = False,
        render_mode: str | None = None,
        **named: Any,
    ) -> None:
        options = {"observe": observe, "reopen": reopen, "fixed_roster": fixed_roster}
        EzPickle.__init__(self, settings, render_mode=render_mode, **options, **named)
        self.render_mode = spaces.checked_render_mode(render_mode)
        if not isinstance(settings, Settings):
            settings = resolve(_DEFAULTS, settings or {})
        settings = resolve(named, base=settings)
        cells = plan_of(settings).cells
        # PettingZoo wants every agent named beforehand. This is as many as physics has room for.
        room = fleet_capacity(settings, cells)
        stock = settings.faults.stock or room
        if stock > (most := max(room, _MAX_STOCK)):
            raise InputError(f"faults.stock must be at most {most:,} here, not {stock:,}")
        self.settings = resolve({"faults.stock": stock}, base=settings)
        self.possible_agents = [_name(drone) for drone in range(stock)]
        self.agents: list[str] = []
        self.max_count = max(MAX_COUNT, cells) if settings.fidelity == "grid" else MAX_COUNT
        self.result: Result | None = None  # the referee's report, once the episode is over
        self._observe, self._reopen, self._fixed_roster = observe, reopen, fixed_roster
        self._observation_space = self._make_observation_space()
        self._action_spaces: dict[str, MultiDiscrete] = {}
        self._idle = spaces.blank(self._observation_space)
        self._seeds: Random | None = None
        self._relay: Relay | None = None
        self._questions: dict[int, Question] = {}
        self._answered: list[tuple[Answer, ...]] = []  # in each step of this episode

    def __getstate__(self) -> dict[str, Any]:
        """A mission cannot be copied, so a copy flies the episode again up to this step."""
        episode = self._answered if self._relay else None
        progress = self.settings.seed, self._seeds, self._action_spaces, self.result, episode
        return {**EzPickle.__getstate__(self), "progress": progress}

    def __setstate__(self, state: dict[str, Any]) -> None:
        EzPickle.__setstate__(self, state)
        if "progress" not in state:  # pickled by release 0.3.0 or earlier
            return
        seed, self._seeds, self._action_spaces, self.result, episode = state["progress"]
        self.settings = replace(self.settings, seed=seed)
        if episode is not None:
            relay = self._begin()
            for answers in episode:
                self._run(relay, answers)

    def _make_observation_space(self) -> Dict:
        if self._observe not in _OBSERVE:
            raise InputError(f"observe must be one of {', '.join(_OBSERVE)}, not {self._observe!r}")
        parts = spaces.own_spaces(self.max_count)
        if self._observe != "frames":
            parts["readings"] = spaces.readings_space(self.max_count)
        if self._observe != "readings":
            if self.settings.fidelity != "camera":
                raise InputError(
                    f"there are no frames at {self.settings.fidelity} fidelity: "
                    'use fidelity="camera", or observe="readings"'
                )
            from slugswarm.envs.learning.film import film_spaces  # the grid needs no PyBullet

            parts |= film_spaces(self.settings.camera.pixels)
        return Dict(parts)

    def observation_space(self, agent: str) -> Dict:
        return self._observation_space

    def action_space(self, agent: str) -> MultiDiscrete:
        if agent not in self._action_spaces:
            self._action_spaces[agent] = spaces.action_space(self.max_count)
            # A drone that enters late is not in `agents` when callers seed the spaces.
            seed = Random(f"{agent} {self.settings.seed}").getrandbits(32)
            self._action_spaces[agent].seed(seed)
        return self._action_spaces[agent]

    @property
    def acting(self) -> list[str]:
        """The agents that decide in the coming step. The actions of the others are ignored."""
        return [_name(drone) for drone in self._questions]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], Infos]:
        """Begin the mission of this seed; with none, the next of a series that the last began."""
        if seed is None and self._seeds:
            seed = self._seeds.randrange(2**31)
        else:
            seed = self.settings.seed if seed is None else int(checked("seed", seed))
            self._seeds = Random(seed)
        self.close()
        self.settings = replace(self.settings, seed=seed)
        observations, _, _, _, infos = self._run(self._begin(), ())
        return observations, infos

    def _begin(self) -> Relay:
        self._relay = relay = Relay(self.settings, self._reopen)
        self._stop = weakref.finalize(self, relay.close)
        if self._observe != "readings":
            from slugswarm.envs.learning.film import Film

            self._film = Film(relay.mission)  # type: ignore[arg-type]
            relay.after_advance = self._film.record
        self.result, self._covered, self._answered = None, 0, []
        self._entered: set[int] = set()
        return relay

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Observation], dict[str, float], Flags, Flags, Infos]:
        if not (self._relay and self._questions):
            raise RuntimeError("no episode is under way: call reset()")
        answers = tuple(
            spaces.answer_of(agent, actions.get(agent), self.max_count) for agent in self.acting
        )
        return self._run(self._relay, answers)

    def _run(
        self, relay: Relay, answers: tuple[Answer, ...]
    ) -> tuple[dict[str, Observation], dict[str, float], Flags, Flags, Infos]:
        mission, asked, self._questions = relay.mission, self._questions, {}
        self._questions = relay.resume(dict(zip(asked, answers, strict=True)))
        self._answered.append(answers)
        agents = self.agents + [_name(d) for d in self._questions if d not in self._entered]
        self._entered.update(self._questions)
        lost = {_name(event.drone) for event in mission.events if event.kind in _ENDS_A_DRONE}
        mission.events.clear()
        if self._fixed_roster:  # one that has not entered, or is lost, idles to the end
            agents, lost = self.possible_agents, set()
        reward = (mission.covered - self._covered) / mission.plan.cells
        self._covered = mission.covered
        info: dict[str, Any] = {"time_s": mission.time_s}
        over, cut_short = not self._questions, False
        if over:
            self.result = mission.result()
            reward += _FINAL_REWARD.get(self.result.outcome, 0.0)
            info["outcome"], cut_short = self.result.outcome, self.result.outcome == "timeout"
        observations = dict.fromkeys(agents, self._idle)
        for drone, question in self._questions.items():
            observations[_name(drone)] = self._observation(drone, question)
        terminated = {agent: agent in lost or (over and not cut_short) for agent in agents}
        truncated = {agent: cut_short and agent not in lost for agent in agents}
        self.agents = [] if over else [agent for agent in agents if agent not in lost]
        infos = {agent: info.copy() for agent in agents}
        return observations, dict.fromkeys(agents, reward), terminated, truncated, infos

    def _observation(self, drone: int, question: Question) -> Observation:
        observation = spaces.own_state(question)
        if self._observe != "frames":
            observation["readings"] = spaces.readings(question, self.max_count)
        if self._observe != "readings":
            observation |= self._film.of(drone)
        return observation

    def snapshot(self) -> Snapshot:
        """Return the true state, for a critic or a picture. A policy that reads it cheats."""
        if not self._relay:
            raise RuntimeError("no episode is under way: call reset()")
        return self._relay.mission.snapshot()

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        if not self._relay:
            raise RuntimeError("no episode is under way: call reset()")
        from slugswarm.envs.learning.sketch import swarm_sketch

        return swarm_sketch(self._relay.mission)

    def close(self) -> None:
        if self._relay:
            self._stop()
        self._relay, self._questions, self.agents = None, {}, []


parallel_env = SwarmEnv
