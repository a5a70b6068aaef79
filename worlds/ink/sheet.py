"""The frame of a sheet, which would otherwise pass for the outer wall."""

import numpy as np

from slugswarm.worlds.ink.hollow import cavities_in
from slugswarm.worlds.masks import (
    Mask,
    Parts,
    depth,
    enclosed,
    grown,
    hull,
    opened,
    pixels,
    sides,
)

_LEAST_HOUSE_M2 = 10.0
_LEAST_SHARE = 0.04  # of the frame's area that the building takes
_DOOR_M = 1.4
_NEAR_EDGE = 0.12  # of the image's side


def _house(ink: Mask, pixel_m: float) -> Mask:
    """Return the largest thing that some ink closes round, doors apart, if it has rooms."""
    long, reach = Parts(ink).longer(1.5 / pixel_m), pixels(_DOOR_M / 2, pixel_m)
    body = Parts(enclosed(long, 2 * reach))
    if body.count == 1:
        return body.mask
    house = body.labels == body.area[1:].argmax() + 1
    rooms = opened(house & ~grown(long), reach)
    has_rooms = rooms.sum() * pixel_m**2 >= _LEAST_HOUSE_M2 and rooms.sum() > 0.25 * house.sum()
    return np.asarray(house & has_rooms)


def _weight(mask: Mask) -> float:
    return float(np.quantile(depth(np.pad(mask, 1))[1:-1, 1:-1][mask], 0.9))


def _has_partitions(spurs: Mask, inner: Mask, pixel_m: float) -> bool:
    """Say whether straight spurs of a ring stop a door's width short of the walls inside it."""
    parts, walls = Parts(spurs), Parts(inner).longer(1.5 / pixel_m)
    at_door = depth(~walls) * pixel_m < _DOOR_M
    straight = (sides(spur)[1] * pixel_m < 0.4 for _, spur in parts.each(parts.sum(at_door) > 0))
    return sum(straight) >= 2


def _outermost(strokes: Mask, ink: Mask, pixel_m: float) -> Mask | None:
    """Return the widest of some strokes, if it is a frame with a building loose inside it."""
    parts, (height, width) = Parts(strokes), strokes.shape
    if parts.count < 3:
        return None
    part = parts.extent[1:].argmax() + 1
    ring = parts.labels == part
    within = hull(ring)
    edge = within & grown(np.pad(~within, 1, constant_values=True))[1:-1, 1:-1]
    if grown(ring, 2)[edge].mean() < 0.9:
        return None
    inner = Parts(ink & within & ~grown(ring, 2)).holding(strokes)
    house = _house(inner, pixel_m)
    if house.sum() < _LEAST_SHARE * within.sum() or (ring & house).any():
        return None
    if _has_partitions(ring & ~grown(edge, pixels(0.4, pixel_m)), inner, pixel_m):
        return None
    if grown(cavities_in(ink, pixel_m), 2)[edge].mean() > 0.7:  # the outer face of a hollow wall
        return None
    spans = parts.width[part] / width, parts.height[part] / height
    is_at_edge = min(spans) > 1 - 2 * _NEAR_EDGE
    return ring if is_at_edge or _weight(ring) < _weight(inner & house) else None


def frame_of(ink: Mask, pixel_m: float) -> Mask:
    """Mark the frames round a building, with the title block that hangs on them."""
    frame = np.zeros_like(ink)
    for _ in range(3):
        rest = ink & ~frame
        # Grid or dimension lines may tie a heavy frame to the building.
        tries = (_outermost(opened(rest, width), rest, pixel_m) for width in (1, 3))
        if (ring := next((ring for ring in tries if ring is not None), None)) is None:
            break
        frame |= grown(ring, 2)
    return frame
