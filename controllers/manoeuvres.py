"""Holding a station, and crossing to the next among other drones.

A manoeuvre is a generator that yields how long to wait, in seconds, before it goes on. On a drone
it is a plain function that sleeps. Its time limits are fields of the records here.
"""

import math
from collections.abc import Callable, Generator
from random import Random
from typing import NamedTuple, TypeVar

from slugswarm.controllers.plane import Point
from slugswarm.controllers.reflexes import Dodger
from slugswarm.controllers.spacing.base import Look, Spacing, Station, Step, Way
from slugswarm.perception.lens import DOWN, UP
from slugswarm.perception.sight import GLANCE_S
from slugswarm.support.rotation import Vector

Outcome = TypeVar("Outcome")
Manoeuvre = Generator[float, None, Outcome]

LEAN = 0.16  # of a cell: how far it shifts for another view


class Crossing(NamedTuple):
    arrived_m: float = 0.11  # from here the rest is braking, and the frames are good to read
    arrived_over_m: float = 0.2  # likewise, of a climb or a descent
    halted_m: float = 0.05  # so near its goal and not yet arrived, it is holding still
    braking_m: float = 0.28  # from cruising speed, with the lags of its reference
    start_s: float = 0.5  # it waits this long for the last drone, which may be on its way out
    longest_s: float = 14.0  # of a crossing with its halts, after which it is a stalemate
    unseen_s: float = 3.0  # at one point, waiting to see the way on: then it never will
    passes_after: int = 3  # setbacks: by then the flyer in its way is waiting for this one
    gives_up_after: int = 8  # and by then it cannot be passed
    look_up_s: float = 0.35  # for the exposure to settle, and two glances
    queue_s: float = 2.5  # for which it then watches one that is in its way, to follow it at once
    halt_s: tuple[float, float] = (1.0, 2.5)  # at random, so that one of two turns back first
    back_off_s: tuple[float, float] = (0.0, 1.2)  # likewise, so that the two do not meet again


class Holding(NamedTuple):
    on_station_m: float = 0.2  # a lean, and the sway of a hover
    arrival_s: float = 4.0  # more than any change of height takes
    at_height_m: float = 0.08  # the rest of a climb is made on the way
    headroom_m: float = 0.3  # left under what the up ranger meets: a ceiling sucks at rotors
    headroom_s: float = 20.0  # a flyer overhead moves on within this; what stays is a ceiling
    lean_rad: float = 1.4  # either way of the side in doubt, since rubble may be on the line
    lean_clear_m: float = 0.5  # it leans no nearer to a flyer than this
    off_floor_s: float = 7.0  # over rubble, one down beam lets a hover creep up out of sight
    floor_circle_m: float = 0.15  # so it then circles by more than a brick, to find the floor


CROSSING, HOLDING = Crossing(), Holding()


