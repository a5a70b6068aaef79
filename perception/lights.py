"""Telling tracked lights apart: beacons, flyers, stray lamps, and what cannot be made out."""

import math

import numpy as np
from numpy.typing import NDArray

from slugswarm.perception.codewords import NO_CODEWORD, levels_of, read_call, read_codeword
from slugswarm.perception.tracker import HISTORY, MAX_TRACKS, history
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import length, scaled, store, vector

BEACON, FLYER, GARBLED = 1, 2, 3

LIGHT = np.dtype(
    [
        ("kind", "i8"),
        ("message", "i8"),  # a beacon's message, or a flyer's Call
        ("closed", "?"),
        ("flux", "f8"),  # of one lit channel
        ("track", "i8"),
        ("direction", "f8", 3),
        ("range_m", "f8"),  # by two bearings
        ("range_sd_m", "f8"),  # 0 if it has none
    ],
    align=True,
)

_LEAST_FRAMES = 5
_NOISE_GRAINS = 3.6  # of one frame's flux
_GLANCE_S = 0.62
# Red and green may differ by the factor of 3 that the code allows, and then some noise.
_AMBER_SHARE, _WHITE_SHARE = 0.24, 0.15
_LAMP_PROOF_S = 0.55  # every drone's light changes hue sooner than this, or else goes dark
_CODEWORD_PROOF_S = 0.9
# Shares of a light's power in one hue. Flyers in line, blinking out of step, come close to it.
_NO_BEACON, _NO_FLYER = 0.975, 0.993
_PALEST = 1.5  # the most that a pale thing stands out by, over the frame's mean level
_UNLIT_SHARE = 0.15  # of its swing: the most that a beacon's unlit channel averages


@inner
def _keeps_its_hue(flux: NDArray[np.float32], share: float, grain: float) -> bool:
    """Say whether every frame is one colour at some brightness, as a lamp's are."""
    red = green = blue = total = along = 0.0
    for frame in range(len(flux)):
        red, green, blue = red + flux[frame, 0], green + flux[frame, 1], blue + flux[frame, 2]
    norm = max(red * red + green * green + blue * blue, 1e-6)
    for frame in range(len(flux)):
        r, g, b = flux[frame, 0], flux[frame, 1], flux[frame, 2]
        total += r * r + g * g + b * b
        along += (r * red + g * green + b * blue) ** 2 / norm
    return along + (_NOISE_GRAINS * grain) ** 2 * len(flux) > share * total


@inner
def _is_a_lamp(tracker: np.void, stamps_s: NDArray[np.float64], flux: NDArray[np.float32]) -> bool:
    tried = stamps_s[len(flux) - 1] - stamps_s[0] > _CODEWORD_PROOF_S
    return tried and _keeps_its_hue(flux, _NO_BEACON, tracker["grain"])


@inner
def _is_pale_rubble(tracker: np.void, flux: NDArray[np.float32], swing: float) -> bool:
    """In a lit room a moving camera finds a swing in rubble too. But that has red and green both.

    A beacon leaves one of them unlit, and there its dark body shows.
    """
    red = green = 0.0
    for frame in range(len(flux)):
        red, green = red + flux[frame, 0] / len(flux), green + flux[frame, 1] / len(flux)
    faint = swing < _PALEST * tracker["room"] * tracker["grain"]
    return bool(tracker["facing"] < 0 and faint and min(red, green) > _UNLIT_SHARE * swing)


@inner
def _is_amber(red: float, green: float, blue: float) -> bool:
    """Say whether red and green are lit together, as a flyer's always are and a beacon's never."""
    return min(red, green) > max(_AMBER_SHARE * max(red, green), _WHITE_SHARE * blue)


@inner
def _is_still_a_beacon(tracker: np.void, track: np.void) -> bool:
    """A low flyer that passes over a beacon outshines it, and carries its track away."""
    red, green, blue = vector(track["flux"][(tracker["frames"] - 1) % HISTORY])
    return bool(track["beacon"]) and not (track["unseen"] == 0 and _is_amber(red, green, blue))


@inner
def _amber_flux(flux: NDArray[np.float32]) -> float:
    """Return the recent flux of a light whose red and green stay lit together, or else 0."""
    # Blue is off half the time. What it reads then is the drone's dark body, or some grey thing.
    grey = min(levels_of(flux[:, 2])[0], math.inf if len(flux) > 9 else 0.0)
    amber, least, recent = 0, math.inf, 0.0
    for frame in range(len(flux)):
        red, green, blue = flux[frame, 0] - grey, flux[frame, 1] - grey, flux[frame, 2] - grey
        amber += _is_amber(red, green, blue)
        both = math.sqrt(max(red, 0.0) * max(green, 0.0))
        least, recent = min(least, both), both if frame == 0 else recent + 0.5 * (both - recent)
    return recent if amber >= 0.7 * len(flux) and least > 0.2 * recent else 0.0


