"""A beacon's sides when there is no lattice: the other beacons that it knows, by their bearings.

From the floor it sees no wall and no empty spot. So its first side is always empty, until a flyer
overhead says otherwise.
"""

from typing import NamedTuple

from slugswarm.controllers.plane import Points, plan_m
from slugswarm.controllers.spacing.base import Surroundings, calls_heard
from slugswarm.coverage.model import EMPTY, UNREADABLE, Cell, Ground, Signal
from slugswarm.perception.sight import Light
from slugswarm.support.rotation import Vector


class Bearings(NamedTuple):
    overhead_m: float = 0.27  # a flyer this near in plan is over this beacon, and no other
    highest_m: float = 1.45  # and one higher than this is over a table or a beam beside it
    straight_up: float = 0.1  # as a tangent: one so steeply over it is, however far it seems
    newcomer_cells: float = 1.6  # by its brightness: about as far as a link reaches
    range_factor: float = 1.4  # by which a range from brightness may be off, either way
    aside_m: float = 0.12  # of a light from the line to a place: that place's own error


BEARINGS = Bearings()


def _is_at(seen: complex, known: complex) -> bool:
    """Say whether the ways to a light and to a place agree, as a bearing and a rough range can."""
    ratio, most = seen / known, BEARINGS.range_factor
    return 1 / most < ratio.real < most and abs(ratio.imag * known) < BEARINGS.aside_m * ratio.real


def _is_overhead(at_m: Vector, own_m: Vector) -> bool:
    aside_m, over_m = plan_m(at_m, own_m), at_m[2] - own_m[2]
    near = aside_m < BEARINGS.overhead_m and at_m[2] < BEARINGS.highest_m
    return near or aside_m < BEARINGS.straight_up * over_m


class Neighbours:
    def __init__(self, cell_size_m: float) -> None:
        self._reach_m = BEARINGS.newcomer_cells * cell_size_m
        self._places: list[complex] = []
        self._surveyed = 0  # how many of the first were seen, from the air, to have a way here

    def survey(self, places: Points) -> None:
        self._places, self._surveyed = [complex(x, y) for x, y in places.tolist()], len(places)

    def read(self, lights: list[Light], own_m: Vector, shown: Signal) -> Surroundings:
        own = complex(*own_m[:2])
        floor = [(complex(*light.at_m[:2]) - own, light) for light in lights if not light.flying]
        furthest_m = BEARINGS.range_factor * self._reach_m
        floor = [(way, light) for way, light in floor if abs(way) < furthest_m]
        ways = [place - own for place in self._places]
        for way, signal in ((way, light.signal) for way, light in floor):
            higher = signal and signal.count > shown.count and 0 < abs(way) < self._reach_m
            if higher and not any(_is_at(way, known) for known in ways):
                ways.append(way)
                self._places.append(own + way)
        sides = [EMPTY]
        for number, known in enumerate(ways):
            light = next((light for way, light in floor if _is_at(way, known)), None)
            signal = light.signal if light else None
            # A newcomer may have no way here, so nothing but holding this beacon open rests on it.
            if signal and (number < self._surveyed or signal.count > shown.count):
                sides.append(Cell(Ground.BEACON, signal))
            else:
                sides.append(UNREADABLE if light else EMPTY)
        unseen = {
            number
            for number, (_, signal, _) in enumerate(sides)
            if not signal or (number > self._surveyed and not signal.closed)
        }
        above = [light for light in lights if light.flying and _is_overhead(light.at_m, own_m)]
        call = min((light.call for light in above if light.call), default=0)
        return Surroundings(sides, unseen, bool(above), calls_heard([call]))
