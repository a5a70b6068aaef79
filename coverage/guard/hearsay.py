"""Vouching, and the last sweep, stand in for a side that cannot be seen.

A beacon cannot see such a side die or reopen. So it closes on hearsay, as does every beacon on the
way down, and a door that would close so has them all ask once more.
"""

from collections.abc import Sequence, Set

from slugswarm.coverage.guard.chain import lower
from slugswarm.coverage.guard.marks import HEARSAY, on_hearsay, sweeps
from slugswarm.coverage.model import Cell, Hail, Signal, View
from slugswarm.coverage.vouching import SHORT_LOOKS, Vouches

#: Looks in a row that rouse a beacon. A stranded flyer makes the same call, but briefly.
ROUSE_LOOKS = 2


class Hearsay:
    def __init__(self) -> None:
        self.sweeping = False
        self.asked_looks = self.roused_looks = 0
        self._vouches = Vouches()
        self.vouched: dict[int, int | None] = {}  # the count that each such side showed then

    def hear_rousing(self, view: View, shown: Signal) -> None:
        """Join the sweep if it has come, by a lower beacon or a flyer's call."""
        if self.sweeping or (shown.closed and not on_hearsay(shown)):
            self.roused_looks = 0
            return
        calls = view.hails or ()
        called = Hail.ROUSE in (calls if shown.closed else calls[:1])
        seen = any(sweeps(view.sides[side].signal) for side in lower(view.sides, shown.count))
        self.roused_looks = min(self.roused_looks + 1, ROUSE_LOOKS) if called or seen else 0
        if self.roused_looks == ROUSE_LOOKS and (seen or shown.closed):
            self.begin_sweep()

    def begin_sweep(self) -> None:
        self.sweeping, self._vouches, self.vouched = True, Vouches(), {}
        self.asked_looks = self.roused_looks = 0

    def hear_vouches(
        self, calls: Sequence[Hail], believed: Sequence[Cell], hidden: Set[int], doubts: Set[int]
    ) -> Set[int]:
        """Return the sides newly vouched for. A vouch lasts until its side's count changes."""
        counts = [cell.signal.count if cell.signal else None for cell in believed]
        kept = self._vouches.sides = frozenset(s for s, n in self.vouched.items() if counts[s] == n)
        # A call is an answer only once the flyer has had the time to see the question.
        heard = calls if self.asked_looks == SHORT_LOOKS else ()
        self._vouches.hear(heard, hidden, doubts)
        self.vouched = {side: counts[side] for side in self._vouches.sides}
        return self._vouches.sides - kept

    def closing_mark(self, trusted: Sequence[Cell], count: int) -> int | None:
        above = (cell.signal for cell in trusted if cell.signal and cell.signal.count > count)
        on_trust = self.vouched or any(map(on_hearsay, above))
        return HEARSAY if on_trust and not self.sweeping else None
