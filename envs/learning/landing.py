"""The Gymnasium environment: one drone lands in rubble, by the forces of its four rotors."""

import math
import weakref
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import NO_ECHO_M
from slugswarm.envs.learning.spaces import checked_render_mode
from slugswarm.envs.physics.airframe import GRAVITY
from slugswarm.envs.settings.config import resolve
from slugswarm.envs.settings.schema import Settings
from slugswarm.envs.swarm.checks import check
from slugswarm.envs.swarm.fleet import FRAME_HZ, Fleet
from slugswarm.envs.swarm.launch import plan_of
from slugswarm.envs.swarm.ledger import Ledger
from slugswarm.support.errors import InputError
from slugswarm.worlds.rubble import rubble_boxes
from slugswarm.worlds.solids import WALL_HEIGHT_M, wall_boxes

Vector = NDArray[np.float32]

# Each part of an observation: its length, and the size at which it is clipped.
_ESTIMATED = {"position": (3, 5.0), "attitude": (4, 1.0), "velocity": (3, 10.0), "spin": (3, 35.0)}
_SENSED = {
    "accel": (3, 160.0),
    "gyro": (3, 35.0),
    "flow": (2, 35.0),
    "down_m": (1, NO_ECHO_M),
    "sides_m": (4, NO_ECHO_M),
    "up_m": (1, NO_ECHO_M),
}
_PARTS = _ESTIMATED | _SENSED | {"last_action": (4, 1.0)}
_ENDS = np.cumsum([length for length, _ in _PARTS.values()]).tolist()
#: Where each part lies in an observation.
FIELDS = {name: slice(end - _PARTS[name][0], end) for name, end in zip(_PARTS, _ENDS, strict=True)}

_DEFAULTS = {"world": "square:3", "world.rubble": "heavy"}
_LEVEL_DEG, _TIPPED_DEG = 12.0, 60.0
_IDLING = 0.25  # of the weight: rotors that give less are taken to be off
_REST_FRAMES = FRAME_HZ // 3
_IN_PYBULLET = ("fleet", "_disconnect", "_board", "_ledger")  # or tied to what is


class _DirectFleet(Fleet):
    """A fleet with no flight controller: the rotors are asked for `rpm`."""

    rpm: NDArray[np.float64]

    def control(self, moving: NDArray[np.int64]) -> None:
        self.bodies["rpm_wanted"][moving] = self.rpm


