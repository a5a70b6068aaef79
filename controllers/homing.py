"""A spare drone's way out: down the counts, and under the queue, while its battery allows."""

import math

from slugswarm.controllers.board import Design
from slugswarm.controllers.manoeuvres import LOOK_S, LOW_HEIGHT_M, Flyer, Manoeuvre, Point
from slugswarm.controllers.spacing.base import Spacing
from slugswarm.coverage.model import Cell, Ground, View

_HOP_S = 2.8  # from one beacon to the next, with the look and others on the same way
_DIRECT = 1.5  # a flight of less than this many ways home has hardly waited
_PASSING_S = (0.1, 0.2)
_SAME_PLACE_M, _CLEAR_BELOW_M = 0.3, 0.7


class Homing:
    def __init__(self, flyer: Flyer, spacing: Spacing, design: Design) -> None:
        self._flyer, self._spacing, self._design = flyer, spacing, design
        self._counts: list[tuple[Point, float]] = []  # of the places it has been over, newest first
        self.at_door = False

    def is_due(self, view: View) -> bool:
        """Say whether to go now. One that has come straight here is no spare, however far it is."""
        if view.here.signal is None:
            return False
        flown_s, way_s = self._flyer.board.now_s, _HOP_S * view.here.signal.count
        in_time = self._design.home_by_s < flown_s + way_s < self._design.endurance_s
        clear_below = all(
            dz > -0.2 or math.hypot(dx, dy) > _CLEAR_BELOW_M for dx, dy, dz in self._flyer.others
        )
        return in_time and flown_s > _DIRECT * way_s and clear_below

    def fly(self, view: View) -> Manoeuvre[None]:
        """Go on until it is taken out at a door, or its battery is low."""
        flyer, spacing, count = self._flyer, self._spacing, self._note(view.here)
        yield from flyer.change_height(LOW_HEIGHT_M)
        moved, watch_s = False, LOOK_S
        while not flyer.board.sensors["battery_low"]:
            passing = yield from spacing.try_in_passing(_PASSING_S if moved else ())
            view = passing or (yield from spacing.look(watch_s))
            count = self._note(view.here, count)
            self.at_door = view.here.signal is not None and count == 0
            ways = [side for side, cell in enumerate(view.sides) if cell.ground != Ground.WALL]
            flyer.rng.shuffle(ways)
            moved, watch_s = False, LOOK_S
            if ways and not self.at_door:
                ranks = [self._rank(side, view.sides[side], count) for side in ways]
                moved = yield from spacing.move(ways[ranks.index(min(ranks))])
                # Held up, it has watched all the while, and those behind wait for it in turn.
                watch_s = LOOK_S - sum(_PASSING_S) if moved else flyer.rng.uniform(0.05, 0.3)

    def _note(self, below: Cell, last_count: float = 0.0) -> float:
        """Remember this place, which rubble may hide from the next. Return the count to go by."""
        count = below.signal.count if below.signal else last_count
        worth = math.inf if below.ground == Ground.EMPTY else count
        self._counts.insert(0, (self._flyer.centre_m, worth))
        return count

    def _rank(self, side: int, cell: Cell, count: float) -> float:
        """Return a side's count. One that is hidden, and new to it, may be either way."""
        if cell.signal:
            return cell.signal.count
        place = self._spacing.place(side)
        return next((n for at, n in self._counts if math.dist(at, place) < _SAME_PLACE_M), count)
