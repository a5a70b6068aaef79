"""Choosing, by timing both ways, whether to hand a recurring job to a second thread.

Waking a thread takes from 0.1 ms to over 1 ms, as busy as the machine is, and the job may be less.
"""

from collections import deque

_ROUND, _TRIAL = 200, range(2, 10)  # these jobs of each round go the way that seems slower
_LONGEST_S = 0.02  # any more is compiling, say, and tells nothing of the next job


class Handover:
    def __init__(self) -> None:
        self._costs_s: dict[bool, deque[float]] = {way: deque(maxlen=16) for way in (True, False)}
        self._jobs, self._quicker, self._handed = 0, True, True

    def choose(self) -> bool:
        """Say whether to hand the next job over."""
        turn, self._jobs = self._jobs % _ROUND, self._jobs + 1
        if turn == _TRIAL.stop:
            handed, kept = (sum(costs) / len(costs) for costs in self._costs_s.values())
            self._quicker = handed <= kept
        self._handed = self._quicker != (turn in _TRIAL)
        self._costs_s[self._handed].append(0.0)
        return self._handed

    def charge(self, seconds: float) -> None:
        """Add time for which the last job held up this thread."""
        if costs_s := self._costs_s[self._handed]:
            costs_s[-1] += min(seconds, _LONGEST_S)