class Flyer:
    """Flies one drone from place to place, by its own estimate of where they are."""

    def __init__(self, spacing: Spacing, rng: Random) -> None:
        self.board, self._spacing, self._rng = spacing.board, spacing, rng
        self.eye, self.station = spacing.eye, Station()
        self._dodger = None if spacing.on_lattice else Dodger(self.board)
        self._floor_s = 0.0  # when it last saw or sought the floor
        self._setbacks = 0  # crossings given up since the last that succeeded
        self.board.control["turning"] = spacing.habits.turning_rad_per_s
        self.hover()

    @property
    def at_m(self) -> Point:
        x, y, _ = self.board.position_m.tolist()
        return x, y

    @property
    def on_station(self) -> bool:
        return math.dist(self.at_m, self.station.centre_m) < HOLDING.on_station_m

    @property
    def has_halted(self) -> bool:
        return math.dist(self.at_m, self.board.control["goal"][:2]) < CROSSING.halted_m

    def glance(self, landing: bool = False) -> None:
        """Find the other flyers, and keep out of their way.

        One that has to step aside from its station gives that up, or two would both come back.
        """
        self._spacing.glance()
        station, goal_m = self.station, self.board.control["goal"]
        aside_m = self._dodger and self._dodger.glance(self._spacing.traffic.others, station.low)
        if (
            aside_m
            and not landing
            and math.dist(goal_m[:2], station.centre_m) < HOLDING.on_station_m
        ):
            self.centre_on(aside_m)
            goal_m[:2] = aside_m

    def centre_on(self, centre_m: Point) -> None:
        """Take another point for its station's, from the next hover on."""
        self.station = self.station._replace(centre_m=centre_m)

    def move_over(self, look: Look) -> None:
        """Centre on the beacon that a look found below, unless another flyer is over that."""
        height_m = self.station.height_m if look.height_m is None else look.height_m
        if not self._has_a_rival((*look.centre_m, height_m)):
            self.station = self.station._replace(centre_m=look.centre_m, height_m=height_m)
        self.sound()

    def sound(self) -> None:
        """Note how high the ground is at its station."""
        self.station = self.station._replace(ground_m=self._spacing.ground_m())

    def hover(self, aside_m: Point = (0.0, 0.0), height_m: float | None = None) -> None:
        if height_m is not None:
            self.station = self.station._replace(height_m=height_m)
        self.board.control["circle_m"] = 0.0
        x, y = self.station.centre_m
        self.board.go(x + aside_m[0], y + aside_m[1], self.station.height_m)

    def lean(self, towards: list[Point]) -> None:
        """Shift a little: from there rubble may not be in the way, or two lights in line."""
        (x, y), rng, spacing = self.station.centre_m, self._rng, self._spacing
        angles = [math.atan2(to_y - y, to_x - x) for to_x, to_y in towards]
        angle = rng.choice(angles) if angles else rng.uniform(0, math.tau)
        angle += rng.uniform(-HOLDING.lean_rad, HOLDING.lean_rad)
        dx, dy = (LEAN * spacing.cell_size_m * way(angle) for way in (math.cos, math.sin))
        gaps_m = (math.dist(at[:2], (x + dx, y + dy)) for at in spacing.traffic.places_m())
        clear = all(gap_m > HOLDING.lean_clear_m for gap_m in gaps_m)
        self.hover((dx, dy) if clear and spacing.has_room((x + dx, y + dy)) else (0.0, 0.0))

    def seek_floor(self) -> None:
        """Now and then, circle until the next hover."""
        board = self.board
        if board.estimate["ground_m"] == 0:
            self._floor_s = board.now_s
        elif board.now_s - self._floor_s > HOLDING.off_floor_s:
            self._floor_s, board.control["circle_m"] = board.now_s, HOLDING.floor_circle_m

    def until(self, condition: Callable[[], bool], longest_s: float) -> Manoeuvre[bool]:
        """Wait for something, and say whether it came in time."""
        deadline_s = self.board.now_s + longest_s
        while not condition():
            if self.board.now_s > deadline_s:
                return False
            yield GLANCE_S
        return True

    def arrive(self, within_m: float, longest_s: float = HOLDING.arrival_s) -> Manoeuvre[bool]:
        goal, position_m = self.board.control["goal"].tolist(), self.board.position_m
        return self.until(lambda: math.dist(position_m.tolist(), goal) <= within_m, longest_s)

    def keep_low(self, low: bool) -> Manoeuvre[None]:
        """Sink to pass under other flyers, or rise again."""
        self.station = self.station._replace(low=low)
        height_m = self._spacing.height_m(self.station)
        if (climb_m := height_m - self.station.height_m) > 0:
            needs_m, sensors = climb_m + HOLDING.headroom_m, self.board.sensors
            yield from self.until(lambda: sensors["up_m"] > needs_m, HOLDING.headroom_s)
        self.hover(height_m=height_m)
        yield from self.arrive(HOLDING.at_height_m)

    def rise_to(self, station: Station) -> Manoeuvre[None]:
        """Come back up from a landing that it has given up, as far as there is room."""
        self.board.control["turning"] = self._spacing.habits.turning_rad_per_s
        headroom_m = float(self.board.sensors["up_m"]) - HOLDING.headroom_m
        height_m = min(station.height_m, self._position_m[2] + max(headroom_m, 0.0))
        self.station = station._replace(centre_m=self.at_m, height_m=height_m)
        self.hover()
        yield from self.arrive(CROSSING.arrived_over_m)

    def cross(self, way: Way) -> Manoeuvre[bool]:
        """Fly to a place, watching all the way. Say whether it got there."""
        self.board.control["circle_m"] = 0.0
        if self._spacing.may_be_overflown(way) and not self.station.low:
            yield from self._look_up(way)
        started = yield from self.until(lambda: bool(self._step(way)), CROSSING.start_s)
        arrived = started and (yield from self._fly(way))
        self.hover()
        if arrived:
            self._setbacks, self._floor_s = 0, self.board.now_s
            return True
        self._setbacks += 1
        self._spacing.turned_back(way)
        if self._setbacks >= CROSSING.gives_up_after:
            self._spacing.give_up(way)
        if started:
            yield self._rng.uniform(*CROSSING.back_off_s)
        return False

    def _look_up(self, way: Way) -> Manoeuvre[None]:
        """Find the flyers above with the upper camera. The lower one loses its tracks meanwhile."""
        traffic = self._spacing.traffic
        self.eye.open(UP)
        traffic.looks_up = True
        yield CROSSING.look_up_s
        yield from self.until(lambda: not self._waits_for_a_flyer(way), CROSSING.queue_s)
        self.eye.open(DOWN)
        traffic.looks_up = False
        yield 2 * GLANCE_S

    def _fly(self, way: Way) -> Manoeuvre[bool]:
        """Go on or turn back, by the same rules: its old place may be taken. Say which.

        With both ways shut it halts. With no lattice any point will do for a station, so it then
        takes the one where it is, and looks for a third way.
        """
        board, spacing, station = self.board, self._spacing, self.station
        ahead, behind = way, Way(station.centre_m, station.height_m)
        deadline_s = math.inf if spacing.on_lattice else board.now_s + CROSSING.longest_s
        turn_s: float | None = None  # set while it has halted
        end_m: Vector | None = None
        moved_m, moved_s = self._position_m, board.now_s
        while not (end_m and self._has_reached(end_m)):
            if step := self._step(ahead):
                turn_s, end_m = None, step.end_m
                safe_mps = spacing.traffic.safe_speed_mps(step.goal_m[:2])
                board.go(*step.goal_m, min(step.speed_mps, safe_mps))
            elif turn_s is None:
                board.go(
                    *self.at_m, station.height_m if spacing.on_lattice else self._position_m[2]
                )
                turn_s = board.now_s + self._rng.uniform(*CROSSING.halt_s)
                if ahead is way and self._still_holds(behind.target):
                    turn_s = board.now_s
            if not step or math.dist(self._position_m, moved_m) > CROSSING.arrived_m:
                moved_m, moved_s = self._position_m, board.now_s
            if board.now_s > deadline_s or (
                not spacing.on_lattice and board.now_s > moved_s + CROSSING.unseen_s
            ):
                if step:
                    spacing.give_up(ahead)
                self._stop_at(self._position_m)
                return False
            if turn_s is not None and board.now_s >= turn_s:
                # From higher up it may see a flyer that it could not from its station.
                climbed = self._position_m[2] > station.height_m + CROSSING.arrived_over_m
                looks_here = climbed and self.on_station and spacing.steer(self.station, ahead)
                if not looks_here and (step := self._step(behind)):
                    ahead, behind, turn_s, end_m = behind, ahead, None, step.end_m
                    continue
                if not spacing.on_lattice:
                    self._stop_at(self._position_m)
                    return False
            yield GLANCE_S
        self._stop_at(end_m)
        return ahead is way

    @property
    def _position_m(self) -> Vector:
        x, y, z = self.board.position_m.tolist()
        return x, y, z

    def _has_reached(self, end_m: Vector) -> bool:
        level = (
            self._spacing.on_lattice
            or abs(self._position_m[2] - end_m[2]) < CROSSING.arrived_over_m
        )
        return level and math.dist(self.at_m, end_m[:2]) <= CROSSING.arrived_m

    def _stop_at(self, end_m: Vector) -> None:
        moved = math.dist(end_m[:2], self.station.centre_m) > HOLDING.on_station_m
        came_from = self.station.centre_m if moved else self.station.came_from
        self.station = self.station._replace(
            centre_m=end_m[:2], height_m=end_m[2], came_from=came_from
        )

    def _still_holds(self, place_m: Point) -> bool:
        """Say whether it would stop so near a place that no other flyer takes that for free."""
        claim_m = self._spacing.habits.manners.claim_m
        return math.dist(self.at_m, place_m) + CROSSING.braking_m < claim_m

    def _has_a_rival(self, at_m: Vector) -> bool:
        return self._spacing.traffic.has_a_rival(
            at_m[:2], at_m[2], self._setbacks, self.station.low
        )

    def _waits_for_a_flyer(self, way: Way) -> bool:
        return bool(self._spacing.steer(self.station, way)) and not self._step(way)

    def _step(self, way: Way) -> Step | None:
        """Return how to go on, if nothing and nobody is in the way."""
        step = self._spacing.steer(self.station, way, self._setbacks >= CROSSING.passes_after)
        if not step or step.crowded or self._has_a_rival(step.end_m):
            return None
        return None if self._spacing.traffic.in_the_way(step.goal_m[:2]) else step
