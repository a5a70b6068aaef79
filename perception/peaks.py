"""Finding points of light in one frame, and measuring their colours.

A frame is flat: one Bayer mosaic, whose rows are RG and GB, or else three planes.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.perception.binning import sampled_at
from slugswarm.perception.lens import DOWN, UP, Lens, fisheye, own_led_bearing
from slugswarm.support.compiled import inner, kernel

#: Flux is given as if every exposure were this long.
NOMINAL_EXPOSURE_S = 0.005
#: Brightness is worked out in these parts of a level.
SIXTEENTHS = 16

_CONTRAST = 6 * SIXTEENTHS  # by which a peak must stand out, in the dark
_MAX_PEAKS = 256
# The drone's own LED and its glare: from this far off the axis, and this far round the rim.
_MASKED_FROM_RAD, _MASKED_ARC_RAD = math.radians(94), math.radians(22)


class Imager(NamedTuple):
    """What the firmware is told of its camera."""

    lens: Lens
    pixels: int
    blur_px: float  # of a nominal unit; each learns its own
    longest_exposure_s: float
    sets_exposure: bool
    vignetting: float
    shortest_exposure_s: float = 4e-5
    leak: float = 0.0  # share of each colour in each other channel, in a nominal unit
    skew_px: float = 0.0  # of a binned frame's rows and columns


class Workspace(NamedTuple):
    usable: NDArray[np.uint8]  # (facing DOWN or UP, pixel): where a light can be measured
    brightness: NDArray[np.int16]  # (2, pixel); the second row is spare
    marks: NDArray[np.uint8]
    eights: NDArray[np.uint64]  # the same memory, to skip empty stretches
    peaks: NDArray[np.float64]  # x, y and contrast
    weights: NDArray[np.float32]
    levels: NDArray[np.float32]  # of one light's colours


def workspace(imager: Imager, own_led: bool) -> Workspace:
    pixels, lens, reach = imager.pixels, imager.lens, reach_px(imager)
    usable = np.zeros((2, pixels, pixels), np.uint8)
    usable[:, reach:-reach, reach:-reach] = 1
    y, x = np.mgrid[:pixels, :pixels] - lens.centre_px
    for mask, facing in zip(usable, (DOWN, UP) if own_led else (), strict=False):
        towards = np.cos(np.arctan2(y, x) - own_led_bearing(facing)) > math.cos(_MASKED_ARC_RAD)
        mask[towards & (np.hypot(x, y) > _MASKED_FROM_RAD * lens.px_per_rad)] = 0
    marks = np.zeros((pixels**2 + 7) // 8 * 8, np.uint8)
    brightness, peaks = np.zeros((2, pixels**2), np.int16), np.zeros((_MAX_PEAKS, 3))
    weights, levels = np.zeros((2, 2 * reach + 1), np.float32), np.zeros(3, np.float32)
    return Workspace(
        usable.reshape(2, -1), brightness, marks, marks.view(np.uint64), peaks, weights, levels
    )


@inner
def reach_px(imager: Imager) -> int:
    """Return how far from a light's centre its blur has all but ended."""
    return 2 if imager.blur_px < 0.9 else 3


@inner
def _favour_colour(mosaic: NDArray[np.uint8], out: NDArray[np.int16]) -> None:
    """Add how far each pixel differs from those beside it, which are of another colour.

    In a lit room, one colour of an LED can add less grey than its drone's dark body takes away.
    """
    here, after, middle = mosaic[1:], mosaic[2:], out[1:]
    out[0] = out[len(out) - 1] = 0
    for i in range(len(after)):
        level = np.int16(here[i])
        apart = np.int16(level + level - np.int16(mosaic[i]) - np.int16(after[i]))
        middle[i] = level + np.int16(max(apart, np.int16(-apart)) >> np.int16(1))


@inner
def _add_up(a: NDArray[np.int16], stride: int, out: NDArray[np.int16]) -> None:
    # Shifted views, since an index that might be negative would keep the loop from vectorising.
    b, c, middle = a[stride:], a[2 * stride :], out[stride:]
    for i in range(len(c)):
        middle[i] = a[i] + b[i] + b[i] + c[i]


