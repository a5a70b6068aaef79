"""What it costs to do without a lattice.

`spacing_ratio` is the CPU time of a mission over the seconds that its drones flew, with free
spacing over that on the lattice. The two fly the same stretch of one world in turns, at `camera`
fidelity.

The extra cost is whole frames of every ranger, and mapping them to find ways and spots.
"""

from typing import NamedTuple

from slugswarm.studies.bench.stretch import costs_of_a_drone_second, mission_in
from slugswarm.studies.bench.timing import Figures


class Size(NamedTuple):
    world: str = "collapsed:30"
    rounds: int = 40


FULL, QUICK = Size(), Size(rounds=10)


def measure(size: Size) -> Figures:
    missions = {
        way: mission_in({"world": size.world, "drone.spacing": way}) for way in ("lattice", "free")
    }
    cost = costs_of_a_drone_second(missions, size.rounds)
    return {
        "spacing_ratio": cost["free"] / cost["lattice"],
        "spacing_ms_per_drone_second": {way: 1e3 * cost[way] for way in cost},
    }
