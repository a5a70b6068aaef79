"""A drone's look as an observation, and a policy's action as the rule's answer."""

from enum import IntEnum
from functools import lru_cache
from typing import Any

import numpy as np
from gymnasium import spaces

from slugswarm.coverage.model import Action, Ground, Move, Settle, Signal
from slugswarm.envs.learning.relay import Answer, Question
from slugswarm.support.errors import InputError

Observation = dict[str, Any]

#: What a flyer does: the first number of an action. Add a side, 0-3, to MOVE and to SETTLE.
WAIT, VOUCH, MOVE, SETTLE, SETTLE_HERE = 0, 1, 2, 6, 10
#: The columns of `readings`.
GROUND, COUNT, CLOSED, MOBILE = range(4)


class Role(IntEnum):
    """Which decision a drone has to make in this step."""

    IDLE = 0  # none: it is between looks
    FLYER = 1
    BEACON = 2


def checked_render_mode(mode: str | None) -> str | None:
    if mode not in (None, "rgb_array"):
        raise InputError(f'render_mode must be None or "rgb_array", not {mode!r}')
    return mode


def action_space(max_count: int) -> spaces.MultiDiscrete:
    return spaces.MultiDiscrete([SETTLE_HERE + 1, max_count + 1, 2])


def _whole(high: Any) -> spaces.Box:
    return spaces.Box(0, np.array(high), dtype=np.int64)


def own_spaces(max_count: int) -> dict[str, spaces.Space[Any]]:
    """Return what a drone knows without reading any light."""
    return {
        "role": spaces.Discrete(len(Role)),
        "at_door": spaces.Discrete(2),
        "carried_out": spaces.Discrete(2),
        "walls": spaces.MultiBinary(4),
        "shown": _whole([max_count, 1]),
    }


def readings_space(max_count: int) -> spaces.Box:
    return _whole([[int(max(Ground)), max_count, 1, 1]] * 5)


def blank(space: spaces.Dict) -> Observation:
    """Return the observation of an idle drone. Its arrays are read-only, so it can be shared."""
    observation = {key: np.zeros(part.shape or (), part.dtype) for key, part in space.items()}
    for array in observation.values():
        array.flags.writeable = False
    return {key: array[()] for key, array in observation.items()}


def own_state(question: Question) -> Observation:
    view, shown = question.view, question.shown
    return {
        "role": np.int64(Role.BEACON if shown else Role.FLYER),
        "at_door": np.int64(view.at_door and not shown),
        "carried_out": np.int64(question.carried_out),
        "walls": np.array([cell.ground == Ground.WALL for cell in view.sides], np.int8),
        "shown": np.array(shown[:2] if shown else (0, 0), np.int64),
    }


def readings(question: Question, max_count: int) -> Any:
    rows = [
        (ground, min(signal.count, max_count), signal.closed, mobile)
        if signal
        else (ground, 0, 0, mobile)
        for ground, signal, mobile in (question.view.here, *question.view.sides)
    ]
    return np.array(rows, np.int64)


def answer_of(agent: str, action: Any, max_count: int) -> Answer:
    """Return what an action means, or raise InputError."""
    try:
        verb, count, closed = numbers = [int(number) for number in action]
        valid = numbers == list(action) and 0 <= verb <= SETTLE_HERE and closed in (0, 1)
    except (TypeError, ValueError, OverflowError):
        valid = False
    if not (valid and 0 <= count <= max_count):
        raise InputError(
            f"{agent} must decide now, with three whole numbers (verb 0-{SETTLE_HERE}, "
            f"count 0-{max_count}, closed 0-1), not {action!r}"
        )
    return _answer(verb, count, closed)


@lru_cache(maxsize=2**16)  # so that an episode's record of its answers stays small
def _answer(verb: int, count: int, closed: int) -> Answer:
    signal = Signal(count, bool(closed))
    flight: Action = None
    if verb >= SETTLE:
        flight = Settle(None if verb == SETTLE_HERE else verb - SETTLE, signal)
    elif verb >= MOVE:
        flight = Move(verb - MOVE)
    return Answer(flight, verb == VOUCH, signal)
