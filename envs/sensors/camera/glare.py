"""The drone's own LED, whose diffuser is 3 cm beside the lens and 1 cm behind it.

Its far rim shows at the edge of the image, always in the same pixels.
"""

import math

import numpy as np
from numpy.typing import NDArray

from slugswarm.envs.sensors.camera.lamps import colour_of
from slugswarm.envs.sensors.camera.optics import Camera, add_light, leaked
from slugswarm.perception.lens import DOWN, UP, own_led_bearing
from slugswarm.perception.peaks import NOMINAL_EXPOSURE_S
from slugswarm.support.compiled import kernel

#: One pixel of it: where in a flat frame, which colour, and its share of the flux at a metre.
GLARE = np.dtype([("pixel", "u4"), ("channel", "u4"), ("gain", "f4")])

_ANGLE_RAD, _ARC_RAD, _SD_RAD = math.radians(103), math.radians(13), 0.035
_GAIN = 0.3 / 0.045**2  # the share of it that shows, over the square of its range
_FAINTEST = 1e-3  # of its brightest pixel


def _pattern(camera: Camera, facing: float) -> NDArray[np.void]:
    lens, bearings = camera.lens, own_led_bearing(facing) + np.linspace(-_ARC_RAD, _ARC_RAD, 25)
    y, x = np.mgrid[: camera.pixels, : camera.pixels][..., None] - lens.centre_px
    radius_px = _ANGLE_RAD * lens.px_per_rad
    variance = camera.blur_px**2 + (_SD_RAD * lens.px_per_rad) ** 2
    apart = (x - radius_px * np.cos(bearings)) ** 2 + (y - radius_px * np.sin(bearings)) ** 2
    image = np.exp(-apart / (2 * variance)).mean(axis=2) / (math.tau * variance)
    rows, cols = np.nonzero(image > _FAINTEST * image.max())
    pattern = np.zeros((camera.planes, len(rows)), GLARE)
    planes = np.arange(camera.planes)[:, None]
    pattern["pixel"] = (planes * camera.pixels + rows) * camera.pixels + cols
    pattern["channel"] = rows % 2 + cols % 2 if camera.planes == 1 else planes
    pattern["gain"] = _GAIN * camera.vignetting * image[rows, cols]
    return pattern.ravel()


def glare_patterns(camera: Camera) -> tuple[NDArray[np.void], NDArray[np.void]]:
    """Return the pixels of the camera that faces down, and of the one that faces up."""
    if not camera.own_led or camera.lens.half_angle_rad < _ANGLE_RAD:
        return np.zeros(0, GLARE), np.zeros(0, GLARE)
    return _pattern(camera, DOWN), _pattern(camera, UP)


@kernel(fastmath=True)
def add_glare(
    camera: Camera,
    patterns: tuple[NDArray[np.void], NDArray[np.void]],
    shot: np.void,
    lamps: NDArray[np.void],
    time_s: float,
    noise: NDArray[np.int8],
    frame: NDArray[np.uint8],
) -> None:
    pattern = patterns[int(shot["facing"] > 0)]
    if len(pattern) == 0 or shot["lamp"] >= len(lamps) or lamps[shot["lamp"]]["slots"] == 0:
        return
    lamp, row = lamps[shot["lamp"]], pattern[0]["pixel"] // camera.pixels
    colour = leaked(
        colour_of(lamp, time_s + camera.row_delay_s * row, shot["exposure_s"]), camera.leak
    )
    gain = (1 - lamp["beamed"]) * shot["exposure_s"] / NOMINAL_EXPOSURE_S
    per_electron = np.float32(1 / camera.electrons)
    for number in range(len(pattern)):
        level = np.float32(gain * colour[pattern[number]["channel"]]) * pattern[number]["gain"]
        if level > 0:
            add_light(frame, pattern[number]["pixel"], level, noise[number & 1023], per_electron)
