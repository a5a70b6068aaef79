"""A second start, and `--help`.

`startup_seconds` is the wall time of a whole `slugswarm fly --set max_steps=1` on complex2, from
launching Python to its exit. That flies one time step (3 s, 720 steps of physics) and reports, so
it is a little more than the time to the first simulated step. `help_seconds` is the same for
`slugswarm fly --help`. The two take turns, after a start each that fills numba's cache.

Most of a start is imports, and loading numba's cache.
"""

import json
from functools import partial
from typing import NamedTuple

from slugswarm.studies.bench.child import timed_fly
from slugswarm.studies.bench.timing import Figures, in_turns


class Size(NamedTuple):
    world: str = "complex2"
    rounds: int = 3


FULL, QUICK = Size(), Size(rounds=1)


def measure(size: Size) -> Figures:
    commands = {
        "start": ("--world", size.world, "--set", "max_steps=1", "--json"),
        "help": ("--help",),
    }
    printed = {}

    def wall_seconds(name: str) -> float:
        printed[name], wall_s = timed_fly(*commands[name])
        return wall_s

    cost = in_turns({name: partial(wall_seconds, name) for name in commands}, size.rounds)
    return {
        "startup_seconds": cost["start"],
        "startup_simulated_seconds": json.loads(printed["start"])["sim_seconds"],
        "help_seconds": cost["help"],
    }
