"""No lattice: a place is where a beacon stands, and a neighbour is one that can be flown to.

The drone turns all the time that it flies, so that four rangers sweep the whole circle.
"""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from slugswarm.controllers.board import MAX_FLYERS_SEEN, Ranger
from slugswarm.controllers.descent import Lander
from slugswarm.controllers.landing import AMPLE_M, Points, nearest_m
from slugswarm.controllers.manoeuvres import LOOK_S, Flyer, Manners, Manoeuvre, Point
from slugswarm.controllers.spacing.base import Claim, Spacing, Surroundings
from slugswarm.controllers.spacing.neighbours import Neighbours
from slugswarm.controllers.spacing.traffic import Traffic
from slugswarm.controllers.spacing.ways import (
    APART_M,
    KNOWN_WAY_M,
    LINK,
    NEW_WAY_M,
    STAND_OFF_M,
    Way,
    best_way,
    corner_spots,
    empty_spots,
    room_along,
    room_on,
    stand_off,
)
from slugswarm.coverage.model import EMPTY, UNREADABLE, Cell, Ground, Settle, Signal, View
from slugswarm.perception.lens import DOWN, UP
from slugswarm.perception.sight import Light, reading_of

_BELOW_M = 0.33
_OCCUPIED_M, _CONTESTED_M = 0.4, 0.62  # a flyer this near a beacon, or an empty spot, has it
_TOO_CLOSE_M = 0.1  # to a wall, on the way
_TRUST_S = 60.0  # in the memory of a hidden beacon
_LEAN_M = 0.13


class _Side(NamedTuple):
    cell: Cell
    way: Way


def _places(lights: list[Light]) -> Points:
    return np.array([light.at_m[:2] for light in lights]).reshape(-1, 2)


