"""A building in three dimensions as the views draw it: each storey cut open, and laid out.

A storey is cut 1.5 m over its floor, or just under a lower ceiling. The video, and the window from
afar, cut at 1.2 m, and walls that are boxes lower still. Debris is drawn whole. In the browser,
"Roof, see-through" puts back what was cut away.

The lowest storey is in its true place. A drone moves to the next when it is within 0.3 m of that
floor's height, and the browser's panel gives heights over the storey's floor. A mesh of over 40,000
triangles is drawn with nearby vertices merged, and flown whole.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.viewer.layout import Layout
from slugswarm.viewer.record.kept import Scene
from slugswarm.worlds.ground.owed import HEADROOM_M
from slugswarm.worlds.solids import (
    CENTRE,
    HALF,
    KIND,
    QUATERNION,
    RUBBLE_KINDS,
    WALL_HEIGHT_M,
    Kind,
    Solids,
    box_corners,
    footprint_corners,
)

Array = NDArray[np.float64]

MOST_TRIANGLES = 40_000  # a finer mesh is drawn simplified
_SECTION_M = 1.0  # over a floor: what stands at this height is drawn as stopping light
_LOWEST_CUT_M = 1.2  # so that all which a drone at flying height can touch is drawn
_EDGE_M = 0.015  # half the width of the line along a cut surface
_ROOFED = 0.6  # share of a storey that level surfaces cover, where its ceiling begins
_LEVEL = 0.7  # the least z of a level surface's normal


class Triangles(NamedTuple):
    corners: Array  # (n, 3, 3)
    kinds: NDArray[np.int_]

    def chosen(self, which: NDArray[np.bool_]) -> "Triangles":
        return Triangles(self.corners[which], self.kinds[which])

    def moved(self, shift_m: Array) -> "Triangles":
        return Triangles(self.corners + shift_m, self.kinds)

    @property
    def areas(self) -> Array:
        """Each one's normal, as long as its area."""
        a, b, c = self.corners.transpose(1, 0, 2)
        return np.asarray(np.cross(b - a, c - a) / 2)


def _joined(parts: list[Triangles]) -> Triangles:
    joined = Triangles(*(np.concatenate(each) for each in zip(*parts, strict=True)))
    return joined.chosen(np.linalg.norm(joined.areas, axis=1) > 1e-9)


def _triangles(solids: Solids) -> Triangles:
    corners, kinds = solids.triangles()
    return Triangles(corners.astype(float), kinds.astype(int))


