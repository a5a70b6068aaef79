"""Spoiling readings on purpose: injected faults, and error rates measured with the camera."""

from itertools import accumulate
from random import Random

from slugswarm.coverage.model import Cell, Ground, Signal
from slugswarm.envs.faults.error_model import READERS, ErrorRates, load_error_model
from slugswarm.envs.settings.schema import FaultSettings
from slugswarm.support.errors import InputError

COUNT_BITS = 8

_BEACON_ERRORS = ErrorRates._fields[:4]
_EMPTY = Ground.EMPTY  # looking up an enum member is slow


def _injected(faults: FaultSettings) -> ErrorRates:
    third = faults.misread / 3
    rates = ErrorRates(
        faults.unreadable,
        faults.missed + third,
        faults.wrong_count + third,
        faults.wrong_state + third,
        faults.phantom + faults.misread,
    )
    if not rates.possible():
        raise InputError("faults.misread and the single kinds of misread add up to more than 1")
    return rates


def _stacked(injected: ErrorRates, measured: ErrorRates) -> ErrorRates:
    """Let the measured errors strike the readings that the injected ones spare."""
    spared = [1 - sum(injected[:4])] * 4 + [1 - injected.phantom]
    return ErrorRates(*(a + s * b for a, s, b in zip(injected, spared, measured, strict=True)))


def _spoiled(cell: Cell, kind: str, bits: int) -> Cell:
    """Return a wrong reading. `bits` is COUNT_BITS + 1 random bits, which settle its details."""
    signal = cell.signal
    if signal is None:
        return Cell(Ground.BEACON, Signal(bits >> 1, bool(bits & 1)), cell.mobile)
    if kind == "unreadable":
        return Cell(Ground.UNREADABLE, None, cell.mobile)
    if kind == "missed":
        return Cell(_EMPTY, None, cell.mobile)
    if kind == "wrong_count":
        signal = Signal(signal.count ^ (1 << bits % COUNT_BITS), signal.closed, signal.arrow)
    else:
        signal = Signal(signal.count, not signal.closed, signal.arrow)
    return Cell(cell.ground, signal, cell.mobile)


class Misreads:
    """Stands between the truth, or a decoder, and a rule. Walls and flying agents read true."""

    def __init__(self, faults: FaultSettings, seed: int, measured: bool = True) -> None:
        """`measured=False` leaves out `faults.error_model`, for runs with a real decoder."""
        injected = _injected(faults)
        model = load_error_model(faults.error_model) if measured and faults.error_model else {}
        rates = {r: _stacked(injected, model.get(r, ErrorRates())) for r in READERS}
        self._bounds = {reader: tuple(accumulate(rates[reader][:4])) for reader in READERS}
        self._phantom = {reader: rates[reader].phantom for reader in READERS}
        self._persistent = faults.persistent
        self._fixed: dict[tuple[int, int], tuple[str, int] | None] = {}
        self._seed = seed
        self._rng = Random(f"misreads {seed}")
        self.random = any(any(r) for r in rates.values())  # two looks at one thing may differ
        self.active: bool = faults.persistent > 0 or self.random

    def apply(self, cell: Cell, reader: str, pair: tuple[int, int]) -> Cell:
        """Return what a "flyer" or "beacon" in cell pair[0] makes of the cell pair[1]."""
        is_bare = cell.signal is None
        if is_bare and cell.ground is not _EMPTY:
            return cell
        if self._persistent:
            try:
                error = self._fixed[pair]
            except KeyError:
                error = self._fixed[pair] = self._fixed_error(pair)
            if error:
                return _spoiled(cell, *error)
        draw = self._rng.random()
        if is_bare:
            if draw >= self._phantom[reader]:
                return cell
            kind = "phantom"
        else:
            bounds = self._bounds[reader]
            if draw >= bounds[-1]:
                return cell
            kind = next(k for k, bound in zip(_BEACON_ERRORS, bounds, strict=True) if draw < bound)
        return _spoiled(cell, kind, self._rng.getrandbits(COUNT_BITS + 1))

    def _fixed_error(self, pair: tuple[int, int]) -> tuple[str, int] | None:
        # Seeded by the pair, so that one seed spoils the same pairs under every rule.
        rng = Random(f"persistent {self._seed} {pair[0]} {pair[1]}")
        error = rng.choice(_BEACON_ERRORS[1:]), rng.getrandbits(COUNT_BITS + 1)
        return error if rng.random() < self._persistent else None
