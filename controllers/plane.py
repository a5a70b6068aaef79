"""Distances between points in plan."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from slugswarm.support.compiled import kernel

Point = tuple[float, float]
Points = NDArray[np.float64]

#: The distance to the nearest of no points.
FAR_M = 9.0
#: Keeps a quotient finite.
TINY_M = 1e-6


def plan_m(one: Sequence[float], other: Sequence[float]) -> float:
    """Return the distance between two points, whatever their heights."""
    return math.hypot(one[0] - other[0], one[1] - other[1])


def gaps_m(first: Points, second: Points) -> Points:
    """Return the distance in the plane from each of the first points to each of the second."""
    dx, dy = first[:, :1] - second[:, 0], first[:, 1:2] - second[:, 1]
    return np.asarray(np.sqrt(dx * dx + dy * dy))


@kernel
def _find_nearest(first: Points, second: Points, gap_m: Points, which: NDArray[np.int64]) -> None:
    for row in range(len(first)):
        least_m2 = gap_m[row] ** 2
        for other in range(len(second)):
            dx, dy = first[row, 0] - second[other, 0], first[row, 1] - second[other, 1]
            if dx * dx + dy * dy < least_m2:
                least_m2, which[row] = dx * dx + dy * dy, other
        gap_m[row] = math.sqrt(least_m2)


def nearest(first: Points, second: Points) -> tuple[Points, NDArray[np.int64]]:
    """Return how far each of the first points is from the nearest of the second, and which."""
    gap_m, which = np.full(len(first), FAR_M), np.zeros(len(first), np.int64)
    _find_nearest(np.ascontiguousarray(first), np.ascontiguousarray(second), gap_m, which)
    return gap_m, which


def nearest_m(first: Points, second: Points) -> Points:
    return nearest(first, second)[0]
