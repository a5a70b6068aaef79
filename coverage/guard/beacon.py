"""A guarded beacon: its four layers, from a look to a signal."""

from collections.abc import Sequence, Set
from random import Random

from slugswarm.coverage.guard import marks
from slugswarm.coverage.guard.chain import WayDown, lower, open_above, unseen
from slugswarm.coverage.guard.confirming import TRUSTING_LOOKS, Beliefs
from slugswarm.coverage.guard.hearsay import ROUSE_LOOKS, Hearsay
from slugswarm.coverage.guard.inspection import UNTRUSTED, Side, Trust, has_way_down
from slugswarm.coverage.model import Cell, Hail, Signal, View
from slugswarm.coverage.vouching import SHORT_LOOKS

#: A door's closing is final, so it outwaits false news: this many times the looks of a belief.
DOOR_DELAY = 5
#: Looks after any change for which a beacon asks without a pause, and does not rest.
EAGER_LOOKS = 4
#: Nobody can vouch for a beacon that asks, so two that doubt each other must take turns. These
#: are the mean looks of a question and of a pause, under a flyer.
ASK_LOOKS, PAUSE_LOOKS = 16, 8


class Beacon:
    """`sides` is empty where nothing can be inspected, and then every belief is trusted."""

    def __init__(self, rng: Random, sides: list[Side], parent: int | None) -> None:
        self._rng, self.sides = rng, sides
        self.beliefs, self.way_down, self.hearsay = Beliefs(), WayDown(parent), Hearsay()
        self.resting = False  # only a new belief, a mark or a call can move it
        self._quiet_looks = 0
        self._open_looks = 0  # for which it will stay open, though it is finished

    def signal(self, view: View, shown: Signal, last_sweep: bool) -> Signal:
        changed, hearsay = self.beliefs.update(view.sides), self.hearsay
        if self.resting and not changed and not _is_addressed(view, shown):
            return shown
        believed = trusted = self.beliefs.sides
        if self.sides:
            looks = zip(self.sides, view.sides, believed, strict=True)
            trusted = [side.trusted(reading, belief, shown) for side, reading, belief in looks]
        hearsay.hear_rousing(view, shown)
        # One that has landed in a dead door finds no way down, until a newcomer rouses it.
        is_door = hearsay.roused_looks == ROUSE_LOOKS
        count = self.way_down.count(believed, trusted, shown.count, is_door)
        doubts = self._not_vouched_for(view, unseen(trusted), count)
        above = bool(open_above(trusted, count, hearsay.sweeping))
        finished = not (doubts or above)
        changed |= count != shown.count or (shown.closed and not finished)
        self._quiet_looks = 0 if changed else min(self._quiet_looks + 1, EAGER_LOOKS)
        self.resting = (above or shown.closed) and self._quiet_looks == EAGER_LOOKS
        self.resting &= not hearsay.roused_looks
        self._open_looks = max(self._open_looks - 1, 0)
        if not (count or finished):
            self._open_looks = DOOR_DELAY * self.beliefs.looks
        elif count != shown.count:  # for its neighbours to see
            self._open_looks = TRUSTING_LOOKS
        if finished:
            mark = hearsay.closing_mark(trusted, count) if last_sweep else None
            if not count and mark == marks.HEARSAY:
                hearsay.begin_sweep()
                self.resting = False
            elif not self._open_looks:
                hearsay.asked_looks = 0
                return Signal(count, True, mark)
        mark = self._open_mark(view, trusted, doubts, above, count)
        return Signal(count, False, None if view.hails is None else mark)

    def _open_mark(
        self, view: View, trusted: Sequence[Cell], doubts: Set[int], above: bool, count: int
    ) -> int | None:
        hearsay, sides = self.hearsay, view.sides
        asking = bool(doubts) and self._asks(view, doubts, above, count)
        hearsay.asked_looks = min(hearsay.asked_looks + 1, SHORT_LOOKS) if asking else 0
        if asking:
            return marks.RECHECKS if hearsay.sweeping else marks.ASKS
        # In a pause it answers too, as the side that it cannot see may be asking.
        asked = (doubts and not above) or any(marks.asks(cell.signal) for cell in sides)
        if asked and self.sides and has_way_down(sides, trusted, count):
            return marks.ANSWERS
        return marks.SWEEPS if hearsay.sweeping else None

    def _not_vouched_for(self, view: View, doubts: set[int], count: int) -> Set[int]:
        hearsay, believed = self.hearsay, self.beliefs.sides
        if not (doubts or hearsay.vouched):
            return doubts
        # Where a side has shown what may be a phantom, a flyer overhead may misread it too.
        suspect = {side for side, known in enumerate(self.sides) if known.trust in UNTRUSTED}
        hidden = doubts & unseen(believed) - suspect
        for side in hearsay.hear_vouches(view.hails or (), believed, hidden, doubts):
            if near := believed[side].signal:
                self.sides[side].inspected(near, count, hearsay.sweeping)
                if self.sides[side].trust is not Trust.DOUBTED:
                    return doubts  # from the next look on it needs no vouch
        return doubts - hearsay.vouched.keys()

    def _asks(self, view: View, doubts: Set[int], above: bool, count: int) -> bool:
        believed, eager = self.beliefs.sides, self._quiet_looks < EAGER_LOOKS
        if eager and not doubts.isdisjoint(lower(believed, count + 1)):
            return True  # for an answer, which needs no flyer
        if above or not self.sides:
            return not above
        if eager or not view.here.mobile:  # an open beacon above is most likely real
            higher = doubts & set(open_above(believed, count, self.hearsay.sweeping))
            return all(self.sides[side].trust is not Trust.WATCHED for side in higher)
        asking = self.hearsay.asked_looks > 0
        return asking != (self._rng.random() < 1 / (ASK_LOOKS if asking else PAUSE_LOOKS))


def _is_addressed(view: View, shown: Signal) -> bool:
    """Say whether a call or a mark is in sight that a resting beacon might act on."""
    if shown.closed and shown.arrow != marks.HEARSAY:
        return False
    for cell in (view.here, *view.sides):
        if cell.signal and cell.signal.arrow is not None and not marks.on_hearsay(cell.signal):
            return True
    return Hail.ROUSE in (view.hails or ())
