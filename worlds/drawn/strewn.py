"""Rubble strewn with no regard to cells. A landing spot is left near every point, and no more.

It is as dense and as tall as on the lattice, and lies anywhere but in a wall. The one promise is a
bare disc of 0.15 m radius centred within 0.35 m of any reachable point.
"""

import math
from collections.abc import Callable

import cv2
import numpy as np
from numpy.typing import NDArray

from slugswarm.worlds.raster import REACH_M, Raster, distance_m
from slugswarm.worlds.rubble import (
    CLEAR_RADIUS_M,
    PILE_BASE,
    Piece,
    heap,
    low_piece,
    tall_piece,
)
from slugswarm.worlds.solids import BOX_COLUMNS

SPOT_WITHIN_M = 0.35  # from any reachable point to the middle of a bare disc

#: Tall pieces, low pieces and piles on a cell's area, as many as find room on the lattice.
_PER_CELL = {"light": (0.0, 1.32, 0.2), "heavy": (1.55, 0.98, 0.38)}
_PLACES = 12  # tried for a piece, before another is drawn
_PIECES = 5


class _Ground:
    """A floor that is filling with rubble."""

    def __init__(
        self, raster: Raster, indoors: NDArray[np.bool_], rng: np.random.Generator
    ) -> None:
        self.raster, self.rng = raster, rng
        self.boxes: list[list[float]] = []
        self._places = np.argwhere(indoors)
        self._slack_m = raster.pitch_m / math.sqrt(2)  # from any place to a point of the raster
        self._spots = (indoors & (raster.clearance_m >= CLEAR_RADIUS_M)).astype(np.uint8)
        self._needy = indoors & (raster.clearance_m >= REACH_M - self._slack_m)
        steps = (SPOT_WITHIN_M - self._slack_m) / raster.pitch_m
        offsets = np.arange(-int(steps), int(steps) + 1)
        self._disc = (np.hypot(offsets, offsets[:, None]) <= steps).astype(np.uint8)

    def drop(self, piece: Piece, x: float, y: float, yaw: float) -> bool:
        """Lay a piece down, unless it would pierce a wall, take a last spot or stand too tall."""
        if not piece.is_low_enough:
            return False
        footprint = (x, y, piece.reach_m, piece.half_m[1], math.cos(yaw), math.sin(yaw))
        touched_m = math.hypot(piece.reach_m, piece.half_m[1]) + CLEAR_RADIUS_M
        window = self.raster.around(x, y, touched_m + 2 * SPOT_WITHIN_M)
        away_m = distance_m(footprint, *self.raster.points_m(window))
        if (self.raster.clearance_m[window][away_m <= self._slack_m] <= self._slack_m).any():
            return False
        spots = self._spots[window] & (away_m >= CLEAR_RADIUS_M)
        stranded = self._needy[window] & (cv2.dilate(spots, self._disc) == 0)
        if (stranded & (away_m < CLEAR_RADIUS_M + SPOT_WITHIN_M)).any():
            return False
        self._spots[window] = spots
        self.boxes.append(piece.box(x, y, yaw))
        return True

    def scatter(self, make: Callable[[np.random.Generator], Piece]) -> bool:
        for _ in range(_PIECES):
            piece = make(self.rng)
            for _ in range(_PLACES if piece.is_low_enough else 0):
                x, y = self.raster.place_m(*self._places[self.rng.integers(len(self._places))])
                dx, dy = self.rng.uniform(-0.5, 0.5, 2) * self.raster.pitch_m
                if self.drop(piece, x + dx, y + dy, self.rng.uniform(0, math.tau)):
                    return True
        return False


def strewn_boxes(
    raster: Raster, indoors: NDArray[np.bool_], cell_size_m: float, level: str, seed: int
) -> NDArray[np.float64]:
    """Return `none`, `light` or `heavy` rubble, as in slugswarm.worlds.solids."""
    if level == "none":
        return np.zeros((0, BOX_COLUMNS))
    rng = np.random.default_rng([seed, *b"rubble"])
    ground = _Ground(raster, indoors, rng)
    cells = np.count_nonzero(indoors) * raster.point_m2 / cell_size_m**2
    tall, low, piles = (round(cells * share) for share in _PER_CELL[level])
    for make in [tall_piece] * tall + [low_piece] * low:
        ground.scatter(make)
    for _ in range(piles):
        if ground.scatter(lambda _: PILE_BASE):
            heap(ground.drop, ground.boxes[-1], rng)
    return np.array(ground.boxes, float).reshape(-1, BOX_COLUMNS)
