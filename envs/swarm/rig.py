"""Every drone's camera: takes the frames that are asked for and hands them to the decoders.

A frame is taken before the physics flies the next one, and is known to the pilot after that.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import CRUISE_HEIGHT_M, MAST_M, STANDING_HEIGHT_M
from slugswarm.envs.physics.scene import DRONE_ALBEDO, DRONE_HALF_M, SOLID
from slugswarm.envs.sensors.camera.lamps import LAMP, channel_gains, stray_lamps
from slugswarm.envs.sensors.camera.optics import (
    SHOT,
    Camera,
    camera_of,
    imager_of,
    noise_bank,
    rated_flux,
    sensor_of,
)
from slugswarm.envs.sensors.camera.raycast import RaycastRenderer, Renderer, Stage
from slugswarm.envs.sensors.camera.whole_sensor import WholeSensor
from slugswarm.envs.swarm.fleet import Fleet, time_on
from slugswarm.perception.code import SLOT_S, SLOTS
from slugswarm.perception.eye import CameraEye, Optics
from slugswarm.perception.lens import DOWN, UP
from slugswarm.perception.lights import list_beacons
from slugswarm.perception.peaks import workspace
from slugswarm.perception.tracker import TRACKER, see
from slugswarm.support.compiled import kernel
from slugswarm.support.rotation import plus, rotate, scaled, store, vector
from slugswarm.support.stopwatch import Stopwatch
from slugswarm.worlds.plan import FloorPlan


class OwnState(NamedTuple):
    """What each camera's own drone tells its tracker with a frame."""

    stamps_s: NDArray[np.float64]
    attitudes: NDArray[np.float64]
    drifts: NDArray[np.float64]  # velocity over height


@kernel
def _light_up(
    bodies: NDArray[np.void],
    leds: NDArray[np.void],
    clocks: NDArray[np.void],
    resting: NDArray[np.bool_],
    flux: NDArray[np.float64],
    output: NDArray[np.float64],
    lamps: NDArray[np.void],
) -> None:
    """Put each drone's lamp where the drone is, showing what its LED driver was told to."""
    for drone in range(len(lamps)):
        body, led, clock, lamp = bodies[drone], leds[drone], clocks[drone], lamps[drone]
        mast = rotate(body["attitude"], (0.0, 0.0, UP if led["slots"] == SLOTS else DOWN))
        store(lamp["position"], plus(body["position"], mast, MAST_M))
        store(lamp["axis"], mast)
        store(lamp["flux"], scaled(vector(flux[drone]), output[drone]))
        for slot in range(led["slots"]):
            lamp["colours"][slot] = led["colours"][slot]
        lamp["slots"], lamp["still"], lamp["both_ways"] = led["slots"], resting[drone], led["both"]
        lamp["slot_s"] = SLOT_S / clock["rate"]
        lamp["since_s"] = clock["started_s"] + led["since_s"] / clock["rate"]


@kernel
def _aim_cameras(
    bodies: NDArray[np.void],
    trackers: NDArray[np.void],
    resting: NDArray[np.bool_],
    extra_blurs: NDArray[np.float64],
    cameras: NDArray[np.int64],
    first_lamp: int,
    shots: NDArray[np.void],
) -> None:
    for row in range(len(cameras)):
        drone = cameras[row]
        body, shot, facing = bodies[drone], shots[row], trackers[drone]["facing"]
        mast = rotate(body["attitude"], (0.0, 0.0, facing))
        store(shot["position"], plus(body["position"], mast, MAST_M))
        store(shot["attitude"], body["attitude"])
        store(shot["velocity"], vector(body["velocity"]))
        store(shot["spin"], vector(body["spin"]))
        shot["drone"], shot["facing"], shot["still"] = drone, facing, resting[drone]
        shot["exposure_s"], shot["lamp"] = trackers[drone]["exposure_s"], first_lamp + drone
        shot["extra_blur"] = extra_blurs[drone, int(facing > 0)]


@kernel
def _note_own_state(
    estimates: NDArray[np.void],
    clocks: NDArray[np.void],
    cameras: NDArray[np.int64],
    time_s: float,
    own: OwnState,
    trackers: NDArray[np.void],
) -> None:
    for row in range(len(cameras)):
        estimate, clock = estimates[cameras[row]], clocks[cameras[row]]
        over_floor_m = max(estimate["depth_m"] - 3 * MAST_M, 0.2)
        mast = rotate(estimate["attitude"], (0.0, 0.0, DOWN))
        store(trackers[cameras[row]]["at_m"], plus(estimate["position"], mast, MAST_M))
        own.stamps_s[row] = time_on(clock, time_s)
        store(own.attitudes[row], estimate["attitude"])
        for axis in range(3):
            own.drifts[row, axis] = estimate["velocity"][axis] / over_floor_m


@kernel
def _place_flyers(
    bodies: NDArray[np.void], moving: NDArray[np.int64], flyers: NDArray[np.void]
) -> None:
    for row in range(len(moving)):
        store(flyers[row]["centre"], vector(bodies[moving[row]]["position"]))
        store(flyers[row]["attitude"], bodies[moving[row]]["attitude"])


