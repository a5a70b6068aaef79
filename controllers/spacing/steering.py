"""With free spacing, following a way: it is planned afresh on the map, several times a second."""

from typing import NamedTuple

import numpy as np

from slugswarm.controllers.board import CRUISE_MPS, LOW_HEIGHT_M, NOWHERE_M, VOXEL_M
from slugswarm.controllers.plane import Points, plan_m
from slugswarm.controllers.space.airspace import TIGHT, USUAL
from slugswarm.controllers.space.chart import NO_FLYERS, Chart
from slugswarm.controllers.space.routes import hover_near, next_leg
from slugswarm.controllers.space.spots import CHOICE
from slugswarm.controllers.spacing.base import Station, Step, Way
from slugswarm.controllers.spacing.nearby import HOVERING
from slugswarm.controllers.traffic import Traffic


class Steering(NamedTuple):
    every_s: float = 0.17  # between two plans: a flyer moves 0.13 m in this
    detour_m: float = 0.75  # how far to either side it searches
    cramped_mps: float = 0.4  # with little room
    aside: int = 3  # voxels by which the end of a way may move for something
    low_aside: int = 7  # for a spare drone, which passes beside a flyer that it cannot go under
    rise: int = 8  # and up or down, at a place whose ground it had not seen
    under_m: float = 0.4  # it passes so far under a flyer
    over_m: float = 0.5  # or so far over one
    no_ground_s: float = 0.4  # with none in range for so long, a new way leads over a drop
    stoop_s: float = 1.0  # at LOW_HEIGHT_M, before it goes lower: most walls show whole from there


STEERING = Steering()


class Steerer:
    def __init__(self, chart: Chart, traffic: Traffic, cell_size_m: float) -> None:
        self._chart, self._traffic, self._cell_size_m = chart, traffic, cell_size_m
        self._steps: dict[Way, tuple[Step | None, float]] = {}
        self._high_s = 0.0  # when it was last well over LOW_HEIGHT_M

    def steer(self, station: Station, way: Way, passing: bool) -> Step | None:
        now_s = self._chart.board.now_s
        self._steps = {way: kept for way, kept in self._steps.items() if now_s < kept[1]}
        if way not in self._steps:
            flyers = self._in_the_air(passing or station.low)
            step = self._plan(station, way, USUAL, flyers)
            if not step and len(flyers) and (step := self._plan(station, way, USUAL, NO_FLYERS)):
                step = step._replace(crowded=True)
            elif not (step or way.new):
                step = self._plan(station, way, TIGHT, flyers)
            self._steps[way] = step and self._stooping(step), now_s + STEERING.every_s
        return self._steps[way][0]

    def _in_the_air(self, passing: bool) -> Points:
        """Return each flyer's place in plan, and the heights between which it bars the way.

        Unless it must, a drone does not change its height to pass one, for fear of the downwash.
        """
        own_m, rows = self._chart.own_m[2], []
        for x, y, z in self._traffic.places_m():
            low_m, high_m = z - STEERING.under_m, z + STEERING.over_m
            if not passing:
                low_m = low_m if own_m < low_m else -NOWHERE_M
                high_m = min(high_m, own_m) if own_m > z + STEERING.under_m else NOWHERE_M
            rows.append((x, y, low_m, high_m))
        return np.array(rows).reshape(-1, 4)

    def _plan(self, station: Station, way: Way, clearance: int, flyers: Points) -> Step | None:
        chart, own_m, (x, y) = self._chart, self._chart.own_m, way.target
        height_m = station.height_m if way.height_m is None else way.height_m
        if way.new and chart.board.estimate["unsounded_s"] > STEERING.no_ground_s:
            return None
        middle_m = (own_m[0] + x) / 2, (own_m[1] + y) / 2
        reach_m = plan_m(own_m, middle_m) + STEERING.detour_m
        overs_m = [
            z + VOXEL_M for z in flyers[:, 3].tolist() if z < height_m + 2 * STEERING.under_m
        ]
        space = chart.airspace(middle_m, reach_m, clearance, flyers, max([height_m, *overs_m]))
        reach = chart.explore(space)
        if station.low:
            leeway = 0.0, STEERING.low_aside, USUAL
        elif way.new:
            leeway = HOVERING.over_beacon_m, STEERING.aside, STEERING.rise
        else:
            leeway = LOW_HEIGHT_M, STEERING.aside, USUAL
        end_m, node = hover_near(space, reach.nodes, (x, y, height_m), *leeway)
        if node < 0:
            return None
        way_m = reach.nodes.flat[node]["length_m"] + plan_m(own_m, station.centre_m)
        furthest_m = max(CHOICE.reach_cells * self._cell_size_m, plan_m(station.centre_m, (x, y)))
        if way.new and way_m > furthest_m + CHOICE.detour_m + USUAL * VOXEL_M:
            return None  # the ground at its end is another beacon's to answer for
        goal_m, roomy = next_leg(*reach, own_m, end_m, node)
        return Step(goal_m, end_m, CRUISE_MPS if roomy else STEERING.cramped_mps)

    def _stooping(self, step: Step) -> Step:
        """Near the floor there are beacons, and no room to sink in a downwash: it looks first."""
        now_s, low_m = self._chart.board.now_s, self._chart.floor_m + LOW_HEIGHT_M
        if self._chart.own_m[2] > low_m + 2 * VOXEL_M:
            self._high_s = now_s
        if step.goal_m[2] >= min(low_m, step.end_m[2]) or now_s > self._high_s + STEERING.stoop_s:
            return step
        return step._replace(goal_m=(*step.goal_m[:2], low_m))
