"""Adding up where the time goes."""

from collections import defaultdict
from collections.abc import Callable
from time import perf_counter


class Stopwatch:
    def __init__(self, clock: Callable[[], float] = perf_counter) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self._clock, self._last = clock, clock()

    def start(self) -> None:
        self._last = self._clock()

    def lap(self, stage: str) -> None:
        """Charge the time since the last lap, or the start, to a stage."""
        now = self._clock()
        self.seconds[stage] += now - self._last
        self._last = now
