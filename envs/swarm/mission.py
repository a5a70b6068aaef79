"""A run with physics. Each frame: fly, take in what the cameras saw, wake pilots, referee."""

import math
from collections.abc import Callable
from dataclasses import replace
from random import Random

import numpy as np

from slugswarm.controllers.navigation import BEACON_TICKS
from slugswarm.controllers.pilot import LOW_BATTERY, Pilot
from slugswarm.coverage.model import Rule
from slugswarm.envs.faults.misreads import Misreads
from slugswarm.envs.referee import judging as referee
from slugswarm.envs.referee.closing import Closing, judge_closing
from slugswarm.envs.referee.floor import FloorMeasure, judge_floor
from slugswarm.envs.referee.mission import CameraView, Phase, Snapshot
from slugswarm.envs.referee.result import Result
from slugswarm.envs.settings.rules import rule_factory
from slugswarm.envs.settings.schema import Settings
from slugswarm.envs.swarm.checks import check, check_rule, fleet_capacity
from slugswarm.envs.swarm.fleet import FRAME_HZ, FRAME_S, Fleet
from slugswarm.envs.swarm.ideal_eye import IdealEye, show_beacons
from slugswarm.envs.swarm.launch import building_of
from slugswarm.envs.swarm.ledger import Ledger
from slugswarm.envs.swarm.mishaps import Mishaps
from slugswarm.envs.swarm.operator import Operator
from slugswarm.envs.swarm.readings import RefereedEye, no_reads
from slugswarm.envs.swarm.report import add_recovery, result_of, snapshot_of
from slugswarm.envs.swarm.rig import CameraRig
from slugswarm.envs.swarm.warm_up import WarmUp
from slugswarm.perception.code import CountOverflowError
from slugswarm.perception.eye import CameraEye
from slugswarm.perception.sight import Eye
from slugswarm.support.stopwatch import Stopwatch
from slugswarm.worlds.building import Building
from slugswarm.worlds.plan import FloorPlan

_REFEREE_FRAMES = FRAME_HZ // 10


def _fleet_class(settings: Settings) -> type[Fleet]:
    if settings.physics.engine == "pybullet":
        return Fleet
    from slugswarm.envs.swarm.aviary import AviaryFleet

    return AviaryFleet


