"""The camera's fixed properties, from lux to electrons to grey levels, and the sensor's noise."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.envs.sensors.camera.body import BODY_SHADE, hidden_share
from slugswarm.envs.settings.schema import Settings
from slugswarm.perception.binning import binned_blur_px, pixels_averaged, skew_px
from slugswarm.perception.lens import DOWN, UP, Lens, evenness, fisheye
from slugswarm.perception.peaks import NOMINAL_EXPOSURE_S, Imager
from slugswarm.support.compiled import inner, kernel

#: Grey levels, summed over its image, from one channel of the ideal LED a metre from its camera.
LED_FLUX = 260.0
LED_RADIUS_M = 0.0175
ELECTRONS_PER_LEVEL = 16.0

_F_NUMBER = 2.4
# Photons a second on a square metre at one lux, times the share that a colour pixel counts.
_WHITE_ELECTRONS, _GREEN_ELECTRONS = 8.7e15 * 0.26, 4.5e15 * 0.55
_STERADIANS = 4.9  # the diffuser's lumens over its candela on the axis
_BANK_SCALE = 32  # the noise bank's standard deviation


class Camera(NamedTuple):
    lens: Lens
    pixels: int
    exposure_s: float  # the longest
    blur_px: float
    read_noise: float
    row_delay_s: float
    leak: float  # share of each colour in each other channel
    white_level: float  # of a white surface, for the nominal exposure
    smoke_per_m: float
    wet_floor: float
    planes: int = 3  # of a frame; a mosaic has one
    vignetting: float = 1.0
    electrons: float = ELECTRONS_PER_LEVEL
    own_led: bool = False
    own_body: bool = False
    skew_px: float = 0.0  # of a binned frame's rows and columns
    pixel_m: float = 3.6e-6  # the side of the sensor that a pixel collects light from
    focal_m: float = 0.0


#: One frame to take: whose, for how long, and the camera's true pose.
SHOT = np.dtype(
    [
        ("drone", "i8"),
        ("position", "f8", 3),
        ("attitude", "f8", 4),
        ("velocity", "f8", 3),
        ("spin", "f8", 3),
        ("facing", "f8"),
        ("exposure_s", "f8"),
        ("extra_blur", "f8"),  # of this unit's lens, as a share
        ("lamp", "i8"),  # its own
        ("still", "?"),
    ],
    align=True,
)


def camera_of(settings: Settings) -> Camera:
    """Return the camera as its frames show it, once the sensor's pixels have been binned."""
    camera, world = settings.camera, settings.world
    lens, averaged = fisheye(camera.pixels, camera.field_of_view), pixels_averaged(camera.binning)
    on_sensor_lux = world.light_lux * world.reflectance / (4 * _F_NUMBER**2)
    pixel_m = 1e-6 * camera.pixel_size
    white_electrons = on_sensor_lux * pixel_m**2 * _WHITE_ELECTRONS * NOMINAL_EXPOSURE_S
    return Camera(
        lens=lens,
        pixels=camera.pixels,
        exposure_s=camera.exposure,
        blur_px=binned_blur_px(camera.blur, camera.binning),
        read_noise=camera.noise / math.sqrt(averaged),
        row_delay_s=camera.rolling_shutter / camera.pixels,
        leak=camera.cross_talk / 2 if camera.colour else 1 / 3,
        white_level=white_electrons / camera.electrons,
        smoke_per_m=world.smoke,
        wet_floor=world.wet_floor,
        planes=1 if camera.bayer else 3,
        vignetting=camera.vignetting,
        electrons=camera.electrons * averaged,
        own_led=camera.own_led,
        own_body=camera.own_body,
        skew_px=skew_px(camera.binning),
        pixel_m=pixel_m * math.sqrt(averaged),
        focal_m=lens.px_per_rad * camera.binning * pixel_m,
    )


def sensor_of(settings: Settings) -> Camera:
    """Return the same camera as its sensor is read out, before any binning."""
    given, frame, binning = settings.camera, camera_of(settings), settings.camera.binning
    pixels = binning * frame.pixels
    return frame._replace(
        lens=Lens((pixels - 1) / 2, binning * frame.lens.px_per_rad, frame.lens.half_angle_rad),
        pixels=pixels,
        blur_px=binning * given.blur,
        read_noise=given.noise,
        row_delay_s=frame.row_delay_s / binning,
        electrons=given.electrons,
        skew_px=0.0,
        pixel_m=1e-6 * given.pixel_size,
    )


def imager_of(settings: Settings) -> Imager:
    """Return what the firmware is told of that camera."""
    camera = settings.camera
    lens = fisheye(camera.pixels, camera.field_of_view)
    return Imager(
        lens,
        camera.pixels,
        binned_blur_px(camera.rated_blur, camera.binning),
        camera.exposure,
        camera.auto_exposure,
        camera.rated_vignetting,
        min(camera.shortest_exposure, camera.exposure),
        camera.rated_cross_talk / 2,
        skew_px(camera.binning),
    )


