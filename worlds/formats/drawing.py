"""Which pixels of a floor-plan image are floor: by judging its ink, or taking all for wall."""

import cv2
import numpy as np
from numpy.typing import NDArray

from slugswarm.support.errors import InputError
from slugswarm.worlds.formats.reading import UNKNOWN_GREY, Reading
from slugswarm.worlds.ink.judge import judge
from slugswarm.worlds.ink.symbols import has_words
from slugswarm.worlds.masks import Mask, Parts, closed, edge, enclosed, grown, hull, opened, pixels

_LEAST_BUILDING_M2 = 3.0
_JUDGED_SIDE_M = (1.0, 1_000.0)  # any other image holds no plan, or has a wrong scale
_COARSEST_PLAN_M = 0.25  # a pixel, beyond which not even a door can be drawn
_ROOM_M = 1.5  # wider than a door, a wall or the strip under a dimension line
_PALE = 128
_LOSS_PIXEL_M = 0.06  # a finer image is measured in blocks
_SMALL_LOSS_M2, _LARGE_LOSS_M2 = 4.0, 25.0  # between these, a tenth of the floor is warned of
_SCATTERED_NOTE = "Doubtful: the scattered outlines are taken for obstacles on an open floor."
_MARGIN_NOTE = "The blank margin around the building is taken as outside."


def _without_text(ink: Mask, pixel_m: float) -> Mask:
    marks = ink & ~Parts(ink).longer(_ROOM_M / pixel_m)
    words = opened(closed(marks, pixels(0.2, pixel_m, 3)), pixels(0.1, pixel_m, 3))
    return ink & ~Parts(marks).holding(words) if words.any() else ink


