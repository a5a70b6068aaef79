"""Following each light's colour from frame to frame, and setting the exposure to suit them."""

import math

import numpy as np
from numpy.typing import NDArray

from slugswarm.perception.lens import evenness, to_direction, to_pixel
from slugswarm.perception.parallax import carry_along, triangulate
from slugswarm.perception.peaks import (
    NOMINAL_EXPOSURE_S,
    SIXTEENTHS,
    Imager,
    Workspace,
    list_peaks,
    measure,
)
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import minus, plus, rotate, store, unrotate, vector

MAX_TRACKS = 32
HISTORY = 48  # frames: 1.6 s at 30 a second
#: The level that the exposure brings the brightest light's peak to.
WELL_EXPOSED = 200.0

TRACK = np.dtype(
    [
        ("live", "?"),
        ("beacon", "?"),  # it has been read as one
        ("x", "f8"),  # pixels
        ("y", "f8"),
        ("direction", "f8", 3),  # in the frame of the drone's own attitude estimate
        ("range_m", "f8"),  # by two bearings
        ("range_sd_m", "f8"),  # 0 if it has none
        ("first_from_m", "f8", 3),  # where the first of them was taken
        ("first_direction", "f8", 3),
        ("first_s", "f8"),
        ("age", "i8"),  # frames measured
        ("unseen", "i8"),  # frames since it was last a peak
        ("strength", "f8"),  # a slowly fading maximum of its contrast, for the nominal exposure
        # A ring, indexed like the tracker's stamps. Exposure and vignetting are taken out.
        ("flux", "f4", (HISTORY, 3)),
    ],
    align=True,
)
#: All that one camera's decoder remembers.
TRACKER = np.dtype(
    [
        ("facing", "f8"),
        ("exposure_s", "f8"),  # of the next frame
        ("shortest_s", "f8"),  # however bright a light is, so that a lamp cannot dim the rest
        ("brightest", "f8"),  # a slowly fading maximum of levels a second
        ("grain", "f8"),  # the flux of a light whose peak is one level
        ("room", "f8"),  # the last frame's mean level
        ("extra_blur", "f8", 2),  # what it has learnt of each lens, down and up, as a logarithm
        ("at_m", "f8", 3),  # of the camera, by its drone's estimate
        ("last_at_m", "f8", 3),
        ("frames", "i8"),
        ("stamps_s", "f8", HISTORY),
        ("tracks", TRACK, MAX_TRACKS),
    ],
    align=True,
)

_GATE_RAD = 0.09
_FORGET_FRAMES = 8  # longer than a codeword's dark slots
ROOM_LEVEL = 45.0  # the most that the whole frame may average
_SAMPLE_STEP = 59  # pixels: a prime that divides no usual width, so that it visits every column
_LED_SIZE_PX2 = 0.05  # what the width of an LED next door adds to the variance of its image
_TRIAL_BLUR, _BLUR_STEP = 1.15, 0.01  # the widths that are tried, and how far each frame moves it
_WIDEST_EXTRA = math.log(2)
_TELLING_LEVEL = 30.0  # a light that is fainter says little of the lens


@inner
def _follow(tracks: NDArray[np.void], x: float, y: float, strength: float, gate_px: float) -> None:
    """Give a peak to the track nearest it, or else to a new one in place of the faintest."""
    nearest, least = -1, gate_px**2
    spare, faintest = -1, strength
    for index in range(len(tracks)):
        track = tracks[index]
        held = track["strength"] if track["live"] else 0.0
        if held < faintest:
            spare, faintest = index, held
        apart = (track["x"] - x) ** 2 + (track["y"] - y) ** 2
        if track["live"] and apart < least:
            nearest, least = index, apart
    if nearest < 0 and spare < 0:
        return
    track = tracks[nearest if nearest >= 0 else spare]
    if nearest < 0:
        track["live"], track["beacon"], track["age"], track["strength"] = True, False, 0, 0.0
        track["range_sd_m"], track["first_s"] = 0.0, -math.inf
    elif track["unseen"] == 0 or (strength < 0.5 * track["strength"] and least > gate_px**2 / 8):
        return  # a fainter light beside this one must not drag it away while it blinks
    track["x"], track["y"], track["unseen"] = x, y, 0
    track["strength"] = max(track["strength"], strength)


