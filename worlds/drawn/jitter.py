"""A plan's walls, each moved off the lattice by its own amount.

Corners stay shut. Shifts are drawn evenly from all that leave every passage 0.65 m wide: otherwise
most of a ruin can drop out of what is owed, and a run is complete for serving the lobby. So walls
that face each other across one cell tend to move together.
"""

import math
from itertools import product

import numpy as np
from numpy.typing import NDArray

from slugswarm.support.errors import InputError
from slugswarm.worlds.plan import FloorPlan
from slugswarm.worlds.solids import CENTRE, HALF, WALL_HALF_THICKNESS_M, wall_boxes

#: No passage is squeezed below this. The rooms behind it would stop counting as reachable, and a
#: run would be complete for serving the lobby.
NARROWEST_M = 0.65

_PASSES = 20  # of drawing every wall's shift anew, given those of its neighbours
_NO_WALL = -2
_UNMOVED = -1

Limits = dict[int, dict[tuple[int, int], float]]


def _limits(plan: FloorPlan, movers: NDArray[np.int64], gap_m: float) -> Limits:
    """Return for each wall how far it may close on each (wall, side) across a free cell."""
    limits: Limits = {}
    x, y = np.nonzero(plan.free[::-1].T)
    for axis, near, far in product((0, 1), repeat=3):
        low = movers[x + near * axis, y + near * (1 - axis), axis]
        high = movers[x + (far if axis else 1), y + (1 if axis else far), axis]
        slack_m = max(gap_m - NARROWEST_M / (1 if near == far else math.sqrt(2)), 0)
        pairs = np.c_[low, high][(low != _NO_WALL) & (high != _NO_WALL)]
        for one, other in np.unique(pairs, axis=0).tolist():
            for wall, facing in ((one, (other, 1)), (other, (one, -1))):
                known = limits.setdefault(wall, {})
                known[facing] = min(slack_m, known.get(facing, slack_m))
    return limits


def _shifts_m(walls: int, limits: Limits, jitter_m: float, seed: int) -> NDArray[np.float64]:
    """Draw shifts evenly from all that keep to the limits. A last one of 0 is for _UNMOVED."""
    rng = np.random.default_rng([seed, *b"walls"])
    shifts = [0.0] * (walls + 1)
    for _ in range(_PASSES):
        for wall, share in zip(rng.permutation(walls).tolist(), rng.random(walls), strict=True):
            room = {1: jitter_m, -1: jitter_m}
            for (other, side), slack_m in limits.get(wall, {}).items():
                room[side] = min(room[side], side * shifts[other] + slack_m)
            shifts[wall] = share * (room[1] + room[-1]) - room[-1]
    return np.array(shifts)


def jittered_walls(
    plan: FloorPlan, cell_size_m: float, jitter_m: float, seed: int
) -> NDArray[np.float64]:
    """Move each straight wall sideways, and stretch or trim it to meet those at its ends."""
    if jitter_m > (most_m := round(cell_size_m / 2 - WALL_HALF_THICKNESS_M, 6)):
        raise InputError(
            f"world.wall_jitter of {jitter_m:g} m would let walls pass through each other; "
            f"with cells of {cell_size_m:g} m it is at most {most_m:g}"
        )
    boxes = wall_boxes(plan, cell_size_m)
    centres, reaches = boxes[:, CENTRE][:, :2], boxes[:, HALF][:, :2] - WALL_HALF_THICKNESS_M
    firsts, lasts = (
        np.rint((centres + side * reaches) / cell_size_m).astype(int) for side in (-1, 1)
    )
    # For each corner of the lattice, the walls that move it along x and along y.
    movers = np.full((plan.width + 1, plan.height + 1, 2), _NO_WALL)
    for wall, ((x0, y0), (x1, y1)) in enumerate(zip(firsts, lasts, strict=True)):
        corners = movers[x0 : x1 + 1, y0 : y1 + 1]
        corners[corners == _NO_WALL] = _UNMOVED
        corners[..., int(y0 == y1)] = wall
    limits = _limits(plan, movers, cell_size_m - 2 * WALL_HALF_THICKNESS_M)
    shifts_m = _shifts_m(len(boxes), limits, jitter_m, seed)
    first_m, last_m = shifts_m[movers[*firsts.T]], shifts_m[movers[*lasts.T]]
    boxes[:, CENTRE][:, :2] += (first_m + last_m) / 2
    boxes[:, HALF][:, :2] += (last_m - first_m) / 2
    return boxes
