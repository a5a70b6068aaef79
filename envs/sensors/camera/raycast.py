"""The default renderer.

A camera keeps its background, and its list of the fixed lights that it can see, until it has moved
enough to change a pixel by about the sensor's noise. One that only turns about its own axis has the
background turned with it. Lights are drawn afresh in every frame.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from slugswarm.envs.physics.scene import Geometry, ground_under
from slugswarm.envs.sensors.camera.background import (
    BEARINGS,
    KEPT_ROWS,
    WORK_ROWS,
    bundle_for,
    draw_background,
    keep_background,
    through_the_lens,
    turn_background,
    wall_reach,
)
from slugswarm.envs.sensors.camera.glare import add_glare, glare_patterns
from slugswarm.envs.sensors.camera.lamps import MAX_SIGHTINGS, SIGHTING, find_sightings
from slugswarm.envs.sensors.camera.optics import Camera, add_noise, gain_row, pixel_rays, white_in
from slugswarm.envs.sensors.camera.spots import draw_sightings
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.lanes import LANES, aligned
from slugswarm.support.rotation import dot, length, minus, store, vector

_STEEPEST = 0.12  # of white, from one pixel to the next
_STALE_LEVELS = 2.1  # at the steepest edge: a third of what the decoder takes for a light
_TURNING_PX = 0.3  # the shift that is as wrong as a background that has been turned
_TURNING_RAD_PER_S = 0.1  # any slower, a background is outdated before it has to be turned
_MOST_SHIFT_PX, _LONGEST_S = 2.5, 0.3  # other flyers move too


class Stage(NamedTuple):
    """All that differs from one frame to the next."""

    shots: NDArray[np.void]  # SHOT
    lamps: NDArray[np.void]  # LAMP
    flyers: NDArray[np.void]  # SOLID, for the drones that are moving
    noise_starts: NDArray[np.int64]  # into the bank, one a shot
    time_s: float
    scenery_version: int


class Renderer(Protocol):
    def render(self, stage: Stage, frames: NDArray[np.uint8]) -> None: ...

    def close(self) -> None: ...


_VIEW = np.dtype(
    [
        ("position", "f8", 3),
        ("attitude", "f8", 4),
        ("turned_rad", "f8"),  # about the camera's axis, since then
        ("turns", "?"),  # the camera was turning, so a copy was kept to turn with it
        ("taken_s", "f8"),
        ("white", "f8"),
        ("ground_m", "f8"),
        ("version", "i8"),
        ("count", "i8"),
        ("reach", "f4", BEARINGS),
        ("sightings", SIGHTING, MAX_SIGHTINGS),
    ],
    align=True,
)


@inner
def _turn_since(shot: np.void, view: np.void) -> tuple[float, float]:
    """Return how far a camera has turned about its own axis, and how far it has tilted."""
    then, now = view["attitude"], shot["attitude"]
    z = then[3] * now[2] - then[2] * now[3] - then[0] * now[1] + then[1] * now[0]
    w = dot(now, then) + now[3] * then[3]
    return 2 * math.atan2(z * math.copysign(1, w), abs(w)), 2 * math.sqrt(
        max(1 - z * z - w * w, 0.0)
    )


@inner
def _shows(shift_px: float, white: float, levels: float) -> bool:
    return shift_px > _MOST_SHIFT_PX or shift_px * _STEEPEST * white >= levels


@inner
def _outdated(camera: Camera, shot: np.void, view: np.void, time_s: float, levels: float) -> bool:
    """Say whether a kept background may be wrong by more than some levels, even when turned."""
    moved_m, white = length(minus(shot["position"], view["position"])), white_in(camera, shot)
    if white > 2 * view["white"]:  # boxes that were too faint may show now
        return True
    if shot["still"]:
        return moved_m > 1e-4
    turned_rad, tilted_rad = _turn_since(shot, view)
    over_rubble_m = max(shot["position"][2] - view["ground_m"] - 0.1, 0.1)
    shift_px = (tilted_rad + moved_m / over_rubble_m) * camera.lens.px_per_rad
    turned_px = abs(turned_rad) * camera.lens.px_per_rad
    shift_px += min(turned_px, _TURNING_PX) if view["turns"] else turned_px
    return _shows(shift_px, white, levels) or time_s - view["taken_s"] > _LONGEST_S


class Studio(NamedTuple):
    """All that the renderer keeps from one frame to the next."""

    camera: Camera
    rays: NDArray[np.float32]
    glare: tuple[NDArray[np.void], NDArray[np.void]]
    scene: Geometry
    views: NDArray[np.void]
    pairs: NDArray[np.uint16]
    shades: NDArray[np.uint8]  # the same memory
    bank: NDArray[np.int8]
    work: NDArray[np.float32]
    order: NDArray[np.int64]  # room for every lamp
    levels: float  # by which a kept background may be wrong
    kept: NDArray[np.float32]  # each background as it was drawn
    bundle: NDArray[np.void]


@kernel
def render_frames(studio: Studio, stage: Stage, frames: NDArray[np.uint8]) -> None:
    """Fill a flat frame for each shot."""
    camera, rays, glare, scene, views, pairs, shades, bank, work, order, levels, kept, _ = studio
    lamps, flyers, fixed, carried = stage.lamps, stage.flyers, 0, len(order)
    for index in range(len(lamps)):
        if lamps[index]["slots"] > 0 and lamps[index]["still"]:
            order[fixed], fixed = index, fixed + 1
        elif lamps[index]["slots"] > 0:
            order[carried - 1], carried = index, carried - 1
    for row in range(len(stage.shots)):
        shot = stage.shots[row]
        view, eye = views[shot["drone"]], vector(shot["position"])
        reach, sightings = view["reach"][:], view["sightings"][:]
        anew = _outdated(camera, shot, view, stage.time_s, levels)
        if shot["facing"] > 0:  # it stands, but others land, and until it is still it sees them fly
            anew |= not shot["still"] or view["version"] != stage.scenery_version
        if anew:
            store(view["position"], eye)
            store(view["attitude"], shot["attitude"])
            view["taken_s"], view["white"] = stage.time_s, white_in(camera, shot)
            view["ground_m"] = ground_under(scene, eye)
            wall_reach(scene, eye, reach)
            draw_background(
                camera, rays, scene, flyers, shot, reach, studio.bundle, work, levels / 2
            )
            view["turned_rad"] = 0.0
            view["turns"] = abs(shot["spin"][2]) > _TURNING_RAD_PER_S
            if view["turns"]:
                keep_background(camera, work, kept[shot["drone"]])
        turned_rad = (
            _turn_since(shot, view)[0]
            if view["turns"] and not (anew or shot["still"])
            else view["turned_rad"]
        )
        turns = abs(turned_rad - view["turned_rad"]) * camera.lens.px_per_rad > _TURNING_PX
        if turns:
            turn_background(camera, kept[shot["drone"]], turned_rad * shot["facing"], work)
            view["turned_rad"] = turned_rad
        if anew or turns:
            through_the_lens(camera, rays[gain_row(shot)], work, pairs[shot["drone"]])
        if anew or view["version"] != stage.scenery_version:
            shadows, among = flyers[: 0 if shot["still"] else len(flyers)], order[:fixed]
            view["count"] = find_sightings(
                scene, camera.wet_floor, shadows, lamps, among, eye, reach, sightings
            )
            view["version"] = stage.scenery_version
        count, among = view["count"], order[carried:]
        count += find_sightings(
            scene, camera.wet_floor, flyers, lamps, among, eye, reach, sightings[count:]
        )
        noise = bank[stage.noise_starts[row] :]
        add_noise(camera, shot, shades[shot["drone"]], noise, frames[row])
        add_glare(camera, glare, shot, lamps, stage.time_s, noise, frames[row])
        draw_sightings(camera, shot, lamps, sightings[:count], stage.time_s, noise, frames[row])


class RaycastRenderer:
    def __init__(
        self,
        camera: Camera,
        scene: Geometry,
        bank: NDArray[np.int8],
        drones: int,
        exact: bool = False,
    ) -> None:
        """`exact` casts every frame in full, which is slower."""
        rays = pixel_rays(camera)
        shades = np.zeros((drones, 4 * camera.planes * rays.shape[1]), np.uint8)
        width = math.ceil(rays.shape[1] / LANES) * LANES
        self._studio = Studio(
            camera,
            rays,
            glare_patterns(camera),
            scene,
            views=np.zeros(drones, _VIEW),
            pairs=shades.view("<u2"),
            shades=shades,
            bank=bank,
            work=aligned(WORK_ROWS * width, np.float32).reshape(WORK_ROWS, width),
            order=np.zeros(drones, np.int64),
            levels=0.0 if exact else _STALE_LEVELS,
            kept=np.zeros((drones, KEPT_ROWS, width), np.float32),
            bundle=bundle_for(camera),
        )

    def render(self, stage: Stage, frames: NDArray[np.uint8]) -> None:
        """Fill a (planes, pixels, pixels) frame for each shot."""
        if len(stage.lamps) > len(self._studio.order):
            self._studio = self._studio._replace(order=np.zeros(2 * len(stage.lamps), np.int64))
        if len(stage.shots):
            render_frames(self._studio, stage, frames.reshape(len(frames), -1))

    def close(self) -> None:
        """There is nothing to let go of."""