@inner
def _flyers_flux(stamps_s: NDArray[np.float64], flux: NDArray[np.float32], grain: float) -> float:
    """Return the flux of one of a flyer's channels, or 0 if the light is no flyer's."""
    first = len(flux) - 1
    while first and stamps_s[len(flux) - 1] - stamps_s[first - 1] < _GLANCE_S:
        first -= 1
    # Until it has had time to blink, an amber or white light is given the room a drone needs.
    tried = stamps_s[len(flux) - 1] - stamps_s[first] >= _LAMP_PROOF_S
    if tried and _keeps_its_hue(flux[first:], _NO_FLYER, grain):
        return 0.0
    return _amber_flux(flux[first:]) or (
        _amber_flux(flux[len(flux) - 8 :]) if tried and len(flux) > 8 else 0.0
    )


@kernel(allocates=True)
def sort_lights(
    trackers: NDArray[np.void],
    since_s: float,
    book: NDArray[np.uint32],
    faintest: float,
    lights: NDArray[np.void],
) -> int:
    """Fill in the LIGHTs that one tracker has followed since a time, less lamps; say how many."""
    tracker, found = trackers[0], 0
    all_stamps_s, all_flux = np.empty(HISTORY), np.empty((HISTORY, 3), np.float32)
    for number in range(MAX_TRACKS):
        track, light, most = tracker["tracks"][number], lights[found], 0.0
        count = history(tracker, track, since_s, all_stamps_s, all_flux) if track["live"] else 0
        stamps_s, flux = all_stamps_s[:count], all_flux[:count]
        for channel in range(3 * (count >= _LEAST_FRAMES)):
            low, high = levels_of(flux[:, channel])
            most = max(most, high, high - low)
        if count < _LEAST_FRAMES or most < faintest:
            continue
        amber = _flyers_flux(stamps_s, flux, tracker["grain"])
        light["message"], light["closed"], light["flux"] = read_codeword(stamps_s, flux, book)
        if light["message"] != NO_CODEWORD:
            light["kind"], track["beacon"] = BEACON, True
        elif amber:
            light["kind"], light["flux"], track["beacon"] = FLYER, amber, False
            light["message"] = read_call(stamps_s, flux) if count > 20 else 0
        elif _is_a_lamp(tracker, stamps_s, flux) or _is_pale_rubble(tracker, flux, light["flux"]):
            continue
        else:
            light["kind"] = GARBLED  # its flux is the swing, of which scenery has little
        direction = vector(track["direction"])
        light["range_m"], light["range_sd_m"] = track["range_m"], track["range_sd_m"]
        light["track"], found = number, found + 1
        store(light["direction"], scaled(direction, 1 / length(direction)))
    return found


@inner
def beam_gain(side_share: float, up: float) -> float:
    """Return what a level LED sends along a direction with this much rise, over its axis."""
    return side_share + (1 - side_share) * abs(up)


@kernel(allocates=True)
def locate_flyers(
    trackers: NDArray[np.void], flux_at_1m: float, side_share: float, offsets_m: NDArray[np.float64]
) -> int:
    """Fill in where flyers' lights are now, by bearing and brightness, and say how many."""
    tracker, found = trackers[0], 0
    stamps_s, flux = np.empty(HISTORY), np.empty((HISTORY, 3), np.float32)
    since_s = tracker["stamps_s"][(tracker["frames"] - 1) % HISTORY] - _GLANCE_S
    for number in range(MAX_TRACKS):
        track = tracker["tracks"][number]
        fresh = track["live"] and track["unseen"] <= 1 and track["age"] >= 2
        if not fresh or _is_still_a_beacon(tracker, track):
            continue
        count = history(tracker, track, since_s, stamps_s, flux)
        amber = _flyers_flux(stamps_s[:count], flux[:count], tracker["grain"])
        if amber:
            direction = vector(track["direction"])
            range_m = math.sqrt(flux_at_1m * beam_gain(side_share, direction[2]) / amber)
            store(offsets_m[found], scaled(direction, range_m))
            found += 1
    return found


@kernel
def list_beacons(
    trackers: NDArray[np.void], cameras: NDArray[np.int64], readings: NDArray[np.void]
) -> None:
    """Give each drone's estimator the steepest of the beacons that its own last frame showed."""
    for camera in cameras:
        tracker, sensors, found = trackers[camera], readings[camera], 0
        for number in range(MAX_TRACKS if tracker["facing"] < 0 else 0):
            track = tracker["tracks"][number]
            fresh = track["live"] and track["unseen"] == 0 and _is_still_a_beacon(tracker, track)
            if fresh and track["direction"][2] < -0.55 and found < len(sensors["to_beacons"]):
                store(sensors["to_beacons"][found], vector(track["direction"]))
                sensors["beacon_ranges_m"][found] = track["range_m"] * (track["range_sd_m"] > 0)
                found += 1
        sensors["beacons_seen"] = found