class PhysicsMission:
    def __init__(
        self,
        settings: Settings,
        plan: FloorPlan,
        rule: Callable[[Random], Rule] | None = None,
        building: Building | None = None,
    ) -> None:
        """A `building` is flown in place of the one that the settings name."""
        airframe = check(settings, plan.cells)
        self._make_rule = rule or rule_factory(settings.algorithm)
        check_rule(settings, self._make_rule)
        with_camera = settings.fidelity == "camera"
        self._misreads = Misreads(settings.faults, settings.seed, measured=not with_camera)
        world = settings.world
        plain = world.flat and not world.drawn
        building = building or (
            Building.of_cells(plan, world.cell_size) if plain else building_of(settings)
        )
        self.settings, self.building, self.plan = settings, building, (plan := building.plan)
        solids = building.solids(world.rubble, settings.seed)
        self.boxes = solids.boxes
        self._warm_up = WarmUp(settings)
        self._floor = FloorMeasure(building, solids=solids)
        # As drawn, a building can have more floor than its cell version kept.
        places = plan.cells * len(building.storeys_m)
        if world.drawn:
            places = max(places, round(building.reachable_m2 / world.cell_size**2))
        capacity = fleet_capacity(settings, places)
        self.fleet = _fleet_class(settings)(settings, airframe, plan, solids, capacity)
        self.ledger = Ledger(plan, self.fleet)
        self.events = self.ledger.events
        self.pilots: dict[int, Pilot] = {}
        self._mishaps = Mishaps(self.ledger, self._kill, building)
        self.rig = (
            CameraRig(self.fleet, plan, self.boxes, building.storeys_m) if with_camera else None
        )
        self._eyes: dict[int, CameraEye] = {}
        self._watched = -1
        self._wake_s = np.full(capacity, math.inf)
        self._reads = no_reads()
        self._vouches = 0
        self._watchdog = referee.Watchdog(settings)
        self._operator = Operator(self.ledger, building)
        self._frame = 0
        self._stopwatch = Stopwatch()
        self._ended: Result | None = None
        self._recovering = False
        self._last_left_s = 0.0

    @property
    def time_s(self) -> float:
        return self.fleet.time_s

    @property
    def covered(self) -> int:
        return len(self.ledger.beacons)

    @property
    def step(self) -> float:
        return self.time_s / self.settings.drone.step_seconds

    def advance(self) -> bool:
        if self._ended and not self._recovering:
            return False
        watch, rig = self._stopwatch, self.rig
        if rig and self._frame:
            self._warm_up.wait()
            rig.trigger()
        watch.start()
        flat = self.fleet.fly_frame(self.ledger.touch)
        watch.lap("flight")
        if self.fleet.tick % BEACON_TICKS == 0:
            self._guide()
        for drone in flat:
            self.ledger.flat_batteries += 1
            self._kill(drone, "crash" if drone in self.ledger.flying else "flat", "flat battery")
        if self._frame % _REFEREE_FRAMES == 0:
            self._referee()
        self.fleet.freeze_and_wake()
        watch.lap("referee")
        self._wake_pilots()
        watch.lap("pilots")
        self._frame += 1
        return not self._ended or self._recovering

    def _guide(self) -> None:
        """Let each flyer's estimator steer by the beacons that it sees."""
        fleet, (sensors, estimates, _, leds) = self.fleet, self.fleet.boards
        if self.rig:
            self.rig.guide()
        elif self.settings.led.brightness > 0:
            looking, lit = fleet.cameras_on.nonzero()[0], leds[: fleet.size]
            show_beacons(fleet.scene, fleet.bodies, fleet.flaws, estimates, sensors, lit, looking)

    def _wake_pilots(self) -> None:
        fleet, now_s = self.fleet, self.time_s
        for drone in (self._wake_s[: fleet.size] <= now_s + 1e-9).nonzero()[0].tolist():
            pilot = self.pilots[drone]
            started_s, rate = fleet.clocks[drone].item()
            try:
                wait_s = pilot.wake((now_s - started_s) * rate)
            except CountOverflowError as error:
                row, col = self.ledger.place_of(drone)
                self._end("count_overflow", f"At row {row}, col {col}: {error}.")
                wait_s = math.inf
            if pilot.spent:
                self._landed_dark(drone, pilot.gave_up)
                continue
            if wait_s is None:
                self._kill(drone, "crash", "tipped over or fell")
                continue
            self._wake_s[drone] = now_s + wait_s / rate
            if pilot.shown and pilot.shown != self.ledger.records[drone].signal:
                self.ledger.show(drone, pilot.shown)
                self._vouches += pilot.shown.closed and bool(pilot.vouched)

    def _landed_dark(self, drone: int, why: str) -> None:
        self._operator.watch_land_dark(drone)
        if why == LOW_BATTERY:
            self.ledger.flat_batteries += 1
            self._kill(drone, "flat", "landed on a low battery")
        else:
            self.ledger.blinded[why] += 1
            self._kill(drone, "blind", f"landed because {why}")

    def _kill(self, drone: int, kind: str, detail: str) -> None:
        self.ledger.retire(drone, kind, detail)
        self._wake_s[drone] = math.inf
        del self.pilots[drone]
        if kind == "leave":
            self.fleet.take_away(drone)
        else:
            self.fleet.switch_off(drone)

    def _referee(self) -> None:
        ledger, plan = self.ledger, self.plan
        ledger.follow_flyers()
        for drone in self.fleet.engine.moving.tolist():
            if ledger.records[drone].phase == Phase.BEACON and ledger.knocked_over(drone):
                self._kill(drone, "crash", "knocked over")
        if self._ended:
            self._recover(self._ended)
        elif referee.doors_closed(plan, ledger.at_doors()):
            self._end(*self._verdict())
        elif self._is_stuck():
            self._end(self._watchdog.outcome(self.fleet.size, self.step), self._where_stuck())
        else:
            steps = _REFEREE_FRAMES * FRAME_S / self.settings.drone.step_seconds
            self._mishaps.strike(self.pilots, steps)
            for drone in self._operator.leavers():
                self._kill(drone, "leave", "it came back low to the door")
            for door in self._operator.doors_ready(self.step):
                self._release(door)

    def _verdict(self) -> Closing:
        """Judge a run whose doors all show closed."""
        ledger, step_s = self.ledger, self.settings.drone.step_seconds
        died_at = {place: when_s / step_s for place, when_s in ledger.died_s.items()}
        if not self.settings.by_floor:
            return judge_closing(self.plan, ledger.beacons, died_at, self.step)
        lost = [
            (record.pose[:3], died_at[record.place])
            for record in ledger.records
            if record.pose and record.phase == Phase.DARK
        ]
        return judge_floor(self._floor, ledger.beacons_m(), lost, self.step)

    def _where_stuck(self) -> str:
        ledger = self.ledger
        flyers = [record.place for record in ledger.flying.values()]
        dark = None
        if self.settings.by_floor:
            dark = self._floor.measure(ledger.beacons_m()).detail or self._floor.all_served()
        stuck = referee.where_stuck(self.plan, ledger.beacons, flyers, self._watchdog.reason, dark)
        blinded = ledger.blinded.most_common()
        troubles = [f"{count} drone(s) landed, each because {why}." for why, count in blinded]
        return " ".join([stuck, *troubles, *self._operator.troubles()])

    def _is_stuck(self) -> bool:
        if self._frame % FRAME_HZ:
            return False
        ledger = self.ledger
        placed = len(ledger.lit) if self.settings.free_spacing else self.covered
        closed, flying, died = (
            int(ledger.closed.sum()),
            len(ledger.flying),
            self._mishaps.deaths.died,
        )
        return self._watchdog.expired(self.step, placed, closed, flying, died)

    def _release(self, door: referee.Place) -> None:
        settings, drone = self.settings, self.fleet.size
        board = self.fleet.release(*self._operator.hands_m[door])
        self.ledger.enter(drone, door)
        rule = self._make_rule(Random(f"rule {settings.seed} {drone}"))
        rng = Random(f"pilot {settings.seed} {drone}")
        size, step_s = settings.world.cell_size, settings.drone.step_seconds
        eye = self.eye_for(drone, rule)
        self.pilots[drone] = Pilot(board, eye, rule, size, step_s, rng, self.fleet.design)
        self._wake_s[drone] = self.time_s

    def eye_for(self, drone: int, rule: Rule) -> Eye:
        """Return what a new drone's pilot sees through."""
        if self.rig:
            self._eyes[drone] = self.rig.eye_for(drone, rule.uses_arrows)
        own_eye = self._eyes[drone] if self.rig else IdealEye(self.ledger, drone)
        return RefereedEye(own_eye, self.ledger, drone, self._misreads, self._reads)

    def _report(self, outcome: str, detail: str) -> Result:
        frames = self.rig.frames_taken if self.rig else 0
        result = result_of(self.ledger, outcome, detail, frames, self._reads, self._vouches)
        if physics := result.physics:
            service = self._floor.measure(self.ledger.beacons_m())
            physics.floor_served = round(service.floor_served, 4)
            physics.largest_dark_m2 = round(service.largest_dark_m2, 3)
            physics.floor_m2 = round(self._floor.ground.floor_m2, 2)
            physics.floor_cut_off_m2 = round(self._floor.ground.floor_cut_off_m2, 2)
        cameras_s = self.rig.stopwatch.seconds if self.rig else {}
        result.stage_seconds = {**self._stopwatch.seconds, **cameras_s}
        return result

    def _end(self, outcome: str, detail: str, late_death: bool = False) -> None:
        self._ended = self._ended or replace(self._report(outcome, detail), late_death=late_death)
        if self.settings.recover and self._ended.termination_step is not None:
            self._recovering, self._last_left_s = True, self.time_s
            self._recover(self._ended)

    def _recover(self, result: Result) -> None:
        """Catch each spare drone that comes back to a door."""
        for door in self.plan.entries:
            for drone in self._operator.flyers_at(door, 0.4 if self.settings.free_spacing else 0.2):
                self._kill(drone, "leave", "")
                self._last_left_s = self.time_s
        idle_steps = (self.time_s - self._last_left_s) / self.settings.drone.step_seconds
        longest = max((signal.count for signal in self.ledger.beacons.values()), default=0)
        self._recovering = bool(self.ledger.flying) and idle_steps < 20 + 2 * longest
        add_recovery(result, self.ledger)

    def snapshot(self) -> Snapshot:
        return snapshot_of(self.ledger, self._camera_view())

    def snapshot_without_camera(self) -> Snapshot:
        return snapshot_of(self.ledger, None)

    def _camera_view(self) -> CameraView | None:
        """Follow one flyer until it shuts its eye to land, and then the newest."""
        if not self.rig:
            return None
        looking = [drone for drone in self.ledger.flying if self.fleet.cameras_on[drone]]
        if self._watched not in looking:
            self._watched = max(looking, default=-1)
        return self.camera_of(self._watched)

    def camera_of(self, drone: int) -> CameraView | None:
        """Return a drone's latest frame and its last read, if its camera is on."""
        image = self.rig.frame_of(drone) if self.rig else None
        return None if image is None else CameraView(drone, image, tuple(self._eyes[drone].labels))

    def result(self) -> Result:
        return self._ended or self._report("interrupted", "")

    def close(self) -> None:
        self._warm_up.close()
        if self.rig:
            self.rig.close()
        self.fleet.engine.close()
