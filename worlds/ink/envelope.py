"""Where a building ends, in a drawing whose walls lie level.

Lines and doorways cut the sheet into faces. A face is indoors if walls stand on most sides of it,
which is not so of a porch, the swing of a front door or the strip under a dimension line.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from slugswarm.worlds.ink.gaps import DOOR_M, doorways, wide_doors
from slugswarm.worlds.ink.levelled import Levelled
from slugswarm.worlds.ink.runs import Run, painted
from slugswarm.worlds.masks import (
    Mask,
    Parts,
    Turn,
    depth,
    edge,
    grown,
    hull,
    opened,
    pixels,
    rim,
)

_BEARINGS = 12  # each looked along both ways
_SIGHT_PIXEL_M = 0.08
_INDOORS, _SURELY_INDOORS = 0.62, 0.78  # share of the bearings that meet a wall
_LEAK_M = 2.4  # the widest gap that is shut wherever it lies
_THICKEST_WINDOW_M = 0.45


@dataclass(frozen=True, eq=False)
class Envelope:
    indoors: Mask
    shell: Mask  # what parts that from outdoors
    walls: Mask  # the building's masonry, and the lines of its shell
    shut: Mask  # the rest of the shell: windows, outer doors and gaps


def enclosure(walls: Mask, pixel_m: float) -> NDArray[np.float32]:
    """Return for each pixel the share of bearings along which a wall stands."""
    shrink = min(1.0, pixel_m / _SIGHT_PIXEL_M)
    size = [max(2, round(side * shrink)) for side in walls.shape[::-1]]
    coarse = cv2.resize(walls.astype(np.float32), size, interpolation=cv2.INTER_AREA) > 0
    met = np.zeros(coarse.shape, np.float32)
    for angle_deg in (np.arange(_BEARINGS) + 0.5) * 180 / _BEARINGS:
        turn = Turn(coarse.shape, angle_deg)
        level = turn.level(coarse).view(np.uint8)
        ahead = np.maximum.accumulate(level[:, ::-1], axis=1)[:, ::-1]
        met += turn.back(np.maximum.accumulate(level, axis=1) + ahead)
    # A pixel that shares a coarse one with a wall would seem walled in, so its neighbours speak.
    clear = (~grown(coarse)).astype(np.float32)
    weight = cv2.blur(clear, (7, 7))
    met = np.where(clear + (weight < 0.01), met, cv2.blur(met * clear, (7, 7)) / (weight + 1e-6))
    return np.asarray(cv2.resize(met / (2 * _BEARINGS), walls.shape[::-1]), np.float32)


def _behind_leaks(outside: Mask, walled: np.ndarray, pixel_m: float) -> Mask:
    """Mark the rooms that the outdoors floods through a gap which no doorway spans."""
    reach = pixels(_LEAK_M / 2, pixel_m)
    sheet = np.pad(outside, reach + 2, constant_values=True)
    centres = Parts(depth(sheet) > reach).holding(rim(sheet.shape))
    swept = (depth(~centres) <= reach + 1)[reach + 2 : -reach - 2, reach + 2 : -reach - 2]
    pockets = Parts(outside & ~swept, 4)
    # A narrow one is an alley between two wings, unless it is all the building that there is.
    is_room = (pockets.breadth * pixel_m >= 2.0) | (pockets.area > (~outside).sum())
    is_room &= pockets.mean(walled) >= _SURELY_INDOORS
    return pockets.where(is_room & (pockets.area * pixel_m**2 >= 3))


def _strips(faces: Parts, doors: Mask, ink: Mask, pixel_m: float) -> np.ndarray:
    """Say which faces are like the strip under a dimension line: long, narrow and doorless.

    The front door may open on one, which is then known by the ticks that stick out of it.
    """
    short, long = np.sort([faces.width, faces.height], axis=0)
    is_minor = short < 0.75 * short[1:].max(initial=0)
    doors_m = faces.sum(grown(doors)) * pixel_m
    body = grown(opened(faces.mask, pixels(0.4, pixel_m, 2)), pixels(0.08, pixel_m, 3))
    ticks = grown(ink & ~body, pixels(0.12, pixel_m, 5))
    is_shut = (doors_m < 0.3) | ((doors_m < DOOR_M) & (faces.sum(ticks) > 0))
    return np.asarray(is_minor & (short * pixel_m < 1.8) & (long > 1.5 * short) & is_shut)


def outdoors(
    walls: Mask, barrier: Mask, off_sheet: Mask, pixel_m: float, doors: Mask | None = None
) -> Mask:
    """Mark the faces that are outside. Given `doors`, any of the walls may be a dimension line."""
    walled = enclosure(walls, pixel_m)
    edge = grown(off_sheet) | rim(walls.shape)
    faces = Parts(~barrier & ~off_sheet, 4)
    is_open = faces.mean(walled) < _INDOORS
    # Paper and rooms may be one face, whose mean says nothing.
    is_open |= faces.sum(edge & (walled < 0.55)) * pixel_m > 4 * DOOR_M
    open_faces = faces.where(is_open) | off_sheet
    outside = Parts(open_faces | (barrier & ~walls)).holding(edge) & open_faces
    outside &= ~_behind_leaks(outside, walled, pixel_m)
    if doors is not None:
        faces = Parts(~walls & ~doors & ~outside, 4)
        is_strip = _strips(faces, wide_doors(doors, pixel_m), barrier, pixel_m)
        for _ in range(4):  # dimensions come in tiers
            is_outer = faces.sum(grown(outside, pixels(0.06, pixel_m, 3))) > faces.extent / 2
            outside |= faces.where(is_strip & is_outer)
    return outside


def _enclosing_walls(plan: Levelled, runs: list[Run]) -> tuple[Mask, bool]:
    """Return the masonry if it spans the drawing, or else the lines too, and say if they are."""
    lines = painted(runs, plan.masonry.shape)
    figures = Parts(grown(plan.masonry | lines, 2)).longer(1.3 / plan.pixel_m)
    every = plan.masonry | (lines & figures)
    # Beside filled walls and lettering, a long line is more likely a dimension or a boundary.
    least = 0.25 if plan.is_annotated and plan.solid.any() else 0.6
    spans = hull(plan.masonry).sum() > least * hull(every).sum()
    return (plan.masonry, False) if spans else (every, True)


def _shell(plan: Levelled, outside: Mask, panes: Mask) -> Mask:
    """Mark the rim of the building, as thick as the window or gap that is there."""
    shell, panes = edge(~outside), panes & ~outside
    leads_in = panes | (plan.faint & ~plan.masonry)
    for _ in range(plan.pixels(_THICKEST_WINDOW_M)):
        shell |= grown(shell & leads_in) & panes
    return shell


def envelope_of(plan: Levelled, runs: list[Run]) -> Envelope:
    enclosing, has_lines = _enclosing_walls(plan, runs)
    doors, openings = doorways(enclosing, plan.pixel_m)
    barrier = plan.faint | enclosing | openings
    outside = outdoors(
        enclosing, barrier, plan.turn.off_sheet, plan.pixel_m, doors if has_lines else None
    )
    panes = openings | (plan.masonry & ~plan.solid & plan.gaps)
    outer_lines = plan.lines & grown(outside, plan.pen + 1) & has_lines
    shell = _shell(plan, outside, panes) | outer_lines
    inside = ~outside & ~shell
    indoors = Parts(inside, 4).holding(opened(inside & ~plan.masonry, plan.pixels(0.55)))

    # What stands by no room is a title or a scale bar.
    by_rooms = grown(indoors & ~plan.masonry, plan.pixels(0.5))
    shell &= grown(indoors, plan.pen + 2) | (by_rooms & panes)
    walls = Parts(plan.masonry).holding(by_rooms) | (shell & (enclosing | outer_lines))
    walls &= ~(shell & panes)
    return Envelope(indoors, shell, walls, shut=shell & (panes | ~grown(walls)))