def left_out(ink: Mask, taken: Mask, pixel_m: float) -> Mask:
    """Mark the room-sized areas that ink closes round, doors apart, and that are not `taken`.

    This asks nothing about which ink is wall, so it is a check on every judgement of that.
    """
    block = max(1, int(_LOSS_PIXEL_M / pixel_m))
    masks = ink, _without_text(ink, pixel_m), taken
    inked, lines, kept = (grown(mask, block // 2)[::block, ::block] for mask in masks)
    room = pixels(_ROOM_M, pixel_m * block, 2)
    lines &= Parts(grown(lines, pixels(0.1, pixel_m * block))).longer(room)  # dashed ones too
    areas = Parts(opened(enclosed(lines, room) & ~kept, room))
    lost = areas.holding(opened(~inked, room // 2))  # a large title has no such blank in it
    return lost.repeat(block, axis=0).repeat(block, axis=1)[: ink.shape[0], : ink.shape[1]] & ~taken


def _loss_notes(lost: Mask, floor: Mask, pixel_m: float) -> list[str]:
    lost_m2, floor_m2 = lost.sum() * pixel_m**2, floor.sum() * pixel_m**2
    if lost_m2 < min(max(_SMALL_LOSS_M2, 0.1 * floor_m2), _LARGE_LOSS_M2):
        return []
    return [
        f"Warning: {lost_m2:,.0f} square metres that the sheet's lines close round are not taken "
        f"for floor, against {floor_m2:,.0f} that are, at pixel {Parts(lost).places()}; "
        "`world --picture` shows them. If they are indoors, check --scale, or try --ink all."
    ]


def _are_scattered(ink: Mask, floor: Mask, pixel_m: float) -> bool:
    """Say whether a drawing is many unlettered figures, of which none is the main one."""
    if floor.sum() > hull(ink).sum() / 2:
        return False
    areas = Parts(enclosed(ink, pixels(_ROOM_M / 2, pixel_m))).area[1:]
    areas = areas[areas * pixel_m**2 > 1]
    is_scattered = len(areas) >= 5 and areas.max() < min(areas.sum() / 2, ink.size / 8)
    return bool(is_scattered and not has_words(ink, pixel_m))


def read_plan(name: str, colours: NDArray[np.uint8], pixel_m: float) -> Reading | None:
    """Tell a plan's walls from its other ink. Return None for an image that is no such plan."""
    sides_m = np.multiply(colours.shape[:2], pixel_m)
    is_plan_sized = _JUDGED_SIDE_M[0] <= sides_m.min() and sides_m.max() <= _JUDGED_SIDE_M[1]
    if pixel_m > _COARSEST_PLAN_M or not is_plan_sized:
        return None
    verdict = judge(colours, pixel_m)
    if _are_scattered(verdict.ink, verdict.floor, pixel_m):
        return Reading(~verdict.ink, verdict.ink, (_SCATTERED_NOTE,))
    if np.count_nonzero(verdict.floor) * pixel_m**2 < _LEAST_BUILDING_M2:
        if not verdict.is_annotated:
            return None  # an open floor with obstacles on it
        raise InputError(
            f"{name}: at {pixel_m:g} m a pixel no walls close round a building in this plan; "
            "check --scale, draw the outer walls heavier, or take all ink as wall with --ink all"
        )
    notes = [_MARGIN_NOTE]
    if verdict.dropped.sum() > 0.01 * verdict.walls.sum() or verdict.shut.sum() * pixel_m > 0.5:
        notes = [
            "Walls are told from the other ink, and windows and outer doors are shut; check the "
            "result with `world --picture`, or take all ink as wall with --ink all."
        ]
    elif verdict.floor.sum() + verdict.walls.sum() > 0.98 * verdict.floor.size:
        notes = []
    notes += [f"Doubtful: {doubt}." for doubt in verdict.doubts]
    floor, solid = verdict.floor, verdict.walls | verdict.shut
    is_pale = cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY) > _PALE  # a tint, even if taken for wall
    ink = verdict.ink & ~opened(verdict.ink & is_pale, pixels(_ROOM_M / 2, pixel_m, 2))
    lost = left_out(ink | edge(solid), floor | (solid & ink), pixel_m)
    notes += _loss_notes(lost, floor, pixel_m)
    marks = verdict.shut, verdict.dropped
    return Reading(floor, solid, tuple(notes), *marks, verdict.is_annotated, left_out=lost)


def read_all_ink(name: str, grey: NDArray[np.uint8], pixel_m: float = 0.0) -> Reading:
    floor = grey > UNKNOWN_GREY
    if not floor.any():
        raise InputError(f"{name}: no free pixel; floor must be lighter than grey {UNKNOWN_GREY}")
    if (margin := _margin(floor)) is None:
        return Reading(floor, ~floor, ())
    indoors = floor & ~margin
    lost = left_out(~floor, ~margin, pixel_m) if pixel_m else np.zeros_like(floor)
    notes = _MARGIN_NOTE, *_loss_notes(lost, indoors, pixel_m)
    return Reading(indoors, ~floor, notes, left_out=lost)


def _margin(floor: NDArray[np.bool_]) -> NDArray[np.bool_] | None:
    """Return the paper around a closed building, which may well be larger than the building."""
    rim = np.concatenate([floor[0], floor[-1], floor[:, 0], floor[:, -1]])
    if rim.mean() < 0.5 or floor.all():
        return None
    flooded = np.pad(floor, 1, constant_values=True).astype(np.uint8)
    cv2.floodFill(flooded, None, (0, 0), (2,))
    margin = flooded[1:-1, 1:-1] == 2
    outlines, _ = cv2.findContours(
        (~margin).view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE
    )
    hull = max((cv2.convexHull(outline) for outline in outlines), key=cv2.contourArea)
    within = np.zeros(floor.shape, np.uint8)
    cv2.fillConvexPoly(within, hull, (1,))
    # Through an open front door the flood fills the rooms too, and there is no telling them apart.
    rooms, yards = (np.count_nonzero(within & part) for part in (floor & ~margin, margin))
    is_furniture = rooms < np.count_nonzero(margin) / 20  # an outline on an open floor
    return margin if rooms > 2 * yards and not is_furniture else None
