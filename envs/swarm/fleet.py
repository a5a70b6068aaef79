"""The drones as machines: sensors, estimator, controller, motors and physics, tick by tick."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import (
    CRUISE_HEIGHT_M,
    MOTORS_OFF,
    NO_ECHO_M,
    RATE_HZ,
    Board,
    Design,
    blank_boards,
    blank_maps,
    ranger_of,
)
from slugswarm.controllers.estimator import start_estimate
from slugswarm.controllers.flight import Tuning, start_control, update_controls
from slugswarm.controllers.navigation import Navigator
from slugswarm.envs.physics.airframe import Airframe
from slugswarm.envs.physics.battery import (
    BATTERY,
    FULL_VOLTS,
    drain,
    full_flight_s,
    last_charge,
    lit_decks,
    power_model,
)
from slugswarm.envs.physics.engine import Contact, Engine
from slugswarm.envs.physics.forces import BODY
from slugswarm.envs.physics.heat import LedHeat
from slugswarm.envs.physics.scene import (
    DRONE_HALF_M,
    as_solids,
    build_scene,
    lift_drone,
    mark_near,
    rest_drone,
)
from slugswarm.envs.sensors.flaws import FLAWS, draw_flaws
from slugswarm.envs.sensors.readout import Readout
from slugswarm.envs.settings.schema import Settings
from slugswarm.support.compiled import direct, inner, kernel
from slugswarm.support.rotation import length
from slugswarm.worlds.plan import FloorPlan
from slugswarm.worlds.solids import Solids

FRAME_HZ = 30
FRAME_S = 1 / FRAME_HZ

CLOCK = np.dtype([("started_s", "f8"), ("rate", "f8")], align=True)

_CALM_FRAMES = 18  # after which a drone with its motors off is frozen
_GUST_S = 2.0


@inner
def time_on(clock: Any, time_s: float) -> Any:
    """Return what a CLOCK, or each of an array of them, says at a true time."""
    return (time_s - clock["started_s"]) * clock["rate"]


def design_of(settings: Settings, airframe: Airframe) -> Design:
    drone, sensors, brightness = settings.drone, settings.sensors, settings.led.brightness
    decks = lit_decks(settings.led.rated_side_share)
    lag_s = 0.0 if sensors.ranger == "ideal" else sensors.rated_ranger_lag
    ranger = ranger_of(sensors.ranger, settings.free_spacing)
    design = Design(ranger, settings.free_spacing, decks == 2, ranger_lag_s=lag_s)
    if not (drone.battery and drone.home_charge):
        return design
    full_s = full_flight_s(airframe, decks * brightness)
    last, _ = last_charge(airframe, decks * brightness, flying=True)
    return design._replace(
        endurance_s=(1 - last) * full_s, home_by_s=(1 - drone.home_charge) * full_s
    )


def tuning_of(airframe: Airframe, stride: int = 1) -> Tuning:
    return Tuning(
        airframe.mass_kg,
        airframe.inertia_kg_m2,
        airframe.arm_m / math.sqrt(2),
        airframe.torque_per_thrust_m,
        airframe.thrust_n_per_rpm2,
        airframe.max_thrust_n,
        airframe.motor_lag_s,
        airframe.drag_n_s_per_m[0] / airframe.mass_kg,
        stride / RATE_HZ,
    )


@kernel
def _drive(bodies: NDArray[np.void], controls: NDArray[np.void], moving: NDArray[np.int64]) -> None:
    for index in moving:
        for rotor in range(4):
            bodies[index]["rpm_wanted"][rotor] = controls[index]["rpm"][rotor]


@kernel
def _count_calm(
    bodies: NDArray[np.void],
    controls: NDArray[np.void],
    calm_frames: NDArray[np.int64],
    moving: NDArray[np.int64],
) -> int:
    """Count how long each moving drone has been still. Say how many for long enough to freeze."""
    calm = 0
    for index in moving:
        still = length(bodies[index]["velocity"]) < 0.02 and length(bodies[index]["spin"]) < 0.5
        off = controls[index]["mode"] == MOTORS_OFF
        calm_frames[index] = calm_frames[index] + 1 if still and off else 0
        calm += calm_frames[index] >= _CALM_FRAMES
    return calm


class Fleet:
    """Every drone that has entered, a row each in the arrays here."""

    def __init__(
        self,
        settings: Settings,
        airframe: Airframe,
        plan: FloorPlan,
        solids: Solids | NDArray[np.float64],
        capacity: int,
    ) -> None:
        self.settings, self.airframe, self.capacity = settings, airframe, capacity
        self.size = self.tick = 0
        self.bodies = np.zeros(capacity, BODY)
        self.flaws = np.zeros(capacity, FLAWS)
        self.batteries = np.zeros(capacity, BATTERY)
        self.clocks = np.zeros(capacity, CLOCK)
        self.boards = blank_boards(capacity)
        self.maps = blank_maps(capacity) if settings.free_spacing else None
        self.cameras_on = np.zeros(capacity, bool)
        self.resting = np.zeros(capacity, bool)
        self.scenery_version = 0  # changes when a drone comes to rest or is disturbed
        self.position_m: NDArray[np.float64] = self.bodies["position"]
        self.solids = as_solids(solids)
        self.scene = build_scene(plan, settings.world.cell_size, self.solids, capacity)
        own_engine = settings.physics.engine == "pybullet"
        self.stride = settings.physics.stride if own_engine else 1
        self.design, self.tuning = design_of(settings, airframe), tuning_of(airframe, self.stride)
        self.heat = LedHeat(settings, airframe, capacity)
        self.engine = self._make_engine(self.solids.boxes)
        self._power = power_model(airframe, settings.led.brightness, settings.drone.battery)
        lit = lit_decks(settings.led.rated_side_share) * settings.led.brightness
        _, low_volts = last_charge(airframe, lit, flying=True)
        self._low_volts = low_volts if settings.drone.battery else -math.inf
        self._readout = Readout(
            settings, self.scene, self.bodies, self.flaws, self.boards.sensors, self.stride
        )
        mocap = settings.drone.localisation == "mocap"
        self._navigator = Navigator(
            self.boards, self.design, settings.world.cell_size, mocap, self.maps
        )
        self._rng = np.random.default_rng([settings.seed, *b"fleet"])
        self._mass_kg = np.zeros(capacity)
        self._calm_frames = np.zeros(capacity, np.int64)
        self._rest_bounds = np.zeros((6, capacity))
        self._disturbed = np.zeros(capacity, bool)
        self._update_controls, self._drain = direct(update_controls), direct(drain)

    def _make_engine(self, boxes: NDArray[np.float64]) -> Engine:
        return Engine(self.airframe, self.bodies, boxes, self.tuning.step_s, self.scene)

    @property
    def time_s(self) -> float:
        return self.tick / RATE_HZ

    def own_time_s(self, drones: NDArray[np.int64]) -> NDArray[np.float64]:
        """Return what some drones' clocks say now."""
        return np.asarray(time_on(self.clocks[drones], self.time_s))

    def true_time_s(self, drone: int, own_s: float) -> float:
        started_s, rate = self.clocks[drone].item()
        return float(started_s + own_s / rate)

    def release(
        self, x_m: float, y_m: float, floor_m: float = 0.0, height_m: float = CRUISE_HEIGHT_M
    ) -> Board:
        """Let a new drone go in a hover, as a hand at the door would. Its row is `size` - 1.

        It is held `height_m` over a floor at `floor_m`, and its firmware is told neither.
        """
        drone, rng, spread = self.size, self._rng, self.settings.drone
        self.size += 1
        body, flaws = self.bodies[drone], self.flaws[drone]
        draw_flaws(flaws, rng, self.settings.sensors.noise, self.design.ranger.gain_sd)
        flaws["origin_m"], flaws["quarter_turns"] = (x_m, y_m, floor_m), rng.integers(4)
        if self.design.free_spacing:
            yaw = flaws["frame_rad"] = rng.uniform(0, math.tau)
        else:
            flaws["frame_rad"] = flaws["quarter_turns"] * math.pi / 2
            yaw = flaws["frame_rad"] + math.radians(rng.uniform(-4, 4))
        body["position"] = np.add((x_m, y_m, floor_m + height_m), rng.normal(0, 0.01, 3))
        body["ground_m"] = floor_m
        body["attitude"] = (0, 0, math.sin(yaw / 2), math.cos(yaw / 2))
        body["rpm"], body["rpm_limit"] = self.airframe.hover_rpm, self._power.max_rpm
        body["rotor_gain"] = np.exp(rng.normal(0, spread.thrust_spread, 4))
        self._mass_kg[drone] = self.airframe.mass_kg * math.exp(rng.normal(0, spread.mass_spread))
        self.batteries[drone] = (True, False, 1.0, FULL_VOLTS, 0.0)
        self.clocks[drone] = (self.time_s, 1 + self.settings.led.clock_error * rng.uniform(-1, 1))
        self.engine.add(drone, self._mass_kg[drone])
        board = Board(self.boards, drone, self.maps)
        board.sensors["down_m"] = flaws["flow_depth_m"] = height_m
        board.sensors["sides_m"] = board.sensors["up_m"] = NO_ECHO_M
        board.sensors["side_frames_m"] = board.sensors["up_zones_m"] = NO_ECHO_M
        start_estimate(board.estimate, self.design.free_spacing, self.design.ranger_lag_s)
        start_control(board.control, (0.0, 0.0, CRUISE_HEIGHT_M), self.tuning)
        board.go(0.0, 0.0, CRUISE_HEIGHT_M)
        return board

    def switch_off(self, drone: int) -> None:
        """Stop a drone's motors, camera and LED for good."""
        self.boards.controls["mode"][drone], self.boards.leds["slots"][drone] = MOTORS_OFF, 0
        self.cameras_on[drone] = self.batteries["on"][drone] = False

    def take_away(self, drone: int) -> None:
        self.switch_off(drone)
        self.engine.remove(drone)

    def fly_frame(self, on_contacts: Callable[[list[Contact]], None]) -> list[int]:
        """Go on by one camera frame. Return the drones whose batteries went flat."""
        self._blow()
        engine, bodies, moving = self.engine, self.bodies, self.engine.moving
        sensors, _, _, leds = self.boards
        engine.place_obstacles(FRAME_S)
        for _ in range(RATE_HZ // FRAME_HZ // self.stride):
            self._readout.read(moving, self.tick, self.stride)
            self._navigator.step(moving, self.tick, self.stride)
            self.control(moving)
            engine.step()
            self.tick += self.stride
            if contacts := engine.contacts():
                on_contacts(contacts)
        if self.tick % RATE_HZ == 0:
            self.heat.warm(leds[: self.size], bodies["thrust_n"][: self.size] > 0.01, 1.0)
        batteries = self.batteries[: self.size]
        sensors["battery_low"][: self.size] = batteries["volts"] < self._low_volts
        if self._drain(batteries, bodies, leds, self.cameras_on, self._power, FRAME_S):
            return list((batteries["flat"] & batteries["on"]).nonzero()[0].tolist())
        return []

    def control(self, moving: NDArray[np.int64]) -> None:
        """Turn each drone's goal and estimate into the rotor speeds that it wants."""
        sensors, estimates, controls, _ = self.boards
        self._update_controls(controls, estimates, sensors, moving, self.tuning)
        _drive(self.bodies, controls, moving)

    def _blow(self) -> None:
        if (rms_mps := self.settings.world.draught) > 0:
            moving, wind, keep = (
                self.engine.moving,
                self.bodies["wind"],
                math.exp(-FRAME_S / _GUST_S),
            )
            gusts = self._rng.normal(0, rms_mps, (len(moving), 3)) * (0.69, 0.69, 0.22)
            wind[moving] = keep * wind[moving] + math.sqrt(1 - keep**2) * gusts

    def freeze_and_wake(self) -> None:
        """Take drones at rest out of the physics until they start up, or another comes near."""
        moving, size = self.engine.moving, self.size
        restless, calm = moving, []
        if _count_calm(self.bodies, self.boards.controls, self._calm_frames, moving):
            is_calm = self._calm_frames[moving] >= _CALM_FRAMES
            restless, calm = moving[~is_calm], moving[is_calm].tolist()
        for drone in calm:
            self._rest_bounds[:, drone] = (*self.position_m[drone], *DRONE_HALF_M)
        disturbed = self._disturbed[:size]
        mark_near(self.bodies, restless, self._rest_bounds, FRAME_S, disturbed)
        for drone in calm:
            if not disturbed[drone]:
                self.freeze(drone)
        disturbed |= self.boards.controls["mode"][:size] != MOTORS_OFF
        for drone in (disturbed & self.resting[:size]).nonzero()[0].tolist():
            self.resting[drone] = False
            lift_drone(self.scene, drone)
            self.engine.add(drone, self._mass_kg[drone])
            self.scenery_version += 1

    def freeze(self, drone: int) -> None:
        body = self.bodies[drone]
        body["velocity"] = body["spin"] = body["rpm"] = body["thrust_n"] = 0
        self._rest_bounds[:, drone] = (*self.position_m[drone], *DRONE_HALF_M)
        self._calm_frames[drone] = _CALM_FRAMES
        self.engine.remove(drone)
        self.resting[drone] = True
        rest_drone(self.scene, drone, body["position"], body["attitude"])
        self.scenery_version += 1
