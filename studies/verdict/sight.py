"""Can the cameras see the lights? Sight lines between sampled poses, and the decoder's limits.

- For each of four kinds of sight line, the lens needs the field of view that holds 99 % of 20,000
  poses which the pilot allows itself.
- The LED's light (from next door, from the side and against the room's) and the gap between lights
  need the least that the on-board peak finder resolves.
- Three colours must be told apart, with channels no more uneven than the reader takes.

These use the nominal figures, and not the drawn ones.
"""

import math
from itertools import product

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import CRUISE_HEIGHT_M, MAST_M, STANDING_HEIGHT_M
from slugswarm.controllers.descent import LEVEL_ENOUGH_DEG, furthest_landing_m
from slugswarm.controllers.estimator import GRAVITY
from slugswarm.controllers.flight import ACCELERATION
from slugswarm.controllers.landing import LOW_M
from slugswarm.controllers.manoeuvres import LEAN
from slugswarm.envs.sensors.camera.lamps import driven_channels
from slugswarm.envs.sensors.camera.optics import Camera, camera_of, leaked, rated_flux
from slugswarm.envs.settings.schema import Settings
from slugswarm.perception.codewords import UNEVEN
from slugswarm.perception.lens import DOWN, UP, evenness
from slugswarm.perception.lights import beam_gain
from slugswarm.perception.peaks import NOMINAL_EXPOSURE_S, find_peaks
from slugswarm.perception.tracker import ROOM_LEVEL
from slugswarm.studies.verdict.hardware import Hardware
from slugswarm.studies.verdict.margins import Margin
from slugswarm.worlds.solids import ALBEDO, Kind

Points = NDArray[np.float64]

SAMPLES = 20_000
SEEN_PERCENT = 99  # of sight lines; for the rest, a drone looks again or a flyer vouches

_FLYING_TILT_DEG = math.degrees(math.atan2(ACCELERATION, GRAVITY))
_HEIGHT_SD_M = 0.011  # the worst of three real flights on optical flow and a down ranger

_PATCH_PX = 24
_PHASES = tuple(product((0.0, 0.25, 0.5), (0.0, 0.25, 0.5)))  # of a light within a pixel


class _Poses:
    """Random places for the cameras and LEDs of drones, some cells along a row."""

    def __init__(self, cell_size_m: float) -> None:
        self._cell_m, self._rng = cell_size_m, np.random.default_rng(0)

    def _round(self, radius: NDArray[np.float64], z: NDArray[np.float64]) -> Points:
        angle = self._rng.uniform(0, math.tau, SAMPLES)
        return np.stack([radius * np.cos(angle), radius * np.sin(angle), z], axis=1)

    def _in_cell(self, cell: int, within_m: float, z: NDArray[np.float64]) -> Points:
        points = self._round(within_m * np.sqrt(self._rng.random(SAMPLES)), z)
        points[:, 0] += cell * self._cell_m
        return points

    def flyer(self, cell: int) -> Points:
        z = self._rng.normal(CRUISE_HEIGHT_M - MAST_M, _HEIGHT_SD_M, SAMPLES)
        return self._in_cell(cell, LEAN * self._cell_m, z)

    def beacon(self, cell: int, facing: float = UP) -> Points:
        z = self._rng.uniform(0, LOW_M, SAMPLES) + STANDING_HEIGHT_M + facing * MAST_M
        return self._in_cell(cell, furthest_landing_m(self._cell_m), z)

    def axis(self, facing: float, most_tilt_deg: float) -> Points:
        tilt = np.radians(self._rng.uniform(0, most_tilt_deg, SAMPLES))
        return self._round(np.sin(tilt), facing * np.cos(tilt))


def _angle_rad(first: Points, second: Points) -> NDArray[np.float64]:
    return np.arctan2(np.linalg.norm(np.cross(first, second), axis=1), (first * second).sum(axis=1))


def _lens_margins(poses: _Poses, field_of_view: float, upward: bool) -> list[Margin]:
    facing = UP if upward else DOWN
    cameras = {
        "flyer": (poses.flyer(0), poses.axis(DOWN, _FLYING_TILT_DEG)),
        "beacon": (poses.beacon(0, facing), poses.axis(facing, LEVEL_ENOUGH_DEG)),
    }
    margins = []
    for who, key, what, lights in (
        ("flyer", "beacons", "the beacons next door", poses.beacon(1)),
        ("flyer", "flyers", "the flyers next door", poses.flyer(1)),
        ("beacon", "beacons", "its neighbours", poses.beacon(1)),
        ("beacon", "flyer", "a flyer overhead", poses.flyer(0)),
    ):
        position, axis = cameras[who]
        fields_deg = 2 * np.degrees(_angle_rad(axis, lights - position))
        need = float(np.percentile(fields_deg, SEEN_PERCENT))
        lacking = ", having no camera that faces up" * (who == "beacon" and not upward)
        why = (
            f"A {who} sees {what} in {np.mean(fields_deg <= field_of_view):.0%} of poses{lacking}: "
            f"the lens spans {field_of_view:g} degrees, and {need:.0f} are needed."
        )
        title = f"lens: {who} to {what}"
        margins.append(
            Margin(f"lens_{who}_to_{key}", title, field_of_view, need, "deg", "geometry", why)
        )
    return margins


