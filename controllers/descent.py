"""Sounding the ground below, and landing on the best of it.

A ranger with zones maps it from a hover, and again from lower down. One beam has to draw circles.
"""

import math
from typing import NamedTuple

import numpy as np

from slugswarm.controllers.board import (
    CRUISE_MPS,
    LAND,
    LAND_ANYHOW,
    LOW_HEIGHT_M,
    SINK,
    SOUNDINGS,
    Ranger,
)
from slugswarm.controllers.flight import ABOVE_RUBBLE_M, CIRCLE_RAD_PER_S, climb_away
from slugswarm.controllers.landing import (
    AMPLE_M,
    CIRCLES_M,
    LEVEL_FLOOR,
    ROOM_M,
    Footing,
    RoomLimit,
    averaged,
    best_spot,
    overlaid,
    plane_round,
)
from slugswarm.controllers.manoeuvres import Flyer, Manoeuvre
from slugswarm.controllers.perch import PERCHING, run_up_m, start_run
from slugswarm.controllers.plane import Point, Points, nearest_m
from slugswarm.support.rotation import uprightness

TURN_S = math.tau / CIRCLE_RAD_PER_S
FIRST_CIRCLE_S = TURN_S + 0.6
#: It takes off again from any more tilt than this, if it can.
LEVEL_ENOUGH_DEG = 12.0


class Descent(NamedTuple):
    furthest_m: float = 0.23  # from the centre: as far as its zones have mapped room all round
    mapping_s: float = 0.75  # a dozen frames of zones, to even out their noise
    closer_mapping_s: float = 0.45  # fewer from low down, where there is less
    widening_s: float = 0.25  # for one beam to reach a wider circle
    steadying_s: float = 1.0  # after going round, before it sounds again
    rubble_m: float = 0.008  # ground this high is worth mapping from closer
    rubble_near_m: float = AMPLE_M + 0.05  # if it is this near the spot: a zone's own half width
    closer_spots: int = 3  # that it maps from low down; one fewer where it may give the place up
    over_spot_m: float = 0.07  # near enough to map it
    same_spot_m: float = 0.08  # the closer map bears a spot out if its best is this near
    as_good_m: float = 0.005  # or has all but as much room as the best
    cramped_m: float = 0.09  # with less room than the rotors need, one beam sounds again
    tries: int = 6  # after which it takes what comes, since each costs battery
    gone_round_m: float = 0.1  # this near the top of its climb, it is clear of the rubble
    going_round_s: float = 4.0  # more than that climb takes, even in a downwash
    lined_up_m: float = 0.025  # it stays above the rubble until right over the spot
    lined_up_mps: float = 0.08  # and all but still
    line_up_s: float = 4.0  # in a draught it may never be
    sink_s: float = 10.0  # by then it is on something, though it felt no jolt
    closest_m: float = 0.25  # over the spot: its zones then just span the room that it needs
    last_shift_m: float = 0.05  # of the spot, for what it sees from there
    closest_mapping_s: float = 0.25  # four frames: there is little noise from so near
    fineness: float = 2.0  # of that map, over those from higher up
    stays_m: float = 0.03  # a spot that moves by less was in the middle of that map
    closest_maps: int = 3  # from there, until the spot stays put
    rest_s: float = 0.3  # for it to stop rocking, before it judges its tilt
    slide_s: float = 0.8  # and on a slope, to stop sliding
    serves_deg: float = 25.0  # at more tilt, its light and camera miss a neighbour
    takes_off_deg: float = 60.0  # at more, its rotors would push it over
    no_floor_s: float = 0.2  # with no echo for this long, the floor is out of range
    abort_hover_s: float = 1.5  # it spends no more on steadying itself, when it has to land


DESCENT = Descent()
#: x, y and height from the station, and the room around it.
Spot = tuple[float, float, float, float]


def furthest_landing_m(cell_size_m: float) -> float:
    """Return how far from the centre of its place a drone may land."""
    return min(DESCENT.furthest_m, cell_size_m / 2 - ROOM_M)


def _is_rough(soundings: Points, x: float, y: float, level_m: float) -> bool:
    """Say whether any ground near a spot is off some level."""
    rubble = soundings[np.abs(soundings[:, 2] - level_m) > DESCENT.rubble_m]
    return bool(nearest_m(np.array([(x, y)]), rubble)[0] <= DESCENT.rubble_near_m)