class LandingEnv(gymnasium.Env[Vector, Vector]):
    """A drone is let go over a random cell, and must stand level in it without hitting anything.

    `settings` are keys as for `--set`. docs/learning.md describes the rest.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": FRAME_HZ}  # noqa: RUF012

    def __init__(
        self, settings: Mapping[str, Any] | None = None, render_mode: str | None = None
    ) -> None:
        self.settings: Settings = resolve(_DEFAULTS, settings or {})
        self.render_mode = checked_render_mode(render_mode)
        if self.settings.physics.engine != "pybullet":
            raise InputError("the landing environment needs physics.engine = pybullet")
        if not self.settings.world.flat:
            raise InputError(
                "the landing environment judges a landing in a cell of a level floor: "
                "it takes no mesh, ceiling or collapse"
            )
        self._plan = plan_of(self.settings)
        self.airframe = check(self.settings, self._plan.cells)
        limit = np.concatenate([np.full(*part, np.float32) for part in _PARTS.values()])
        self.observation_space = gymnasium.spaces.Box(-limit, limit)
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (4,), np.float32)
        self._limit = limit
        self.fleet: _DirectFleet | None = None  # the truth, which is not the policy's to read
        self._outcome = ""

    def __getstate__(self) -> dict[str, Any]:
        """PyBullet's world cannot be copied, so a copy flies the episode again up to this step."""
        state = {name: value for name, value in vars(self).items() if name not in _IN_PYBULLET}
        return state | {"fleet": None, "is_under_way": self.fleet is not None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if vars(self).pop("is_under_way", False):
            actions = self._actions
            self._begin(*self._start)
            for forces in actions:
                self._step(forces)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        super().reset(seed=seed)
        self.close()
        world_seed = int(self.np_random.integers(2**31))
        row, col = self.np_random.choice(np.argwhere(self._plan.free)).tolist()
        return self._begin(world_seed, row, col), {}

    def _begin(self, seed: int, row: int, col: int) -> Vector:
        self._start = seed, row, col
        self._actions: list[NDArray[np.float64]] = []
        settings = replace(self.settings, seed=seed)
        plan, size_m = self._plan, settings.world.cell_size
        rubble = rubble_boxes(plan, size_m, settings.world.rubble, settings.seed)
        boxes = np.vstack([wall_boxes(plan, size_m), rubble])
        self.fleet = fleet = _DirectFleet(settings, self.airframe, plan, boxes, 1)
        self._boxes, self._disconnect = boxes, weakref.finalize(self, fleet.engine.close)
        self._board = fleet.release(*plan.centre_m(row, col, size_m))
        self._ledger = Ledger(plan, fleet)
        self._ledger.enter(0)
        self._cell, self._outcome, self._rested = (row, col), "", 0
        hover = np.full(4, 2 / self.airframe.thrust_to_weight - 1)
        self._fly(fleet, hover)  # so that every sensor has reported
        self._height_m = float(fleet.position_m[0, 2])
        return self._observation(hover)

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        if self.fleet is None or self._outcome:
            raise RuntimeError("no episode is under way: call reset()")
        forces = np.asarray(action, float)
        if forces.shape != (4,) or not np.isfinite(forces).all():
            raise InputError(f"an action is four numbers from -1 to 1, not {action!r}")
        return self._step(forces.clip(-1, 1))

    def _step(
        self, forces: NDArray[np.float64]
    ) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        assert self.fleet is not None
        self._actions.append(forces)
        flat = self._fly(self.fleet, forces)
        self._outcome = "flat" if flat else self._judge(self.fleet)
        height_m = float(self.fleet.position_m[0, 2])
        reward, self._height_m = 0.25 * (self._height_m - height_m), height_m
        if not self._outcome:
            return self._observation(forces), reward, False, False, {}
        landed = self._outcome == "landed"
        info = {"outcome": self._outcome, "is_success": landed}
        return self._observation(forces), reward + (1.0 if landed else -1.0), True, False, info

    def _fly(self, fleet: _DirectFleet, action: NDArray[np.float64]) -> bool:
        """Hold the rotors' forces for one frame. Say whether the battery went flat."""
        thrust_n = (action + 1) / 2 * self.airframe.max_thrust_n
        fleet.rpm = np.sqrt(thrust_n / self.airframe.thrust_n_per_rpm2)
        return bool(fleet.fly_frame(self._ledger.touch))

    def _judge(self, fleet: Fleet) -> str:
        """Return how the episode has ended, from the truth, or nothing if it goes on."""
        body = fleet.bodies[0]
        x, y, _, _ = body["attitude"]
        tilt_deg = math.degrees(math.acos(max(1 - 2 * (x * x + y * y), -1.0)))
        if self._ledger.collisions.total():
            return "collision"
        if tilt_deg > _TIPPED_DEG:
            return "tipped"
        if self._ledger.place_of(0) != self._cell or body["position"][2] > WALL_HEIGHT_M:
            return "strayed"
        idling = body["thrust_n"] < _IDLING * self.airframe.mass_kg * GRAVITY
        still = math.hypot(*body["velocity"]) < 0.03 and math.hypot(*body["spin"]) < 0.5
        self._rested = self._rested + 1 if idling and still else 0
        if self._rested < _REST_FRAMES:
            return ""
        return "landed" if tilt_deg < _LEVEL_DEG else "tilted"

    def _observation(self, action: NDArray[np.float64]) -> Vector:
        estimated = [self._board.estimate[name] for name in _ESTIMATED]
        sensed = [self._board.sensors[name] for name in _SENSED]
        values = np.hstack([*estimated, *sensed, action]).astype(np.float32)
        return values.clip(-self._limit, self._limit)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        if self.fleet is None:
            raise RuntimeError("no episode is under way: call reset()")
        from slugswarm.envs.learning.sketch import landing_sketch

        size_m = self.settings.world.cell_size
        cell_m = self._plan.centre_m(*self._cell, size_m)
        return landing_sketch(self._boxes, cell_m, size_m, self.fleet.bodies[0])

    def close(self) -> None:
        if self.fleet is not None:
            self._disconnect()  # once only: PyBullet gives a client's number to the next
        self.fleet = None
