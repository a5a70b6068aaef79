"""Boxes and triangles: the one geometry that physics, sensors, the referee and pictures share.

A box is a row of eleven numbers: centre (3), half extents (3), quaternion (4, scalar last), Kind.

A building is boxes, triangles that stop things from both sides, and an endless floor under them.
Everything meets the same ones, however many lie in one place:

- Contacts: PyBullet is given the solids near a drone. It looks only where a step ends, and a
  falling drone covers its own thickness in one, so a drone whose centre would have come within 15
  mm of a surface on its path is put back there. The tests drop drones at up to 13 m/s on surfaces
  with no thickness.
- Ground effect: a ray down from the drone.
- Rangers: their rays. An echo depends on the surface's reflectance and slant, but the down ranger's
  zones take every surface for level floor.
- Flow: four rays. Floors and furniture have `world.floor_texture`, and debris is never plain.
- Cameras: a ray for each 2 x 2 pixels, and one to each light. A wet floor mirrors in the level
  ground under the light and under the camera. Stray lamps are up to 1.45 m over a storey's floor.
- The eye of `flight` fidelity, and the operator: a straight line, which only rubble under 0.3 m
  high and other drones do not cut.
"""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from slugswarm.worlds.plan import FloorPlan

CENTRE, HALF, QUATERNION, KIND = slice(0, 3), slice(3, 6), slice(6, 10), 10
BOX_COLUMNS = 11

Point = tuple[float, float]  # (x, y) on the floor, in metres

WALL_HEIGHT_M = 1.5
WALL_HALF_THICKNESS_M = 0.02


class Kind(IntEnum):
    WALL = 0
    SLAB = 1
    BRICK = 2
    BEAM = 3
    FLOOR = 4
    CEILING = 5
    FURNITURE = 6
    SCREEN = 7  # put across a way out of a building that leaks


RUBBLE_KINDS = (Kind.SLAB, Kind.BRICK, Kind.BEAM)
FLOOR_ALBEDO = (0.40, 0.39, 0.37)
#: Share of red, green and blue that each Kind reflects.
ALBEDO = np.array(
    [
        (0.72, 0.70, 0.66),
        (0.58, 0.58, 0.60),
        (0.62, 0.36, 0.28),
        (0.48, 0.37, 0.24),
        FLOOR_ALBEDO,
        (0.74, 0.73, 0.70),
        (0.36, 0.40, 0.46),
        (0.50, 0.58, 0.46),
    ]
)

