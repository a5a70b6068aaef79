"""With free spacing, the drones around a flyer: where they are, and what they show and call."""

import math
from typing import NamedTuple

import numpy as np

from slugswarm.controllers.board import CRUISE_HEIGHT_M, LOW_HEIGHT_M, MAST_M, NOWHERE_M
from slugswarm.controllers.plane import Point, Points, plan_m
from slugswarm.controllers.space.airspace import OWN_BODY_M, in_view
from slugswarm.controllers.space.chart import Chart
from slugswarm.controllers.space.spots import APART_M, LAMP_M, LINK, SERVICE
from slugswarm.controllers.space.terrain import lamp_height_m
from slugswarm.controllers.spacing.known import KnownBeacons
from slugswarm.controllers.spacing.memory import MEMORY, Memory
from slugswarm.controllers.traffic import Traffic
from slugswarm.coverage.model import Hail
from slugswarm.perception.sight import LOOK_S, Eye, Light
from slugswarm.support.rotation import Vector, dot, length, minus, plus, scaled


class Hovering(NamedTuple):
    over_beacon_m: float = 0.62  # its least height over ground with a beacon, where there is room
    most_over_beacon_m: float = 1.2  # any higher, dark ground is out of the down ranger's range
    level_slope: float = 0.2  # less than the lower camera sees above the horizon


class Telling(NamedTuple):
    below_m: float = 0.33  # a beacon this near is the one below: it stands off walls by up to this
    highest_m: float = 1.5  # unless it is further down than this
    occupied_m: float = 0.4  # a flyer this near a place has it
    lower_m: float = 0.15  # a drone so far under this one is landing or leaving
    outshines_m: float = APART_M + 0.1  # and within this, it may hide a beacon or become one
    in_line: float = 0.97  # as a cosine: a flyer so near a bearing outshines what is behind it
    called_s: float = 6.0  # a flyer that called within this is still only waiting
    vouched_s: float = 20.0  # for which it takes another flyer's word that a place is finished


HOVERING, TELLING = Hovering(), Telling()


def places_of(lights: list[Light]) -> Points:
    return np.array([light.at_m for light in lights]).reshape(-1, 3)


