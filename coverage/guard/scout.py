"""A guarded agent in flight. It hardly waits: its looks cost battery, and mistakes are cheap."""

from random import Random
from typing import NamedTuple

from slugswarm.coverage.gradient import SETTLE_AT_DOOR, counts_around, empty_sides, has_parent
from slugswarm.coverage.guard.chain import is_likely, lower, open_above
from slugswarm.coverage.guard.inspection import may_inspect
from slugswarm.coverage.guard.marks import asks, sweeps
from slugswarm.coverage.guard.witness import Witness
from slugswarm.coverage.model import Action, Ground, Move, Settle, Signal, View, opposite

#: The mean looks for which a flyer waits for the usual way, before it tries a doubtful one.
PATIENCE_LOOKS = 10


class Arrival(NamedTuple):
    """All that a flyer remembers of the cell before."""

    expected: int | None = None  # the count here, as read from there
    back: int | None = None  # its side; known only on the lattice
    last: int | None = None  # the count there
    sent: bool = False  # that beacon was asking
    may_fill: bool = False  # it could have settled here from there, had this looked empty


class Scout:
    """A flyer's stay over one cell: SLUG's three moves, and visits for a beacon that asks."""

    def __init__(self, rng: Random, arrival: Arrival) -> None:
        self._rng, self.arrival = rng, arrival
        self.witness = Witness(arrival.sent, arrival.expected)
        self.count = arrival.expected  # of the beacon below, as the last look made it
        self._chosen: tuple[Move | Settle, View] | None = None
        self._refused: set[int | None] = set()  # where settling failed, so a beacon stands unseen
        self.is_blocked = False  # it has nothing to do here but wait for a way on

    def choose(self, view: View) -> Action:
        self.is_blocked = False
        if self._chosen and isinstance(self._chosen[0], Settle) and may_inspect(view):
            self._refused.add(self._chosen[0].side)
        if self._refused:
            self._refused &= {*empty_sides(view), *[None] * self._looks_bare(view)}
        action = None if view.here.ground is Ground.UNREADABLE else self._choose(view)
        self._chosen = (action, view) if action else None
        return action

    def moved(self, side: int) -> Arrival:
        if not self._chosen:  # a subclass chooses the moves
            return Arrival()
        view = self._chosen[1]
        expected = reached.count if (reached := view.sides[side].signal) else None
        if not view.on_lattice:
            return Arrival(expected)
        may_fill = self.count is not None and self._may_fill(view, side, self.count)
        return Arrival(expected, opposite(side), self.count, asks(view.here.signal), may_fill)

    def foreseen(self, action: Settle) -> list[int]:
        """Return the sides of its new cell that adjoin a lower beacon, which answers for them."""
        if not self._chosen or action.side is None or not self._chosen[1].on_lattice:
            return []
        corners = lower(self._chosen[1].sides, action.signal.count - 1)
        return [side for side in corners if (side - action.side) % 2]

    def _choose(self, view: View) -> Action:
        below, sides, before = view.here.signal, view.sides, self.count
        ways = [side for side, cell in enumerate(sides) if cell.signal or side in self._refused]
        if self._looks_bare(view) and None not in self._refused:
            self.count = None
            return SETTLE_AT_DOOR if view.at_door else self._fill(view) or self._fly(view, ways)
        self.count = count = 0 if view.at_door else _count_below(view, self.arrival.expected)
        if count is None:
            return self._fly(view, ways)
        empty = [side for side in empty_sides(view) if side not in self._refused]
        if empty := [side for side in empty if self._may_fill(view, side, count)]:
            return Settle(self._rng.choice(empty), Signal(count + 1)) if count == before else None
        if view.hails is not None and self.witness.stays(view, count):
            return None
        up = open_above(sides, count, sweeps(below))
        if asks(below) and may_inspect(view):
            # It cannot say which side it doubts, and this flyer may read that side as wrongly.
            onward = [side for side in up if side != self.arrival.back]
            if move := self._fly(view, onward):
                return move
            gives_up = not onward or self._rng.random() < 1 / PATIENCE_LOOKS
            return self._fly(view, ways) if gives_up else None
        self.is_blocked = not sweeps(below)  # there, a flyer that arrives beside it matters too
        return self._fly(view, up if up or (below and not below.closed) else lower(sides, count))

    def _looks_bare(self, view: View) -> bool:
        below, expected = view.here.signal, self.arrival.expected
        if not below or below.count == expected or not may_inspect(view):
            return not below
        # Two viewpoints give two counts, and nothing bears out either: both may be phantoms.
        return view.at_door or not (
            expected is None or is_likely(view, below.count) or is_likely(view, expected)
        )

    def _may_fill(self, view: View, side: int, count: int) -> bool:
        """A beacon's only way down may be a dead door, and is left to a drone from below."""
        back, last = self.arrival.back, self.arrival.last
        rooted = not count or any(way != side for way in lower(view.sides, count))
        if not (view.here.signal or view.at_door):  # it may have been blown here
            return rooted and has_parent(view, count)
        if not view.on_lattice:  # where wrecks can bar the way down for good
            return rooted or (count > 1 and self._rng.random() < 1 / PATIENCE_LOOKS)
        return (rooted and last != 0) if side == back else (rooted or last == count - 1)

    def _fill(self, view: View) -> Action:
        """Land in the cell below, as if from the cell before."""
        expected, back, last, _, may_fill = self.arrival
        parent = None if back is None else view.sides[back].signal
        if not (may_fill and parent and parent.count == last):
            return None
        # Not with the count of a phantom, or the beacon that sees it might see no change.
        return Settle(None, Signal(parent.count + (3 if expected == parent.count + 1 else 1)))

    def _fly(self, view: View, sides: list[int]) -> Action:
        free = [side for side in sides if not view.sides[side].mobile]
        return Move(self._rng.choice(free)) if free else None


def _count_below(view: View, expected: int | None) -> int | None:
    """Choose between the look straight down and the one before, by what the neighbours show."""
    below = view.here.signal
    counts = [count for count in (below and below.count, expected) if count is not None]
    if not counts:
        return min((count + 1 for count, _ in counts_around(view.sides)), default=None)
    # A child bears out a count that is two too high, so of two that are borne out take the lower.
    return min((count for count in counts if has_parent(view, count)), default=counts[0])
