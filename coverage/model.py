"""What an agent senses, what it can do, and the shape of a rule."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from enum import IntEnum
from random import Random
from typing import Any, NamedTuple, Self

#: A step towards each side in the agent's own frame: ahead, left, behind, right.
SIDES = ((1, 0), (0, 1), (-1, 0), (0, -1))


class Signal(NamedTuple):
    """What a beacon's light says."""

    count: int  # type: ignore[assignment]
    closed: bool = False
    arrow: int | None = None  # 0-3, for rules that mark a parent


class Ground(IntEnum):
    """What an agent makes of the floor of one cell."""

    WALL = 0
    EMPTY = 1
    BEACON = 2
    UNREADABLE = 3  # something is there: neither settle on it nor close on it
    VOUCHED = 4  # out of this beacon's sight, but a flyer saw that it is no reason to stay open


class Cell(NamedTuple):
    """One reading of one cell."""

    ground: Ground
    signal: Signal | None = None  # set exactly when ground is BEACON
    mobile: bool = False  # another agent flies there


WALL = Cell(Ground.WALL)
EMPTY = Cell(Ground.EMPTY)
UNREADABLE = Cell(Ground.UNREADABLE)
VOUCHED = Cell(Ground.VOUCHED)


class Hail(IntEnum):
    """A call: what a waiting flyer says to those in sight. The values are the LED code's."""

    VOUCH = 1  # the beacon below is no reason to stay open
    ROUSE = 2  # to the beacon below: look at your sides afresh
    NONE = 3


class _Floor(NamedTuple):
    here: Cell
    sides: tuple[Cell, ...]  # on the lattice four, in the order of SIDES
    at_door: bool = False  # the agent was let in at this cell and has not left it


class View(_Floor):
    """One look. For a beacon, `here` holds its own signal and whether an agent hovers above.

    Sides are ahead, left, behind and right in the agent's own frame. On the grid all frames agree;
    with physics they differ by quarter turns. With free spacing `on_lattice` is false, and there
    are any number of sides in no fixed order.

    It unpacks to `here, sides, at_door`. Whatever else it has is an attribute only.
    """

    on_lattice: bool  # if not, there are any number of sides, and none has an opposite
    #: None unless the rule's calls are carried. Then, for a beacon, what is called overhead and
    #: over each side; those left off the end are NONE. A flyer gets an empty tuple.
    hails: tuple[Hail, ...] | None

    def __new__(
        cls,
        here: Cell,
        sides: tuple[Cell, ...],
        at_door: bool = False,
        on_lattice: bool = True,
        hails: tuple[Hail, ...] | None = None,
    ) -> Self:
        view = tuple.__new__(cls, (here, sides, at_door))
        view.on_lattice, view.hails = on_lattice, hails
        return view

    @classmethod
    def _make(cls, iterable: Iterable[Any]) -> Self:  # type: ignore[override]
        return cls(*iterable)

    def _asdict(self) -> dict[str, Any]:
        return super()._asdict() | vars(self)

    def _replace(self, /, **changes: Any) -> Self:
        return type(self)(**self._asdict() | changes)

    def __eq__(self, other: object) -> bool:
        rest_alike = not isinstance(other, View) or vars(self) == vars(other)
        return rest_alike and tuple.__eq__(self, other) is True

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def __repr__(self) -> str:
        return f"View({', '.join(f'{key}={value!r}' for key, value in self._asdict().items())})"


class Move(NamedTuple):
    """Fly to the cell on one side."""

    side: int


class Settle(NamedTuple):
    """Land in the cell on one side, or in this one if `side` is None, and show `signal`."""

    side: int | None
    signal: Signal


#: None is "stay put".
Action = Move | Settle | None


class Rule(ABC):
    """One agent's coverage rule. Each agent has an instance of its own, which is its memory.

    Draw random numbers from `self.rng`, so that a seed repeats. These class attributes are false
    unless a rule sets them:

    - `uses_arrows`: its signals carry an arrow, which leaves the LED code fewer counts.
    - `needs_lattice`: it relies on four sides in a fixed order, so cannot run with free spacing.
    - `spares_may_leave`: no flyer is needed for long, so one whose battery runs down may fly out.
    - `uses_hails`: its flyers call through `hail`, and its beacons hear what is called overhead
      and over each side in `View.hails`, on the grid too.
    """

    uses_arrows = False
    needs_lattice = False
    spares_may_leave = False
    uses_hails = False

    def __init__(self, rng: Random) -> None:
        self.rng = rng

    @abstractmethod
    def mobile(self, view: View) -> Action:
        """Choose, at each look of a flyer, a `Move`, a `Settle`, or None to stay put.

        The action may fail, as when a rival takes the cell, so record it only in `done`.
        """

    @abstractmethod
    def beacon(self, view: View, shown: Signal) -> Signal:
        """Choose, at each look of a beacon, what it shows next."""

    def done(self, action: Move | Settle) -> None:  # noqa: B027
        """Learn that the action just chosen was carried out.

        With physics a `Settle` can end as `done(Move(side))`, if a beacon was hidden there.
        """

    def watches(self, shown: Signal) -> bool:
        """Say whether a beacon showing this still has to look around: by default, if open."""
        return not shown.closed

    def vouches(self, view: View) -> bool:
        """Say whether the beacon below a flyer would close if it saw what the flyer sees.

        It is asked with physics, after `mobile`. With no lattice nothing else can close a beacon,
        so there the default is SLUG's condition.
        """
        return not view.on_lattice and would_close(view)

    def hail(self, view: View) -> Hail:
        """Say what a flyer calls, having just chosen to stay put: VOUCH if it `vouches`."""
        return Hail.VOUCH if self.vouches(view) else Hail.NONE

    def landing(self, view: View, signal: Signal) -> Signal:
        """Choose what to show, after `done`, on the last look before landing. Physics only."""
        return signal

    def corrupt(self) -> None:  # noqa: B027
        """Scramble whatever a flying agent remembers, when `faults.corrupt` strikes."""

    def at_rest(self) -> bool:
        """Say whether, having just done nothing, it would do nothing on the same view again."""
        return False


_EMPTY, _UNREADABLE = Ground.EMPTY, Ground.UNREADABLE  # looking up an enum member is slow


def nothing_left_above(sides: Sequence[Cell], count: int) -> bool:
    """The closing condition: no neighbour may be empty, and every higher one is closed."""
    for ground, signal, _ in sides:
        if signal:
            if signal.count > count and not signal.closed:
                return False
        elif ground is _EMPTY or ground is _UNREADABLE:
            return False
    return True


def would_close(view: View) -> bool:
    """Say whether a flyer sees an open beacon below that meets the closing condition."""
    below = view.here.signal
    return bool(below and not below.closed and nothing_left_above(view.sides, below.count))


def opposite(side: int) -> int:
    """Return the side that leads back after a move to `side`."""
    return (side + 2) % 4
