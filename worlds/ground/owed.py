"""What ground is owed, and the record of it.

Air is where a ball fits, joined to a door and not far over what is under it. Ground is every fairly
level surface, with room above it, that this ball touches or would but for a corner. Other indoor
floor is cut off.

Points are 5 cm apart, and lines of sight are tested against the solids themselves. A point that the
ball's centre cannot get over goes by the nearest one that it can. In a building with no roof the
ball stays below the building's top.

In a flat building the ball reaches 0.45 m from its centre into a corner, and on a lattice of cells
under 0.69 m it shrinks to what a cell leaves. A sealed pocket of a map that is nowhere 0.6 m wide
is taken for wall.

In three dimensions the ball reaches 0.55 m, and the building is cut into voxels, which lose half
their width along each wall. They grow to 10 cm once its bounds hold over 10,000 cubic metres. A
mesh does not say what is solid, so a closed space is taken for a sealed room only if it is 1.6 m
high and about 1.25 m across.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import NDArray

from slugswarm.worlds.raster import REACH_M, Window, window_of
from slugswarm.worlds.solids import Point

BALL_M = REACH_M  # its radius
HIGHEST_M = 1.5  # of its centre, over what is under it
HEADROOM_M = 0.8  # over ground
STEEPEST_DEG = 45.0
FLYING_M = 0.95  # over the ground, or else BALL_M under a lower ceiling
STEP_M = 0.25  # neighbouring points that differ by more are not one stretch of ground


@dataclass(frozen=True, eq=False)
class OwedGround:
    """Points of ground over a raster. Arrays are [layer, y, x], a column's lowest surface first."""

    origin_m: Point  # of the column [0, 0]
    pitch_m: float
    owed: NDArray[np.bool_]
    cut_off: NDArray[np.bool_]
    height_m: NDArray[np.float32]  # NaN where a column has no such layer
    eye_m: NDArray[np.float32]  # the height of a drone at flying height over each
    #: For each owed point, the flat index of the nearest that the ball's centre can get over.
    goes_by: NDArray[np.int32]
    left_out_m2: float = 0.0  # floor that is cut off, and for which no walls were built

    @property
    def point_m2(self) -> float:
        return self.pitch_m**2

    @cached_property
    def floor_m2(self) -> float:
        return int(np.count_nonzero(self.owed)) * self.point_m2

    @cached_property
    def floor_cut_off_m2(self) -> float:
        return int(np.count_nonzero(self.cut_off)) * self.point_m2 + self.left_out_m2

    @property
    def extent_m(self) -> tuple[float, float, float, float]:
        """West, east, south and north, as `imshow` takes them with origin="lower"."""
        west, south = (at - self.pitch_m / 2 for at in self.origin_m)
        _, height, width = self.owed.shape
        return west, west + width * self.pitch_m, south, south + height * self.pitch_m

    def around(self, x: float, y: float, reach_m: float) -> Window:
        box = x - reach_m, y - reach_m, x + reach_m, y + reach_m
        return window_of(self.origin_m, self.pitch_m, *box)

    def places_m(self, points: NDArray[np.intp]) -> NDArray[np.float64]:
        """Return the (n, 3) places of points, given by flat index."""
        at = np.unravel_index(points, self.owed.shape)
        x, y = self.origin_m
        return np.c_[x + self.pitch_m * at[2], y + self.pitch_m * at[1], self.height_m[at]]

    def patches(self, marked: NDArray[np.bool_]) -> NDArray[np.int32]:
        """Number from 0 the connected stretches of some points, in the order of their indices."""
        if len(marked) == 1 and np.ptp(self.height_m[marked]) <= STEP_M:
            numbers = cv2.connectedComponents(marked[0].view(np.uint8))[1]
            return np.asarray(numbers[marked[0]] - 1, np.int32)
        heights_m = np.where(marked, self.height_m, np.nan)
        return stretches(heights_m, heights_m + HEADROOM_M)


def stretches(floors_m: np.ndarray, ceilings_m: np.ndarray) -> NDArray[np.int32]:
    """Number from 0 the joined parts of layered surfaces, leaving out the points that are NaN.

    Neighbours are joined if the step is low, and the spaces over them meet.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    padded = np.pad(floors_m, ((0, 0), (1, 1), (1, 1)), constant_values=np.nan)
    points = np.flatnonzero(np.isfinite(padded))
    floor_m, ceiling_m = padded.ravel()[points], ceilings_m[np.isfinite(floors_m)]
    layers, rows, cols = padded.shape
    numbers = np.full((layers, rows * cols), -1, np.int32)
    numbers.ravel()[points] = np.arange(len(points))
    links = []
    for step in (1, cols):
        beside = numbers[:, points % (rows * cols) + step]
        one, other = np.nonzero(beside >= 0)[1], beside[beside >= 0]
        low = np.abs(floor_m[one] - floor_m[other]) <= STEP_M + 1e-3
        meet = (floor_m[one] < ceiling_m[other]) & (floor_m[other] < ceiling_m[one])
        links.append(np.stack([one, other])[:, low & meet])
    ends = np.hstack(links)
    graph = coo_array((np.ones(ends.shape[1], bool), tuple(ends)), shape=(len(points),) * 2)
    return np.asarray(connected_components(graph, directed=False)[1], np.int32)


def _line(offset: list[int], strides: list[int]) -> NDArray[np.intp]:
    """Return the flat offsets on the way to one, an axis a step, so that no wall is passed."""
    steps = sorted(
        ((step + 0.5) / abs(far), stride if far > 0 else -stride)
        for far, stride in zip(offset, strides, strict=True)
        for step in range(abs(far))
    )
    return np.cumsum([stride for _, stride in steps], dtype=np.intp)


def nearest_air(
    points: NDArray[np.intp], air: NDArray[np.bool_], clear: NDArray[np.bool_], reach: float
) -> NDArray[np.intp]:
    """Return for each point the nearest air to which a clear line runs, or -1 if none is in reach.

    Points and answers are flat indices into a grid of any dimension, and `reach` is in its steps.
    """
    most = math.floor(reach)
    offsets = np.indices((2 * most + 1,) * air.ndim).reshape(air.ndim, -1).T - most
    lengths = np.linalg.norm(offsets, axis=1)
    offsets = offsets[np.argsort(lengths, kind="stable")[: np.count_nonzero(lengths <= reach)]]
    strides = [math.prod(air.shape[axis + 1 :]) for axis in range(air.ndim)]
    is_air, is_clear = air.ravel(), clear.ravel()
    nearest, waiting = np.full(len(points), -1), np.arange(len(points))
    for offset, shift in zip(offsets.tolist(), (offsets @ strides).tolist(), strict=True):
        if len(hits := np.flatnonzero(is_air.take(points + shift, mode="clip"))):
            way = points[hits, None] + _line(offset, strides)
            hits = hits[is_clear.take(way, mode="clip").all(axis=1)]
            nearest[waiting[hits]] = points[hits] + shift
            points, waiting = np.delete(points, hits), np.delete(waiting, hits)
    return nearest