@inner
def _foresee(
    tracker: np.void,
    imager: Imager,
    attitude: NDArray[np.float64],
    drift: NDArray[np.float64],
    span_s: float,
) -> None:
    """Move each track to where the drone's own turning and travel will have put its light."""
    for index in range(MAX_TRACKS):
        track = tracker["tracks"][index]
        if not track["live"]:
            continue
        track["unseen"] += 1
        track["strength"] *= 0.97
        track["live"] = track["unseen"] <= _FORGET_FRAMES
        if tracker["facing"] < 0:  # only a flying camera moves
            direction = vector(track["direction"])
            by_parallax = carry_along(track, minus(tracker["at_m"], tracker["last_at_m"]))
            if not (track["range_sd_m"] and track["beacon"]):
                # Until more is known, it is taken to be on the ground that the drone is over.
                by_parallax = plus(direction, drift, span_s * min(direction[2], 0.0))
            direction = by_parallax
            store(track["direction"], direction)
            track["x"], track["y"], _ = to_pixel(
                imager.lens, tracker["facing"], unrotate(attitude, direction)
            )


@inner
def _mean_level(image: NDArray[np.int16]) -> float:
    total = 0.0
    for i in range(0, len(image), _SAMPLE_STEP):
        total += image[i]
    return max(total * _SAMPLE_STEP / len(image) / SIXTEENTHS, 1.0)


@inner
def _set_exposure(tracker: np.void, imager: Imager, peak: float) -> None:
    exposure_s, room = tracker["exposure_s"], tracker["room"]
    tracker["brightest"] = max(0.985 * tracker["brightest"], peak / exposure_s, 1.0)
    wanted_s = max(WELL_EXPOSED / tracker["brightest"], tracker["shortest_s"])
    wanted_s = min(wanted_s, exposure_s * min(ROOM_LEVEL / room, 1.2), imager.longest_exposure_s)
    tracker["exposure_s"] = max(wanted_s, imager.shortest_exposure_s)


@inner
def _learn_blur(
    tracker: np.void,
    frame: NDArray[np.uint8],
    imager: Imager,
    light: np.void,
    blur_px: float,
    space: Workspace,
) -> None:
    """Move the width that lights are fitted with towards the one that fits this light best."""
    x, y, spare = light["x"], light["y"], space.levels
    wider = measure(frame, imager, x, y, blur_px * _TRIAL_BLUR, space.weights, spare)
    narrower = measure(frame, imager, x, y, blur_px / _TRIAL_BLUR, space.weights, spare)
    lens, step = int(tracker["facing"] > 0), _BLUR_STEP if wider > narrower else -_BLUR_STEP
    learnt = tracker["extra_blur"][lens] + step
    tracker["extra_blur"][lens] = min(max(learnt, -_WIDEST_EXTRA), _WIDEST_EXTRA)


