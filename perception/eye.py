"""Which light is which, and where: from a camera's tracks to the drones around."""

import math
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.perception.code import signal_of
from slugswarm.perception.codewords import codebook
from slugswarm.perception.glance import LastLook, live_bearings, still_shows
from slugswarm.perception.lens import DOWN
from slugswarm.perception.lights import BEACON, FLYER, LIGHT, beam_gain, locate_flyers, sort_lights
from slugswarm.perception.parallax import GUESS_SHARE, likeliest_range, stands_on_floor
from slugswarm.perception.sight import Light, Sight, sight_of
from slugswarm.perception.tracker import MAX_TRACKS, WELL_EXPOSED
from slugswarm.support.rotation import Vector

#: The least peak level at which a beacon is sure to be noticed.
PLAIN_TO_SEE = 10.0

_IN_LINE_M = 0.09  # a light this near the line to a surveyed beacon may be that beacon
_FURTHEST_FLYER_M = 2.6
_UNEVEN_M = 0.6  # with no level floor, by which flyers may be higher or lower than over one


class Optics(NamedTuple):
    """What the firmware is told of the design."""

    cell_size_m: float
    flux_at_1m: float  # of a nominal LED in clear air, on its axis
    beacon_height_m: float  # of the light of a drone that stands on the floor
    cruise_height_m: float
    arrows: bool
    side_share: float = 1.0
    level_floor: bool = True  # beacons stand on one floor, and flyers hover at one height


class _Track(NamedTuple):
    """A row of LIGHT."""

    kind: int
    message: int
    closed: bool
    flux: float
    number: int
    towards: list[float]
    range_m: float = 0.0
    range_sd_m: float = 0.0


