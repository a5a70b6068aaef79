"""How far off a light is, when it may stand at any height: by two bearings, as the drone moves."""

import math
from typing import NamedTuple

import numpy as np

from slugswarm.support.compiled import inner
from slugswarm.support.rotation import Vector, cross, dot, length, minus, scaled, store, vector


class Parallax(NamedTuple):
    angle_rad: float = 0.014  # the error between two bearings
    least_rad: float = 0.06  # of parallax, under which that error is most of it
    travel_share: float = 0.04  # the error of the way between them
    skew_rad: float = 0.07  # two bearings that miss by more are not of one light that stands still
    nearest_m: float = 0.3  # no beacon is nearer
    gain: float = 0.5  # of a frame that is as good as the range so far; more would follow its noise
    longest_m: float = 1.2  # of a baseline: then the drone's own drift is the greater error
    longest_s: float = 6.0  # likewise, of its heading


class Ranging(NamedTuple):
    """The doubt in each way to a range."""

    brightness_share: float = 0.13  # LEDs differ, and a tilted one is dimmer from one side
    same_light: float = 1.6  # two bearings that differ from brightness by more have been mixed up
    ground_m: float = 0.03  # of a beacon's height, if it stands on the floor
    agrees_sd: float = 2.3  # which it is taken to, if the rest agrees within this


PARALLAX, RANGING = Parallax(), Ranging()
#: The doubt of a range that a track is given until it has two bearings, so that it can be followed.
GUESS_SHARE = 0.4


@inner
def carry_along(track: np.void, moved_m: Vector) -> Vector:
    """Move a track's range on by the drone's own travel, and return its new bearing."""
    if not track["range_sd_m"]:
        return vector(track["direction"])
    direction = vector(track["direction"])
    way = minus(scaled(direction, track["range_m"] / length(direction)), moved_m)
    track["range_m"] = length(way)
    track["range_sd_m"] += PARALLAX.travel_share * length(moved_m)
    return scaled(way, 1 / track["range_m"])


@inner
def triangulate(track: np.void, at_m: Vector, now_s: float) -> None:
    """Set a track's bearing against its first, and move its range towards what they give."""
    first, direction = vector(track["first_direction"]), vector(track["direction"])
    baseline, normal = minus(at_m, track["first_from_m"]), cross(first, direction)
    sine, fresh = length(normal), now_s - track["first_s"] < PARALLAX.longest_s
    if fresh and sine > PARALLAX.least_rad:
        range_m = dot(cross(baseline, first), normal) / sine**2
        share = math.hypot(PARALLAX.angle_rad / sine, PARALLAX.travel_share)
        skew_m = abs(dot(baseline, normal)) / sine
        if range_m < PARALLAX.nearest_m or skew_m > PARALLAX.skew_rad * range_m:
            fresh, track["range_sd_m"] = False, 0.0
        elif not track["range_sd_m"]:
            track["range_m"], track["range_sd_m"] = range_m, share * range_m
        else:
            # Ranges from one first bearing share its error, so their doubt does not average out.
            sd_m = share * track["range_m"]
            gain = PARALLAX.gain * track["range_sd_m"] ** 2 / (track["range_sd_m"] ** 2 + sd_m**2)
            track["range_m"] += gain * (range_m - track["range_m"])
            track["range_sd_m"] += gain * (min(sd_m, track["range_sd_m"]) - track["range_sd_m"])
    if not fresh or length(baseline) > PARALLAX.longest_m:
        store(track["first_from_m"], at_m)
        store(track["first_direction"], direction)
        track["first_s"] = now_s


def _fused(one: tuple[float, float], other: tuple[float, float]) -> tuple[float, float]:
    share = one[1] ** 2 / (one[1] ** 2 + other[1] ** 2)
    return one[0] + share * (other[0] - one[0]), one[1] * math.sqrt(1 - share)


def stands_on_floor(range_m: float, sd_m: float, to_floor_m: float) -> bool:
    """Say whether two bearings bear out that a beacon is where its bearing meets the floor."""
    return (
        abs(range_m - to_floor_m)
        < RANGING.agrees_sd * sd_m
        < RANGING.brightness_share * 2 * range_m
    )


def likeliest_range(
    by_brightness_m: float, by_parallax: tuple[float, float], drop_m: float, dip: float
) -> tuple[float, bool]:
    """Return a beacon's range, and whether geometry had a part in it.

    `by_parallax` is a range and its doubt. The floor is `drop_m` down, at a sine of `dip`.
    """
    best, by_geometry = (by_brightness_m, RANGING.brightness_share * by_brightness_m), False
    if 0 < by_parallax[1] < GUESS_SHARE / 2 * by_parallax[0] and abs(
        math.log(by_parallax[0] / best[0])
    ) < math.log(RANGING.same_light):
        best, by_geometry = _fused(best, by_parallax), True
    if dip > 0 and drop_m > 0:
        on_ground = drop_m / dip, RANGING.ground_m / dip
        if abs(on_ground[0] - best[0]) < RANGING.agrees_sd * math.hypot(best[1], on_ground[1]):
            best, by_geometry = _fused(best, on_ground), True
    return best[0], by_geometry
