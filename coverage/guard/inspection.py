"""Inspection turns a side that may be wrong for good into one that cannot be seen.

Looking again cannot cure such an error, and a flyer overhead shares it. So a beacon trusts a side
only once that has done what no phantom or garbled light would.
"""

from collections.abc import Sequence
from enum import Enum, auto

from slugswarm.coverage.guard.marks import answers, asks, may_ask
from slugswarm.coverage.model import UNREADABLE, WALL, Cell, Ground, Signal, View

#: Looks in a row for which a lower beacon must answer. The first may be meant for another.
ANSWER_LOOKS = 2


def may_inspect(view: View) -> bool:
    """Say whether a flyer can be sent over a doubtful side, and be heard from there."""
    return view.on_lattice and view.hails is not None


class Trust(Enum):
    """What a side has done. The last two are not trusted."""

    NEW = auto()  # nothing yet
    SOUND = auto()  # it read empty twice, and so will be seen to fill
    CHILD = auto()  # it was seen to fill with a higher beacon, or to close; it may hang on this one
    ELDER = auto()  # it is lower and has a way down of its own: the way in, or it answered
    WATCHED = auto()  # it shows an open beacon, not seen to land, which may yet be seen to close
    DOUBTED = auto()


_NEW, _SOUND, _CHILD, _ELDER, _WATCHED, _DOUBTED = Trust  # looking up an enum member is slow
UNTRUSTED = (_WATCHED, _DOUBTED)


class Side:
    def __init__(self, trust: Trust = Trust.NEW, foreseen: int | None = None) -> None:
        self.trust, self._foreseen = trust, foreseen  # a count that the flight here bears out
        self._count: int | None = None  # as last believed
        self._open_count: int | None = None  # as last read open, since it may close unconfirmed
        self._answer_looks = 0

    def trusted(self, reading: Cell, belief: Cell, shown: Signal) -> Cell:
        """Take in a look. Return the belief, UNREADABLE if it is in doubt, or WALL if moot."""
        if reading.signal and not reading.signal.closed:
            self._open_count = reading.signal.count
        elif reading.ground is Ground.EMPTY:
            self._open_count = None
            if self._count is None and self.trust in (_NEW, _CHILD):
                # One look may be a misread, so it earns trust only for what holds this one open.
                self.trust = _CHILD if self.trust is _NEW else _SOUND
        if not (signal := belief.signal):
            return WALL if self.trust is _ELDER else belief
        if signal.count != self._count:
            self.trust, self._count = self._on_new_count(signal, shown), signal.count
        higher = signal.count > shown.count
        if (self.trust is _SOUND and higher) or (self.trust is _WATCHED and signal.closed):
            self.trust = _CHILD
        if self.trust is _SOUND or self.trust is (_CHILD if higher else _ELDER):
            return belief
        if self.trust is _ELDER or (self.trust is _CHILD and signal.closed):
            return WALL
        answered = asks(shown) and answers(reading.signal) and not higher
        self._answer_looks = self._answer_looks + 1 if answered else 0
        if self._answer_looks < ANSWER_LOOKS:
            return UNREADABLE
        self.trust, self._answer_looks = _ELDER, 0
        return belief

    def inspected(self, belief: Signal, count: int, sweeping: bool) -> None:
        """Take in a long vouch, which either bears out the belief or overrules it."""
        if belief.count <= count and not belief.closed:
            self.trust = _ELDER
        elif belief.count > count and belief[1:] == (True, None) and not sweeping:
            self.trust = _CHILD  # a mark can be an open beacon's, and in the sweep it may reopen
        else:
            self.trust = _DOUBTED

    def _on_new_count(self, signal: Signal, shown: Signal) -> Trust:
        foreseen = self.trust is _NEW and signal == Signal(self._foreseen or -1)
        way_in = self.trust is _ELDER and self._count is None
        has_risen = signal.count == shown.count + 1
        may_be_door = signal.count == 1 and shown.count > 2  # and have landed on a misread count
        if foreseen or (way_in and not (has_risen or may_be_door)):
            return _ELDER
        if signal.closed and signal.count != self._open_count:
            return _DOUBTED  # a beacon is born open, and opens to change its count
        return self.trust if self.trust in (_SOUND, _CHILD) else _WATCHED


def has_way_down(readings: Sequence[Cell], trusted: Sequence[Cell], count: int) -> bool:
    """Say whether a beacon may answer. A parent that asks must not take the answer."""
    return not count or any(
        now.signal
        and known.signal
        and now.signal.count == known.signal.count < count
        and not may_ask(now)
        for now, known in zip(readings, trusted, strict=True)
    )
