"""Places are the cells of a lattice, whose pitch the drone is told and whose walls it can feel."""

from typing import NamedTuple

import numpy as np

from slugswarm.controllers.board import NO_ECHO_M, Board
from slugswarm.controllers.landing import AMPLE_M
from slugswarm.controllers.plane import Point, Points
from slugswarm.controllers.spacing.base import (
    Habits,
    Look,
    Spacing,
    Station,
    Step,
    Surroundings,
    Way,
    calls_heard,
)
from slugswarm.controllers.spacing.memory import MEMORY, Memory
from slugswarm.controllers.traffic import Manners
from slugswarm.coverage.model import SIDES, WALL, Cell, Ground, Signal, View
from slugswarm.perception.lens import DOWN, UP
from slugswarm.perception.sight import LOOK_S, Eye, Sight


class Lattice(NamedTuple):
    claim_cells: float = 0.8  # a flyer that has left its own centre may want the next
    least_claim_cells: float = 0.55  # one that is over the edge surely does
    in_line_m: float = 0.45  # a flyer this near a beam may be in it before the next glance
    clear_share: float = 0.75  # of the range to that flyer, which by brightness may be too long
    clear_margin_m: float = 0.12  # and less its half width and its travel
    past_centre_cells: float = 0.1  # an echo nearer than this past the next centre bars the way
    stands_out_m: float = 0.07  # middle zones so much nearer than the outer ones have met a drone
    past_edge_m: float = 0.08  # an echo from so far past the cell's edge is not of its wall
    in_beam_m: float = 0.1  # a flyer this near a beam's axis is what echoes
    next_door_cells: float = 0.8  # and if it is this near, it hides the cell's edge
    well_fixed_m: float = 0.02  # a standard deviation that only a wall gives
    surely_inside_m: float = 0.06  # with no such fix, a spot this near the centre is still safe
    edge_cost: float = 0.3  # and one further out loses this much room for each metre


LATTICE = Lattice()


def _ranger_towards(dx: float, dy: float) -> tuple[int, float, float]:
    """Return the side that faces a point, and how far along and off its beam the point is."""
    along, aside, axis = (dx, dy, 0) if abs(dx) > abs(dy) else (dy, dx, 1)
    return axis + 2 * (along < 0), abs(along), abs(aside)


