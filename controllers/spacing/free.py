"""No lattice: a place is where a beacon stands, and a neighbour is one that can be flown to.

The drone turns all the time that it flies, so that four rangers cover the whole circle. What they
see is in `space/`, and ground may be at any height.
"""

import math
from typing import NamedTuple

import numpy as np

from slugswarm.controllers.board import MAX_FLYERS_SEEN, VOXEL_M, Board
from slugswarm.controllers.landing import Footing
from slugswarm.controllers.plane import Point, Points, plan_m
from slugswarm.controllers.space.airspace import HEIGHTS, TIGHT, room_around_m, with_walls_continued
from slugswarm.controllers.space.chart import Chart, Reach
from slugswarm.controllers.space.routes import hover_over, next_leg
from slugswarm.controllers.space.spots import (
    APART_M,
    CHOICE,
    LAMP_M,
    LINK,
    LONG_LINK,
    SERVICE,
    all_shown,
)
from slugswarm.controllers.spacing.base import (
    Habits,
    Look,
    Spacing,
    Station,
    Step,
    Surroundings,
    Way,
)
from slugswarm.controllers.spacing.memory import Memory
from slugswarm.controllers.spacing.nearby import HOVERING, TELLING, Nearby, places_of
from slugswarm.controllers.spacing.neighbours import Neighbours
from slugswarm.controllers.spacing.siting import Siter
from slugswarm.controllers.spacing.steering import Steerer
from slugswarm.controllers.traffic import Manners
from slugswarm.coverage.model import EMPTY, UNREADABLE, Cell, Ground, Signal, View
from slugswarm.perception.sight import Eye, Light, reading_of
from slugswarm.support.rotation import Vector, length

_MANNERS = Manners(claim_m=0.55, least_claim_m=0.36, level_m=0.33, blind_over_m=0.15)
HABITS = Habits(
    _MANNERS,  # places may be APART_M apart
    turning_rad_per_s=1.0,  # closes the gaps between the rangers within one look
    first_look_s=0.4,
    passing_look_s=0.1,
    least_claim_s=0.9,  # an eighth of a turn, and most of a codeword from straight above
    unsounded_s=4.0,  # long enough to come back from over a drop
)


class Free(NamedTuple):
    turned_back_s: float = 2.5  # for which it does not try the same way again, and so can call
    barred_s: float = 30.0  # a way that is shut for so long is shut by more than flyers
    highest_peer_m: float = (
        1.38  # over the lamp below, to see a high one: it is still the one below
    )
    peering_s: float = 3.0  # after this it goes to see instead
    lean_room_m: float = 0.25  # from a wall
    sure_link_cells: float = 1.35  # a beacon this near, by a way that it has seen, is a neighbour
    bridged_share: float = 0.85  # of a long link: a beacon this near both ends makes it needless
    longest_link_cells: float = 3.0  # by the length of the way


FREE = Free()
DOOR_M = (0.0, 0.0)  # where it was let go


class _Side(NamedTuple):
    cell: Cell
    way: Way
    lamp_m: Vector


