"""The person at the door, who lets drones go, and knows only what can be seen from there.

That is where the drones in plain sight are, which of them shine, and how long ago each was let go.
"""

import math

from slugswarm.envs.physics.headroom import holding_height_m
from slugswarm.envs.physics.scene import in_sight
from slugswarm.envs.referee.judging import Place
from slugswarm.envs.swarm.ledger import Ledger
from slugswarm.worlds.building import Building
from slugswarm.worlds.ground.owed import FLYING_M
from slugswarm.worlds.solids import Point

_DOOR_CLEAR = 0.85  # of a cell: no drone is let go while another is nearer
_IN_VIEW = 1.5  # cells, within which a drone that has gone dark can still be made out
_ARM_M = 2.0  # over the door's floor; any higher, a drone is on another storey
_OVER_M, _LOW_M = 0.35, 0.75  # a drone that hovers so over the door's beacon asks to be taken out
_HOVER_S, _LEVEL_M = 1.2, 0.06  # one that is landing does not hold its height so long
_JUST_LET_GO_S = 20.0  # a drone is not yet on its way back
_FRESH_S = 60.0  # one that lands dark sooner cannot have run its battery down
_MISHAPS = 0.1  # of the drones let go: fewer such landings are bad luck, and not the site


class Operator:
    def __init__(self, ledger: Ledger, building: Building) -> None:
        fleet, plan = ledger.fleet, ledger.plan
        self._ledger, self._settings = ledger, fleet.settings
        self._size_m = building.cell_size_m
        # A drone that goes by the lattice has to be let go over a cell's centre.
        centres_m = [plan.centre_m(*door, self._size_m) for door in plan.entries]
        places_m = building.doors_m if fleet.settings.free_spacing else centres_m
        self.doors_m = dict(zip(plan.entries, places_m, strict=True))
        self._floors_m = dict(zip(plan.entries, building.door_floors_m, strict=True))
        #: At each door that is not blocked: x, y, the floor's z, and how high a drone is held.
        self.hands_m: dict[Place, tuple[float, float, float, float]] = {}
        for door, (x, y) in self.doors_m.items():
            ground = (float(x), float(y), float(self._floors_m[door]))
            height_m: float | None = FLYING_M
            if not building.flat:
                height_m = holding_height_m(fleet.scene, fleet.solids, ground, FLYING_M)
            if height_m is not None:
                self.hands_m[door] = (*ground, height_m)
        self._stock = min(fleet.settings.faults.stock or fleet.capacity, fleet.capacity)
        self._last_window = dict.fromkeys(self.hands_m, -1)
        self._given_up: set[Place] = set()
        self._landed_dark = 0

    def _sees(self, door: Place, drone: int, cells: float) -> bool:
        """They stoop, and look from where they let drones go."""
        at_m = self._ledger.position_of(drone)
        if (
            door not in self.hands_m
            or math.dist(at_m[:2], self.doors_m[door]) >= cells * self._size_m
        ):
            return False
        x, y, floor_m, height_m = self.hands_m[door]
        eye_m, scene = (x, y, floor_m + height_m), self._ledger.fleet.scene
        return 0 < at_m[2] - floor_m < _ARM_M and bool(in_sight(scene, eye_m, at_m, False))

    def _aloft_s(self, drone: int) -> float:
        return self._ledger.fleet.time_s - self._ledger.records[drone].entered_s

    def flyers_at(self, door: Place, cells: float) -> list[int]:
        """Return the drones that can be seen to fly within some cells of a door."""
        return [drone for drone in self._ledger.flying if self._sees(door, drone, cells)]

    def doors_ready(self, step: float) -> list[Place]:
        """Return where to let a drone go: once in each entry interval, as soon as there is room."""
        window = int(step / self._settings.entry_interval)
        ready: list[Place] = []
        for door, last in self._last_window.items():
            to_hand = self._ledger.fleet.size + len(ready) < self._stock
            if last < window and to_hand and door not in self._given_up:
                crowded = any(self._share_a_place(door, other) for other in ready)
                if not (crowded or self.flyers_at(door, _DOOR_CLEAR)):
                    self._last_window[door] = window
                    ready.append(door)
        return ready

    def _share_a_place(self, *doors: Place) -> bool:
        one, other = ((*self.doors_m[door], self._floors_m[door]) for door in doors)
        return math.dist(one, other) < _DOOR_CLEAR * self._size_m

    def _over_beacon_m(self, door: Place) -> Point | None:
        """Return where a drone hovers over a door's beacon, if it has one."""
        if not self._settings.free_spacing:
            return self.doors_m[door] if door in self._ledger.beacons else None
        stands = ((r.pose[0], r.pose[1]) for r in self._ledger.lit.values() if r.door == door)
        return next(stands, None)

    def leavers(self) -> list[int]:
        """Return the drones that have come back, and hover low over a door's beacon."""
        flying = self._ledger.flying
        return [d for d in flying if any(self._waits_low(door, d) for door in self.doors_m)]

    def _waits_low(self, door: Place, drone: int) -> bool:
        ledger, floor_m = self._ledger, self._floors_m[door]
        if ledger.position_of(drone)[2] - floor_m > _LOW_M or self._aloft_s(drone) < _JUST_LET_GO_S:
            return False
        if not (stand_m := self._sees(door, drone, _IN_VIEW) and self._over_beacon_m(door)):
            return False
        path_m = ledger.path_since(drone, ledger.fleet.time_s - _HOVER_S)
        level = all(abs(z - path_m[0][2]) < _LEVEL_M for _, _, z in path_m)
        return level and all(math.dist(stand_m, at_m[:2]) < _OVER_M for at_m in path_m)

    def watch_land_dark(self, drone: int) -> None:
        """Nobody sends more if fresh drones set themselves down unlit before their eyes."""
        doors = {door for door in self.doors_m if self._sees(door, drone, _IN_VIEW)}
        if doors and self._aloft_s(drone) < _FRESH_S:
            self._landed_dark += 1
            if self._landed_dark >= _MISHAPS * self._ledger.fleet.size:
                self._given_up |= doors

    def troubles(self) -> list[str]:
        """Return sentences on why no more drones are let go."""
        sentences = [
            f"The door at ({x:.1f}, {y:.1f}) m is blocked: there is no room to let a drone go."
            for door, (x, y) in self.doors_m.items()
            if door not in self.hands_m
        ]
        gave_up = "The operator saw a drone land dark, and sent no more."
        return sentences + [gave_up] * bool(self._given_up)
