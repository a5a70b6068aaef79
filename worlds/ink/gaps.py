"""The gaps in line with a wall, where its doors and windows are. The walls lie level."""

import numpy as np

from slugswarm.worlds.masks import Mask, grown, opened, pixels

DOOR_M = 1.35

_OPENING_M = 5.0  # the widest gap between the ends of two walls
_JAMB_M = 0.65  # the thickest wall whose end is told from its side


def doorways(walls: Mask, pixel_m: float) -> tuple[Mask, Mask]:
    """Mark the gaps that carry on from the end of a wall: those of a door's width, and all."""
    doors, openings = np.zeros_like(walls), np.zeros_like(walls)
    for solid, door, opening in ((walls, doors, openings), (walls.T, doors.T, openings.T)):
        ends = opened(solid, 1, pixels(0.1, pixel_m, 2))
        ends &= ~grown(opened(solid, pixels(_JAMB_M, pixel_m, 3), 1))  # nor a bump on its side
        rows, cols = np.nonzero(solid[:, :-1] != solid[:, 1:])
        is_gap = solid[rows[:-1], cols[:-1]] & (rows[:-1] == rows[1:])
        rows, before, after = rows[:-1][is_gap], cols[:-1][is_gap], cols[1:][is_gap] + 1
        jambs = ends[rows, before].astype(int) + ends[rows, after]
        width_m = (after - before - 1) * pixel_m
        is_door = (jambs > 0) & (width_m <= DOOR_M)
        is_opening = is_door | ((jambs == 2) & (width_m <= _OPENING_M))
        for marked, chosen in ((door, is_door), (opening, is_opening)):
            steps = np.zeros(solid.shape, np.int8)
            steps[rows[chosen], before[chosen] + 1], steps[rows[chosen], after[chosen]] = 1, -1
            marked |= steps.cumsum(axis=1, dtype=np.int8) > 0
    return doors, openings


def wide_doors(doors: Mask, pixel_m: float) -> Mask:
    """Leave out the doorways that are mere breaks in a line."""
    least = pixels(0.55, pixel_m)
    return opened(doors, 1, least) | opened(doors, least, 1)
