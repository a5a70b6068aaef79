"""Confirming turns errors that come and go into delay."""

from collections.abc import Sequence

from slugswarm.coverage.model import EMPTY, Cell, Ground, Signal

#: Looks in a row that a new reading needs: at first, and once the beacon has caught its eyes lying.
TRUSTING_LOOKS, WARY_LOOKS = 2, 4
#: A side is taken for dark after this many unreadable looks in a row. Fewer say nothing.
BLIND_LOOKS = 10

_UNREADABLE = Ground.UNREADABLE  # looking up an enum member is slow


class Beliefs:
    """What a beacon believes of each side's floor. Every side begins as dark."""

    def __init__(self) -> None:
        self.sides: list[Cell] = []
        self.looks = TRUSTING_LOOKS
        self._rivals: dict[int, tuple[Cell, int]] = {}  # by side, with their looks in a row
        self._blind: dict[int, int] = {}  # unreadable looks in a row

    def update(self, readings: Sequence[Cell]) -> bool:
        """Take in one look, and say whether it changed any belief."""
        before = self.sides.copy()
        self.sides += [EMPTY] * (len(readings) - len(before))
        blind, self._blind = self._blind, {}
        for side, reading in enumerate(readings):
            held, ground, signal = self.sides[side], reading.ground, reading.signal
            if ground is not _UNREADABLE:
                if signal != held.signal or ground is not held.ground or side in self._rivals:
                    self._weigh(side, Cell(ground, signal))
            elif held.signal and (looks := blind.get(side, 0) + 1) < BLIND_LOOKS:
                self._blind[side] = looks
            elif held.signal:
                self.sides[side] = EMPTY
        return self.sides != before

    def steady(self) -> bool:
        """Say whether the last look agreed with every belief."""
        return not (self._rivals or self._blind)

    def _weigh(self, side: int, reading: Cell) -> None:
        if reading.signal and not reading.signal.closed:  # its marks change too often to confirm
            reading = Cell(reading.ground, Signal(reading.signal.count))
        rival, looks = self._rivals.pop(side, (None, 0))
        if reading == self.sides[side]:
            self.looks = min(self.looks + bool(rival), WARY_LOOKS)  # a rival was a misread, then
        elif reading == rival and looks + 1 >= self.looks:
            self.sides[side] = reading
        else:
            self._rivals[side] = reading, looks + 1 if reading == rival else 1