class Nearby:
    def __init__(self, chart: Chart, eye: Eye, traffic: Traffic, cell_size_m: float) -> None:
        self._link_m = LINK * cell_size_m
        self._chart, self._eye, self._traffic = chart, eye, traffic
        self.beacons: list[Light] = []  # at the last look, with those that it remembers
        self.flyers: list[Vector] = []
        self._known = KnownBeacons()
        self._calling: Memory[int] = Memory(TELLING.called_s)
        self._vouched: Memory[bool] = Memory(TELLING.vouched_s)

    def read(self) -> None:
        """Take in the frames of the last codeword."""
        chart, now_s = self._chart, self._chart.board.now_s
        chart.sound()
        own_m, floor_m = chart.own_m, (0.0, 0.0, chart.floor_m)
        lights = self._eye.lights(now_s - LOOK_S, minus(self._camera_m, floor_m))
        lights = [light._replace(at_m=plus(light.at_m, floor_m)) for light in lights]
        self.flyers = [light.at_m for light in lights if light.flying] + self._traffic.places_m()
        seen = [
            self._on_the_map(light)
            for light in lights
            if not (light.flying or self._is_a_flyers(light))
        ]
        self.beacons = self._known.update(seen, own_m, now_s, self._would_show)
        for light in lights:
            if light.call in (Hail.VOUCH, Hail.ROUSE):
                self._calling.note(light.at_m[:2], light.call, now_s)
            if light.call == Hail.VOUCH and not self.within(light.at_m[:2], TELLING.below_m):
                self._vouched.note(light.at_m[:2], True, now_s)

    @property
    def _camera_m(self) -> Vector:
        return minus(self._chart.own_m, (0.0, 0.0, MAST_M))

    def _is_a_flyers(self, light: Light) -> bool:
        """From close by, a flyer's light clips, and can then read as a codeword."""
        level = light.at_m[2] > self._chart.own_m[2] - TELLING.occupied_m
        return level and any(math.dist(at, light.at_m) < TELLING.below_m for at in self.flyers)

    def _on_the_map(self, light: Light) -> Light:
        """Move a light along its bearing to the ground, if that is mapped and agrees."""
        chart, way = self._chart, minus(light.at_m, self._camera_m)
        bearing = scaled(way, 1 / length(way))
        lamp_m = lamp_height_m(
            chart.board.map, chart.own_m, bearing, length(way), bool(light.signal)
        )
        if lamp_m == NOWHERE_M or way[2] > -LAMP_M:
            return light
        return light._replace(at_m=plus(self._camera_m, way, (lamp_m - self._camera_m[2]) / way[2]))

    def _would_show(self, lamp_m: Vector, from_above: bool) -> bool:
        """Say whether a beacon that gave no light must be gone. Some show only `from_above`."""
        own_m = self._chart.own_m
        if (
            plan_m(lamp_m, own_m) < MEMORY.same_place_m
            and lamp_m[2] > self._chart.ground_m - LAMP_M
        ):
            return self.is_bare(own_m[:2])
        way = minus(lamp_m, own_m)
        if from_above or way[2] > -TELLING.lower_m or plan_m(lamp_m, own_m) > self._link_m:
            return False
        for at_m in self.flyers:
            to_flyer = minus(at_m, own_m)
            if dot(to_flyer, way) > TELLING.in_line * length(to_flyer) * length(way):
                return False
        return in_view(self._chart.airspace(own_m[:2], self._link_m), lamp_m, own_m, OWN_BODY_M)

    def within(self, centre_m: Point, radius_m: float) -> list[Light]:
        """Return the beacons around a point, nearest first."""
        near = [light for light in self.beacons if plan_m(light.at_m, centre_m) < radius_m]
        return sorted(near, key=lambda light: plan_m(light.at_m, centre_m))

    def below(self, centre_m: Point) -> Light | None:
        """Of two that stand close, it takes the open one, or nobody would ever close that."""
        z, near = self._chart.own_m[2], self.within(centre_m, TELLING.below_m)
        near = [light for light in near if 0 < z - light.at_m[2] < TELLING.highest_m]
        top_m = max((light.at_m[2] for light in near), default=0.0)
        near = [light for light in near if light.at_m[2] > top_m - SERVICE.level_m]
        unclosed = [light for light in near if light.signal and not light.signal.closed]
        return next(iter(unclosed or near), None)

    def is_bare(self, centre_m: Point) -> bool:
        """Say whether no light below means no beacon: a drone down there would outshine one.

        It may also be landing, and of two that want spots too close together it has the right.
        """
        z = self._chart.own_m[2]
        lower = (at for at in self.flyers if TELLING.lower_m < z - at[2] < TELLING.highest_m)
        return self._eye.sees_well and all(
            plan_m(at, centre_m) > TELLING.outshines_m for at in lower
        )

    def is_taken(self, lamp_m: Vector, hover_m: Vector) -> bool:
        over_it = (at for at in self.flyers if 0 < at[2] - lamp_m[2] < TELLING.highest_m)
        return any(plan_m(hover_m, at) < TELLING.occupied_m for at in over_it)

    def only_waits(self, flyer_m: Vector) -> bool:
        """Say whether a flyer is not after a place to land, nor over a beacon that is hidden."""
        calls = self._calling.recall(flyer_m[:2], self._chart.board.now_s)
        return bool(calls or self.within(flyer_m[:2], TELLING.below_m))

    def is_vouched_for(self, lamp_m: Vector) -> bool:
        return self._calling.recall(lamp_m[:2], self._chart.board.now_s) == Hail.VOUCH

    def finished_places(self) -> Points:
        """Return where flyers over no known beacon have said that nothing is left to do."""
        places = [at_m for at_m, _ in self._vouched.everything(self._chart.board.now_s)]
        return np.array(places).reshape(-1, 2)

    def hover_m(self, lamp_m: Vector, low: bool = False) -> float:
        """No flyer sees far above itself, so their level rises gently towards any high beacon."""
        ground_m = lamp_m[2] - LAMP_M
        if low:
            return ground_m + LOW_HEIGHT_M
        lamps = [lamp_m, *(light.at_m for light in self.beacons if light.signal)]
        level_m = max(at[2] - HOVERING.level_slope * plan_m(at, lamp_m) for at in lamps) - LAMP_M
        level_m = max(level_m + HOVERING.over_beacon_m, self._chart.floor_m + CRUISE_HEIGHT_M)
        return min(level_m, ground_m + HOVERING.most_over_beacon_m)