@inner
def follow_lights(
    tracker: np.void,
    frame: NDArray[np.uint8],
    imager: Imager,
    attitude: NDArray[np.float64],
    space: Workspace,
) -> None:
    """Take in one frame."""
    tracks, lens, facing = tracker["tracks"], imager.lens, tracker["facing"]
    usable, to_nominal = space.usable[int(facing > 0)], NOMINAL_EXPOSURE_S / tracker["exposure_s"]
    gate_px = max(_GATE_RAD * lens.px_per_rad, 2.2)
    for peak in range(min(list_peaks(frame, imager, usable, space), MAX_TRACKS)):
        x, y, contrast = vector(space.peaks[peak])
        _follow(tracks, x, y, contrast * to_nominal, gate_px)
    extra = math.exp(tracker["extra_blur"][int(facing > 0)])
    blur_px = extra * math.sqrt(imager.blur_px**2 + _LED_SIZE_PX2)
    tracker["grain"] = math.tau * blur_px**2 * to_nominal
    highest, clearest, most_colour = 0.0, -1, _TELLING_LEVEL
    for index in range(MAX_TRACKS):
        track = tracks[index]
        x, y = track["x"], track["y"]
        inside = track["live"] and 0 <= x <= imager.pixels - 1 and 0 <= y <= imager.pixels - 1
        if not (inside and usable[round(y) * imager.pixels + round(x)]):
            track["live"] = False
            continue
        flux = track["flux"][tracker["frames"] % HISTORY]
        measure(frame, imager, x, y, blur_px, space.weights, flux)
        peak = max(flux[0], flux[1], flux[2])
        highest, colour = max(highest, peak), peak - max(min(flux[0], flux[1], flux[2]), 0.0)
        if track["unseen"] == 0 and colour > most_colour:  # scenery is grey, and is no point
            clearest, most_colour = index, colour
        spill = imager.leak * (flux[0] + flux[1] + flux[2])
        even = evenness(
            lens, imager.vignetting, (x - lens.centre_px) ** 2 + (y - lens.centre_px) ** 2
        )
        for channel in range(3):
            unmixed = (flux[channel] - spill) / (1 - 3 * imager.leak)
            flux[channel] = unmixed * tracker["grain"] / max(even, 0.05)
        track["age"] += 1
        if track["unseen"] == 0:
            store(track["direction"], rotate(attitude, to_direction(lens, facing, x, y)))
    if clearest >= 0:
        _learn_blur(tracker, frame, imager, tracks[clearest], blur_px, space)
    tracker["room"] = _mean_level(space.brightness[0])
    if imager.sets_exposure:
        _set_exposure(tracker, imager, highest)


@kernel
def see(
    trackers: NDArray[np.void],
    cameras: NDArray[np.int64],
    frames: NDArray[np.uint8],
    stamps_s: NDArray[np.float64],
    attitudes: NDArray[np.float64],
    drifts: NDArray[np.float64],
    imager: Imager,
    space: Workspace,
) -> None:
    """Give each camera's tracker its flat frame, its time stamp, and its drone's own estimates.

    Those are the attitude, and the velocity over the height.
    """
    for row in range(len(cameras)):
        tracker = trackers[cameras[row]]
        span_s = stamps_s[row] - tracker["stamps_s"][(tracker["frames"] - 1) % HISTORY]
        _foresee(tracker, imager, attitudes[row], drifts[row], span_s)
        follow_lights(tracker, frames[row], imager, attitudes[row], space)
        tracker["stamps_s"][tracker["frames"] % HISTORY] = stamps_s[row]
        tracker["frames"] += 1
        store(tracker["last_at_m"], vector(tracker["at_m"]))
        for track in tracker["tracks"]:
            if tracker["facing"] < 0 and track["live"] and track["unseen"] == 0:
                triangulate(track, vector(tracker["at_m"]), stamps_s[row])


@inner
def history(
    tracker: np.void,
    track: np.void,
    since_s: float,
    stamps_s: NDArray[np.float64],
    flux: NDArray[np.float32],
) -> int:
    """Fill in a track's time stamps and flux from `since_s` on, oldest first; say how many."""
    frames, count = tracker["frames"], 0
    while (
        count < min(track["age"], HISTORY)
        and tracker["stamps_s"][(frames - 1 - count) % HISTORY] >= since_s
    ):
        count += 1
    for row in range(count):
        slot = (frames - count + row) % HISTORY
        stamps_s[row] = tracker["stamps_s"][slot]
        for channel in range(3):
            flux[row, channel] = track["flux"][slot, channel]
    return count
