"""A ceiling over a plan, level or sagging.

In a collapse it is at `world.ceiling`, or 2.5 m. It has a sag for every 18 square metres, which
hangs by up to 60 % of that height, and more debris falls under a sag.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from slugswarm.worlds.raster import Raster
from slugswarm.worlds.solids import Kind, Point, Solids

_M2_PER_SAG = 18.0
_SAG_RADII_M = (1.0, 2.0)
_SAG_SHARES = (0.25, 0.6)  # of the ceiling's height, at the middle of a sag
_SPAN_M = 0.8  # from a wall, which holds it up, to where a sag can have its whole depth


@dataclass(frozen=True, eq=False)
class Ceiling:
    """Square panels, [y, x] from the south-west, and the heights of their corners."""

    origin_m: NDArray[np.float64]
    side_m: float
    panels: NDArray[np.bool_]
    heights_m: NDArray[np.float64]
    level_m: float  # where it does not sag

    @classmethod
    def over(
        cls, raster: Raster, rooms: NDArray[np.bool_], side_m: float, level_m: float
    ) -> "Ceiling":
        """Return a level one over a raster's marked points, and on to the walls round them."""
        places_m = np.argwhere(rooms)[:, ::-1] * raster.pitch_m + raster.origin_m
        first = places_m.min(axis=0) // side_m - 1
        panels = np.zeros((places_m.max(axis=0) // side_m - first + 2).astype(int)[::-1], bool)
        # The outermost points are up to a pitch and a half from the walls' faces.
        at_wall = raster.clearance_m[rooms] < 2 * raster.pitch_m
        reach_m = np.where(at_wall, raster.clearance_m[rooms] + 0.01, 0)[:, None]
        for way in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
            col, row = ((places_m + way * reach_m) // side_m - first).astype(int).T
            panels[row.clip(0, len(panels) - 1), col.clip(0, panels.shape[1] - 1)] = True
        heights_m = np.full(np.add(panels.shape, 1), level_m)
        return cls(first * side_m, side_m, panels, heights_m, level_m)

    def _corners_m(self) -> NDArray[np.float64]:
        rows, cols = np.indices(self.heights_m.shape)
        return np.asarray(np.dstack([cols, rows]) * self.side_m + self.origin_m)

    def sagged(
        self,
        raster: Raster,
        rooms: NDArray[np.bool_],
        doors_m: Sequence[Point],
        rng: np.random.Generator,
    ) -> "Ceiling":
        """Return it hanging low in places, away from the walls and from where people came in."""
        unheld = rooms.astype(np.uint8)
        for door_m in doors_m:
            unheld[raster.around(*door_m, self.side_m)] = 0
        spans_m = cv2.distanceTransform(unheld, cv2.DIST_L2, 5) * raster.pitch_m
        corners_m = self._corners_m()
        at = np.rint((corners_m - raster.origin_m) / raster.pitch_m).astype(int)
        at = at.clip(0, np.array(rooms.shape[::-1]) - 1)
        slack = np.minimum(spans_m[at[..., 1], at[..., 0]] / _SPAN_M, 1.0).astype(float)
        sags = np.zeros_like(slack)
        count = max(1, round(rooms.sum() * raster.point_m2 / _M2_PER_SAG)) if slack.any() else 0
        chances = (slack**3).ravel() / max((slack**3).sum(), 1e-12)
        for middle in rng.choice(slack.size, count, p=chances) if count else ():
            away_m = np.linalg.norm(corners_m - corners_m.reshape(-1, 2)[middle], axis=2)
            bowl = 1 - (away_m / rng.uniform(*_SAG_RADII_M)) ** 1.5
            sags = np.maximum(sags, rng.uniform(*_SAG_SHARES) * bowl)
        heights_m = self.level_m * (1 - sags * slack * rng.uniform(0.9, 1.0, slack.shape))
        return Ceiling(self.origin_m, self.side_m, self.panels, heights_m, self.level_m)

    def height_at_m(self, places_m: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the lowest corner of the panel over each of some places."""
        col, row = ((places_m - self.origin_m) // self.side_m).astype(int).T
        corners_m = [self.heights_m[row + up, col + east] for up in (0, 1) for east in (0, 1)]
        return np.asarray(np.min(corners_m, axis=0))

    def added_to(self, solids: Solids) -> Solids:
        """Add its triangles. A row of level panels is one piece."""
        high = self.heights_m == self.level_m
        level = self.panels & high[:-1, :-1] & high[:-1, 1:] & high[1:, :-1] & high[1:, 1:]
        edges = np.diff(np.pad(level, ((0, 0), (1, 1))).astype(int), axis=1)
        bent, width = np.argwhere(self.panels & ~level), self.heights_m.shape[1]
        west = np.r_[np.flatnonzero(edges > 0), bent @ (width, 1)]
        east = np.r_[np.flatnonzero(edges < 0), bent @ (width, 1) + 1]
        faces = np.column_stack([west, east, east + width, west, east + width, west + width])
        used, faces = np.unique(faces, return_inverse=True)
        vertices = np.dstack([self._corners_m(), self.heights_m]).reshape(-1, 3)[used]
        return solids.with_triangles(vertices, faces.reshape(-1, 3), Kind.CEILING)
