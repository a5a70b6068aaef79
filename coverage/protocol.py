"""All that a drone says and hears, between its rule and its pilot. See docs/led-code.md.

A rule is written for the ideal grid, where every beacon sees its neighbours. This adds the calls
that make up for rubble and for free spacing, so a rule that knows nothing of them still flies.
The views that come in have every call that was heard in `hails`: overhead, then over each side.
"""

import sys
from collections.abc import Mapping, Set
from enum import Enum, auto
from types import MappingProxyType
from typing import NamedTuple

from slugswarm.coverage.model import (
    EMPTY,
    Action,
    Ground,
    Hail,
    Move,
    Rule,
    Settle,
    Signal,
    View,
    nothing_left_above,
)
from slugswarm.coverage.vouching import Recall, Vouches

#: Waits over one beacon for which a flyer looks again at once, if a call or a doubt is pending.
EAGER_WAITS = 10
#: Waits for which a flyer with no beacon below stays to say that its place is finished.
TELLING_WAITS = 1


class Pace(Enum):
    """When to look again."""

    AT_ONCE = auto()  # a signal that is just beginning, or an answer, is worth an early look
    EVERY_LOOK = auto()  # calls are counted in looks, so it keeps the beacons' own quick pace
    EVERY_STEP = auto()


class Wait(NamedTuple):
    """How a flyer stays put. It may look sooner if the way clears, unless it is calling."""

    call: Hail
    pace: Pace


class Protocol:
    """One drone's part in the conversation, from the door to its last signal."""

    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self.waits = 0  # in a row, over this place
        self.is_awaited = False  # a flyer may be spending its battery until this beacon looks again
        self._recall, self._vouches = Recall(), Vouches()
        self._own_move = False  # the last move was not the rule's choice

    @property
    def vouched(self) -> frozenset[int]:
        """The sides that this beacon takes on a flyer's vouch."""
        return self._vouches.sides

    def mobile(self, view: View) -> Action:
        """Choose what a flyer does."""
        action: Action = self._from_nowhere(view)
        self._own_move = action is not None
        action = action or self.rule.mobile(self._for_flyer(view))
        if action:
            self.waits, self._recall = 0, Recall()
        return action

    def wait(self, view: View, read_before: Mapping[int, Signal] = MappingProxyType({})) -> Wait:
        """Choose what a flyer calls, having stayed put on a full look.

        `read_before` holds what each side's beacon showed when last read, from wherever that was.
        """
        self.waits += 1
        below = view.here.signal
        known = self._recall.filled_in(view, read_before) if view.on_lattice else view
        call = self.rule.hail(self._for_flyer(known))
        if call is Hail.NONE and _nothing_to_do_here(view):
            # For a flyer that would come to see. It must stop before a beacon that reopens listens.
            return Wait(Hail.VOUCH, Pace.EVERY_LOOK if self.rule.uses_hails else Pace.EVERY_STEP)
        if view.here.ground is Ground.EMPTY and call is Hail.NONE:
            call = Hail.ROUSE  # which over an empty place means "stranded: settle here"
        if self.rule.uses_hails:
            return Wait(call, Pace.EVERY_LOOK)
        if below and below.closed and view.on_lattice and call is Hail.NONE:
            return Wait(Hail.VOUCH, Pace.EVERY_STEP)  # for a flyer from which rubble hides it
        in_doubt = not below or any(cell.ground is Ground.UNREADABLE for cell in view.sides)
        eager = self.waits <= EAGER_WAITS and (in_doubt or call is not Hail.NONE)
        return Wait(call, Pace.AT_ONCE if eager else Pace.EVERY_STEP)

    def done(self, action: Move | Settle) -> None:
        """Learn that an action was carried out."""
        if not self._own_move:
            self.rule.done(action)

    def landing(self, view: View, signal: Signal) -> Signal:
        """Choose what to show, on the last look before landing."""
        return self.rule.landing(view._replace(hails=None), signal)

    def beacon(self, view: View, shown: Signal, unseen: Set[int]) -> Signal:
        """Choose what a beacon shows. On the sides in `unseen` a flyer's sight beats its own."""
        calls, overflown = view.hails or (Hail.NONE,), view.here.mobile
        self._vouches.hear(calls[:1], unseen)
        if self.rule.uses_hails:  # it listens for itself
            signal = self.rule.beacon(view, shown)
            called = any(call is not Hail.NONE for call in calls)
            wanting = not signal.closed and (overflown or signal.arrow is not None)
            self.is_awaited = called or wanting
            return signal
        sides = self._vouches.applied_to(view.sides)
        signal = self.rule.beacon(view._replace(sides=sides, hails=None), shown)
        self.is_awaited = overflown and not (view.on_lattice or signal.closed)
        return signal

    def _for_flyer(self, view: View) -> View:
        return view._replace(hails=() if self.rule.uses_hails else None)

    def _from_nowhere(self, view: View) -> Action:
        """With no lattice and no beacon below, a flyer lands if it can, or makes for a beacon."""
        lost = view.here.ground is Ground.UNREADABLE and self.waits > EAGER_WAITS
        if view.on_lattice or view.at_door or not (lost or view.here.ground is Ground.EMPTY):
            return None
        beacons = [(side, cell.signal) for side, cell in enumerate(view.sides) if cell.signal]
        open_counts = [signal.count for _, signal in beacons if not signal.closed]
        if (
            open_counts and not lost and EMPTY in view.sides
        ):  # above them all, so that each waits for it
            return Settle(view.sides.index(EMPTY), Signal(max(open_counts) + 1))
        free = [(signal.closed, side) for side, signal in beacons if not view.sides[side].mobile]
        # One that has found nothing to do says so for a while, or the next would come to see too.
        nearest_open = next((side for side, signal in beacons if not signal.closed), None)
        followed = nearest_open is not None and view.sides[nearest_open].mobile
        if followed and self.waits < TELLING_WAITS and _nothing_to_do_here(view):
            return None
        return Move(min(free)[1]) if free else None


def _nothing_to_do_here(view: View) -> bool:
    """Say, with no lattice, whether a flyer is over a finished place, with a beacon or without."""
    below = view.here.signal
    if view.on_lattice or not (below.closed if below else view.here.ground is Ground.EMPTY):
        return False
    return nothing_left_above(view.sides, below.count if below else sys.maxsize)
