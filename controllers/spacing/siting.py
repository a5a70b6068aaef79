"""With free spacing, where the next beacon should stand.

It has to be in sight from over its parent, wherever that can be. A later beacon may serve the
ground around a hidden one, and then no flyer would go to see whether that is still open.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import VOXEL_M
from slugswarm.controllers.landing import AMPLE_M, ANY_GROUND, SCANT_GROUND, Footing
from slugswarm.controllers.plane import Points, nearest_m, plan_m
from slugswarm.controllers.space.airspace import rooms_to_land
from slugswarm.controllers.space.chart import Chart, Reach
from slugswarm.controllers.space.routes import under_ceiling_m
from slugswarm.controllers.space.spots import (
    CHOICE,
    LAMP_M,
    LINK,
    LONG_LINK,
    SERVES,
    SERVICE,
    all_shown,
    score_spots,
    survey,
)
from slugswarm.controllers.spacing.base import Station, Way
from slugswarm.controllers.spacing.memory import Memory
from slugswarm.controllers.spacing.nearby import TELLING, Nearby, places_of
from slugswarm.support.rotation import Vector


class Darkness(NamedTuple):
    """How much dark ground matters, in columns of the map."""

    least: int = 3  # fewer are an error of the map
    least_hole: int = 10  # among beacons, which serve a little further than it reckons
    tries: int = 5  # at places round one beacon, after which it leaves a hole dark
    a_try: int = 10  # are worth one more, after a place has not held it
    bold_after: int = 2  # such failures: it then looks further afield, and takes less room
    least_high: int = 14  # over the parent's level: fewer are a flyer, or the end of a beam
    much: int = 30  # out of reach, with their unmapped rim, keep the beacon open and so the door
    deep_cells: float = 1.5  # and so does ground that is this far from every beacon
    gap_cells: float = 1.05  # from every beacon; ground any nearer is left until the last
    roomy_score: float = 0.15  # and so is a place that scores less


class Siting(NamedTuple):
    contested_m: float = 0.62  # a flyer this near a place may be after it
    tried_s: float = 120.0  # for which it keeps away from a place that it has given up
    held_s: float = 30.0  # or for this, if the beacon is kept open for want of one
    bold_share: float = 0.8  # of much dark ground: a place that serves it is worth a risk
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
    bold: bool = False  # so much depends on it that a fall is worth risking


class _Try(NamedTuple):
    at_m: Vector
    when_s: float
    sounded: bool  # it got there, and found no footing


def _aside_m(ground: Ground, at_m: Vector) -> Points:
    return np.asarray(np.hypot(*(ground["at_m"][:, :2] - at_m[:2]).T))


def _is_high(ground: Ground, lamp_m: Vector) -> NDArray[np.bool_]:
    return np.asarray(ground["at_m"][:, 2] > lamp_m[2] + SERVICE.level_m - VOXEL_M)


class Siter:
    def __init__(self, chart: Chart, nearby: Nearby, cell_size_m: float) -> None:
        self._chart, self._nearby, self._cell_size_m = chart, nearby, cell_size_m
        self._tried: list[_Try] = []
        self._site: Site | None = None
        self._drops: Memory[bool] = Memory(SITING.tried_s)  # where it had expected floor
        self.leaves_ground_dark = False  # much of it, with no place from which to serve it
        self.highest_lamp_m = -math.inf  # of any beacon that could stand nearby, seen or not

    def give_up(self, way: Way, sounded: bool = False) -> None:
        at_m = (*way.target, way.height_m or 0.0)
        if way.new and not (self._tried and self._tried[-1].at_m == at_m):
            self._tried.append(_Try(at_m, self._chart.board.now_s, sounded))

    def finds_a_drop(self) -> bool:
        """Say whether the place that it makes for has turned out to have no ground within reach."""
        site, chart = self._site, self._chart
        if not (site and self._nearby.is_bare(site.way.target)):
            return False
        if found := chart.shows_a_drop(site.lamp_m, site.parent_m[2] - SERVICE.deepest_m):
            self._drops.note(site.way.target, True, chart.board.now_s)
        return found

    def choose(
        self,
        reach: Reach,
        lamp_m: Vector,
        parent_m: Vector,
        thorough: bool,
        count: float = math.inf,
    ) -> Site | None:
        """Return the best place around a point. If `thorough`, also one that it has yet to see.

        A child of this beacon, whose count is given, may stand on hidden ground. A beacon with a
        higher count than that child's would not have waited for it, so it does not answer for it.
        """
        nearby, now_s, size_m = self._nearby, self._chart.board.now_s, self._cell_size_m
        from_m = (*parent_m[:2], under_ceiling_m(reach.space, parent_m, nearby.hover_m(parent_m)))
        tried_s = SITING.held_s if self.leaves_ground_dark else SITING.tried_s
        self._tried = [one for one in self._tried if now_s < one.when_s + tried_s]
        tried = np.array([one.at_m for one in self._tried]).reshape(-1, 3)
        answers = [
            not (thorough and one.signal) or one.signal.count <= count + 1 for one in nearby.beacons
        ]
        lamps = np.column_stack([places_of(nearby.beacons), answers])

        def ground_within(cells: float) -> Ground:
            known = lamps, tried, size_m, cells * size_m
            ground = survey(reach.space, reach.nodes, from_m, lamp_m, *known)
            self._discount(ground, parent_m, from_m, thorough)
            ground["may_land"] &= _aside_m(ground, parent_m) < cells * size_m
            return ground

        ground, self.leaves_ground_dark = ground_within(CHOICE.reach_cells), False
        heights_m = np.sort(ground["at_m"][:, 2])[: 1 - DARK.least]
        self.highest_lamp_m = float(heights_m.max(initial=-math.inf)) + LAMP_M
        # Others take the vouch of a flyer with no beacon below for all the ground around it.
        if not (
            self._matters(ground, parent_m)
            or (count == math.inf and self._is_much(ground[ground["dark"]], parent_m))
        ):
            return None
        tries = [one for one in self._tried if plan_m(one.at_m, parent_m) < LINK * size_m]
        seen_owed = np.count_nonzero(ground["owed"] & ~ground["unseen"])
        failures = sum(one.sounded for one in tries)
        if failures * DARK.a_try > seen_owed:
            ground["may_land"] &= ground["unseen"]
            ground["owed"] &= ground["unseen"]
        spots = (
            self._spots(reach, ground, lamp_m, thorough) if len(tries) < DARK.tries else ground[:0]
        )
        at_stake = ground[:0]
        if thorough and (failures >= DARK.bold_after or not len(spots)):
            ground = ground_within(SITING.leap_cells)
            dark = ground[ground["dark"]]
            if self._is_much(dark, parent_m):
                ground["owed"] = ground["dark"]
                at_stake = dark[self._is_beyond(dark, parent_m) & (failures >= DARK.bold_after)]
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
        near = _aside_m(at_stake, lit_m) < SERVES * size_m
        near &= np.abs(at_stake["at_m"][:, 2] - ground_m) < SERVICE.level_m / 2
        bold = bool(np.count_nonzero(near) >= DARK.much * SITING.bold_share)
        self._site = Site(way, lit_m, parent_m, from_m if shown else None, not free.any(), bold)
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
            # Behind the rail of a stairwell, the rest is no more likely to be floor.
            drops = [at for at, _ in self._drops.everything(self._chart.board.now_s)]
            by_a_drop = nearest_m(at_m, np.array(drops).reshape(-1, 2)) < answers_m
            dark &= ~(by_a_drop & ground["assumed"] & ~ground["plain"])
            high = _is_high(ground, parent_m)
            dark &= ~high | (np.count_nonzero(dark & high) >= DARK.least_high)
            waiting = np.array(list(filter(nearby.only_waits, nearby.flyers))).reshape(-1, 3)
            ground["may_land"] &= nearest_m(at_m, waiting) > TELLING.occupied_m
        ground["owed"] &= dark & (aside_m < answers_m)

    def _matters(self, ground: Ground, parent_m: Vector) -> bool:
        """Say whether the ground that is owed may lead on, or is a hole that is worth a beacon."""
        owed = ground[ground["owed"]]
        if len(owed) < DARK.least or np.count_nonzero(owed["roomy"]) >= DARK.least_hole:
            return len(owed) >= DARK.least
        far = self._gaps_cells(owed) > DARK.gap_cells
        # The neck of a passage is only a few columns, so it goes by what lies past them.
        dark = ground[ground["dark"] & ~ground["unseen"]]
        past = np.count_nonzero(self._gaps_cells(dark) > DARK.gap_cells) >= DARK.least_hole
        return bool(past or np.count_nonzero(far | _is_high(owed, parent_m)) >= DARK.least)

    def _is_much(self, dark: Ground, parent_m: Vector) -> bool:
        """Say whether some dark ground is more than the door may close on."""
        roomy, beyond = dark["roomy"], self._is_beyond(dark, parent_m)
        deep = np.count_nonzero(roomy & (self._gaps_cells(dark) > DARK.deep_cells))
        wide = beyond.sum() >= DARK.much and np.count_nonzero(beyond & roomy) >= DARK.least_hole
        return bool(deep >= DARK.least or wide)

    def _is_beyond(self, dark: Ground, parent_m: Vector) -> NDArray[np.bool_]:
        """Say which of some ground it has seen, and is surely out of every beacon's reach."""
        far = (self._gaps_cells(dark) > DARK.gap_cells) & ~dark["unseen"]
        return np.asarray(_is_high(dark, parent_m) | far)

    def _gaps_cells(self, ground: Ground) -> Points:
        return nearest_m(ground["at_m"], places_of(self._nearby.beacons)) / self._cell_size_m

    def _spots(self, reach: Reach, ground: Ground, lamp_m: Vector, thorough: bool) -> Ground:
        """Return dark places in sight; or served ones in sight that serve it; or those hidden.

        Those that look too rough come last, and only for much dark ground.
        """
        in_sight = ground["may_land"] & ground["plain"] & ~ground["unseen"]
        seen = ground[ground["owed"] & ~ground["unseen"]]

        def scored(which: NDArray[np.bool_], as_dark: bool = True) -> Ground:
            spots = ground[which]
            spots["dark"] = as_dark
            score_spots(reach.space, self._chart.board.map, spots, seen, lamp_m, self._cell_size_m)
            return spots[spots["score"] > (-math.inf if thorough else DARK.roomy_score)]

        dark = scored(in_sight & ground["dark"])
        if not thorough or np.any(dark["owed"] & ~dark["rough"]):
            return dark[~dark["rough"]]
        spots = scored(in_sight, as_dark=False) if len(seen) >= DARK.least else dark
        if spots["rough"].all():
            spots = np.concatenate([spots, scored(ground["may_land"] & ground["owed"])])
        return (
            spots if spots["rough"].all() and len(seen) > 2 * DARK.a_try else spots[~spots["rough"]]
        )

    @property
    def footing(self) -> Footing:
        return SCANT_GROUND if self._site and self._site.bold else ANY_GROUND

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
