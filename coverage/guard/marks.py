"""What a guarded beacon says with the arrow of its signal, for which it has no other use."""

from slugswarm.coverage.model import Cell, Ground, Signal

# On an open beacon
ASKS = 0  # about sides that it cannot see or does not trust
ANSWERS = 1  # to a higher beacon that asks: I am real, and have a way down of my own
SWEEPS = 2  # it is open for the last sweep, in which HEARSAY does not count as closed
RECHECKS = 3  # it both sweeps and asks
# On a closed one
HEARSAY = 1  # it, or a beacon above it, rests on a vouch that the sweep has yet to check


def asks(signal: Signal | None) -> bool:
    """No closed beacon shows these, so a misread state cannot hide a question."""
    return signal is not None and signal.arrow in (ASKS, RECHECKS)


def may_ask(cell: Cell) -> bool:
    """Say whether a side may be asking, though it cannot be seen."""
    return asks(cell.signal) if cell.signal else cell.ground is not Ground.WALL


def answers(signal: Signal | None) -> bool:
    return signal is not None and signal.arrow == ANSWERS and not signal.closed


def sweeps(signal: Signal | None) -> bool:
    return signal is not None and signal.arrow in (SWEEPS, RECHECKS)


def on_hearsay(signal: Signal | None) -> bool:
    return signal is not None and signal.arrow == HEARSAY and signal.closed


def holds_open(neighbour: Signal, count: int, sweeping: bool) -> bool:
    """Say whether a neighbouring beacon is a reason for one with this count to stay open."""
    unfinished = not neighbour.closed or (sweeping and neighbour.arrow == HEARSAY)
    return unfinished and neighbour.count > count
