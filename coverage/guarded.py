"""SLUG that confirms, reopens, repairs counts and replaces dead beacons. Not in the paper.

Its layers are in guard/, and docs/algorithms.md gives the argument for them.
"""

from random import Random

from slugswarm.coverage.gradient import SCRAMBLED_COUNTS, GradientRule, counts_around
from slugswarm.coverage.guard.beacon import Beacon
from slugswarm.coverage.guard.inspection import Side, Trust, may_inspect
from slugswarm.coverage.guard.scout import Arrival, Scout
from slugswarm.coverage.model import SIDES, Action, Hail, Move, Settle, Signal, View, opposite

#: Looks in a row on which `vouches` must hold, where calls are not carried.
VOUCH_LOOKS = 2
#: The most that one look from over the landing place may lower a count.
LANDING_DROP = 4
#: A flyer that fills a dead door from inside shows this, and then its way in has to answer.
BESIDE_DOOR_COUNT = 2


class SlugGuarded(GradientRule):
    """A flyer hardly waits: its mistakes are cheap. Beacons, whose looks are free, take care."""

    uses_arrows = True
    uses_hails = True
    spares_may_leave = True
    #: Before the door closes, flyers look again at every side that a beacon is blind to.
    last_sweep = True

    def __init__(self, rng: Random) -> None:
        super().__init__(rng)
        self._scout = Scout(rng, Arrival(0))
        self._beacon: Beacon | None = None
        self._sides = [Side() for _ in SIDES]
        self._parent: int | None = None
        self._vouch_looks = 0

    def mobile(self, view: View) -> Action:
        return self._scout.choose(view)

    def hail(self, view: View) -> Hail:
        if view.hails is None:
            return super().hail(view)
        scout, below = self._scout, view.here.signal
        count = below.count if below and scout.count is None else scout.count
        return scout.witness.call(view, count)

    def vouches(self, view: View) -> bool:
        self._vouch_looks = min(self._vouch_looks + 1, VOUCH_LOOKS) if super().vouches(view) else 0
        return self._vouch_looks == VOUCH_LOOKS

    def done(self, action: Move | Settle) -> None:
        scout, self._vouch_looks = self._scout, 0
        if isinstance(action, Move):
            self._scout = Scout(self.rng, scout.moved(action.side))
            return
        self._scout = Scout(self.rng, Arrival())
        if action.signal.count:
            self._parent = scout.arrival.back if action.side is None else opposite(action.side)
            for side in scout.foreseen(action):
                self._sides[side] = Side(foreseen=action.signal.count - 1)
            came_by_door = scout.arrival.last == 0 and action.side != scout.arrival.back
            may_be_door = action.signal.count == BESIDE_DOOR_COUNT and not came_by_door
            if self._parent is not None and not may_be_door:
                self._sides[self._parent] = Side(Trust.ELDER)

    def landing(self, view: View, signal: Signal) -> Signal:
        """Count from the lowest neighbour, which rubble may hide once the drone is down."""
        lowest, side = min(counts_around(view.sides), default=(signal.count, 0))
        if not 0 < signal.count - (lowest + 1) <= LANDING_DROP:
            return signal
        self._parent = side
        return Signal(lowest + 1)

    def corrupt(self) -> None:
        expected, last = (self.rng.randrange(SCRAMBLED_COUNTS) for _ in range(2))
        back = None if self._scout.arrival.back is None else self.rng.randrange(4)
        self._scout = Scout(self.rng, Arrival(expected, back, last))

    def beacon(self, view: View, shown: Signal) -> Signal:
        if self._beacon is None:
            parent = self._parent if view.on_lattice else None
            self._beacon = Beacon(self.rng, self._sides if may_inspect(view) else [], parent)
        return self._beacon.signal(view, shown, self.last_sweep)

    def watches(self, shown: Signal) -> bool:
        return True

    def at_rest(self) -> bool:
        if self._beacon is None:
            return self._scout.is_blocked and self._scout.witness.cause is None
        return self._beacon.resting and self._beacon.beliefs.steady()
