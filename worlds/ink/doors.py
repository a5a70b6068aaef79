"""Doors that are drawn shut: by threshold lines, as a box in a wall, or by a leaf on a whole wall.

A sure door is always opened. Of the others, the fewest are that give every room a way in. No more
than a door's width is taken out of a long wall, and nothing out of filled masonry.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from slugswarm.worlds.ink.envelope import Envelope
from slugswarm.worlds.ink.gaps import doorways
from slugswarm.worlds.ink.levelled import Levelled
from slugswarm.worlds.ink.partitions import Partitions
from slugswarm.worlds.ink.runs import Run
from slugswarm.worlds.masks import Mask, Parts, edge, grown, hull, opened

_NARROWEST_M, _USUAL_M, _DOUBLE_M, _SLIDING_M = 0.55, 0.9, 1.9, 2.5  # widths of doors
_WALL_M = 0.3  # how far behind a leaf its wall may reach
_STEP_M = 0.25  # from a door to the rooms on either side
_PASSAGE_M = 0.45
_LEAST_ROOM_M2 = 1.0


@dataclass(frozen=True)
class Slab:
    """A rectangle at any angle, in pixels. Places and directions are x + iy."""

    middle: complex
    way: complex  # along it, of length 1
    length: float
    depth: float

    @classmethod
    def around(cls, window: tuple[slice, slice], part: Mask) -> "Slab":
        points = np.argwhere(part)[:, ::-1] + (window[1].start, window[0].start)
        middle, (along, across), angle_deg = cv2.minAreaRect(points.astype(np.float32))
        way = np.exp(1j * np.radians(angle_deg)) * (1 if along >= across else 1j)
        return cls(complex(*middle), way, max(along, across) + 1, min(along, across) + 1)

    def flanks(self, depth: float) -> list["Slab"]:
        step = 1j * self.way * (self.depth + depth) / 2
        return [replace(self, middle=self.middle + to, depth=depth) for to in (step, -step)]

    def ends(self, gap: float, length: float) -> list["Slab"]:
        step = self.way * ((self.length + length) / 2 + gap)
        return [replace(self, middle=self.middle + to, length=length) for to in (step, -step)]

    def on(self, image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows and columns that it covers."""
        along, across = (
            np.linspace(-0.5, 0.5, 2 * round(side) + 1) * max(side - 1, 0)
            for side in (self.length, self.depth)
        )
        at = (self.middle + self.way * (along + 1j * across[:, None])).ravel()
        rows, cols = (np.rint(axis).astype(int) for axis in (at.imag, at.real))
        return rows.clip(0, image.shape[0] - 1), cols.clip(0, image.shape[1] - 1)

    def share(self, of: Mask) -> float:
        return float(of[self.on(of)].mean())


def _behind_leaves(plan: Levelled, walls: Mask) -> Iterator[tuple[Slab, bool]]:
    """Yield where the doorway of each swing or half-open leaf may be, and whether it surely is."""
    depth = plan.pixels(_WALL_M)
    by_ink, by_wall = grown(plan.drawn, plan.pixels(0.04, 2)), grown(walls, plan.pixels(0.15))
    for swing in plan.swings:
        hinge, radii = complex(swing.x, swing.y), (swing.right + 0j, swing.down * 1j)
        for way, other in (radii, radii[::-1]):
            leaf = Slab(hinge + other * swing.radius * 0.75, other, swing.radius / 2, 1)
            stands_free = leaf.share(by_ink) > 0.8 and not leaf.share(by_wall)
            middle = hinge + way * swing.radius / 2 - other * (depth / 2 - 1)
            yield Slab(middle, way, swing.radius - 2, depth), stands_free
    marks = Parts(plan.drawn & ~plan.swept & ~grown(walls, 2))
    longer_m = np.maximum(marks.width, marks.height) * plan.pixel_m
    is_door_sized = (longer_m > _NARROWEST_M) & (longer_m < 1.3) & (marks.sum(grown(walls, 3)) > 0)
    for (rows, cols), mark in marks.each(is_door_sized):
        if 0.35 < hull(mark).mean() < 0.72:  # a wedge
            middle = complex(cols.start + cols.stop - 1, rows.start + rows.stop - 1) / 2
            for way, sides in ((1, mark.shape[::-1]), (1j, mark.shape)):
                for slab in Slab(middle, way, *sides).flanks(depth):
                    yield slab, False


