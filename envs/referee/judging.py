"""Judging a run from the true state, the same way at every fidelity. No drone hears any of it."""

from collections.abc import Collection, Mapping

from slugswarm.coverage.model import Cell, Ground, Signal
from slugswarm.envs.settings.schema import Settings
from slugswarm.worlds.plan import STEPS, FloorPlan

Place = tuple[int, int]  # (row, column)

PLACES_NAMED = 3


def grade(truth: Signal | None, reading: Cell) -> str:
    """Return which of READ_KINDS a reading is. "Unreadable" is that whatever the cell holds."""
    if reading.ground in (Ground.UNREADABLE, Ground.VOUCHED):
        return "unreadable"
    seen = reading.signal
    if truth is None:
        return "empty" if seen is None else "phantom"
    if seen is None:
        return "missed"
    if seen.count != truth.count or (truth.arrow is not None and seen.arrow != truth.arrow):
        return "wrong_count"
    return "correct" if seen.closed == truth.closed else "wrong_state"


class Watchdog:
    """Ends a run that has set no new record for too long.

    The records are cells covered, beacons closed, and drones at work (a second layer filling).
    Each has a ceiling, so a run that opens and closes, or crashes and refills, for ever also ends.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._covered = self._closed = self._at_work = self._deaths = 0
        self._progress_step = 0.0
        self.reason = ""  # why it expired

    @property
    def patience(self) -> int:
        """Steps allowed: by default, for many drones to enter and one to tour what is covered."""
        settings = self._settings
        toured = self._covered - self._deaths
        return settings.patience or 50 + 20 * settings.entry_interval + 2 * toured

    def expired(self, step: float, covered: int, closed: int, flying: int, deaths: int = 0) -> bool:
        """Take the present numbers. `deaths` is BeaconDeaths.died: refilling those is progress."""
        self._deaths = deaths
        if covered + deaths > self._covered:
            # What reopened to call for a new beacon has to close again, which is progress too.
            self._covered, self._closed, self._progress_step = covered + deaths, closed, step
        if closed > self._closed:
            self._closed, self._progress_step = closed, step
        if covered + flying > self._at_work:
            self._at_work, self._progress_step = covered + flying, step
        if 0 < self._settings.max_steps <= step:
            self.reason = f"Reached max_steps = {self._settings.max_steps}"
        elif step - self._progress_step >= self.patience:
            self.reason = f"No progress since step {self._progress_step:.0f}"
        return bool(self.reason)

    def outcome(self, entered: int, step: float) -> str:
        """Return how an expired run ends, given how many drones have entered."""
        stalled = step - self._progress_step >= self.patience
        spent = 0 < self._settings.faults.stock <= entered
        return "out_of_drones" if stalled and spent else "timeout"


def doors_closed(plan: FloorPlan, beacons: Mapping[Place, Signal]) -> bool:
    """Say whether the operator sees the end. `beacons` holds the working ones."""
    return all(door in beacons and beacons[door].closed for door in plan.entries)


def verdict(plan: FloorPlan, covered: int) -> str:
    """Return the outcome of a run whose doors all show closed."""
    return "complete" if covered == plan.cells else "false_completion"


def _named(places: Collection[Place]) -> str:
    first = "; ".join(f"row {row}, col {col}" for row, col in list(places)[:PLACES_NAMED])
    more = len(places) - PLACES_NAMED
    return f"{first}; and {more} more" if more > 0 else first


def where_dark(plan: FloorPlan, beacons: Mapping[Place, Signal]) -> str:
    """Return a sentence on where the uncovered part begins, or nothing if there is none."""
    dark = plan.cells - len(beacons)
    edge = {door for door in plan.entries if door not in beacons}
    for row, col in beacons:
        for joined, (down, right) in zip(plan.open_sides[row, col], STEPS, strict=True):
            if joined and (row + down, col + right) not in beacons:
                edge.add((row + down, col + right))
    if not edge:
        return ""
    are = "is" if dark == 1 else "are"
    return f"{dark} of {plan.cells} cells {are} dark, beginning at {_named(sorted(edge))}."


def where_stuck(
    plan: FloorPlan,
    beacons: Mapping[Place, Signal],
    flyers: Collection[Place],
    reason: str,
    dark: str | None = None,
) -> str:
    """Return sentences on where a run stopped. `reason` is the watchdog's.

    `dark` says what is not covered, where cells do not decide that.
    """
    sentences = [f"{reason}.", dark or where_dark(plan, beacons) or "Every cell is covered."]
    still_open = [place for place, signal in beacons.items() if not signal.closed]
    if still_open:
        top = max(still_open, key=lambda place: beacons[place].count)
        sentences.append(f"The highest open beacon is at {_named([top])}.")
    if flyers:
        ahead = sorted(flyers, key=lambda at: -beacons[at].count if at in beacons else -(2**31))
        sentences.append(f"Drones hover at {_named(ahead)}.")
    else:
        sentences.append("No drone is flying.")
    return " ".join(sentences)