def simplified(solids: Solids, most: int = MOST_TRIANGLES) -> Solids:
    """Return a mesh with the vertices in each cube merged, in cubes just large enough."""
    cube_m, corner_m = 0.01, solids.vertices.min(axis=0, initial=np.inf)
    while len(solids.faces) > most:
        cubes = ((solids.vertices - corner_m) // cube_m).clip(0).astype(np.int64)
        keys = np.ravel_multi_index(tuple(cubes.T), tuple(cubes.max(axis=0) + 1))
        _, merged, counts = np.unique(keys, return_inverse=True, return_counts=True)
        sums_m = [np.bincount(merged, along) for along in solids.vertices.T]
        faces = np.sort(merged[solids.faces], axis=1)
        whole = np.flatnonzero(np.diff(faces).all(axis=1))
        whole = whole[np.lexsort(faces[whole].T)]
        whole = whole[np.diff(faces[whole], axis=0, prepend=-1).any(axis=1)]
        solids = replace(
            solids,
            vertices=(np.column_stack(sums_m) / counts[:, None]).astype(np.float32),
            faces=faces[whole].astype(np.int32),
            kinds=solids.kinds[whole],
        )
        cube_m *= min(max((len(whole) / most) ** 0.5, 1.2), 2.0)
    return solids


def _split(whole: Triangles, height_m: float) -> tuple[Triangles, Triangles, Array]:
    """Return what lies under a height, what lies over it, and the (n, 2, 3) lines between."""
    over = whole.corners[..., 2] > height_m
    count = over.sum(axis=1)
    crossing = count % 3 > 0
    kinds, tip_over = whole.kinds[crossing], count[crossing] == 1
    # The corner that is alone on its side comes first.
    order = ((over[crossing] == tip_over[:, None]).argmax(axis=1)[:, None] + np.arange(3)) % 3
    corners = np.take_along_axis(whole.corners[crossing], order[..., None], axis=1)
    tip, base = corners[:, :1], corners[:, 1:]
    lines = tip + (base - tip) * (height_m - tip[..., 2:]) / (base - tip)[..., 2:]
    tips, rest = Triangles(np.hstack([tip, lines]), kinds), np.hstack([base, lines])
    bases = [Triangles(rest[:, half], kinds) for half in ([0, 1, 3], [0, 3, 2])]
    under, above = (
        _joined(
            [whole.chosen(count == all_on), tips.chosen(side), *(b.chosen(~side) for b in bases)]
        )
        for all_on, side in ((0, ~tip_over), (3, tip_over))
    )
    return under, above, lines


def _footprints(lines: Array) -> Array:
    """Return lines as thin `footprints`."""
    ways = (lines[:, 1] - lines[:, 0])[:, :2]
    lengths_m = np.hypot(*ways.T)
    halves_m = np.column_stack([lengths_m / 2, 0 * lengths_m]) + _EDGE_M
    prints = np.hstack([lines.mean(axis=1)[:, :2], halves_m, ways / lengths_m.clip(1e-9)[:, None]])
    return np.asarray(prints[lengths_m > 1e-3])


def _edges(lines: Array, height_m: float) -> Triangles:
    """Return strips along a cut, since from above an upright surface has no width."""
    flat = footprint_corners(_footprints(lines))[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 2)
    corners = np.dstack([flat, np.full(flat.shape[:2], height_m)])
    return Triangles(corners, np.full(len(corners), Kind.WALL))


def _shortened(upright: Array, low_m: float, high_m: float | Array) -> Triangles:
    """Return the part of each upright box that lies between two heights."""
    boxes, middle, half = upright.copy(), CENTRE.start + 2, HALF.start + 2
    bottom_m = np.maximum(boxes[:, middle] - boxes[:, half], low_m)
    top_m = np.minimum(boxes[:, middle] + boxes[:, half], high_m)
    boxes[:, middle], boxes[:, half] = (top_m + bottom_m) / 2, (top_m - bottom_m) / 2
    return _triangles(Solids(boxes[top_m > bottom_m]))


class Cutaway:
    """Debris is drawn whole, and all else up to a cut that is under each storey's ceiling.

    Of boxes only the outsides are given, anticlockwise, and of other surfaces both sides.
    """

    def __init__(self, solids: Solids, layout: Layout, storey_m2: float) -> None:
        boxes, self._layout = solids.boxes, layout
        fallen = np.isin(boxes[:, KIND], RUBBLE_KINDS)
        upright = ~fallen & (np.abs(boxes[:, QUATERNION][:, :2]) < 1e-6).all(axis=1)
        self._upright, self._debris = boxes[upright], boxes[fallen]
        self._surfaces = _triangles(replace(simplified(solids), boxes=boxes[~(fallen | upright)]))
        self._whole = _joined([self._surfaces, _triangles(Solids(self._upright))])
        self._cuts_m = [self._cut_m(floor_m, storey_m2) for floor_m in layout.floors_m.tolist()]

    def _cut_m(self, floor_m: float, storey_m2: float) -> float:
        areas, heights_m = self._whole.areas, self._whole.corners[..., 2].mean(axis=1)
        level = np.abs(areas[:, 2]) > _LEVEL * np.linalg.norm(areas, axis=1)
        overhead = np.flatnonzero(level & (heights_m > floor_m + HEADROOM_M - 0.01))
        overhead = overhead[np.argsort(heights_m[overhead])]
        roofed = np.cumsum(np.abs(areas[overhead, 2])) > _ROOFED * storey_m2
        ceiling_m = heights_m[overhead[roofed]].min(initial=np.inf)
        return float(min(floor_m + WALL_HEIGHT_M, ceiling_m - 0.05))

    def debris(self) -> Array:
        """Return the boxes of debris. One that rises past a cut shows in the storey above too."""
        storeys, parts = self._layout.storey_of(self._debris[:, CENTRE][:, 2]), []
        tops_m = box_corners(self._debris)[..., 2].max(axis=1)
        for storey, low_m in enumerate([-np.inf, *self._cuts_m[:-1]]):
            parts.append(
                self._debris[(storeys == storey) | ((storeys < storey) & (tops_m > low_m))]
            )
            parts[-1][:, CENTRE] += self._layout.shifts_m[storey]
        return np.concatenate(parts)

    def kept(self, wall_m: float) -> Triangles:
        """Return what is under the cuts. Walls are cut lower, as near to `wall_m` as they can."""
        walls = np.isin(self._upright[:, KIND], (Kind.WALL, Kind.SCREEN))
        tops_m = self._upright[:, CENTRE][:, 2] + self._upright[:, HALF][:, 2]
        parts, low_m = [_triangles(Solids(self.debris()))], -1e9
        for storey, floor_m in enumerate(self._layout.floors_m):
            cut_m = min(self._cuts_m[storey], floor_m + max(wall_m, _LOWEST_CUT_M))
            cuts_m = np.where(walls & (tops_m > cut_m), min(floor_m + wall_m, cut_m), cut_m)
            surfaces, _, lines = _split(_split(self._surfaces, low_m)[1], cut_m)
            backs = Triangles(surfaces.corners[:, ::-1], surfaces.kinds)
            own = [_shortened(self._upright, low_m, cuts_m), surfaces, backs, _edges(lines, cut_m)]
            parts.append(_joined(own).moved(self._layout.shifts_m[storey]))
            low_m = cut_m
        return _joined(parts)

    def removed(self) -> Triangles:
        """Return what is over each cut, up to the next floor."""
        highs_m, parts = [*(self._layout.floors_m[1:] - 0.02), 1e9], []
        for shift_m, cut_m, high_m in zip(
            self._layout.shifts_m, self._cuts_m, highs_m, strict=True
        ):
            parts.append(_split(_split(self._whole, cut_m)[1], high_m)[0].moved(shift_m))
        return _joined(parts)

    def walls(self) -> Array:
        """Return the `footprints` of what stands across each storey at a drone's height."""
        layout, lines = self._layout, []
        for floor_m, shift_m, cut_m in zip(
            layout.floors_m, layout.shifts_m, self._cuts_m, strict=True
        ):
            lines.append(_split(self._whole, min(floor_m + _SECTION_M, cut_m))[2] + shift_m)
        return _footprints(np.concatenate(lines))


@lru_cache(maxsize=2)
def cutaway_of(scene: Scene) -> Cutaway:
    """Return the Cutaway that all the views of a scene share."""
    return Cutaway(scene.geometry, scene.layout, scene.plan.cells * scene.cell_size_m**2)
