"""With free spacing, where the next beacon should stand.

It has to be in sight from over its parent, wherever that can be. A later beacon may serve the
ground around a hidden one, and then no flyer would go to see whether that is still open.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import VOXEL_M
from slugswarm.controllers.landing import AMPLE_M
from slugswarm.controllers.plane import Points, nearest_m, plan_m
from slugswarm.controllers.space.airspace import rooms_to_land
from slugswarm.controllers.space.chart import Chart, Reach
from slugswarm.controllers.space.routes import under_ceiling_m
from slugswarm.controllers.space.spots import (
    CHOICE,
    LAMP_M,
    LINK,
    LONG_LINK,
    SERVICE,
    all_shown,
    score_spots,
    survey,
)
from slugswarm.controllers.spacing.base import Station, Way
from slugswarm.controllers.spacing.nearby import TELLING, Nearby, places_of
from slugswarm.support.rotation import Vector


class Darkness(NamedTuple):
    """How much dark ground matters, in columns of the map."""

    least: int = 3  # fewer are an error of the map
    least_hole: int = 10  # among beacons, which serve a little further than it reckons
    tries: int = 5  # at places round one beacon, after which it leaves a hole dark
    least_high: int = 14  # over the parent's level: fewer are a flyer, or the end of a beam
    much_high: int = 100  # so many are half a square metre: they keep the beacon open, and the door
    deep_cells: float = 1.5  # and so does ground that is this far from every beacon
    gap_cells: float = 1.05  # from every beacon; ground any nearer is left until the last
    roomy_score: float = 0.15  # and so is a place that scores less


class Siting(NamedTuple):
    contested_m: float = 0.62  # a flyer this near a place may be after it
    tried_s: float = 120.0  # for which it keeps away from a place that it has given up
    held_s: float = 30.0  # or for this, if the beacon is kept open for want of one
    leap_cells: float = LONG_LINK - 0.3  # how far from its parent it then looks
    link_cells: float = LINK - 0.25  # it lands this near its parent, to be well in reach
    wall_m: float = 0.19  # and so far from a wall, so that a flyer can hover over it
    same_ground_m: float = 0.75  # ground further over or under the place is not what it came for
    shortfall_cost: float = 2.0  # of room to land, for each metre by which a spot misses a limit


DARK, SITING = Darkness(), Siting()
Ground = NDArray[np.void]


class Site(NamedTuple):
    """A place for a beacon."""

    way: Way
    lamp_m: Vector
    parent_m: Vector  # the lamp of the beacon that it is for
    shown_to_m: Vector | None  # from where it has to be seen
    contested: bool


def _aside_m(ground: Ground, at_m: Vector) -> Points:
    return np.asarray(np.hypot(*(ground["at_m"][:, :2] - at_m[:2]).T))


def _is_high(ground: Ground, lamp_m: Vector) -> NDArray[np.bool_]:
    return np.asarray(ground["at_m"][:, 2] > lamp_m[2] + SERVICE.level_m - VOXEL_M)


class Siter:
    def __init__(self, chart: Chart, nearby: Nearby, cell_size_m: float) -> None:
        self._chart, self._nearby, self._cell_size_m = chart, nearby, cell_size_m
        self._tried: list[tuple[Vector, float]] = []
        self._site: Site | None = None
        self.leaves_ground_dark = False  # much of it, with no place from which to serve it

    def give_up(self, way: Way) -> None:
        at_m = (*way.target, way.height_m or 0.0)
        if way.new and not (self._tried and self._tried[-1][0] == at_m):
            self._tried.append((at_m, self._chart.board.now_s))

    def choose(self, reach: Reach, lamp_m: Vector, parent_m: Vector, thorough: bool) -> Site | None:
        """Return the best place around a point. If `thorough`, also one that it has yet to see."""
        nearby, now_s, size_m = self._nearby, self._chart.board.now_s, self._cell_size_m
        from_m = (*parent_m[:2], under_ceiling_m(reach.space, parent_m, nearby.hover_m(parent_m)))
        tried_s = SITING.held_s if self.leaves_ground_dark else SITING.tried_s
        self._tried = [(at_m, when_s) for at_m, when_s in self._tried if now_s < when_s + tried_s]
        tried = np.array([at_m for at_m, _ in self._tried]).reshape(-1, 3)

        def ground_within(cells: float) -> Ground:
            known = places_of(nearby.beacons), tried, size_m, cells * size_m
            ground = survey(reach.space, reach.nodes, from_m, lamp_m, *known)
            self._discount(ground, parent_m, from_m, thorough)
            ground["may_land"] &= _aside_m(ground, parent_m) < cells * size_m
            return ground

        ground, self.leaves_ground_dark = ground_within(CHOICE.reach_cells), False
        if not self._matters(ground[ground["owed"]], parent_m):
            return None
        tries = np.count_nonzero(np.hypot(*(tried[:, :2] - parent_m[:2]).T) < LINK * size_m)
        spots = self._spots(reach, ground, lamp_m, thorough) if tries < DARK.tries else ground[:0]
        if thorough and not len(spots):
            ground = ground_within(SITING.leap_cells)
            dark = ground[ground["dark"] & ground["roomy"]]
            if self._is_much(dark, parent_m):
                ground["owed"] = ground["dark"]
                spots = self._spots(reach, ground, lamp_m, thorough)
                seen = dark[~dark["unseen"]]
                self.leaves_ground_dark = not len(spots) and self._is_much(seen, parent_m)
        if not len(spots):
            return None
        free = np.ones(len(spots), bool)
        lead_m = np.minimum(SITING.contested_m, _aside_m(spots, self._chart.own_m))
        for at_m in nearby.flyers:
            free &= nearby.only_waits(at_m) | (_aside_m(spots, at_m) > lead_m)
        best = spots[np.where(free, spots["score"], -math.inf).argmax()]
        x, y, ground_m = best["at_m"].tolist()
        lit_m, shown = (x, y, ground_m + LAMP_M), best["plain"] or best["unseen"]
        way = Way((x, y), under_ceiling_m(reach.space, lit_m, nearby.hover_m(lit_m)), new=True)
        self._site = Site(way, lit_m, parent_m, from_m if shown else None, not free.any())
        return self._site

    def _discount(self, ground: Ground, parent_m: Vector, from_m: Vector, thorough: bool) -> None:
        """Unmark the ground that is not worth a beacon, and the places that may not have one."""
        nearby, size_m, dark, at_m = self._nearby, self._cell_size_m, ground["dark"], ground["at_m"]
        answers_m, aside_m = SERVICE.answers_cells * size_m, _aside_m(ground, parent_m)
        if not thorough:
            dark &= (
                ground["plain"] & ~ground["unseen"] & (at_m[:, 2] < from_m[2] - SERVICE.peer_over_m)
            )
            gaps_m = nearest_m(at_m[dark], places_of(nearby.beacons))
            dark &= np.count_nonzero(gaps_m > DARK.gap_cells * size_m) >= DARK.least
        if dark.any():
            dark &= nearest_m(at_m, nearby.finished_places()) > answers_m
            high = _is_high(ground, parent_m)
            dark &= ~high | (np.count_nonzero(dark & high) >= DARK.least_high)
            waiting = np.array(list(filter(nearby.only_waits, nearby.flyers))).reshape(-1, 3)
            ground["may_land"] &= nearest_m(at_m, waiting) > TELLING.occupied_m
        ground["owed"] &= dark & (aside_m < answers_m)

    def _matters(self, owed: Ground, parent_m: Vector) -> bool:
        """Say whether some dark ground may lead on, or is a hole that is worth a beacon."""
        if len(owed) < DARK.least or np.count_nonzero(owed["roomy"]) >= DARK.least_hole:
            return len(owed) >= DARK.least
        far = self._gaps_cells(owed) > DARK.gap_cells
        return bool(np.count_nonzero(far | _is_high(owed, parent_m)) >= DARK.least)

    def _is_much(self, dark: Ground, parent_m: Vector) -> bool:
        """Say whether some dark ground is more than the door may close on."""
        deep = np.count_nonzero(self._gaps_cells(dark) > DARK.deep_cells)
        return bool(
            deep >= DARK.least or np.count_nonzero(_is_high(dark, parent_m)) >= DARK.much_high
        )

    def _gaps_cells(self, ground: Ground) -> Points:
        return nearest_m(ground["at_m"], places_of(self._nearby.beacons)) / self._cell_size_m

    def _spots(self, reach: Reach, ground: Ground, lamp_m: Vector, thorough: bool) -> Ground:
        """Return dark places in sight; or served ones in sight that serve it; or those hidden."""
        in_sight = ground["may_land"] & ground["plain"] & ~ground["unseen"]
        spots, seen = ground[in_sight & ground["dark"]], ground[ground["owed"] & ~ground["unseen"]]
        if thorough and not spots["owed"].any() and len(seen) >= DARK.least:
            spots = ground[in_sight]
            spots["dark"] = False
        score = partial(score_spots, reach.space, self._chart.board.map)
        score(spots, seen, lamp_m, self._cell_size_m)
        spots = spots[spots["score"] > (-math.inf if thorough else DARK.roomy_score)]
        if thorough and not len(spots):
            spots = ground[ground["may_land"] & ground["owed"]]
            score(spots, seen, lamp_m, self._cell_size_m)
        return spots

    def landing_room(self, station: Station, spots: Points) -> Points:
        """Clear of walls and other beacons, and still a plain neighbour of its parent."""
        chart, beacons = self._chart, self._nearby.beacons
        spots = np.add(spots, (*station.centre_m, station.ground_m))
        level = [one for one in beacons if abs(one.at_m[2] - station.ground_m) < SERVICE.level_m]
        short_m = [
            SITING.wall_m - rooms_to_land(chart.board.map, spots, station.height_m, SITING.wall_m),
            CHOICE.apart_m - nearest_m(spots, places_of(level)),
            CHOICE.stacked_m - nearest_m(spots, places_of(beacons)),
        ]
        if site := self._site:
            to_parent_m = spots - site.parent_m
            link_m = max(
                SITING.link_cells * self._cell_size_m, plan_m(site.lamp_m, site.parent_m) + VOXEL_M
            )
            short_m += [
                np.abs(spots[:, 2] + LAMP_M - site.lamp_m[2]) - SITING.same_ground_m,
                np.hypot(*to_parent_m[:, :2].T) - link_m,
                np.abs(to_parent_m[:, 2]) - SERVICE.deepest_m,
            ]
        if site and site.shown_to_m:
            space = chart.airspace(station.centre_m, LONG_LINK * self._cell_size_m)
            short_m.append(np.where(all_shown(space, spots, site.shown_to_m), 0.0, AMPLE_M))
        return np.asarray(AMPLE_M - SITING.shortfall_cost * np.max(short_m, axis=0).clip(0))
