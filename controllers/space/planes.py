"""Holding still by the walls. Over an edge the flow sensor misleads, and a wall nearby does not.

An upright plane that fills a ranger's middle rows is noted, by the way that it faces. For as long
as it is met again, it fixes the drone's distance from it, and its heading.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import PLANES, RATE_HZ, ZONES
from slugswarm.controllers.estimator import NO_OTHER, NONE, POSITION, correct, correct_heading
from slugswarm.controllers.space.voxels import axes_then, zone_ray
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.rotation import minus, plus


class Planes(NamedTuple):
    furthest_m: float = 1.6  # beyond this, an error of heading moves a wall too much
    flat_m: float = 0.012  # the most that zones scatter about one
    same_m: float = 0.12  # a plane this near one that was noted is that one
    same_sine: float = 0.15  # if it faces the same way
    forgotten_s: float = 2.0  # more than the turn from one ranger to the next
    along_m: float = 0.7  # after so far along it, it is noted afresh
    noise_m: float = 0.025  # of a frame: more than its scatter, since the next shares its errors
    noise_rad: float = 0.06  # likewise
    gate_sd: float = 4.0


WALL = Planes()
_FIRST, _LAST = 2 * ZONES, 6 * ZONES


@inner
def _fit(
    estimate: np.void, depths_m: NDArray[np.float64], side: int
) -> tuple[float, float, float, float]:
    """Return a point on the plane that a ranger faces, and its normal; zero if there is none."""
    origin = minus(estimate["position"], estimate["moved_since_m"])
    axes, count = axes_then(estimate, side), _LAST - _FIRST
    sx = sy = sxx = sxy = syy = 0.0
    for zone in range(_FIRST, _LAST):
        if depths_m[zone] > WALL.furthest_m:
            return 0.0, 0.0, 0.0, 0.0
        x, y, _ = plus(NONE, zone_ray(axes, zone), depths_m[zone])
        sx, sy, sxx, sxy, syy = sx + x, sy + y, sxx + x * x, sxy + x * y, syy + y * y
    x, y = sx / count, sy / count
    xx, xy, yy = sxx / count - x * x, sxy / count - x * y, syy / count - y * y
    along, scatter_m2 = math.atan2(2 * xy, xx - yy) / 2, (xx + yy - math.hypot(xx - yy, 2 * xy)) / 2
    outwards = math.copysign(
        1.0 * (scatter_m2 < WALL.flat_m**2), y * math.cos(along) - x * math.sin(along)
    )
    return origin[0] + x, origin[1] + y, -math.sin(along) * outwards, math.cos(along) * outwards


@kernel(nogil=True)
def use_planes(
    estimates: NDArray[np.void], readings: NDArray[np.void], flying: NDArray[np.int64]
) -> None:
    for row in flying:
        estimate = estimates[row]
        for side in range(4):
            x, y, east, north = _fit(estimate, readings[row]["side_frames_m"][side], side)
            if east == 0 and north == 0:
                continue
            noted = estimate["planes"][round(math.atan2(north, east) / math.tau * PLANES) % PLANES]
            dx, dy, now_s = noted[0] - x, noted[1] - y, estimate["ticks"] / RATE_HZ
            off_m, turn = dx * noted[2] + dy * noted[3], east * noted[3] - north * noted[2]
            same = abs(off_m) < WALL.same_m and abs(turn) < WALL.same_sine
            if (
                same
                and 0 < noted[4] > now_s - WALL.forgotten_s
                and math.hypot(dx, dy) < WALL.along_m
            ):
                normal = (noted[2], noted[3], 0.0)
                correct(
                    estimate, POSITION, normal, NONE, NO_OTHER, off_m, WALL.noise_m, WALL.gate_sd
                )
                correct_heading(estimate, turn, WALL.noise_rad, WALL.gate_sd)
            else:
                noted[0], noted[1], noted[2], noted[3] = x, y, east, north
            noted[4] = now_s
