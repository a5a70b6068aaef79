"""The beacons that a flyer knows of: those in sight, and those that something has lately hidden."""

import math
from collections.abc import Callable
from typing import NamedTuple

from slugswarm.controllers.plane import plan_m
from slugswarm.controllers.spacing.memory import MEMORY
from slugswarm.perception.sight import Light
from slugswarm.support.rotation import Vector, dot, length, minus


class Knowing(NamedTuple):
    overflown_m: float = 0.6  # in plan: from so near, a beacon's place is known well
    open_s: float = 150.0  # such a one that was open is kept for longer than a flyer waits nearby
    seen_s: float = 20.0  # one that was seen from further is kept only for the stay at one place
    once_s: float = 8.0  # and less if it was read only once, since it may be two lights in line
    missed_s: float = 6.0  # an open one may be missed for so long, behind a flyer or in its glare
    same_level_m: float = 0.5  # two lights that differ by more in height are two beacons
    same_bearing: float = 0.99  # as a cosine: a light on that line is the same, at a better range


KNOWING = Knowing()


def _is_the_same(old: Light, new: Light, own_m: Vector) -> bool:
    if math.dist(old.at_m[:2], new.at_m[:2]) < MEMORY.same_place_m:
        return abs(old.at_m[2] - new.at_m[2]) < KNOWING.same_level_m
    one, other = minus(old.at_m, own_m), minus(new.at_m, own_m)
    return dot(one, other) > KNOWING.same_bearing * length(one) * length(other)


class _Known(NamedTuple):
    light: Light
    read_s: float
    overflown_s: float  # when it was last right below
    confirmed: bool  # two looks have given its count
    from_above: bool  # it did not show until then

    @property
    def doubted_s(self) -> float:
        """Until when it is not taken for gone. To drop an open one could close the door on it."""
        is_open = self.confirmed and self.light.signal and not self.light.signal.closed
        return self.read_s + KNOWING.missed_s * bool(is_open)

    @property
    def until_s(self) -> float:
        if not (signal := self.light.signal):
            return self.read_s
        near_s = self.overflown_s + (MEMORY.hidden_s if signal.closed else KNOWING.open_s)
        return max(near_s, self.read_s + (KNOWING.seen_s if self.confirmed else KNOWING.once_s))


def _met_again(old: _Known | None, light: Light, own_m: Vector, now_s: float) -> _Known:
    away_m = plan_m(light.at_m, own_m)
    near = away_m < KNOWING.overflown_m
    if not (old and old.light.signal):
        return _Known(light, now_s, now_s if near else -math.inf, False, near)
    if not light.signal and away_m > MEMORY.same_place_m:
        return old
    confirmed = bool(light.signal and light.signal.count == old.light.signal.count)
    return _Known(
        light, now_s, now_s if near else old.overflown_s, confirmed, old.from_above and near
    )


class KnownBeacons:
    def __init__(self) -> None:
        self._known: list[_Known] = []

    def update(
        self,
        seen: list[Light],
        own_m: Vector,
        now_s: float,
        would_show: Callable[[Vector, bool], bool],
    ) -> list[Light]:
        """Return them all, less those that are missed from where they would show."""
        hidden, known = [old for old in self._known if old.until_s > now_s], []
        for light in seen:
            same = [old for old in hidden if _is_the_same(old.light, light, own_m)]
            hidden = [old for old in hidden if old not in same]
            known.append(_met_again(same[0] if same else None, light, own_m, now_s))
        known += [
            old
            for old in hidden
            if now_s < old.doubted_s or not would_show(old.light.at_m, old.from_above)
        ]
        self._known = known
        return [one.light for one in known]
