"""Cost per active drone-second in a world of ten times the cells, against complex2.

The large world is `collapsed:1570:1`. It is measured in two ways, each in CPU seconds on one
thread, with the two worlds taking turns of about one simulated second.

`scaling_ratio` is from real missions at `camera` fidelity. complex2 has its one door and the large
world ten, spread as far apart as they can be, so at any moment it has about ten times the flyers,
beacons and boxes. Both fly 90 s untimed, and then 30 s timed. An active drone is one that flies, or
an open beacon, which still has to look around. This shows costs that grow with the square of the
swarm, but it also spreads each step's fixed cost over more drones.

`scaling_tableau_ratio` has no such help. The same 32 drones fly, render and decode in a tableau of
each world with a beacon in every cell, so only the beacons and boxes are ten times as many.

What grows faster than the swarm: each camera passes over every lit LED, and downwash over every
pair of flyers.
"""

from contextlib import ExitStack, closing
from typing import NamedTuple

import numpy as np

from slugswarm.envs.swarm.fleet import FRAME_HZ
from slugswarm.studies.bench.camera import LOOK_FRAMES, Onlookers
from slugswarm.studies.bench.stretch import fly_for, mission_in
from slugswarm.studies.bench.tableau import Tableau
from slugswarm.studies.bench.timing import Figures, cpu_seconds, in_turns
from slugswarm.worlds.load import load_plan
from slugswarm.worlds.plan import FloorPlan


class Size(NamedTuple):
    small: str = "complex2"
    large: str = "collapsed:1570:1"
    lead_in_s: int = 90
    timed_s: int = 30
    flying: int = 32  # in the tableaux
    rounds: int = 6


FULL, QUICK = Size(), Size(lead_in_s=20, timed_s=5, rounds=2)


def spread_doors(plan: FloorPlan, doors: int) -> list[str]:
    """Return the plan's first door, and then each time the cell furthest from those so far."""
    cells, chosen = np.argwhere(plan.free), [plan.entries[0]]
    while len(chosen) < doors:
        apart = np.linalg.norm(cells[:, None] - np.array(chosen), axis=2).min(axis=1)
        chosen.append(tuple(cells[apart.argmax()].tolist()))
    return [f"{row},{col}" for row, col in chosen]


class Stretch:
    """A mission, flown a second at a time."""

    def __init__(self, world: str, doors: int) -> None:
        entries = spread_doors(load_plan(world), doors)
        self.mission = mission_in({"world": world, "world.entries": entries})

    def fly_a_second(self) -> None:
        fly_for(self.mission, 1)

    def census(self) -> dict[str, int]:
        ledger = self.mission.ledger
        return {
            "flying": len(ledger.flying),
            "open": sum(not signal.closed for signal in ledger.beacons.values()),
            "beacons": len(ledger.beacons),
            "boxes": len(self.mission.boxes),
        }

    def cost_of_a_drone_second(self) -> float:
        census = self.census()
        return cpu_seconds(self.fly_a_second) / max(census["flying"] + census["open"], 1)

    def close(self) -> None:
        self.mission.close()


def _in_missions(size: Size) -> Figures:
    doors = round(load_plan(size.large).cells / load_plan(size.small).cells)
    with closing(Stretch(size.small, 1)) as small, closing(Stretch(size.large, doors)) as large:
        for _ in range(size.lead_in_s - 1):
            small.fly_a_second()
            large.fly_a_second()
        turns = {"small": small.cost_of_a_drone_second, "large": large.cost_of_a_drone_second}
        cost = in_turns(turns, size.timed_s)
        for stretch in (small, large):
            if (outcome := stretch.mission.result().outcome) != "interrupted":
                raise RuntimeError(f"the mission ended ({outcome}) before its stretch did")
        return {
            "scaling_ratio": cost["large"] / cost["small"],
            "scaling_ms_per_drone_second": {name: 1e3 * cost[name] for name in cost},
            "scaling_small": small.census(),
            "scaling_large": large.census(),
        }


class _Scene:
    """A tableau with a beacon in every cell, whose flight is timed with its cameras."""

    def __init__(self, world: str, flying: int, stack: ExitStack) -> None:
        self._tableau = stack.enter_context(closing(Tableau(world, flying, load_plan(world).cells)))
        self._onlookers = stack.enter_context(closing(Onlookers(self._tableau)))

    def _look(self) -> None:
        for _ in range(LOOK_FRAMES):
            self._tableau.fly()
            self._onlookers.see()

    def cost_of_a_drone_second(self) -> float:
        return cpu_seconds(self._look) * FRAME_HZ / LOOK_FRAMES / len(self._tableau.flyers)


def _in_tableaux(size: Size) -> Figures:
    with ExitStack() as stack:
        small, large = (_Scene(world, size.flying, stack) for world in (size.small, size.large))
        turns = {"small": small.cost_of_a_drone_second, "large": large.cost_of_a_drone_second}
        cost = in_turns(turns, size.rounds)
    return {
        "scaling_tableau_ratio": cost["large"] / cost["small"],
        "scaling_tableau_ms_per_drone_second": {name: 1e3 * cost[name] for name in cost},
    }


def measure(size: Size) -> Figures:
    return _in_missions(size) | _in_tableaux(size)