class Lander:
    def __init__(
        self, flyer: Flyer, cell_size_m: float, ranger: Ranger, footing: Footing = LEVEL_FLOOR
    ) -> None:
        self._footing = footing
        # On a ledge, it maps from where it will sink, so that it has no time to drift.
        self._closer_m = LOW_HEIGHT_M if footing.on_floor else ABOVE_RUBBLE_M
        self._flyer, self._board, self._zoned = flyer, flyer.board, ranger.zoned
        self._furthest_m = furthest_landing_m(cell_size_m)
        self._first_sounding = 0
        self._from_m = flyer.station.height_m  # at which this landing began
        self._tried = np.zeros((0, 2))
        self._limit: RoomLimit | None = None
        self.touching_down = False  # at any other time, motors that stop mean a fall

    def begin_sounding(self) -> float:
        """Start to sound the ground, and say how long the first of it takes."""
        self._first_sounding = int(self._board.estimate["sounded"])
        self._board.control["circle_m"] = 0.0 if self._zoned else CIRCLES_M[0]
        return DESCENT.mapping_s if self._zoned else FIRST_CIRCLE_S

    def _soundings(self, fineness: float = 1.0) -> Points:
        last = int(self._board.estimate["sounded"])
        ring = np.arange(max(self._first_sounding, last - SOUNDINGS), last) % SOUNDINGS
        station = self._flyer.station
        soundings = self._board.estimate["soundings"][ring] - (*station.centre_m, station.ground_m)
        return averaged(soundings, fineness) if self._zoned else soundings

    def _best(
        self, soundings: Points, near: Point | None = None, within_m: float = DESCENT.same_spot_m
    ) -> tuple[float, float, float, float]:
        """Return `best_spot`, of all or of those near a point."""

        def limit(spots: Points) -> Points:
            room_m = self._limit(spots) if self._limit else np.full(len(spots), AMPLE_M)
            if near:
                room_m[np.hypot(*(spots[:, :2] - near).T) > within_m] = -math.inf
            return room_m

        return best_spot(soundings, self._furthest_m, self._tried, limit, self._footing)

    def _over(self, level_m: float, by_m: float) -> float:
        """Return a height that is so far over a spot."""
        return min(self._flyer.station.ground_m + level_m + by_m, self._from_m)

    def _widen(self) -> Manoeuvre[Points]:
        """After the first circle, draw wider ones until a spot shows. Return the soundings."""
        for circle_m in () if self._zoned else CIRCLES_M[1:]:
            if self._best(self._soundings())[3] >= ROOM_M:
                break
            self._board.control["circle_m"] = circle_m
            yield TURN_S + DESCENT.widening_s
        return self._soundings()

    def _sound_again(self) -> Manoeuvre[Points]:
        flyer = self._flyer
        height_m = min(flyer.station.height_m, float(self._board.position_m[2]))
        flyer.hover(height_m=max(height_m, LOW_HEIGHT_M))
        yield DESCENT.steadying_s
        yield self.begin_sounding()
        return (yield from self._widen())

    def _move_over(self, x: float, y: float) -> Manoeuvre[None]:
        """Only the air straight over a spot is known to be clear, unless all rubble is low."""
        flyer, (east_m, north_m) = self._flyer, self._flyer.station.centre_m
        spot, aside_m = (east_m + x, north_m + y), math.dist(flyer.at_m, (east_m + x, north_m + y))
        if self._footing.on_floor or aside_m < DESCENT.same_spot_m + DESCENT.over_spot_m / 2:
            return
        for at_m in (flyer.at_m, spot):
            self._board.go(*at_m, self._from_m)
            yield from flyer.arrive(DESCENT.gone_round_m)

    def _map_closer(self, soundings: Points) -> Manoeuvre[tuple[Points, Point]]:
        """Go down over the best spot, where zones are half as wide, and to the next if it fails.

        Return the soundings, and the point that they are best known around.
        """
        x = y = 0.0
        for _ in range(DESCENT.closer_spots - (not self._footing.on_floor)):
            x, y, level_m, room_m = self._best(soundings)
            if not _is_rough(
                soundings, x, y, level_m if not self._footing.on_floor else min(level_m, 0.0)
            ):
                break
            if room_m < self._footing.least_room_m / 2:
                break  # no closer look will make a place of it
            yield from self._move_over(x, y)
            self._flyer.hover((x, y), self._over(level_m, self._closer_m))
            yield from self._flyer.arrive(DESCENT.over_spot_m)
            self.begin_sounding()
            yield DESCENT.closer_mapping_s
            soundings = overlaid(soundings, self._soundings())
            room_m = max(self._best(soundings)[3] - DESCENT.as_good_m, self._footing.least_room_m)
            if self._best(soundings, (x, y))[3] >= room_m:
                break
        return soundings, (x, y)

    def _map_closest(self, soundings: Points, spot: Spot) -> Manoeuvre[tuple[Points, Spot]]:
        """A ledge is hardly wider than a descent drifts, so it finds the spot again from close."""
        x, y, level_m, room_m = spot
        yield from self._move_over(x, y)
        for _ in range(DESCENT.closest_maps):
            yield from self._line_up(x, y, self._over(level_m, DESCENT.closest_m))
            self.begin_sounding()
            yield DESCENT.closest_mapping_s
            fine, was = self._soundings(DESCENT.fineness), (x, y)
            soundings = overlaid(soundings, fine, DESCENT.fineness)
            x, y, level_m, room_m = self._best(soundings, was, DESCENT.last_shift_m)
            if math.dist(was, (x, y)) < DESCENT.stays_m or room_m < self._footing.least_room_m / 2:
                break
        return soundings, (x, y, level_m, room_m)

    def _line_up(self, x: float, y: float, height_m: float) -> Manoeuvre[None]:
        """Come over a spot, at the height that it has if that is more, and then to a height."""
        board, flyer, centre_m = self._board, self._flyer, self._flyer.station.centre_m
        spot = (centre_m[0] + x, centre_m[1] + y)
        board.control["circle_m"] = board.control["turning"] = 0.0

        def lined_up() -> bool:
            still = math.hypot(*board.estimate["velocity"][:2]) < DESCENT.lined_up_mps
            return still and math.dist(flyer.at_m, spot) < DESCENT.lined_up_m

        if not self._footing.on_floor and math.dist(flyer.at_m, spot) > DESCENT.last_shift_m:
            board.go(*spot, max(height_m, float(board.control["goal"][2])))
            yield from flyer.until(lined_up, DESCENT.line_up_s)
        board.go(*spot, height_m)
        if not self._footing.on_floor:
            yield from flyer.arrive(DESCENT.last_shift_m)
        yield from flyer.until(lined_up, DESCENT.line_up_s)

    def land(
        self, limit: RoomLimit | None = None, must: bool = True, footing: Footing | None = None
    ) -> Manoeuvre[bool | None]:
        """Go on from the first soundings to standing on the ground. Say whether upright.

        None is that the place will not hold it. Unless it `must` land, it is then still flying.
        """
        board, self._limit, self._tried = self._board, limit, np.zeros((0, 2))
        self._from_m, self._footing = self._flyer.station.height_m, footing or self._footing
        least_room_m = -math.inf if must else self._footing.least_room_m
        slope_deg = math.degrees(math.atan(self._footing.steepest))
        soundings = yield from self._widen()
        for tries_left in reversed(range(DESCENT.tries)):
            near = None
            if self._zoned:
                soundings, near = yield from self._map_closer(soundings)
            elif tries_left % 2 and self._best(soundings)[3] < DESCENT.cramped_m:
                soundings = yield from self._sound_again()
            x, y, level_m, room_m = self._best(soundings, None if self._footing.on_floor else near)
            over_m = ABOVE_RUBBLE_M
            if (
                not self._footing.on_floor
                and self._footing.least_room_m <= room_m
                and _is_rough(soundings, x, y, level_m)
            ):
                spot = x, y, level_m, room_m
                closest, (x, y, level_m, room_m) = yield from self._map_closest(soundings, spot)
                over_m, (ground_m, slope) = DESCENT.closest_m, plane_round(closest, x, y, level_m)
                if room_m >= least_room_m and abs(slope) > PERCHING.from_slope:
                    if (yield from self._perch(x, y, ground_m, slope)):
                        break
                    room_m = 0.0
            if room_m < least_room_m or not (tries_left or least_room_m == -math.inf):
                return None
            yield from self._touch_down(x, y, level_m, LAND if tries_left else LAND_ANYHOW, over_m)
            if not board.motors_on:
                if not (
                    tries_left
                    and LEVEL_ENOUGH_DEG + slope_deg < self._tilt_deg < DESCENT.takes_off_deg
                ):
                    break
                climb_away(board.control, board.estimate)
            self._tried = np.vstack([self._tried, (x, y)])
            if not (yield from self._gone_round()):
                break
        return self._tilt_deg < DESCENT.serves_deg + slope_deg

    @property
    def _tilt_deg(self) -> float:
        return math.degrees(
            math.acos(np.clip(uprightness(self._board.estimate["attitude"]), -1, 1))
        )

    def _gone_round(self) -> Manoeuvre[bool]:
        """Climb clear. One that is caught in rubble stays there: a struggle would topple it."""
        board, from_m = self._board, self._board.position_m.copy()
        arrived = yield from self._flyer.arrive(DESCENT.gone_round_m, DESCENT.going_round_s)
        risen_m = min(
            board.position_m[2] - from_m[2], board.estimate["depth_m"] - DESCENT.gone_round_m
        )
        if (arrived and self._footing.on_floor) or risen_m > DESCENT.gone_round_m:
            return True
        self.touching_down = True
        board.stop_motors()
        board.position_m[:2] = from_m[:2]  # so low there is no flow, and its estimate has run away
        yield DESCENT.rest_s + DESCENT.slide_s
        self.touching_down = False
        return False

    def put_down(self) -> Manoeuvre[None]:
        """Land at the first try, as far as the rubble allows from the beacon below."""
        flyer, estimate, self._limit = self._flyer, self._board.estimate, None
        if not flyer.on_station:
            flyer.centre_on(flyer.at_m)
        if estimate["anchor_fresh"]:
            self._tried = estimate["anchor_m"][None] - flyer.station.centre_m
        no_floor = estimate["unsounded_s"] > DESCENT.no_floor_s
        if no_floor and not (yield from self._sink()):
            return
        flyer.sound()
        self._from_m = flyer.station.height_m
        flyer.hover(height_m=self._over(0.0, LOW_HEIGHT_M) if no_floor else None)
        yield from flyer.arrive(DESCENT.over_spot_m, DESCENT.abort_hover_s)
        yield self.begin_sounding()
        x, y, level_m, _ = self._best((yield from self._widen()))
        yield from self._touch_down(x, y, level_m, LAND_ANYHOW)

    def _sink(self) -> Manoeuvre[bool]:
        """Go down at once, since a height drifts. Say whether the floor showed in time."""
        board, estimate = self._board, self._board.estimate
        board.control["circle_m"] = board.control["turning"] = 0.0
        board.control["mode"], self.touching_down = SINK, True

        def found() -> bool:
            sounded = estimate["unsounded_s"] < DESCENT.no_floor_s
            return bool(board.motors_on and sounded and estimate["depth_m"] > LOW_HEIGHT_M)

        yield from self._flyer.until(lambda: found() or not board.motors_on, DESCENT.sink_s)
        if not found():
            board.stop_motors()
        self.touching_down = False
        return found()

    def _perch(self, x: float, y: float, ground_m: float, slope: complex) -> Manoeuvre[bool]:
        """Say whether it could make its run, after which it is down."""
        board, flyer, (east_m, north_m) = self._board, self._flyer, self._flyer.station.centre_m
        spot_m = east_m + x, north_m + y, flyer.station.ground_m + ground_m
        if abs(slope) > self._footing.steepest or not (from_m := run_up_m(board, spot_m, slope)):
            return False
        yield from self._line_up(from_m[0] - east_m, from_m[1] - north_m, from_m[2])
        if math.dist(board.position_m.tolist(), from_m) > PERCHING.lined_up_m:
            return False
        flyer.eye.shut()
        start_run(board, spot_m, slope)
        self.touching_down = True
        yield from flyer.until(lambda: not board.motors_on, PERCHING.longest_s)
        board.stop_motors()
        yield DESCENT.rest_s + DESCENT.slide_s
        self.touching_down = False
        return True

    def _touch_down(
        self, x: float, y: float, level_m: float, mode: int, over_m: float = ABOVE_RUBBLE_M
    ) -> Manoeuvre[None]:
        board, flyer, centre_m = self._board, self._flyer, self._flyer.station.centre_m
        spot = (centre_m[0] + x, centre_m[1] + y)
        yield from self._move_over(x, y)
        yield from self._line_up(x, y, self._over(level_m, over_m))
        flyer.eye.shut()  # the lower lens is about to meet the ground
        board.go(*spot, flyer.station.ground_m + level_m + self._footing.leeway_m, CRUISE_MPS, mode)
        self.touching_down = True

        if not (
            yield from flyer.until(lambda: bool(board.control["mode"] != mode), DESCENT.sink_s)
        ):
            board.stop_motors()
        yield DESCENT.rest_s
        if not board.motors_on and uprightness(board.estimate["attitude"]) < math.cos(
            math.radians(LEVEL_ENOUGH_DEG)
        ):
            yield DESCENT.slide_s
        self.touching_down = False
