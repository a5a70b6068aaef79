"""The places layer: from lights and echoes to the view that a rule gets, however places are spaced.

It only reads. Nothing here waits, or sets a goal, so looking never moves the drone.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

from slugswarm.controllers.board import CRUISE_HEIGHT_M, CRUISE_MPS, LOW_HEIGHT_M, MAST_M, Board
from slugswarm.controllers.estimator import FILTER
from slugswarm.controllers.landing import LEVEL_FLOOR, Footing
from slugswarm.controllers.plane import Point, Points
from slugswarm.controllers.traffic import Manners, Traffic
from slugswarm.coverage.model import Cell, Hail, Signal, View
from slugswarm.perception.sight import Eye
from slugswarm.support.rotation import Vector


class Station(NamedTuple):
    """Where a flyer holds, in its own frame."""

    centre_m: Point = (0.0, 0.0)
    height_m: float = CRUISE_HEIGHT_M
    came_from: Point | None = None  # None while it has not left the door
    ground_m: float = 0.0
    low: bool = False  # it passes under other flyers


class Way(NamedTuple):
    """How to fly to one side."""

    target: Point
    height_m: float | None = None  # None keeps that of the station
    new: bool = False  # no drone is known to have flown it


class Step(NamedTuple):
    """The next of a way."""

    goal_m: Vector  # to fly straight to
    end_m: Vector  # of the whole way, which may have moved aside for something
    speed_mps: float = CRUISE_MPS
    crowded: bool = False  # there is no way round the other flyers


class Look(NamedTuple):
    """What a flyer makes of one look."""

    view: View  # its `hails` are the calls heard
    centre_m: Point  # of the place that it is over
    ways: tuple[Way, ...]  # to the view's sides
    height_m: float | None = None  # to hover at there; None keeps that of the station


class Surroundings(NamedTuple):
    """What a beacon makes of one look."""

    sides: list[Cell]
    unseen: set[int]  # the sides on which a flyer's vouch is better than its own sight
    overflown: bool
    calls: tuple[Hail, ...]  # of the flyers overhead and over the sides in turn


class Habits(NamedTuple):
    """What a spacing asks of the flying."""

    manners: Manners
    turning_rad_per_s: float = 0.0  # all the while, so that the rangers see every way
    first_look_s: float = 0.0  # more for the first look, while that turn begins
    passing_look_s: float = 0.0  # more for a look in passing, so that echoes come in
    least_claim_s: float = 0.0  # over a place, before it may be taken
    unsounded_s: float = FILTER.longest_unsounded_s  # with no ground in range, before it is lost


def calls_heard(calls: Iterable[int]) -> tuple[Hail, ...]:
    """Return calls as a rule gets them. One that could not be read is no call."""
    return tuple(Hail(call) if call else Hail.NONE for call in calls)


class Spacing(ABC):
    on_lattice: bool

    def __init__(self, board: Board, eye: Eye, cell_size_m: float, habits: Habits) -> None:
        self.board, self.eye, self.cell_size_m, self.habits = board, eye, cell_size_m, habits
        self.traffic = Traffic(board, eye, habits.manners)

    def glance(self) -> None:
        """Find the other flyers, and warn the estimator of them: they echo as walls do."""
        were_any = bool(self.traffic.others)
        self.traffic.glance()
        if were_any or self.traffic.others:
            self._heed_flyers()

    def _camera_m(self, facing: float, origin_m: Point = (0.0, 0.0)) -> Vector:
        x, y, z = self.board.position_m.tolist()
        return x - origin_m[0], y - origin_m[1], z + facing * MAST_M

    @abstractmethod
    def _heed_flyers(self) -> None: ...

    def feel_walls(self, station: Station, afresh: bool = False) -> None:  # noqa: B027
        """Take in the wall rangers, at the start of a look and a few times during it."""

    @abstractmethod
    def steer(self, station: Station, way: Way, passing: bool = False) -> Step | None:
        """Return how to go on, or None if the rangers have met something that bars the way.

        With `passing`, it may climb or sink to get past another flyer.
        """

    def may_be_overflown(self, way: Way) -> bool:
        """Say whether flyers on a way may be higher than the lower camera sees."""
        return False

    def turned_back(self, way: Way) -> None:  # noqa: B027
        """Learn that a crossing has failed."""

    def give_up(self, way: Way) -> None:  # noqa: B027
        """Learn that a place could not be reached."""

    def found_no_footing(self, station: Station) -> None:  # noqa: B027
        """Learn that a place would not hold the drone."""

    def height_m(self, station: Station) -> float:
        """Return how high to hover, low or not, as far as that can be said without a look."""
        return LOW_HEIGHT_M if station.low else CRUISE_HEIGHT_M

    def ground_m(self) -> float:
        """Return the height of the ground under the drone."""
        return 0.0

    def footing(self) -> Footing:
        """Return what ground will do for the next landing."""
        return LEVEL_FLOOR

    def has_room(self, at_m: Point) -> bool:
        """Say whether the walls let it hover at a point close to its station."""
        return True

    @abstractmethod
    def look(self, station: Station) -> Look:
        """Read the frames of the last codeword."""

    @abstractmethod
    def look_in_passing(self, station: Station) -> Look | None:
        """Read the frames of the way here, if they leave no side in doubt."""

    @abstractmethod
    def look_down(self, station: Station, under_a_flyer: bool) -> View | None:
        """Return the view from over a place that it means to land on, if that is truly empty."""

    def read_before(self, look: Look) -> dict[int, Signal]:
        """Return what the beacon on each side showed when last read, from wherever that was."""
        return {}

    @abstractmethod
    def landing_room(self, station: Station, spots: Points) -> Points:
        """Return the most room that spots (x, y, height from the station) may count as having."""

    @abstractmethod
    def look_around(self, station: Station, since_s: float, shown: Signal) -> Surroundings:
        """Read a beacon's frames."""
