"""The image of each light: through smoke, the lens's blur and falloff, and the rolling shutter."""

import math

import numpy as np
from numpy.typing import NDArray

from slugswarm.envs.sensors.camera.body import hidden_share
from slugswarm.envs.sensors.camera.lamps import colour_of
from slugswarm.envs.sensors.camera.optics import LED_RADIUS_M, Camera, leaked, noise_sd
from slugswarm.perception.binning import sampled_at
from slugswarm.perception.lens import evenness, to_pixel
from slugswarm.perception.peaks import NOMINAL_EXPOSURE_S
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.lanes import (
    COUNTING,
    LANES,
    Lanes,
    floor,
    least,
    load,
    load_bytes,
    load_signed,
    most,
    put_bytes,
    root,
    where,
)
from slugswarm.support.rotation import Vector, cross, length, minus, plus, scaled, unrotate

#: The widest spot, in pixels.
WIDEST_PX = 80

_HALO_PX = 2.5


@inner(fastmath=True)
def _bell(sds: Lanes) -> Lanes:
    """Return exp(-sds ** 2 / 2) to a millionth of its peak, as the 16th power of a short series."""
    x = least(sds * sds * (1 / 32), 1.0)
    bell = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    for _ in range(4):
        bell = bell * bell
    return 1 / bell


@inner(fastmath=True)
def _splat(
    camera: Camera,
    spot: Vector,
    flux: Vector,
    noise: NDArray[np.int8],
    frame: NDArray[np.uint8],
) -> None:
    """Add a Gaussian spot of some x, y and width, with its shot noise; the sensor clips at 255."""
    x, y, sd_px = spot
    per_px, last = 1 / (math.tau * sd_px**2), camera.pixels - 1
    peak = max(flux[0], flux[1], flux[2]) * per_px
    if peak < 0.4:
        return
    radius = min(sd_px * math.sqrt(2 * math.log(peak / 0.39)), WIDEST_PX / 2 - 1)
    left, right = max(int(x - radius + 1), 0), min(int(x + radius), last)
    top, bottom = max(int(y - radius + 1), 0), min(int(y + radius), last)
    narrow, mosaic, used = np.float32(-0.5 / sd_px**2), camera.planes == 1, 0
    for col in range(left, right + 1, LANES):
        first = min(col, camera.pixels - LANES)  # lanes stay in their row
        cols = load(COUNTING, 0) + first
        odd = floor(cols * 0.5) < cols * 0.5
        across = _bell((cols + where(odd, camera.skew_px - x, -camera.skew_px - x)) * (1 / sd_px))
        across = where((cols >= col) & (cols < right + 1), across, 0.0)
        for row in range(top, bottom + 1):
            down = math.exp(narrow * np.float32(sampled_at(row, camera.skew_px) - y) ** 2) * per_px
            for plane in range(camera.planes):
                channel = row & 1 if mosaic else plane  # a mosaic's rows are RG and GB
                in_row = where(odd, flux[channel + mosaic] * down, flux[channel] * down)
                level = where(in_row < 0.3, 0.0, in_row * across)
                spread = root(level * (1 / camera.electrons) + 1e-12)
                level = level + noise_sd(load_signed(noise, used)) * spread + 0.5
                at, used = (
                    (plane * camera.pixels + row) * camera.pixels + first,
                    (used + LANES) & 511,
                )
                put_bytes(frame, at, least(most(load_bytes(frame, at) + level, 0), 255))


@inner
def _seen_flux(
    camera: Camera, shot: np.void, lamp: np.void, time_s: float, x: float, y: float
) -> Vector:
    """Return a lamp's flux at a metre on its axis, as it comes out at one pixel."""
    colour = colour_of(lamp, time_s + camera.row_delay_s * y, shot["exposure_s"])
    radius_px2 = (x - camera.lens.centre_px) ** 2 + (y - camera.lens.centre_px) ** 2
    gain = evenness(camera.lens, camera.vignetting, radius_px2) * shot["exposure_s"]
    return scaled(leaked(colour, camera.leak), gain / NOMINAL_EXPOSURE_S)


@kernel
def draw_sightings(
    camera: Camera,
    shot: np.void,
    lamps: NDArray[np.void],
    sightings: NDArray[np.void],
    time_s: float,
    noise: NDArray[np.int8],
    frame: NDArray[np.uint8],
) -> None:
    """Add lights to a flat frame."""
    lens, attitude, exposure_s = camera.lens, shot["attitude"], shot["exposure_s"]
    blur_px = camera.blur_px * (1 + shot["extra_blur"])
    for number in range(len(sightings)):
        sighting = sightings[number]
        lamp, offset = lamps[sighting["lamp"]], minus(sighting["position"], shot["position"])
        seen = unrotate(attitude, offset)
        x, y, inside = to_pixel(lens, shot["facing"], seen)
        if lamp["slots"] == 0 or not inside:
            continue
        range_m, drift_x, drift_y = length(offset), 0.0, 0.0
        if not shot["still"]:
            motion = minus(cross(offset, shot["spin"]), shot["velocity"])
            later = to_pixel(lens, shot["facing"], unrotate(attitude, plus(offset, motion, 1e-3)))
            drift_x, drift_y = 1e3 * (later[0] - x), 1e3 * (later[1] - y)
        share, radius_rad = sighting["share"], LED_RADIUS_M / range_m
        if camera.own_body:
            share *= 1 - hidden_share(shot["facing"], seen[0], seen[1], seen[2], radius_rad)
        flux = scaled(_seen_flux(camera, shot, lamp, time_s, x, y), share / range_m**2)
        clear = math.exp(-camera.smoke_per_m * range_m) if camera.smoke_per_m > 0 else 1.0
        sd_px = math.sqrt(blur_px**2 + (0.5 * radius_rad * lens.px_per_rad) ** 2)
        pieces = min(1 + int(math.sqrt(drift_x**2 + drift_y**2) * exposure_s / sd_px), 8)
        grain = noise[97 * number % 2048 :]
        for piece in range(pieces):
            lag_s = camera.row_delay_s * y + exposure_s * (piece + 0.5) / pieces
            spot = (x + drift_x * lag_s, y + drift_y * lag_s, sd_px)
            _splat(camera, spot, scaled(flux, clear / pieces), grain, frame)
        if clear < 1:  # some of what smoke takes from a light, it scatters into a halo
            halo = scaled(flux, 0.5 * (1 - clear) * math.sqrt(clear))
            _splat(camera, (x, y, sd_px + _HALO_PX), halo, grain, frame)