def rated_flux(camera: Camera, lumens: float | None = None) -> float:
    """Return the levels, summed, from one channel of an LED on the axis at a metre."""
    if lumens is None:
        return LED_FLUX
    aperture_m2 = math.pi * (camera.focal_m / (2 * _F_NUMBER)) ** 2
    counted = (camera.pixel_m * camera.lens.px_per_rad / camera.focal_m) ** 2  # binning skips some
    electrons = lumens / _STERADIANS * aperture_m2 * _GREEN_ELECTRONS * NOMINAL_EXPOSURE_S * counted
    return electrons / camera.electrons


@inner
def coarse_lens(camera: Camera) -> Lens:
    """Return the lens of an image with one pixel for each 2 x 2."""
    lens = camera.lens
    return Lens((lens.centre_px - 0.5) / 2, lens.px_per_rad / 2, lens.half_angle_rad)


def pixel_rays(camera: Camera) -> NDArray[np.float32]:
    """Return each coarse pixel's direction for a camera facing up, and its gains: (5, pixels).

    The first gain is that of the camera that faces down.
    """
    lens, side = coarse_lens(camera), (camera.pixels + 1) // 2
    y, x = np.mgrid[:side, :side].reshape(2, -1) - lens.centre_px
    radius = np.maximum(np.hypot(x, y), 1e-9)
    angle = radius / lens.px_per_rad
    inside = np.clip(0.5 + (lens.half_angle_rad - angle) * lens.px_per_rad, 0, 1)
    gain = inside * np.maximum(evenness(lens, camera.vignetting, radius**2), 0)
    x, y, z = np.sin(angle) * x / radius, np.sin(angle) * y / radius, np.cos(angle)
    hidden = [hidden_share(way, x, way * y, way * z, 0.5 / lens.px_per_rad) for way in (DOWN, UP)]
    gains = gain * (1 - camera.own_body * (1 - BODY_SHADE) * np.array(hidden))
    return np.array([x, y, z, *gains], np.float32)


@inner
def gain_row(shot: np.void) -> int:
    """Return which row of `pixel_rays` has the gains of a shot's camera."""
    return 4 if shot["facing"] > 0 else 3


def noise_bank(camera: Camera, rng: np.random.Generator) -> NDArray[np.int8]:
    """Return noise to read from a random place for each frame: far quicker than drawing it."""
    size = 2**17 + 3 * camera.pixels**2
    return np.clip(np.rint(rng.normal(0, _BANK_SCALE, size)), -127, 127).astype(np.int8)


@inner
def leaked(colour: tuple[float, float, float], leak: float) -> tuple[float, float, float]:
    spill, keep = leak * (colour[0] + colour[1] + colour[2]), 1 - 3 * leak
    return keep * colour[0] + spill, keep * colour[1] + spill, keep * colour[2] + spill


@inner
def white_in(camera: Camera, shot: np.void) -> float:
    """Return the level of a white surface in one frame."""
    return camera.white_level * shot["exposure_s"] / NOMINAL_EXPOSURE_S


@inner(fastmath=True)
def _expose(
    shade: NDArray[np.uint8],
    noise: NDArray[np.int8],
    camera: Camera,
    white: float,
    out: NDArray[np.uint8],
) -> None:
    gain, per_level = np.float32(white / 255), np.float32(1 / (camera.electrons * _BANK_SCALE**2))
    dark = np.float32((camera.read_noise / _BANK_SCALE) ** 2)
    for i in range(len(out)):
        level = np.float32(shade[i]) * gain
        level += np.float32(noise[i]) * np.sqrt(dark + level * per_level) + np.float32(0.5)
        whole = np.int32(level)
        whole = np.int32(0) if whole < np.int32(0) else whole
        out[i] = np.int32(255) if whole > np.int32(255) else whole


@kernel
def add_noise(
    camera: Camera,
    shot: np.void,
    shade: NDArray[np.uint8],
    noise: NDArray[np.int8],
    frame: NDArray[np.uint8],
) -> None:
    """Expose a flat background, in which 255 is white, with read and shot noise."""
    rows = 1 if len(shade) == len(frame) else camera.planes * camera.pixels  # odd widths are padded
    width, padded = len(frame) // rows, camera.pixels + 1
    for row in range(rows):
        first = (row + row // camera.pixels) * padded
        out = frame[row * width : (row + 1) * width]
        _expose(shade[first:], noise[row * width :], camera, white_in(camera, shot), out)


@inner
def noise_sd(bank_value: Any) -> Any:
    return bank_value * (1 / _BANK_SCALE)


@inner(fastmath=True)
def add_light(frame: NDArray[np.uint8], i: Any, level: Any, grain: Any, per_electron: Any) -> None:
    """Add to one pixel, with shot noise from a value of the bank. The sensor clips at 255."""
    level += np.float32(noise_sd(grain)) * np.sqrt(level * per_electron)
    whole = np.int32(np.float32(frame[i]) + level + np.float32(0.5))
    frame[i] = 0 if whole < 0 else 255 if whole > 255 else whole