class CameraEye:
    """An Eye that knows only what its tracker made of the frames."""

    def __init__(self, tracker: NDArray[np.void], power: NDArray[np.bool_], optics: Optics) -> None:
        self._tracker, self._power, self._optics = tracker, power, optics
        self._book = codebook(optics.arrows)
        self._facing = DOWN
        self._flux_at_1m = optics.flux_at_1m
        self._level_at_1m: float | None = None  # of one beacon as another sees it
        self._calibrations = 0
        self._survey: list[Vector] = []  # the beacons of the last look from the air
        self._found, self._offsets_m = np.zeros(MAX_TRACKS, LIGHT), np.zeros((MAX_TRACKS, 3))
        self._named: list[tuple[int, str]] = []  # tracks, as the last look read them
        self._named_at = 0
        self._last_look: LastLook | None = None

    @property
    def labels(self) -> list[tuple[float, float, str]]:
        """What the last look read, at the pixels where those lights are now: for display."""
        tracks, since = self._tracker["tracks"][0], self._tracker["frames"][0] - self._named_at
        followed = tracks["live"] & (tracks["age"] > since)
        x, y = tracks["x"].tolist(), tracks["y"].tolist()
        return [(x[track], y[track], text) for track, text in self._named if followed[track]]

    @property
    def sees_well(self) -> bool:
        if self._facing != DOWN:
            return True  # a beacon does not close on an empty side
        optics = self._optics
        drop_m = optics.cruise_height_m - optics.beacon_height_m
        range_m = math.hypot(drop_m, optics.cell_size_m)
        # It cannot tell a dim LED from smoke, so it takes smoke, which is worse further off.
        clear = min(self._flux_at_1m / optics.flux_at_1m, 1.0) ** (range_m / drop_m - 1)
        flux = (
            self._flux_at_1m * clear * beam_gain(optics.side_share, drop_m / range_m) / range_m**2
        )
        return bool(flux > PLAIN_TO_SEE * self._tracker["grain"][0])

    def open(self, facing: float) -> None:
        self._facing = self._tracker["facing"] = facing
        self._tracker["tracks"]["live"] = False
        self._power[0] = True

    def shut(self) -> None:
        self._power[0] = False

    def flyers(self) -> list[Vector]:
        found = locate_flyers(
            self._tracker, self._flux_at_1m, self._optics.side_share, self._offsets_m
        )
        lowest_m = -self._optics.cruise_height_m - 0.15
        offsets = self._offsets_m[:found].tolist()
        return [
            (x, y, z)
            for x, y, z in offsets
            if z > lowest_m and math.hypot(x, y) < _FURTHEST_FLYER_M
        ]

    def look(
        self, since_s: float, at_m: Vector, open_sides: tuple[bool, ...], whole: bool = False
    ) -> Sight:
        return sight_of(self.lights(since_s, at_m), self._optics.cell_size_m, self.sees_well)

    def lights(self, since_s: float, at_m: Vector) -> list[Light]:
        tracks = self._tracks(since_s, at_m[2])
        self._calibrate(tracks, at_m)
        self._named, self._named_at = [], self._tracker["frames"][0]
        lights = []
        for rank, track in enumerate(tracks):
            if self._facing == DOWN and any(
                _mirrors(track.towards, real.towards) for real in tracks[:rank]
            ):
                continue
            if light := self._placed(track, at_m):
                lights.append(light)
                if math.dist(light.at_m[:2], at_m[:2]) < 1.7 * self._optics.cell_size_m:
                    self._named.append((track.number, _label(light)))
        self._last_look = self._last_look_of(tracks) if self._facing != DOWN else None
        if self._facing == DOWN:
            self._survey = [light.at_m for light in lights if light.signal]
            self._survey = [
                at
                for at in self._survey
                if math.dist(at[:2], at_m[:2]) < 2.8 * self._optics.cell_size_m
            ]
        return lights

    def _near_flux(self) -> float:
        return self._level_flux() / (1.65 * self._optics.cell_size_m) ** 2

    def _last_look_of(self, tracks: list[_Track]) -> LastLook | None:
        """Return what a glance can be set beside, unless this look left something unread."""
        near = [
            t
            for t in tracks
            if t.kind != FLYER and t.flux > self._near_flux() and abs(t.towards[2]) < 0.3
        ]
        if any(track.kind != BEACON for track in near):
            return None
        bearings = np.array([track.towards for track in near]).reshape(-1, 3)
        return LastLook(
            live_bearings(self._tracker[0]), bearings, np.array([t.closed for t in near], bool)
        )

    def seems_unchanged(self, since_s: float) -> bool:
        last = self._last_look
        return last is not None and still_shows(self._tracker, since_s, last, self._near_flux())

    def _tracks(self, since_s: float, height_m: float) -> list[_Track]:
        """Return the lights that are bright enough to be near, brightest first."""
        optics = self._optics
        if self._facing == DOWN:
            faintest = 0.5 * self._flux_at_1m / (height_m**2 + (2.2 * optics.cell_size_m) ** 2)
        else:
            faintest = self._level_flux() / (1.7 * optics.cell_size_m + 0.4) ** 2
        # Until it has seen an LED, it does not know how faint they are here.
        faintest *= 1.0 if self._calibrations else 0.1
        found = sort_lights(self._tracker, since_s, self._book, faintest, self._found)
        rows = (
            _Track._make((*row[:5], row[5].tolist(), *row[6:]))
            for row in self._found[:found].tolist()
        )
        return sorted(rows, key=lambda track: -track.flux)

    def _level_flux(self) -> float:
        return self._level_at_1m or self._flux_at_1m * self._optics.side_share

    def _placed(self, track: _Track, at_m: Vector) -> Light | None:
        """Place a light by the height it must be at where that is known, or else by brightness."""
        optics, towards, flux = self._optics, track.towards, max(track.flux, 1.0)
        range_m = math.sqrt(self._flux_at_1m * beam_gain(optics.side_share, towards[2]) / flux)
        height_m, by_geometry = at_m[2] + range_m * towards[2], False
        if track.kind == FLYER:
            uneven_m = 0.0 if optics.level_floor else _UNEVEN_M
            if not -0.15 - uneven_m < height_m < 1.5 * optics.cruise_height_m + uneven_m:
                return None  # a reflection in the floor, or a lamp
            if (
                optics.level_floor
                and self._facing != DOWN
                and towards[2] > 0.8
                and height_m > 0.6 * optics.cruise_height_m
            ):
                range_m, by_geometry = (optics.cruise_height_m - at_m[2]) / towards[2], True
        elif self._facing == DOWN and track.kind == BEACON and not optics.level_floor:
            drop_m = at_m[2] - optics.beacon_height_m
            by_parallax = track.range_m, track.range_sd_m
            range_m, by_geometry = likeliest_range(range_m, by_parallax, drop_m, -towards[2])
            if not track.range_sd_m or not 1 / 2 < range_m / track.range_m < 2:
                followed = self._tracker["tracks"][0, track.number]
                followed["range_m"], followed["range_sd_m"] = range_m, GUESS_SHARE * range_m
        elif self._facing == DOWN:
            to_floor_m = (optics.beacon_height_m - at_m[2]) / min(towards[2], -0.1)
            too_faint = track.kind != BEACON and range_m > 2.2 * to_floor_m and self._calibrations
            if towards[2] > -0.1 or too_faint:
                return None  # the glint of a brick, say
            range_m, by_geometry = to_floor_m, True
        elif abs(towards[2]) > 0.3 or flux < self._level_flux() / (3 * optics.cell_size_m) ** 2:
            return None
        else:
            range_m = math.sqrt(self._level_flux() / flux)
            if surveyed_m := self._surveyed_m(towards, range_m, at_m, 1.3):
                range_m, by_geometry = surveyed_m, True
        x, y, z = (start + range_m * way for start, way in zip(at_m, towards, strict=True))
        signal = signal_of(track.message, track.closed) if track.kind == BEACON else None
        call = track.message if track.kind == FLYER else 0
        return Light((x, y, z), track.kind == FLYER, signal, call, by_geometry)

    def _surveyed_m(
        self, towards: list[float], range_m: float, at_m: Vector, within: float
    ) -> float | None:
        """Return the range of the beacon, seen before landing, that a light is likeliest to be."""
        in_line = []
        for x, y, _ in self._survey:
            dx, dy = x - at_m[0], y - at_m[1]
            along_m, aside_m = dx * towards[0] + dy * towards[1], dx * towards[1] - dy * towards[0]
            if abs(aside_m) < _IN_LINE_M and range_m / within < along_m < range_m * within:
                in_line.append(along_m)
        return min(in_line, key=lambda along_m: abs(math.log(along_m / range_m)), default=None)

    def _calibrate(self, tracks: list[_Track], at_m: Vector) -> None:
        """Learn how bright an LED is in this air, from those whose range geometry gives."""
        optics, level = self._optics, []
        for kind, message, _, flux, _, towards, parallax_m, sd_m in tracks:
            if self._facing == DOWN and kind == BEACON and towards[2] < -0.65:
                to_floor_m = (optics.beacon_height_m - at_m[2]) / towards[2]
                at_door = towards[2] < -0.95 and not self._calibrations
                if optics.level_floor or at_door or stands_on_floor(parallax_m, sd_m, to_floor_m):
                    self._learn(flux, to_floor_m, towards[2])
            elif self._facing == DOWN or (kind == FLYER and not optics.level_floor):
                continue
            elif kind == FLYER and message and towards[2] > 0.93 and self._calibrations < 4:
                self._learn(
                    flux, (optics.cruise_height_m - optics.beacon_height_m) / towards[2], towards[2]
                )
            elif kind == BEACON:
                seems_m = math.sqrt(self._level_flux() / max(flux, 1.0))
                range_m = self._surveyed_m(
                    towards, seems_m, at_m, 1.3 if self._level_at_1m else 1.8
                )
                if range_m and range_m < 1.7 * optics.cell_size_m:
                    level.append(flux * range_m**2)
        if level:
            self._level_at_1m = geometric_mean([self._level_flux(), *level])

    def _learn(self, flux: float, range_m: float, up: float) -> None:
        self._calibrations = min(self._calibrations + 1, 12)
        measured = max(flux, 1.0) * range_m**2 / beam_gain(self._optics.side_share, up)
        self._flux_at_1m *= (measured / self._flux_at_1m) ** (1 / self._calibrations)
        # No shorter than suits an LED at half a metre: anything brighter may clip.
        tracker = self._tracker[0]
        at_half_a_metre = 4 * self._flux_at_1m / (tracker["grain"] * tracker["exposure_s"])
        tracker["shortest_s"] = WELL_EXPOSED / at_half_a_metre


def _mirrors(dimmer: list[float], brighter: list[float]) -> bool:
    """Say whether a light is just under a brighter one. A real light there would be nearer."""
    if not 0 < brighter[2] - dimmer[2] < 0.075:
        return False
    return math.cos(math.atan2(dimmer[1], dimmer[0]) - math.atan2(brighter[1], brighter[0])) > 0.997


def _label(light: Light) -> str:
    if light.signal is None:
        return "flyer" if light.flying else "?"
    return f"{light.signal.count} {'closed' if light.signal.closed else 'open'}"