_SMALLEST_M2 = 1e-10  # a triangle with less area is a line
_CORNERS = np.array([(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)])
_SIDES = np.array(
    [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
)
#: The twelve triangles between `box_corners`, anticlockwise from outside.
BOX_FACES = _SIDES[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def box_corners(boxes: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the (n, 8, 3) corners of boxes at any attitude."""
    arms = _CORNERS * boxes[:, None, HALF]
    axis, scalar = boxes[:, None, 6:9], boxes[:, None, 9:10]
    twice = 2 * np.cross(axis, arms)
    return np.asarray(boxes[:, None, CENTRE] + arms + scalar * twice + np.cross(axis, twice))


@dataclass(frozen=True, eq=False)
class Solids:
    """All that a drone can touch or see of a building, in metres with z up.

    A box is solid throughout. A triangle is a surface that stops things from both sides, so its
    winding means nothing, and a mesh need not be closed.
    """

    boxes: NDArray[np.float64]  # (n, 11), at any attitude and height
    vertices: NDArray[np.float32] = field(default_factory=lambda: np.zeros((0, 3), np.float32))
    faces: NDArray[np.int32] = field(default_factory=lambda: np.zeros((0, 3), np.int32))
    kinds: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(0, np.uint8))  # of each face
    floor_m: float = 0.0  # the height of the endless level floor that lies under everything

    @classmethod
    def of_boxes(cls, boxes: NDArray[np.float64]) -> "Solids":
        return cls(np.asarray(boxes, float).reshape(-1, BOX_COLUMNS))

    def with_boxes(self, boxes: NDArray[np.float64]) -> "Solids":
        return replace(self, boxes=np.vstack([self.boxes, boxes]))

    def with_triangles(self, vertices: np.ndarray, faces: np.ndarray, kinds: object) -> "Solids":
        """Add triangles of one Kind or of one each, less any that have no area."""
        vertices = np.asarray(vertices, np.float32)
        a, b, c = (vertices[faces[:, corner]] for corner in range(3))
        real = np.linalg.norm(np.cross(b - a, c - a), axis=1) > 2 * _SMALLEST_M2
        return replace(
            self,
            vertices=np.vstack([self.vertices, vertices]),
            faces=np.vstack([self.faces, (faces[real] + len(self.vertices)).astype(np.int32)]),
            kinds=np.r_[self.kinds, np.broadcast_to(np.asarray(kinds, np.uint8), real.shape)[real]],
        )

    def triangles(self) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
        """Return every surface but the endless floor as (t, 3, 3) corners, and the Kind of each."""
        sides = box_corners(self.boxes)[:, BOX_FACES].reshape(-1, 3, 3).astype(np.float32)
        kinds = np.repeat(self.boxes[:, KIND], len(BOX_FACES)).astype(np.uint8)
        return np.concatenate([self.vertices[self.faces], sides]), np.r_[self.kinds, kinds]

    @cached_property
    def bounds_m(self) -> NDArray[np.float64]:
        """The (2, 3) lowest and highest x, y and z."""
        points = np.vstack([box_corners(self.boxes).reshape(-1, 3), self.vertices])
        return np.array([points.min(axis=0), points.max(axis=0)])


def wall_edges(plan: FloorPlan) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return which cell edges are walls, indexed [y, x] from the south-west corner.

    The first array, (height, width + 1), is of edges across x; the second of edges across y.
    """
    shut = (plan.free[..., None] & ~plan.open_sides)[::-1]
    across_x = np.zeros((plan.height, plan.width + 1), bool)
    across_y = np.zeros((plan.height + 1, plan.width), bool)
    across_x[:, 1:] |= shut[..., 0]
    across_y[1:] |= shut[..., 1]
    across_x[:, :-1] |= shut[..., 2]
    across_y[:-1] |= shut[..., 3]
    return across_x, across_y


def wall_boxes(plan: FloorPlan, cell_size_m: float) -> NDArray[np.float64]:
    """Return one box for each straight run of wall."""
    across_x, across_y = wall_edges(plan)
    boxes = []
    for axis, lines in enumerate((across_x.T, across_y)):
        for line, edges in enumerate(lines):
            start = 0
            for is_wall, run in groupby(edges):
                length = len(list(run))
                if is_wall:
                    centre = [(start + length / 2) * cell_size_m] * 2 + [WALL_HEIGHT_M / 2]
                    half = [length * cell_size_m / 2 + WALL_HALF_THICKNESS_M] * 2 + [centre[2]]
                    centre[axis], half[axis] = line * cell_size_m, WALL_HALF_THICKNESS_M
                    boxes.append([*centre, *half, 0, 0, 0, 1, Kind.WALL])
                start += length
    return np.array(boxes, float).reshape(-1, BOX_COLUMNS)


def upright_boxes(
    centres_m: NDArray[np.float64], halves_m: NDArray[np.float64], yaws_rad: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Return walls from their (x, y), half length and thickness, and yaw."""
    z, zero = np.full(len(yaws_rad), WALL_HEIGHT_M / 2), np.zeros(len(yaws_rad))
    turn = (zero, zero, np.sin(yaws_rad / 2), np.cos(yaws_rad / 2))
    return np.column_stack([centres_m, z, halves_m, z, *turn, zero + Kind.WALL])


def footprints(walls: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return upright boxes as seen from above: x, y, two half extents, cosine and sine of yaw."""
    z, w = walls[:, QUATERNION][:, 2:].T
    return np.column_stack([walls[:, :2], walls[:, HALF][:, :2], w * w - z * z, 2 * w * z])


def footprint_bounds(prints: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the west, south, east and north of each of some `footprints`."""
    cos, sin = np.abs(prints[:, 4:5]), np.abs(prints[:, 5:6])
    reach = prints[:, 2:4] * cos + prints[:, 3:1:-1] * sin
    return np.hstack([prints[:, :2] - reach, prints[:, :2] + reach])


def footprint_corners(prints: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the (n, 4, 2) corners of some `footprints`, anticlockwise."""
    along, across = prints[:, 4:6] * prints[:, 2:3], prints[:, [5, 4]] * (-1, 1) * prints[:, 3:4]
    offsets = (along + across, across - along, -along - across, along - across)
    return prints[:, None, :2] + np.stack(offsets, axis=1)