class FreeSpacing(Spacing):
    on_lattice = False

    def __init__(self, flyer: Flyer, lander: Lander, ranger: Ranger) -> None:
        super().__init__(flyer, lander)
        self._size_m, self._echoes = flyer.cell_size_m, self.board.estimate["echoes"]
        flyer.manners = Manners(0.55, 0.36, 0.33)
        # Fast enough to close the gaps between the rangers within one look.
        self.board.control["turning"] = 1.0 if ranger.zoned else 1.5
        self._walls = self._echoes.copy()  # as they were when it claimed its place
        self._sides: list[_Side] = []
        self._floor: list[Light] = []  # at the last look
        self._hidden: list[tuple[Light, float]] = []  # found only from above, and when
        self._came_from: Point | None = None
        self._traffic = Traffic()
        self._neighbours = Neighbours(self._size_m)

    def heed_flyers(self) -> None:
        level = [(dx, dy) for dx, dy, dz in self.flyer.others if abs(dz) < 0.25]
        level = sorted(level, key=lambda at: math.hypot(*at))[:MAX_FLYERS_SEEN]
        self.board.estimate["flyers_seen"] = len(level)
        if level:
            self.board.estimate["to_flyers_m"][: len(level)] = level
        x, y, _ = self.board.position_m.tolist()
        self._traffic.note(self.board.now_s, [complex(x + dx, y + dy) for dx, dy in level])

    def barred(self, target: Point) -> bool:
        x, y, _ = self.board.position_m.tolist()
        if self._traffic.in_the_way(complex(x, y), complex(*target)):
            return True
        # From a little way on, so that it can always leave a wall that it has come too near.
        share = min(0.1 / max(math.dist((x, y), target), 1e-6), 1.0)
        start = (x + share * (target[0] - x), y + share * (target[1] - y))
        return room_on(self._echoes, start, target) < _TOO_CLOSE_M

    def _read(self) -> list[Light]:
        """Note the lights on the floor, and return those in the air."""
        now_s = self.board.now_s
        lights = self.eye.lights(now_s - LOOK_S, self.flyer.camera_m(DOWN))
        self._floor = [light for light in lights if not light.flying]
        self._hidden = [
            (light, when_s) for light, when_s in self._hidden if now_s - when_s < _TRUST_S
        ]
        for hidden, _ in self._hidden:
            if all(math.dist(hidden.at_m, seen.at_m) > 0.25 for seen in self._floor):
                self._floor.append(hidden)
        return [light for light in lights if light.flying]

    def _flyers(self, seen: list[Light]) -> Points:
        x, y, _ = self.board.position_m.tolist()
        return np.vstack([_places(seen), *((x + dx, y + dy) for dx, dy, _ in self.flyer.others)])

    def _light_below(self) -> Light | None:
        """Of two that stand this close, it takes the open one, or nobody would ever close that."""
        here = self.flyer.centre_m
        near = [light for light in self._floor if math.dist(light.at_m[:2], here) < _BELOW_M]
        unclosed = [light for light in near if light.signal and not light.signal.closed]
        return min(
            unclosed or near, key=lambda light: math.dist(light.at_m[:2], here), default=None
        )

    def _is_bare(self, in_the_air: list[Light]) -> bool:
        """Say whether no light below means no beacon: a drone down there would outshine one.

        It may also be landing, and of two that want spots too close together it has the right.
        """
        flyer, (x, y, z) = self.flyer, self.board.position_m.tolist()
        drones = [light.at_m for light in in_the_air]
        drones += [(x + dx, y + dy, z + dz) for dx, dy, dz in flyer.others]
        return self.eye.sees_well and all(
            at_m[2] > flyer.height_m - 0.15 or math.dist(at_m[:2], flyer.centre_m) > APART_M + 0.1
            for at_m in drones
        )

    def _view(self) -> View:
        in_the_air, flyer = self._read(), self.flyer
        flyers, below = self._flyers(in_the_air), self._light_below()
        if below and below.signal:
            flyer.centre_m = stand_off(self._echoes, below.at_m[:2])
        self._sides = self._links(below, flyers)
        if not self.eye.sees_well:
            self._sides.append(_Side(UNREADABLE, Way(flyer.centre_m, None, 0.0, True)))
        elif below:
            self._sides += self._empty_side(below.signal, flyers)
        here = reading_of(below) if below else EMPTY if self._is_bare(in_the_air) else UNREADABLE
        return View(here, tuple(side.cell for side in self._sides), self.at_door, on_lattice=False)

    def _links(self, below: Light | None, flyers: Points) -> list[_Side]:
        """Return the beacons that it can fly to. A known way may be narrower than a new one."""
        here, echoes, sides = self.flyer.centre_m, self._echoes, []
        origin, drones = (
            below.at_m[:2] if below else here,
            np.ascontiguousarray(flyers.T, np.float32),
        )
        least_m = min(KNOWN_WAY_M, room_on(echoes, here, here) - 0.02)
        for light in self._floor:
            if light is below or math.dist(light.at_m[:2], origin) > LINK * self._size_m:
                continue
            way = best_way(echoes, drones, here, stand_off(echoes, light.at_m[:2]))
            if way.room_m >= max(least_m, _TOO_CLOSE_M + 0.01):
                taken = any(math.dist(way.target, at) < _OCCUPIED_M for at in flyers.tolist())
                sides.append(_Side(reading_of(light)._replace(mobile=taken or way.crowded), way))
        return sides

    def _empty_side(self, below: Signal | None, flyers: Points) -> list[_Side]:
        """Return the best empty spot, if any. One that another flyer may be after is in doubt."""
        here = self.flyer.centre_m
        spots = empty_spots(self._echoes, here, _places(self._floor), self._size_m)
        signals = [side.cell.signal for side in self._sides if side.cell.signal]
        may_close = (
            below and not below.closed and all(s.closed or s.count <= below.count for s in signals)
        )
        if may_close and not len(spots):  # they cost a beacon each, so they come last
            spots = corner_spots(self._echoes, here, _places(self._floor), self._size_m)
        if not len(spots):
            return []
        # Past the spot too, since a flyer there blots out the echoes of any wall before it.
        drones, beyond = np.ascontiguousarray(flyers.T, np.float32), here + 1.4 * (spots - here)
        free = nearest_m(spots, flyers) > _CONTESTED_M
        free &= room_along(drones, here, beyond) > 0.3
        x, y = spots[free.argmax()].tolist()
        cell = EMPTY if free.any() else UNREADABLE._replace(mobile=True)
        return [_Side(cell, Way((x, y), None, NEW_WAY_M, False))]

    def look(self, seconds: float) -> Manoeuvre[View]:
        # The first time, it has yet to start turning.
        yield seconds + (0.4 if self.board.now_s < LOOK_S else 0.0)
        view = self._view()
        if view.here.ground == Ground.EMPTY and not self.at_door:
            # With no beacon below it is nowhere, so it makes for one.
            free = [
                n for n, side in enumerate(self._sides) if side.cell.signal and not side.cell.mobile
            ]
            if free and (yield from self.move(self.flyer.rng.choice(free))):
                return (yield from self.look(LOOK_S))
        return view

    def look_in_passing(self, seconds: float) -> Manoeuvre[View | None]:
        yield seconds + 0.1
        view = self._view()
        return view if all(cell.signal for cell in (view.here, *view.sides)) else None

    def place(self, side: int) -> Point:
        return self._sides[side].way.target

    def move(self, side: int) -> Manoeuvre[bool]:
        way, start = self._sides[side].way, self.flyer.centre_m
        if crossed := (yield from self.flyer.cross(way.target, 0.1, way.via)):
            self.at_door, self._came_from = False, start
        return crossed

    def lean(self, view: View) -> None:
        angle, (x, y) = self.flyer.rng.uniform(0, math.tau), self.flyer.centre_m
        dx, dy = _LEAN_M * math.cos(angle), _LEAN_M * math.sin(angle)
        clear = all(math.hypot(ox - dx, oy - dy) > 0.5 for ox, oy, _ in self.flyer.others)
        roomy = room_on(self._echoes, (x + dx, y + dy), (x + dx, y + dy)) > STAND_OFF_M
        self.flyer.hover(*((dx, dy) if clear and roomy else ()))

    def claim(self, action: Settle, view: View) -> Manoeuvre[Claim]:
        flyer = self.flyer
        flyer.hover()
        if action.side is not None and not (yield from self.move(action.side)):
            return Claim(False)
        yield max(self.lander.begin_probe(), 0.9)
        flyers, here = self._read(), flyer.centre_m
        near = [light for light in self._floor if math.dist(light.at_m[:2], here) < APART_M]
        if not near and self._is_bare(flyers):
            self._walls = self._echoes.copy()
            return Claim(True, view=View(EMPTY, self._note_neighbours(), on_lattice=False))
        self._hidden += [(light, self.board.now_s) for light in near if light.signal]
        flyer.hover()
        if action.side is not None and self._came_from:
            yield from flyer.cross(self._came_from, 0.1)
        return Claim(False)

    def _note_neighbours(self) -> tuple[Cell, ...]:
        """Once down it can judge no way, so it notes now the beacons that surely have one to it."""
        here, self._floor = self.flyer.centre_m, [light for light in self._floor if light.signal]
        places = _places(self._floor)
        near = np.hypot(*(places - here).T) < 1.35 * self._size_m
        near &= room_along(self._echoes, here, places) >= NEW_WAY_M - 0.02
        self._neighbours.survey(places[near])
        return tuple(map(reading_of, compress(self._floor, near)))

    def landing_room(self, spots: Points) -> Points:
        """Clear of walls and other beacons, and still a plain neighbour of the one it came from."""
        spots = spots + self.flyer.centre_m
        short_m = [
            STAND_OFF_M - 0.02 - room_along(self._walls, spots, spots),
            APART_M + 0.05 - nearest_m(spots, _places(self._floor)),
        ]
        if self._came_from:
            short_m.append(NEW_WAY_M - 0.01 - room_along(self._walls, self._came_from, spots))
            short_m.append(np.hypot(*(spots - self._came_from).T) - (LINK - 0.25) * self._size_m)
        return np.asarray(AMPLE_M - 2 * np.max(short_m, axis=0).clip(0))

    def look_around(self, since_s: float, shown: Signal) -> Surroundings:
        at_m = self.flyer.camera_m(UP)
        return self._neighbours.read(self.eye.lights(since_s, at_m), at_m, shown)
