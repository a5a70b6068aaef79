"""What a pilot needs to know of places, however they are spaced."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from slugswarm.controllers.descent import Lander
from slugswarm.controllers.landing import Points
from slugswarm.controllers.manoeuvres import Flyer, Manoeuvre, Point
from slugswarm.coverage.model import Cell, Settle, Signal, View


class Surroundings(NamedTuple):
    """One look by a beacon."""

    sides: list[Cell]
    in_doubt: set[int]  # the sides on which a flyer's word is better than its own sight
    overflown: bool
    calls: tuple[int, ...]  # of the flyers overhead and over the sides in turn; 0 for none


class Claim(NamedTuple):
    """How an attempt to take a place ended."""

    taken: bool
    stayed: bool = False  # it was not empty, and the drone is over it now
    view: View | None = None  # from over the place, if it was taken


class Spacing(ABC):
    on_lattice: bool

    def __init__(self, flyer: Flyer, lander: Lander) -> None:
        self.flyer, self.lander, self.board, self.eye = flyer, lander, flyer.board, flyer.eye
        self.at_door = True
        flyer.barred = self.barred

    @abstractmethod
    def heed_flyers(self) -> None:
        """Warn the estimator of the flyers of the last glance, which echo as walls do."""

    @abstractmethod
    def barred(self, target: Point) -> bool:
        """Say whether the rangers meet something on the way to a place."""

    @abstractmethod
    def look(self, seconds: float) -> Manoeuvre[View]:
        """Watch for a while longer, and read the last word's length of frames."""

    @abstractmethod
    def look_in_passing(self, seconds: float) -> Manoeuvre[View | None]:
        """Read the frames of the way here, if they leave no side in doubt."""

    def try_in_passing(self, waits_s: tuple[float, ...]) -> Manoeuvre[View | None]:
        """Look in passing after each of some waits, until a look succeeds."""
        for wait_s in waits_s:
            if view := (yield from self.look_in_passing(wait_s)):
                return view
        return None

    def with_hearsay(self, view: View) -> View:
        """Clear what sides it can of those in doubt, for a rule whose beacons close for good."""
        return view

    @abstractmethod
    def place(self, side: int) -> Point:
        """Return where a side of the last view lies."""

    @abstractmethod
    def move(self, side: int) -> Manoeuvre[bool]: ...

    @abstractmethod
    def lean(self, view: View) -> None:
        """Shift a little: from there rubble may not be in the way, or two lights in line."""

    @abstractmethod
    def claim(self, action: Settle, view: View) -> Manoeuvre[Claim]:
        """Get over an empty place, begin to probe it, and make sure from there that it is empty."""

    @abstractmethod
    def landing_room(self, spots: Points) -> Points:
        """Return the most room that spots around the claimed place may count as having."""

    @abstractmethod
    def look_around(self, since_s: float, shown: Signal) -> Surroundings:
        """Read a beacon's frames."""