def _boxes(plan: Levelled, walls: Mask, leaves: Mask) -> Iterator[tuple[Slab, bool]]:
    """Yield the blank boxes within walls. One is sure by a leaf, or if the wall is filled."""
    blanks = Parts(walls & ~plan.faint, 4)
    extent_m, line = blanks.extent * plan.pixel_m, plan.pixels(0.03)
    for window, blank in blanks.each((extent_m >= _NARROWEST_M) & (extent_m <= 1.1 * _DOUBLE_M)):
        box = Slab.around(window, blank)
        jambs = box.ends(plan.pixels(0.06), plan.pixels(0.14))
        is_box = box.length > 1.5 * box.depth and blank.sum() > 0.7 * box.length * box.depth
        if is_box and all(jamb.share(walls) > 0.5 for jamb in jambs):
            is_filled = all(jamb.share(plan.faint) > 0.3 for jamb in jambs)
            lined = replace(box, length=box.length + line, depth=box.depth + 2 * line)
            is_single = all(side.share(walls) < 0.5 for side in lined.flanks(plan.pixels(0.08)))
            yield lined, box.share(leaves) > 0.35 or (is_filled and is_single)


def _sliding(plan: Levelled, partitions: Partitions) -> list[Slab]:
    """Return what may be sliding doors or steps, shortest first. Of a long line it is a part."""
    panes = Parts(plan.masonry & ~plan.solid)
    is_pane = (panes.mean(plan.gaps) > 0.5) | (panes.extent * plan.pixel_m < _SLIDING_M)
    slabs = [
        Slab.around(*pane) for pane in panes.each(is_pane & plan.is_annotated & plan.solid.any())
    ]
    for run in partitions.doubtful:
        slab = Slab.around(run.window, run.mask)
        is_whole = run.length_m <= _SLIDING_M or run.share(plan.gaps) > 0.5
        slabs.append(slab if is_whole else replace(slab, length=plan.pixels(_USUAL_M)))
    return sorted(slabs, key=lambda slab: slab.length)


def _thresholds(plan: Levelled, lines: list[Run]) -> Iterator[tuple[Slab, bool]]:
    """Yield the lines across doorways in masonry. A heavy one may be a thin length of wall."""
    gaps = grown(doorways(plan.masonry, plan.pixel_m)[0], 2)
    for run in (run for run in lines if run.share(gaps) > 0.9 and not plan.is_thin):
        is_fine = run.weight_m(plan) < 1.5 * plan.pen * plan.pixel_m
        yield Slab.around(run.window, run.mask), is_fine or plan.is_annotated


def _rooms(plan: Levelled, floor: Mask, railings: Mask) -> np.ndarray:
    """Number the spaces that need a way in. One with railings for much of its edge is a balcony."""
    spaces = Parts(opened(floor, plan.pixels(_PASSAGE_M, 2)), 4)
    bounds = edge(spaces.mask)
    is_room = spaces.sum(bounds & grown(railings, 3)) < 0.25 * spaces.sum(bounds)
    is_room |= spaces.area == spaces.area[1:].max(initial=0)
    is_room &= spaces.area * plan.pixel_m**2 >= _LEAST_ROOM_M2
    return np.where(spaces.where(is_room), spaces.labels, 0)


def doors_in(
    plan: Levelled, lines: list[Run], envelope: Envelope, partitions: Partitions
) -> tuple[Mask, Mask]:
    """Mark what is to be taken out of the walls, and the part of it that is a guess."""
    walls = plan.masonry | partitions.mask
    doors, guessed = np.zeros_like(walls), np.zeros_like(walls)
    railings = envelope.shell & ~grown(plan.masonry, 2) & (not plan.is_thin)
    rooms = _rooms(plan, envelope.indoors & ~walls, railings)

    by_leaves, leaves = list(_behind_leaves(plan, walls)), np.zeros_like(walls)
    for slab, _ in by_leaves:
        leaves[slab.on(leaves)] = True
    sliding = [(slab, False) for slab in _sliding(plan, partitions)]
    likeliest = [*_boxes(plan, walls, leaves), *_thresholds(plan, lines), *by_leaves, *sliding]

    joined, step = np.arange(rooms.max() + 1), plan.pixels(_STEP_M, 2)
    for slab, is_sure in sorted(likeliest, key=lambda door: not door[1]):
        beside = [rooms[flank.on(rooms)] for flank in slab.flanks(step)]
        is_between_rooms = all(np.mean(side > 0) > 0.15 for side in beside)
        if not is_between_rooms or slab.share(plan.solid) > 0.15 or not slab.share(walls):
            continue
        one, other = (joined[np.bincount(side[side > 0]).argmax()] for side in beside)
        if is_sure or one != other:
            joined[joined == other] = one
            way = replace(slab, depth=slab.depth + 2 * step).on(doors)
            doors[way] = True
            guessed[way] |= not is_sure
    return doors & envelope.indoors & ~plan.solid, guessed & envelope.indoors
