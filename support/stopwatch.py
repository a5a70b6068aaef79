"""Adding up where the time goes."""

from collections import defaultdict
from time import perf_counter


class Stopwatch:
    def __init__(self) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self._last = perf_counter()

    def start(self) -> None:
        self._last = perf_counter()

    def lap(self, stage: str) -> None:
        """Charge the time since the last lap, or the start, to a stage."""
        now = perf_counter()
        self.seconds[stage] += now - self._last
        self._last = now
