"""What it costs to do without a lattice.

`spacing_ratio` is the CPU time of a mission over the seconds that its drones flew, with free
spacing over that on the lattice. The two take turns in one world, at `camera` fidelity.

The extra cost is searching the echoes for ways and spots.
"""

import time
from functools import partial
from typing import NamedTuple

from slugswarm.envs.settings.config import resolve
from slugswarm.envs.swarm.launch import run
from slugswarm.studies.bench.timing import Figures, in_turns


class Size(NamedTuple):
    world: str = "collapsed:30"


FULL, QUICK = Size(), Size("square:3")


def _per_drone_second(size: Size, spacing: str) -> float:
    settings = resolve({"world": size.world, "drone.spacing": spacing, "physics.threads": 1})
    began = time.process_time()
    flown_s = run(settings).energy_total * settings.drone.step_seconds
    return (time.process_time() - began) / flown_s


def measure(size: Size) -> Figures:
    cost = in_turns({way: partial(_per_drone_second, size, way) for way in ("lattice", "free")}, 1)
    return {
        "spacing_ratio": cost["free"] / cost["lattice"],
        "spacing_ms_per_drone_second": {way: 1e3 * cost[way] for way in cost},
    }