class FreeSpacing(Spacing):
    on_lattice = False

    def __init__(self, board: Board, eye: Eye, cell_size_m: float) -> None:
        super().__init__(board, eye, cell_size_m, HABITS)
        self._chart = Chart(board)
        self._nearby = Nearby(self._chart, eye, self.traffic, cell_size_m)
        self._steerer = Steerer(self._chart, self.traffic, cell_size_m)
        self._siter = Siter(self._chart, self._nearby, cell_size_m)
        self._neighbours = Neighbours(cell_size_m)
        self._open_s: Memory[float] = Memory(3 * FREE.barred_s)  # when a way was last seen open
        self._peering_s: Memory[float] = Memory(TELLING.vouched_s)  # when it began to rise here
        self._turned_back: Memory[bool] = Memory(FREE.turned_back_s)
        # To where it last knew of a beacon. That counts as closed, so no drone settles by it.
        self._way_back: _Side | None = None

    # Flying

    def _heed_flyers(self) -> None:
        near = sorted(self.traffic.others, key=length)[:MAX_FLYERS_SEEN]
        self.board.estimate["flyers_seen"] = len(near)
        if near:
            self.board.estimate["to_flyers_m"][: len(near)] = near

    def steer(self, station: Station, way: Way, passing: bool = False) -> Step | None:
        over_a_drop = way.new and self._siter.finds_a_drop()
        if not (step := None if over_a_drop else self._steerer.steer(station, way, passing)):
            self.give_up(way)
        return step

    def may_be_overflown(self, way: Way) -> bool:
        own_m, height_m = self._chart.own_m[2], way.height_m or 0.0
        near = self._nearby.within(way.target, LINK * self.cell_size_m)
        hovers_m = [light.at_m[2] + HOVERING.over_beacon_m for light in near if light.signal]
        return max([height_m - TELLING.lower_m, *hovers_m]) > min(own_m, height_m)

    def turned_back(self, way: Way) -> None:
        self._turned_back.note(way.target, True, self.board.now_s)

    def give_up(self, way: Way) -> None:
        self._siter.give_up(way)

    def found_no_footing(self, station: Station) -> None:
        self._siter.give_up(Way(station.centre_m, station.height_m, new=True), sounded=True)

    def footing(self) -> Footing:
        return self._siter.footing

    def has_room(self, at_m: Point) -> bool:
        z, room_m = self._chart.own_m[2], FREE.lean_room_m
        return room_around_m(self.board.map, *at_m, z - room_m, z + room_m, 2 * room_m) > room_m

    def height_m(self, station: Station) -> float:
        return station.height_m

    def ground_m(self) -> float:
        self._chart.sound()
        return self._chart.ground_m

    # Looking

    def look(self, station: Station) -> Look:
        nearby, chart, here = self._nearby, self._chart, station.centre_m
        nearby.read()
        below = nearby.below(here)
        lamp_m = below.at_m if below else (*here, chart.ground_m + LAMP_M)
        reach = chart.explore(chart.airspace(lamp_m[:2], self._link_reach_m))
        sides = self._links(station, reach, lamp_m, below)
        sides = self._with_orphans_adopted(reach, below, sides)
        if signals := [
            one for one in (below and below.signal, *(s.cell.signal for s in sides)) if one
        ]:
            back = Cell(Ground.BEACON, signals[0]._replace(closed=True))
            self._way_back = _Side(back, Way(here, station.height_m), lamp_m)
        elif self._way_back and not below and plan_m(self._way_back.lamp_m, here) > APART_M:
            sides.append(self._way_back)
        height_m = nearby.hover_m(lamp_m, station.low)
        # One that has had to step aside from the door must not stand a second beacon beside it.
        at_door = station.came_from is None and bool(
            below or not nearby.within(DOOR_M, TELLING.below_m)
        )
        if not self.eye.sees_well:
            sides.append(_Side(UNREADABLE, Way(here), lamp_m))
        elif not station.low and (below or not at_door):
            empty, height_m = self._empty_side(reach, lamp_m, below, sides, height_m)
            sides += empty
        unlit = EMPTY if nearby.is_bare(here) else UNREADABLE
        cells = tuple(side.cell for side in sides)
        view = View(reading_of(below) if below else unlit, cells, at_door, False, hails=())
        if below and not below.signal:  # a light that it cannot read has no sure place
            lamp_m = (*here, chart.ground_m + LAMP_M)
            height_m = max(station.height_m, nearby.hover_m(lamp_m, station.low))
        hover_m = self._towards(reach, lamp_m, height_m) or (*here, station.height_m)
        under = (at for at in nearby.flyers if at[2] < chart.own_m[2])
        if any(plan_m(at, hover_m) < HEIGHTS.flyer_m for at in under):
            hover_m = (*hover_m[:2], max(hover_m[2], station.height_m))
        return Look(view, hover_m[:2], tuple(side.way for side in sides), hover_m[2])

    def look_in_passing(self, station: Station) -> Look | None:
        look = self.look(station)
        return look if all(cell.signal for cell in (look.view.here, *look.view.sides)) else None

    @property
    def _link_reach_m(self) -> float:
        return LONG_LINK * self.cell_size_m + VOXEL_M

    def _towards(self, reach: Reach, lamp_m: Vector, height_m: float) -> Vector | None:
        """Return the point over a lamp, or as much of the way there as can be flown straight."""
        own_m, (hover_m, node) = self._chart.own_m, hover_over(*reach, lamp_m, height_m)
        if node < 0:
            return None
        near = math.dist(hover_m, own_m) <= TIGHT * VOXEL_M
        return hover_m if near else next_leg(*reach, own_m, hover_m, node).goal_m

    def _links(
        self, station: Station, reach: Reach, lamp_m: Vector, below: Light | None
    ) -> list[_Side]:
        """Return the beacons that it can fly to. A known way may be narrower than a new one."""
        nearby, chart, link_m = self._nearby, self._chart, LINK * self.cell_size_m
        sides: list[_Side] = []
        tight = None
        for light in nearby.within(lamp_m[:2], LONG_LINK * self.cell_size_m):
            if light is below or abs(light.at_m[2] - lamp_m[2]) > TELLING.highest_m:
                continue
            if plan_m(light.at_m, lamp_m) > link_m and _is_bridged(lamp_m, light, sides):
                continue
            if not light.signal and math.dist(light.at_m, lamp_m) > link_m:
                continue  # too faint to read from here, and too far to be counting on this beacon
            if not light.signal and nearby.is_vouched_for(light.at_m):
                continue
            wanted = light.at_m, nearby.hover_m(light.at_m, station.low)
            (hover_m, node), nodes = hover_over(*reach, *wanted), reach.nodes
            if node < 0 and light.signal:
                tight = tight or chart.explore(
                    chart.airspace(lamp_m[:2], self._link_reach_m, TIGHT)
                )
                (hover_m, node), nodes = hover_over(*tight, *wanted), tight.nodes
            longest_m = FREE.longest_link_cells * self.cell_size_m
            is_open = node >= 0 and nodes.flat[node]["length_m"] < longest_m
            if self._may_open(light, is_open):
                taken = not is_open or nearby.is_taken(light.at_m, hover_m)
                taken |= bool(self._turned_back.recall(hover_m[:2], self.board.now_s))
                cell = reading_of(light)._replace(mobile=taken)
                sides.append(_Side(cell, Way(hover_m[:2], hover_m[2]), light.at_m))
        return sides

    def _with_orphans_adopted(
        self, reach: Reach, below: Light | None, sides: list[_Side]
    ) -> list[_Side]:
        """A sibling that its parent's flyer may not see counts as a child of the beacon below.

        Otherwise the parent could close on it, since this beacon serves the ground between them.
        """
        if not (below and below.signal):
            return sides
        count, nearby = below.signal.count, self._nearby
        parents = [
            (*one.at_m[:2], nearby.hover_m(one.at_m))
            for one in nearby.beacons
            if one.signal and one.signal.count < count and not one.signal.closed
        ]

        def plainness(lamp_m: Vector) -> int:
            """Return 2 if a lamp surely shows from over a parent, 1 if it may, and else 0."""
            spot = np.array([lamp_m]) - (0.0, 0.0, LAMP_M)
            near = [at for at in parents if plan_m(at, lamp_m) < LINK * self.cell_size_m]
            spaces = reach.space, with_walls_continued(reach.space)
            return sum(any(all_shown(space, spot, at)[0] for at in near) for space in spaces)

        for number, (cell, way, lamp_m) in enumerate(sides):
            if not (cell.signal and cell.signal.count == count and not cell.signal.closed):
                continue
            known = any(plan_m(at, lamp_m) < LINK * self.cell_size_m for at in parents)
            if known and plainness(lamp_m) < plainness(below.at_m):
                sides[number] = _Side(
                    cell._replace(signal=cell.signal._replace(count=count + 1)), way, lamp_m
                )
        return sides

    def _may_open(self, light: Light, is_open: bool) -> bool:
        """A flyer out of sight echoes as a wall does, so an open beacon is not dropped at once."""
        at_m, now_s = light.at_m[:2], self.board.now_s
        since_s = None if is_open else self._open_s.recall(at_m, now_s)
        if since_s is None:
            self._open_s.note(at_m, since_s := now_s, now_s)
        holds_open = bool(light.signal and not light.signal.closed)
        return is_open or (holds_open and now_s < since_s + FREE.barred_s)

    def _empty_side(
        self, reach: Reach, lamp_m: Vector, below: Light | None, sides: list[_Side], height_m: float
    ) -> tuple[list[_Side], float]:
        """Return the side with a place to land, if there is one, and the height to hover at."""
        parents = (
            side.lamp_m for side in sides if side.cell.signal and not side.cell.signal.closed
        )
        parent_m = lamp_m if below else next(parents, lamp_m)
        thorough = not below or _is_a_dead_end(below.signal, sides)
        in_doubt = _Side(UNREADABLE, Way(lamp_m[:2]), lamp_m)
        count = below.signal.count if below and below.signal else math.inf
        site = self._siter.choose(reach, lamp_m, parent_m, thorough, count)
        high_m = site.lamp_m[2] if site else self._siter.highest_lamp_m
        if (site or thorough) and (peer_m := self._peer_m(reach, lamp_m, high_m)) is not None:
            return [in_doubt], peer_m
        if not site:
            return [in_doubt] if self._siter.leaves_ground_dark else [], height_m
        cell = UNREADABLE._replace(mobile=True) if site.contested else EMPTY
        return [_Side(cell, site.way, site.lamp_m)], height_m

    def _peer_m(self, reach: Reach, lamp_m: Vector, high_m: float) -> float | None:
        """Return the height to rise to first, if a beacon may stand too high to be seen."""
        level_m, now_s = self._chart.own_m[2] + TELLING.lower_m, self.board.now_s
        peer_m = min(high_m + SERVICE.peer_over_m, lamp_m[2] + FREE.highest_peer_m)
        if peer_m <= level_m:
            return None
        (_, _, room_m), node = hover_over(*reach, lamp_m, peer_m)
        if node < 0 or room_m <= level_m:
            return None
        if (since_s := self._peering_s.recall(lamp_m[:2], now_s)) is None:
            self._peering_s.note(lamp_m[:2], since_s := now_s, now_s)
        return min(peer_m, room_m) if now_s < since_s + FREE.peering_s else None

    # Landing

    def look_down(self, station: Station, under_a_flyer: bool) -> View | None:
        nearby, here = self._nearby, station.centre_m
        nearby.read()
        for light in nearby.within(here, APART_M):
            level = abs(light.at_m[2] - station.ground_m) < SERVICE.level_m
            if level or plan_m(light.at_m, here) < CHOICE.stacked_m:
                self.give_up(Way(here, station.height_m, new=True))
                return None
        if not nearby.is_bare(here):
            return None
        return View(EMPTY, self._note_neighbours(here), on_lattice=False)

    def _note_neighbours(self, here: Point) -> tuple[Cell, ...]:
        """Once down it can judge no way, so it notes now the beacons that surely have one to it."""
        nearby, chart, near = self._nearby, self._chart, []
        reach = chart.explore(chart.airspace(here, self._link_reach_m))
        for light in nearby.within(here, FREE.sure_link_cells * self.cell_size_m):
            _, node = hover_over(*reach, light.at_m, nearby.hover_m(light.at_m))
            if light.signal and node >= 0 and not reach.nodes.flat[node]["unseen"]:
                near.append(light)
        self._neighbours.survey(places_of(near)[:, :2])
        return tuple(map(reading_of, near))

    def landing_room(self, station: Station, spots: Points) -> Points:
        return self._siter.landing_room(station, spots)

    def look_around(self, station: Station, since_s: float, shown: Signal) -> Surroundings:
        at_m = (*self._chart.own_m[:2], LAMP_M)
        return self._neighbours.read(self.eye.lights(since_s, at_m), at_m, shown)


def _is_bridged(lamp_m: Vector, far: Light, sides: list[_Side]) -> bool:
    """Say whether the way to a far beacon can go by a neighbour, which will wait for it if open."""
    link_m = FREE.bridged_share * plan_m(lamp_m, far.at_m)
    count = far.signal.count if far.signal and not far.signal.closed else None
    return any(
        max(plan_m(side.lamp_m, at_m) for at_m in (lamp_m, far.at_m)) < link_m
        and (
            count is None
            or bool((own := side.cell.signal) and not own.closed and own.count < count)
        )
        for side in sides
    )


def _is_a_dead_end(below: Signal | None, sides: list[_Side]) -> bool:
    """Say whether no beacon in sight leads on. Only then is what is hidden worth going to see."""
    if not below:
        return False
    signals = [side.cell.signal for side in sides if side.cell.signal]
    if below.closed:
        return bool(below.count) and all(signal.count >= below.count for signal in signals)
    return all(signal.closed or signal.count <= below.count for signal in signals)
