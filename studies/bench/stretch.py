"""Flying the same stretch of several missions in turns, for what a drone costs in each."""

import time
from collections.abc import Mapping
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

from slugswarm.envs.settings.config import resolve
from slugswarm.envs.swarm.fleet import FRAME_HZ
from slugswarm.envs.swarm.launch import plan_of
from slugswarm.envs.swarm.mission import PhysicsMission
from slugswarm.studies.bench.timing import in_turns
from slugswarm.support.errors import InputError
from slugswarm.worlds.building import Building

#: Simulated seconds: those not timed, by which every kernel has been called, and those of a turn.
LEAD_IN_S, TURN_S = 45, 5


def mission_in(keys: Mapping[str, Any], building: Building | None = None) -> PhysicsMission:
    settings = resolve(keys)
    return PhysicsMission(settings, plan_of(settings), building=building)


def fly_for(mission: PhysicsMission, seconds: int) -> float:
    """Return the seconds that its drones flew, all told. A mission that ends flies no more."""
    frames_flown = 0
    for _ in range(seconds * FRAME_HZ):
        if not mission.advance():
            break
        frames_flown += len(mission.ledger.flying)
    mission.events.clear()
    return frames_flown / FRAME_HZ


def costs_of_a_drone_second(
    missions: Mapping[str, PhysicsMission], rounds: int
) -> dict[str, float]:
    """Return each mission's CPU seconds over the seconds that its drones flew, and close it."""
    flown_s: dict[str, list[float]] = {name: [] for name in missions}

    def turn(name: str) -> float:
        began_s = time.process_time()
        flown_s[name].append(fly_for(missions[name], TURN_S))
        return time.process_time() - began_s

    with ExitStack() as stack:
        for mission in missions.values():
            fly_for(stack.enter_context(closing(mission)), LEAD_IN_S - TURN_S)
        mean_s = in_turns({name: partial(turn, name) for name in missions}, rounds)
    if unflown := [name for name in missions if not any(flown_s[name][1:])]:
        raise InputError(f"the {unflown[0]} mission ended within {LEAD_IN_S} s: use a larger world")
    return {name: mean_s[name] * rounds / sum(flown_s[name][1:]) for name in missions}