class CameraRig:
    def __init__(
        self,
        fleet: Fleet,
        plan: FloorPlan,
        boxes: NDArray[np.float64],
        storeys_m: tuple[float, ...] = (0.0,),
    ) -> None:
        settings = fleet.settings
        self.camera = camera_of(settings)
        self.frames_taken = 0
        self.stopwatch = Stopwatch()
        self._fleet = fleet
        self._rng = np.random.default_rng([settings.seed, *b"camera"])
        self._trackers = np.zeros(fleet.capacity, TRACKER)
        self._imager = imager_of(settings)
        self._trackers["exposure_s"] = self.camera.exposure_s
        self._space = workspace(self._imager, settings.camera.own_led)
        self._rated_flux = rated_flux(self.camera, settings.led.lumens)
        strays = stray_lamps(plan, settings.world, settings.seed, self._rated_flux, storeys_m)
        self._strays = len(strays)
        self._lamps = np.zeros(len(strays) + fleet.capacity, LAMP)
        self._lamps[: len(strays)] = strays
        self._lamps["beamed"][len(strays) :] = 1 - settings.led.side_share
        gains = channel_gains(settings.led, fleet.capacity, self._rng)
        self._flux = self._rated_flux * settings.led.brightness * gains
        self._shots, self._flyers = np.zeros(fleet.capacity, SHOT), np.zeros(fleet.capacity, SOLID)
        self._flyers["half"], self._flyers["albedo"] = DRONE_HALF_M, DRONE_ALBEDO
        self._frames = np.zeros(
            (1, self.camera.planes, self.camera.pixels, self.camera.pixels), np.uint8
        )
        self._cameras = np.zeros(0, np.int64)
        self._own = OwnState(*(np.zeros((fleet.capacity, *row)) for row in ((), (4,), (3,))))
        lenses = np.random.default_rng([settings.seed, *b"lenses"])
        spread = settings.camera.blur_spread
        self._extra_blurs = np.expm1(lenses.normal(0, spread, (fleet.capacity, 2)))
        whole = settings.camera.whole_sensor and settings.camera.binning > 1
        drawn = sensor_of(settings) if whole else self.camera
        self._bank = noise_bank(drawn, self._rng)
        self.renderer = self._make_renderer(boxes, drawn)
        if whole:
            self.renderer = WholeSensor(self.renderer, settings.camera.binning)

    def _make_renderer(self, boxes: NDArray[np.float64], camera: Camera) -> Renderer:
        fleet = self._fleet
        if fleet.settings.camera.renderer == "raycast":
            return RaycastRenderer(camera, fleet.scene, self._bank, fleet.capacity)
        from slugswarm.envs.sensors.camera.bullet.renderer import BulletRenderer

        return BulletRenderer(camera, fleet.scene, self._bank, boxes)

    def eye_for(self, drone: int, arrows: bool) -> CameraEye:
        optics = Optics(
            self._fleet.scene.cell_size_m,
            self._rated_flux,
            STANDING_HEIGHT_M + MAST_M,
            CRUISE_HEIGHT_M,
            arrows,
            self._fleet.settings.led.rated_side_share,
            not self._fleet.design.free_spacing,
        )
        own = slice(drone, drone + 1)
        return CameraEye(self._trackers[own], self._fleet.cameras_on[own], optics)

    def trigger(self) -> None:
        """Take a frame now with each camera that is on."""
        self.stopwatch.start()
        fleet, moving = self._fleet, self._fleet.engine.moving
        cameras = fleet.cameras_on[: fleet.size].nonzero()[0]
        if (dropped := fleet.settings.camera.dropped_frames) > 0:
            cameras = cameras[self._rng.random(len(cameras)) >= dropped]
        if len(cameras) > len(self._frames):
            self._frames = np.zeros((2 * len(cameras), *self._frames.shape[1:]), np.uint8)
        self._cameras = cameras
        self.frames_taken += len(cameras)
        shots, flyers = self._shots[: len(cameras)], self._flyers[: len(moving)]
        lamps = self._lamps[: self._strays + fleet.size]
        _light_up(
            fleet.bodies,
            fleet.boards.leds,
            fleet.clocks,
            fleet.resting,
            self._flux,
            fleet.heat.output,
            lamps[self._strays :],
        )
        units = (fleet.bodies, self._trackers, fleet.resting, self._extra_blurs)
        _aim_cameras(*units, cameras, self._strays, shots)
        _place_flyers(fleet.bodies, moving, flyers)
        starts = (self._rng.random(len(cameras)) * 2**17).astype(np.int64)
        stage = Stage(shots, lamps, flyers, starts, fleet.time_s, fleet.scenery_version)
        _note_own_state(
            fleet.boards.estimates, fleet.clocks, cameras, fleet.time_s, self._own, self._trackers
        )
        self.renderer.render(stage, self._frames)
        self.stopwatch.lap("render")
        flat = self._frames.reshape(len(self._frames), -1)
        see(self._trackers, self._cameras, flat, *self._own, self._imager, self._space)
        self.stopwatch.lap("decode")

    def guide(self) -> None:
        """Pass the beacons in each drone's last frame to its own estimator."""
        list_beacons(self._trackers, self._cameras, self._fleet.boards.sensors)

    def frame_of(self, drone: int) -> NDArray[np.uint8] | None:
        """Return a drone's latest frame as (pixels, pixels, 3), if its camera took one."""
        rows = (self._cameras == drone).nonzero()[0]
        if not len(rows):
            return None
        if self.camera.planes == 3:
            return np.ascontiguousarray(self._frames[rows[0]].transpose(1, 2, 0))
        import cv2

        return np.asarray(cv2.cvtColor(self._frames[rows[0], 0], cv2.COLOR_BayerRGGB2RGB), np.uint8)

    def close(self) -> None:
        self.renderer.close()