def _lights_found(
    camera: Camera, flux: float, places_px: list[tuple[float, float]], room: float = 0.0
) -> int:
    """Draw green points of light without noise, and return how many the on-board decoder finds."""
    y, x = np.mgrid[:_PATCH_PX, :_PATCH_PX] - _PATCH_PX // 3
    variance = camera.blur_px**2 + 1 / 12  # a pixel's own width adds to the blur
    image = sum(np.exp(-((x - a) ** 2 + (y - b) ** 2) / (2 * variance)) for a, b in places_px)
    levels = np.full((camera.planes, _PATCH_PX, _PATCH_PX), room, float)
    levels[camera.planes // 2] += (
        image * flux / (math.tau * variance) * (camera.planes == 3 or (x + y) % 2)
    )
    peaks = np.zeros((16, 3))
    count = find_peaks(np.clip(np.rint(levels), 0, 255).astype(np.uint8), peaks, camera.blur_px)
    found = peaks[:count, :2] - _PATCH_PX // 3
    return sum(any(math.dist(place, peak) < 0.75 for peak in found) for place in places_px)


def _faintest_flux(camera: Camera, room: float = 0.0) -> float:
    for flux in np.geomspace(10, 10_000, 140):
        if all(_lights_found(camera, flux, [phase], room) for phase in _PHASES):
            break
    return float(flux)


def _closest_pair_px(camera: Camera, flux: float) -> float:
    for gap in np.arange(1.5, 12, 0.1):
        if all(_lights_found(camera, flux, [(x, y), (x + gap, y)]) == 2 for x, y in _PHASES):
            break
    return float(gap)


def _flux_from(settings: Settings, offsets_m: Points) -> float:
    """Return a beacon's flux for the nominal exposure, from all but the furthest of some places."""
    camera, led, range_m = camera_of(settings), settings.led, np.linalg.norm(offsets_m, axis=1)
    up = offsets_m[:, 2] / range_m
    radius_px = np.arccos(np.abs(up)).clip(max=camera.lens.half_angle_rad) * camera.lens.px_per_rad
    gain = beam_gain(led.side_share, up) * evenness(camera.lens, camera.vignetting, radius_px**2)
    gain = np.percentile(
        gain * np.exp(-camera.smoke_per_m * range_m) / range_m**2, 100 - SEEN_PERCENT
    )
    return float(rated_flux(camera, led.lumens) * led.brightness * gain)


def _image_margins(poses: _Poses, settings: Settings, dimmest: float) -> list[Margin]:
    camera = camera_of(settings)
    eye, near, far = poses.flyer(0), poses.beacon(1), poses.beacon(2)
    faintest, exposure = _faintest_flux(camera), camera.exposure_s / NOMINAL_EXPOSURE_S
    from_above = dimmest * exposure * _flux_from(settings, near - eye)
    from_beside = dimmest * exposure * _flux_from(settings, near - poses.beacon(0))
    needed = f"grey levels, and the decoder finds no light under {faintest:.0f}."
    too_dim = f"The LED is too dim: a flyer next door gets {from_above:.0f} {needed}"
    too_beamed = (
        f"The LED sends too little sideways: the next beacon gets {from_beside:.0f} {needed}"
    )
    wall = camera.white_level * exposure * float(ALBEDO[Kind.WALL].max())
    cut_to = min(ROOM_LEVEL / max(wall, 1e-9), 1.0) if settings.camera.auto_exposure else 1.0
    cut_to = max(cut_to, min(settings.camera.shortest_exposure / camera.exposure_s, 1.0))
    in_room, over_room = cut_to * from_above, _faintest_flux(camera, cut_to * wall)
    too_bright = (
        f"In {settings.world.light_lux:g} lux a beacon gives {in_room:.0f} grey levels, and it "
        f"takes {over_room:.0f} to stand out from the room."
    )
    gap_rad = np.percentile(_angle_rad(near - eye, far - eye), 100 - SEEN_PERCENT)
    gap_px, closest_px = (
        float(gap_rad) * camera.lens.px_per_rad,
        _closest_pair_px(camera, 3 * faintest),
    )
    too_coarse = (
        f"The camera has too few pixels: a beacon and the one behind it are {gap_px:.1f} apart, "
        f"and the decoder needs {closest_px:.1f}."
    )
    rows = (
        ("led_brightness", "LED from next door", from_above, faintest, "levels", too_dim),
        ("led_pattern", "LED from the side", from_beside, faintest, "levels", too_beamed),
        ("room_light", "LED against the room light", in_room, over_room, "levels", too_bright),
        ("pixels", "gap between lights", gap_px, closest_px, "px", too_coarse),
    )
    return [
        Margin(key, title, have, need, unit, "geometry", why)
        for key, title, have, need, unit, why in rows
    ]


def _balance_margin(settings: Settings) -> Margin:
    driven = driven_channels(settings.led)
    ratio = float(driven.max() / driven.min()) * settings.led.imbalance
    why = (
        f"An LED's channels may differ by a factor of {ratio:.1f}, and the reader takes {UNEVEN:g}."
    )
    return Margin(
        "led_balance", "ratio of channels that can be read", UNEVEN, ratio, "", "geometry", why
    )


def _colour_margin(settings: Settings) -> Margin:
    leak = camera_of(settings).leak
    mixing = [leaked((red, green, blue), leak) for red, green, blue in np.eye(3).tolist()]
    told_apart = int(np.linalg.matrix_rank(mixing, tol=1e-3))
    why = "The camera is grey, and the LED code carries its count and state in colour."
    return Margin(
        "colour", "colours told apart", told_apart, len(mixing), "", "geometry", why, True
    )


def sight_margins(hardware: Hardware, settings: Settings) -> list[Margin]:
    poses = _Poses(settings.world.cell_size)
    return [
        _colour_margin(settings),
        _balance_margin(settings),
        *_lens_margins(poses, settings.camera.field_of_view, hardware.upward_camera),
        *_image_margins(poses, settings, 1 - hardware.spread["led_brightness"]),
    ]
