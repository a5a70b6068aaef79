"""`camera.renderer=pybullet`: a second opinion on the ray caster, from `getCameraImage`.

The background is five faces of a cube, remapped to the fisheye. PyBullet has no glowing surfaces,
and an LED is under a pixel wide, so each lamp gets a narrow view of its own, in which the visible
pixels of its diffuser give its direction, its flux and its range. The lens, smoke, mosaic, LED
pattern, shutter and noise are the ray caster's. docs/engines.md compares the two.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from slugswarm.controllers.board import MAST_M
from slugswarm.envs.physics.scene import DRONE_ALBEDO, DRONE_HALF_M, Geometry
from slugswarm.envs.sensors.camera.background import (
    DEPTH,
    RED,
    SIGHT_M,
    WORK_ROWS,
    through_the_lens,
)
from slugswarm.envs.sensors.camera.bullet.room import NOTHING, Room, picture_plane
from slugswarm.envs.sensors.camera.glare import add_glare, glare_patterns
from slugswarm.envs.sensors.camera.lamps import SIGHTING, beam_share
from slugswarm.envs.sensors.camera.optics import (
    LED_RADIUS_M,
    Camera,
    add_noise,
    gain_row,
    pixel_rays,
)
from slugswarm.envs.sensors.camera.raycast import Stage
from slugswarm.envs.sensors.camera.spots import draw_sightings
from slugswarm.support.errors import InputError
from slugswarm.worlds.solids import FLOOR_ALBEDO

MAX_BOXES, MAX_TRIANGLES = 1000, 10_000

# Each face's axes in the lens's frame: ahead, right and up. The lens looks along z.
_FACES = np.array(
    [
        (ahead, np.cross(ahead, up), up)
        for ahead, up in (
            ((0, 0, 1), (0, 1, 0)),
            *(((x, y, 0), (0, 0, 1)) for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))),
        )
    ],
    float,
)
_FACE_HALF_WIDTH = 1.08  # a little over 45 degrees, so that the faces overlap
_FAR_M = 30.0
_CEILING = 0.5 * np.array(FLOOR_ALBEDO)  # what is seen over the walls
_LAMP_PIXELS = 20
_LAMP_MARGIN = 1.2  # a lamp's view, over its diffuser's width


class _Cube:
    """Which pixel of which face each pixel of the fisheye looks at."""

    def __init__(self, camera: Camera) -> None:
        self.pixels = pixels = camera.pixels // 2
        self.rays = rays = pixel_rays(camera)
        along = np.einsum("fak,kp->pfa", _FACES, rays[:3])
        face = along[:, :, 0].argmax(axis=1)
        ahead, right, up = along[np.arange(len(face)), face].T
        self.cosine = ahead.astype(np.float32)
        rights, ups = picture_plane(pixels)
        step = 2 * _FACE_HALF_WIDTH / pixels
        col = np.rint((right / ahead - rights[0] * _FACE_HALF_WIDTH) / step)
        row = np.rint((ups[0] * _FACE_HALF_WIDTH - up / ahead) / step)
        col, row = np.clip([col, row], 0, pixels - 1).astype(int)
        self.source = (face * pixels + row) * pixels + col


class BulletRenderer:
    def __init__(
        self, camera: Camera, scene: Geometry, bank: NDArray[np.int8], boxes: NDArray[np.float64]
    ) -> None:
        if camera.wet_floor > 0:
            raise InputError("camera.renderer=pybullet has no mirrors: world.wet_floor must be 0")
        if len(boxes) > MAX_BOXES:
            raise InputError(
                f"{len(boxes)} walls and pieces of rubble is over the limit of {MAX_BOXES} for "
                "camera.renderer=pybullet: use a smaller world, or camera.renderer=raycast"
            )
        triangles = scene.triangles[~scene.triangles["of_box"]]
        if len(triangles) > MAX_TRIANGLES:
            raise InputError(
                f"{len(triangles):,} triangles is over the limit of {MAX_TRIANGLES:,} for "
                "camera.renderer=pybullet: use camera.renderer=raycast"
            )
        self._camera, self._scene, self._bank = camera, scene, bank
        self._cube, self._room = _Cube(camera), Room(boxes, triangles, scene.floor_m)
        self._glare = glare_patterns(camera)
        self._diffuser = self._room.add_ball(LED_RADIUS_M)
        self._lamp_plane = np.column_stack(picture_plane(_LAMP_PIXELS))
        self._bodies: list[int] = []  # the boxes that stand for drones
        self._drones = scene.solids[:0]  # where they are: those at rest, and then the moving ones
        self._resting = 0
        self._backgrounds: dict[int, tuple[bytes, NDArray[np.uint8]]] = {}  # of landed cameras

    def render(self, stage: Stage, frames: NDArray[np.uint8]) -> None:
        """Fill a (planes, pixels, pixels) frame for each shot."""
        self._place_drones(stage.flyers)
        for shot, start, frame in zip(stage.shots, stage.noise_starts, frames, strict=False):
            own = self._carriers(shot["position"])
            self._hide(own)
            background, sightings = self._background(shot), self._sightings(shot, stage.lamps, own)
            self._show(own)
            noise = self._bank[start:]
            camera, flat = self._camera, frame.ravel()
            add_noise(camera, shot, background, noise, flat)
            add_glare(camera, self._glare, shot, stage.lamps, stage.time_s, noise, flat)
            draw_sightings(camera, shot, stage.lamps, sightings, stage.time_s, noise, flat)

    def close(self) -> None:
        self._room.close()

    def _place_drones(self, flyers: NDArray[np.void]) -> None:
        landed = self._scene.solids[self._scene.first_drone :]
        landed = landed[landed["half"][:, 0] > 0]
        self._drones, self._resting = np.concatenate([landed, flyers]), len(landed)
        for drone in self._drones[len(self._bodies) :]:
            pose = (drone["centre"], DRONE_HALF_M, drone["attitude"])
            self._bodies.append(self._room.add_box(*pose, DRONE_ALBEDO))
        self._show(set(range(len(self._drones))))
        self._hide(set(range(len(self._drones), len(self._bodies))))

    def _carriers(self, point: NDArray[np.float64]) -> set[int]:
        """Return the drone with this camera or lamp on its mast, whose body is not in its way."""
        apart_m = np.linalg.norm(self._drones["centre"] - point, axis=1)
        return set((apart_m < 1.1 * MAST_M).nonzero()[0].tolist())

    def _hide(self, drones: set[int]) -> None:
        for drone in drones:
            self._room.hide(self._bodies[drone])

    def _show(self, drones: set[int]) -> None:
        for drone in drones:
            solid = self._drones[drone]
            self._room.move(self._bodies[drone], solid["centre"], solid["attitude"])

    def _background(self, shot: np.void) -> NDArray[np.uint8]:
        if not shot["still"]:
            return self._draw_background(shot)
        # A landed camera keeps its background, which therefore has no flyers in it.
        drone, pose = int(shot["drone"]), shot["position"].tobytes() + shot["attitude"].tobytes()
        if drone not in self._backgrounds or self._backgrounds[drone][0] != pose:
            flyers = set(range(self._resting, len(self._drones)))
            self._hide(flyers)
            self._backgrounds[drone] = pose, self._draw_background(shot)
            self._show(flyers)
        return self._backgrounds[drone][1]

    def _draw_background(self, shot: np.void) -> NDArray[np.uint8]:
        """Return what a shot sees, without lights or noise, as a flat image."""
        camera, cube, facing = self._camera, self._cube, shot["facing"]
        to_world = Rotation.from_quat(shot["attitude"]).as_matrix() * (1, facing, facing)
        faces = [
            self._room.take(shot["position"], ahead, up, _FACE_HALF_WIDTH, _FAR_M, cube.pixels)
            for ahead, _, up in _FACES @ to_world.T
        ]
        rgb, depth_m, bodies = (np.concatenate(f)[cube.source] for f in zip(*faces, strict=True))
        colour = np.where(bodies[:, None] == NOTHING, _CEILING, rgb / 255)
        work = np.zeros((WORK_ROWS, len(colour)), np.float32)
        work[DEPTH], work[RED:] = depth_m / cube.cosine, colour.T
        shade = np.zeros(2 * camera.planes * len(colour), "<u2")
        through_the_lens(camera, cube.rays[gain_row(shot)], work, shade)
        return shade.view(np.uint8)

    def _sightings(self, shot: np.void, lamps: NDArray[np.void], own: set[int]) -> NDArray[np.void]:
        to_body = Rotation.from_quat(shot["attitude"]).as_matrix().T
        offsets = lamps["position"] - shot["position"]
        apart_m = np.linalg.norm(offsets, axis=1)
        # Only to save time: lamps that are well behind the lens.
        widest = math.cos(self._camera.lens.half_angle_rad + 0.2)
        in_field = shot["facing"] * offsets @ to_body[2] > widest * apart_m
        in_range = (apart_m > 2 * LED_RADIUS_M) & (apart_m < SIGHT_M)
        found = []
        for lamp in ((lamps["slots"] > 0) & in_field & in_range).nonzero()[0].tolist():
            carrier = self._carriers(lamps["position"][lamp]) - own
            self._hide(carrier)
            gain, offset = self._view_lamp(shot["position"], lamps["position"][lamp])
            self._show(carrier)
            if gain > 0:
                share = gain * (offset @ offset) * beam_share(lamps[lamp], tuple(-offset))
                found.append((lamp, shot["position"] + offset, share))
        self._room.hide(self._diffuser)
        return np.array(found, SIGHTING)

    def _view_lamp(
        self, eye: NDArray[np.float64], lamp: NDArray[np.float64]
    ) -> tuple[float, NDArray[np.float64]]:
        """Return a lamp's flux over that at a metre, and the offset of its visible part."""
        self._room.move(self._diffuser, lamp)
        aim_m = math.dist(eye, lamp)
        ahead = (lamp - eye) / aim_m
        right = np.cross(ahead, (0, 0, 1) if abs(ahead[2]) < 0.9 else (1, 0, 0))
        right /= np.linalg.norm(right)
        up = np.cross(right, ahead)
        half_width = _LAMP_MARGIN * math.tan(math.asin(LED_RADIUS_M / aim_m))
        picture = self._room.take(eye, ahead, up, half_width, aim_m + LED_RADIUS_M, _LAMP_PIXELS)
        seen = picture.bodies == self._diffuser
        if not seen.any():
            return 0.0, ahead
        rays = ahead + half_width * self._lamp_plane[seen] @ (right, up)
        steradians = (2 * half_width / _LAMP_PIXELS) ** 2 / np.linalg.norm(rays, axis=1) ** 3
        # A ball's near side is on average two thirds of its radius short of its centre.
        range_m = picture.depth_m[seen].mean() + 2 / 3 * LED_RADIUS_M
        return steradians.sum() / (math.pi * LED_RADIUS_M**2), range_m * rays.mean(axis=0)