@inner
def _mark_peaks(
    frame: NDArray[np.uint8], imager: Imager, usable: NDArray[np.uint8], space: Workspace
) -> None:
    """Mark pixels that stand out both across and down, as a point does and an edge does not."""
    width, image, size = imager.pixels, space.brightness[0], imager.pixels**2
    if len(frame) == size:  # 1-2-1 each way weighs the colours alike at every pixel of a mosaic
        _favour_colour(frame, image)
        _add_up(image, 1, space.brightness[1])
        _add_up(space.brightness[1], width, image)
    else:
        green, blue = frame[size:], frame[2 * size :]
        for i in range(size):
            image[i] = np.int16(max(frame[i], green[i], blue[i])) * np.int16(SIXTEENTHS * 3 // 4)
    reach = reach_px(imager)
    first = reach * width
    here, out, allowed = image[first:], space.marks[first:], usable[first:]
    left, right, below = image[first - reach :], here[reach:], image[2 * first :]
    for i in range(len(below)):
        around = max(np.int16(left[i] + right[i]), np.int16(image[i] + below[i]))
        # Shot noise and the room's own texture both grow with the light.
        least = np.int16(
            np.int16(around + np.int16(around >> np.int16(3))) + np.int16(2 * _CONTRAST)
        )
        out[i] = allowed[i] & np.uint8(np.int16(here[i] + here[i]) > least)


@inner
def _peak_at(
    image: NDArray[np.int16], i: int, width: int, reach: int
) -> tuple[float, float, float]:
    """Return a peak's offset from its pixel, and its contrast, which is 0 if it is none."""
    top, left, right = float(image[i]), float(image[i - 1]), float(image[i + 1])
    above, below = float(image[i - width]), float(image[i + width])
    if top <= max(left, above) or top < max(right, below):
        return 0.0, 0.0, 0.0
    down, up = (
        (reach - 1 if reach > 2 else reach) * (width + 1),
        (reach - 1 if reach > 2 else reach) * (width - 1),
    )
    falling, rising = float(image[i - down]) + image[i + down], float(image[i - up]) + image[i + up]
    if 2 * (top - _CONTRAST) <= max(falling, rising):
        return 0.0, 0.0, 0.0
    x, y = (right - left) / (2 * top - left - right), (below - above) / (2 * top - above - below)
    return x / 2, y / 2, top - min(falling, rising) / 2


@kernel
def list_peaks(
    frame: NDArray[np.uint8], imager: Imager, usable: NDArray[np.uint8], space: Workspace
) -> int:
    """Fill the workspace's peaks, strongest first, and say how many."""
    _mark_peaks(frame, imager, usable, space)
    peaks, image, found = space.peaks, space.brightness[0], 0
    for group in range(len(space.eights)):
        if not space.eights[np.uint32(group)]:
            continue
        for i in range(8 * group, 8 * group + 8):
            if not space.marks[i]:
                continue
            x, y, contrast = _peak_at(image, i, imager.pixels, reach_px(imager))
            if contrast <= 0:
                continue
            place, found = min(found, len(peaks) - 1), min(found + 1, len(peaks) - 1)
            while place and peaks[place - 1, 2] < contrast:
                for part in range(3):
                    peaks[place, part] = peaks[place - 1, part]
                place -= 1
            peaks[place, 0], peaks[place, 1] = i % imager.pixels + x, i // imager.pixels + y
            peaks[place, 2] = contrast
    return found


def find_peaks(frame: NDArray[np.uint8], peaks: NDArray[np.float64], blur_px: float = 0.7) -> int:
    """Fill `peaks` with x, y and contrast from a square frame's planes, and say how many."""
    pixels = frame.shape[-1]
    imager = Imager(fisheye(pixels, 180), pixels, blur_px, NOMINAL_EXPOSURE_S, False, 1.0)
    space = workspace(imager, own_led=False)
    found = min(list_peaks(frame.ravel(), imager, space.usable[0], space), len(peaks))
    peaks[:found] = space.peaks[:found] / (1, 1, SIXTEENTHS)
    return found


@inner(fastmath=True)
def measure(
    frame: NDArray[np.uint8],
    imager: Imager,
    x: float,
    y: float,
    blur_px: float,
    weights: NDArray[np.float32],
    out: NDArray[np.float32],
) -> float:
    """Fit each colour's peak level at a point, over an even background.

    Pixels that are full are left out, so a light that is too bright is measured by its skirts.
    Return the sum of squares that the fit explains.
    """
    width, reach, mosaic = imager.pixels, reach_px(imager), len(frame) == imager.pixels**2
    left, top, narrow = round(x) - reach, round(y) - reach, np.float32(-0.5 / blur_px**2)
    for step in range(2 * reach + 1):
        across, down = (
            sampled_at(left + step, imager.skew_px),
            sampled_at(top + step, imager.skew_px),
        )
        weights[0, step] = math.exp(narrow * np.float32(across - x) ** 2)
        weights[1, step] = math.exp(narrow * np.float32(down - y) ** 2)
    explained = 0.0
    for channel in range(3):
        count = sum_w = sum_ww = sum_v = sum_wv = np.float32(0)
        for row in range(2 * reach + 1):
            odd = channel - (top + row & 1)
            if mosaic and not 0 <= odd <= 1:
                continue
            start = (top + row + (0 if mosaic else channel * width)) * width + left
            for col in range((left ^ odd) & 1 if mosaic else 0, 2 * reach + 1, 1 + mosaic):
                value = np.float32(frame[np.uint32(start + col)])
                if value < 255:
                    weight = weights[0, np.uint32(col)] * weights[1, np.uint32(row)]
                    count, sum_w, sum_v = count + np.float32(1), sum_w + weight, sum_v + value
                    sum_ww, sum_wv = sum_ww + weight * weight, sum_wv + weight * value
        spread = count * sum_ww - sum_w * sum_w
        out[channel] = (count * sum_wv - sum_w * sum_v) / spread if spread > 1e-3 else 2550.0
        explained += out[channel] ** 2 * spread / max(count, np.float32(1))
    return explained
