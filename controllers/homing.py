"""A spare drone's way out: down the counts, and under the queue, while its battery allows."""

import math
from random import Random
from typing import NamedTuple

from slugswarm.controllers.board import Design
from slugswarm.controllers.spacing.base import Look, Spacing
from slugswarm.controllers.spacing.memory import Memory
from slugswarm.coverage.model import Ground


class WayOut(NamedTuple):
    hop_s: float = 2.8  # from one beacon to the next, with the look and others on the same way
    direct: float = 1.5  # a flight of less than this many ways home has hardly waited
    lower_m: float = 0.2  # a flyer so far below is on its way out
    clear_below_m: float = 0.7  # and this one does not sink within this of it
    looks_at_a_loss: int = 8  # by then the way down is too high to see, and it goes round
    dead_end_s: float = 60.0  # for which it then does not come back
    passing_s: tuple[float, ...] = (0.09, 0.19)  # as on the way in, but a count alone will do
    held_up_s: tuple[float, float] = (0.05, 0.3)  # short, since those behind wait for it in turn


WAY_OUT = WayOut()


class Homing:
    """Chooses when to leave, and which way. The pilot flies it."""

    def __init__(self, spacing: Spacing, design: Design, rng: Random) -> None:
        self._spacing, self._design, self._rng = spacing, design, rng
        self._counts: Memory[float] = Memory()  # of the places that it has been over
        self._count = 0.0  # the last that it read below
        self._dead_ends: Memory[bool] = Memory(WAY_OUT.dead_end_s)
        self._at_a_loss = 0  # looks in a row that have shown no way down
        self.at_door = False

    def is_due(self, look: Look) -> bool:
        """Say whether to go now. One that has come straight here is no spare, however far it is."""
        if not (below := look.view.here.signal):
            return False
        flown_s, way_s = self._spacing.board.now_s, WAY_OUT.hop_s * below.count
        in_time = self._design.home_by_s < flown_s + way_s < self._design.endurance_s
        clear_below = all(
            dz > -WAY_OUT.lower_m or math.hypot(dx, dy) > WAY_OUT.clear_below_m
            for dx, dy, dz in self._spacing.traffic.others
        )
        return in_time and flown_s > WAY_OUT.direct * way_s and clear_below

    def note(self, look: Look) -> None:
        """Remember this place, which rubble may hide from the next."""
        below = look.view.here
        self._count = below.signal.count if below.signal else self._count
        worth = math.inf if below.ground == Ground.EMPTY else self._count
        self._counts.note(look.centre_m, worth, self._spacing.board.now_s)
        self.at_door = below.signal is not None and below.signal.count == 0
        self._at_a_loss = 0 if self.sees_a_way(look) else self._at_a_loss + 1
        if self._is_stuck and not look.view.on_lattice:
            self._dead_ends.note(look.centre_m, True, self._spacing.board.now_s)

    @property
    def _is_stuck(self) -> bool:
        return self._at_a_loss > WAY_OUT.looks_at_a_loss

    def sees_a_way(self, look: Look) -> bool:
        counts = (self._rank(look, side) for side in range(len(look.view.sides)))
        return self.at_door or any(count <= self._count for count in counts)

    def side(self, look: Look) -> int | None:
        """Return the side with the lowest count, or None to stay."""
        sides = [side for side, cell in enumerate(look.view.sides) if cell.ground != Ground.WALL]
        self._rng.shuffle(sides)
        nowhere = look.view.here.ground == Ground.EMPTY
        if not (look.view.on_lattice or nowhere or self._is_stuck or self.sees_a_way(look)):
            return None
        return None if self.at_door else min(sides, key=lambda n: self._rank(look, n), default=None)

    def _rank(self, look: Look, side: int) -> float:
        """Return a side's count. One that is hidden, and new to it, may be either way."""
        if self._dead_ends.recall(look.ways[side].target, self._spacing.board.now_s):
            return math.inf
        if signal := look.view.sides[side].signal:
            return signal.count
        known = self._counts.recall(look.ways[side].target, self._spacing.board.now_s)
        return self._count if known is None else known
