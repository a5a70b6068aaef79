"""What a guarded flyer calls from over one beacon, and why."""

from enum import Enum, auto

from slugswarm.coverage.gradient import counts_around, has_parent
from slugswarm.coverage.guard.chain import is_likely, lower, open_above, unseen
from slugswarm.coverage.guard.marks import asks, may_ask, on_hearsay, sweeps
from slugswarm.coverage.model import Ground, Hail, View
from slugswarm.coverage.vouching import LONG_LOOKS, SHORT_LOOKS


class Cause(Enum):
    SHORT_VOUCH = auto()  # to the beacon below: your hidden sides are finished
    LONG_VOUCH = auto()  # to those beside: the beacon below is real, and does not need you
    ROUSE = auto()  # the sweep has come; or, to a beacon in a door, that it is the door


class Witness:
    """Calls once a cause has held for two looks in a row, and stays for long enough to be heard."""

    def __init__(self, sent: bool, expected: int | None = None) -> None:
        self._expected = expected  # the count below, as read from the cell before
        self._sent = sent  # by a beacon that asks; otherwise a long vouch is not worth a delay
        self.cause: Cause | None = None
        self._stay_looks = self._phase = 0

    def stays(self, view: View, count: int) -> bool:
        cause = cause_to_call(view, count, self._expected)
        return bool(self._stay_looks if cause is self.cause else self._looks_to_be_heard(cause))

    def call(self, view: View, count: int | None) -> Hail:
        known = count is not None and view.here.ground is not Ground.UNREADABLE
        cause = cause_to_call(view, count or 0, self._expected) if known else None
        if self.cause is Cause.LONG_VOUCH and not cause and not may_ask(view.here):
            self._phase += 1  # a misread, or a question just begun, must not break it off
            if self._phase <= SHORT_LOOKS:
                return Hail.VOUCH
        if cause is None or cause is not self.cause:
            self.cause, self._stay_looks, self._phase = cause, self._looks_to_be_heard(cause), 0
            return Hail.NONE
        self._stay_looks = max(self._stay_looks - 1, 0)
        if cause is not Cause.SHORT_VOUCH:
            self._phase = 0
            return Hail.ROUSE if cause is Cause.ROUSE else Hail.VOUCH
        self._phase = (self._phase + 1) % (2 * SHORT_LOOKS)
        return Hail.VOUCH if 0 < self._phase <= SHORT_LOOKS else Hail.NONE

    def _looks_to_be_heard(self, cause: Cause | None) -> int:
        if cause is Cause.LONG_VOUCH:
            return (LONG_LOOKS + 2) * self._sent
        return SHORT_LOOKS + 1 if cause else 0


def cause_to_call(view: View, count: int, expected: int | None) -> Cause | None:
    below, sides = view.here.signal, view.sides
    if below and below.count and view.at_door:
        return Cause.ROUSE
    if asks(below):
        finished = not (unseen(sides) or open_above(sides, count, sweeps(below)))
        return Cause.SHORT_VOUCH if finished else None
    if on_hearsay(below) and any(sweeps(sides[side].signal) for side in lower(sides, count)):
        return Cause.ROUSE
    if view.on_lattice and any(map(may_ask, sides)) and _needs_no_asker(view, count, expected):
        return Cause.LONG_VOUCH
    # The flyer in the way may not see the sweep, so this one calls to the beacon under that.
    in_the_way = (sides[side] for side in open_above(sides, count, True) if sides[side].mobile)
    return Cause.ROUSE if sweeps(below) and any(on_hearsay(c.signal) for c in in_the_way) else None


def _needs_no_asker(view: View, count: int, expected: int | None) -> bool:
    """Say whether the beacon below is real, and finished or watched by those that it hangs on."""
    below, sides = view.here.signal, view.sides
    finished = not open_above(sides, count, not below)
    if not below:
        return finished and not unseen(sides) and is_likely(view, count)
    if below.closed and finished:
        # Two counts from two cells may both be phantoms, if no second neighbour can tell.
        two_phantoms = expected is not None and len(counts_around(sides)) < 2
        return below.count == expected or (is_likely(view, count) and not two_phantoms)
    hangs_on_another = has_parent(view, count) and not any(
        may_ask(sides[side]) for side in lower(sides, count)
    )
    return view.at_door or (below.count == count and hangs_on_another)