class LatticeSpacing(Spacing):
    on_lattice = True

    def __init__(self, board: Board, eye: Eye, cell_size_m: float) -> None:
        claims_m = LATTICE.claim_cells * cell_size_m, LATTICE.least_claim_cells * cell_size_m
        super().__init__(board, eye, cell_size_m, Habits(Manners(*claims_m)))
        self._open_sides: tuple[bool, ...] = ()
        #: Beacons that it set out to land on, and found only from straight above.
        self._hidden: Memory[Signal] = Memory(MEMORY.hidden_s)
        self._last_read: Memory[Signal] = Memory()

    def _heed_flyers(self) -> None:
        clear_m = [NO_ECHO_M] * len(SIDES)
        for dx, dy, _ in self.traffic.others:
            side, along_m, aside_m = _ranger_towards(dx, dy)
            if aside_m < LATTICE.in_line_m:
                nearest_m = LATTICE.clear_share * along_m - LATTICE.clear_margin_m
                clear_m[side] = min(clear_m[side], nearest_m)
        self.board.estimate["clear_m"] = clear_m

    def steer(self, station: Station, way: Way, passing: bool = False) -> Step | None:
        end_m = (*way.target, station.height_m)
        return None if self.barred(way.target) else Step(end_m, end_m)

    def barred(self, target: Point) -> bool:
        (x, y, _), sensors = self.board.position_m.tolist(), self.board.sensors
        side, along_m, _ = _ranger_towards(target[0] - x, target[1] - y)
        if sensors["sides_m"][side] < along_m + LATTICE.past_centre_cells * self.cell_size_m:
            return True
        # A drone's echo blends with that of a wall behind it, but still stands out from the wall.
        zones_m = sensors["side_zones_m"][side].tolist()
        beside_m = min(max(zones_m[:2]), max(zones_m[-2:]), along_m + self.cell_size_m / 2)
        return bool(min(zones_m[2:-2]) < beside_m - LATTICE.stands_out_m)

    def feel_walls(self, station: Station, afresh: bool = False) -> None:
        """A side is open if its ranger reaches past the cell's edge, or meets a flyer in view."""
        x, y, _ = self._camera_m(DOWN, station.centre_m)
        edge_m = self.cell_size_m / 2 + LATTICE.past_edge_m
        ranges_m = zip(self.board.sensors["sides_m"].tolist(), SIDES, strict=True)
        found = [range_m + x * dx + y * dy > edge_m for range_m, (dx, dy) in ranges_m]
        for dx, dy, dz in self.traffic.others:
            side, along_m, aside_m = _ranger_towards(dx, dy)
            in_beam = max(aside_m, abs(dz)) < LATTICE.in_beam_m
            found[side] |= in_beam and along_m < LATTICE.next_door_cells * self.cell_size_m
        # Another drone can only shorten an echo, so a side that was ever open is open.
        for side, was_open in enumerate(() if afresh else self._open_sides):
            found[side] |= was_open
        self._open_sides = tuple(found)

    def _sight(self, station: Station, whole: bool = False) -> Sight:
        at_m = self._camera_m(DOWN, station.centre_m)
        return self.eye.look(self.board.now_s - LOOK_S, at_m, self._open_sides, whole)

    def _walled(self, sight: Sight) -> list[Cell]:
        beside = zip(sight.cells[1:], self._open_sides, strict=True)
        return [cell if is_open else WALL for cell, is_open in beside]

    def _look_of(self, station: Station, sight: Sight) -> Look:
        (x, y), size_m, now_s = station.centre_m, self.cell_size_m, self.board.now_s
        places = [(x + dx * size_m, y + dy * size_m) for dx, dy in SIDES]
        below, sides = sight.cells[0], self._walled(sight)
        for at_m, cell in zip((station.centre_m, *places), (below, *sides), strict=True):
            if cell.signal:
                self._last_read.note(at_m, cell.signal, now_s)
                self._hidden.amend(at_m, cell.signal)
        for side, cell in enumerate(sides):
            unseen = cell.ground in (Ground.EMPTY, Ground.UNREADABLE)
            if unseen and (signal := self._hidden.recall(places[side], now_s)):
                sides[side] = Cell(Ground.BEACON, signal, cell.mobile)
        at_door = station.came_from is None
        view = View(below, tuple(sides), at_door, hails=calls_heard(sight.calls))
        return Look(view, station.centre_m, tuple(map(Way, places)))

    def look(self, station: Station) -> Look:
        return self._look_of(station, self._sight(station))

    def look_in_passing(self, station: Station) -> Look | None:
        sight = self._sight(station, whole=True)
        return self._look_of(station, sight) if sight.is_whole(self._open_sides) else None

    def look_down(self, station: Station, under_a_flyer: bool) -> View | None:
        sight = self._sight(station)
        below = sight.cells[0]
        if below.signal:
            self._hidden.note(station.centre_m, below.signal, self.board.now_s)
        elif below.ground == Ground.EMPTY or (under_a_flyer and below.mobile):
            return View(below, tuple(self._walled(sight)), station.came_from is None)
        return None

    def read_before(self, look: Look) -> dict[int, Signal]:
        signals = (self._last_read.recall(way.target, self.board.now_s) for way in look.ways)
        return {side: signal for side, signal in enumerate(signals) if signal}

    def landing_room(self, station: Station, spots: Points) -> Points:
        """Along an axis that no wall has fixed, a spot near the cell's edge may be over it."""
        adrift = np.diag(self.board.estimate["covariance"])[:2] > LATTICE.well_fixed_m**2
        outside_m = np.maximum(np.abs(spots[:, :2]) - LATTICE.surely_inside_m, 0.0)
        return np.asarray(AMPLE_M - LATTICE.edge_cost * outside_m @ adrift)

    def look_around(self, station: Station, since_s: float, shown: Signal) -> Surroundings:
        sight = self.eye.look(since_s, self._camera_m(UP, station.centre_m), self._open_sides)
        sides = self._walled(sight)
        unseen = {side for side, cell in enumerate(sides) if cell != WALL and not cell.signal}
        return Surroundings(sides, unseen, sight.cells[0].mobile, calls_heard(sight.calls))
