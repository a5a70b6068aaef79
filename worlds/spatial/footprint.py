"""What is indoors, as seen from above. Files do not say, and their walls have gaps.

Indoors is all that a disc 2.6 m across cannot reach from outside, between things at least 0.4 m
high. If that disc rolls into the rooms, larger ones are tried, and at last the convex hull of the
walls. A fenced yard is therefore indoors.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]

#: Outdoors is where a disc can roll in from afar. It grows until it stays out of the rooms.
_DISCS_M = (1.3, 2.6, 5.2, 10.4)
_BESIDE_M, _ROOM_M = 1.0, 0.3
_WALLS_BESIDE_ROOMS = 0.9
_MAIN_SHARE = 0.3  # of all walls, in the building itself
_NOOK_DEPTH, _NOOK_SHARE = 0.25, 0.2  # its most area over its mouth squared, and over the floor


def distances(marked: Mask) -> NDArray[np.float32]:
    """Return how many pixels each is from a marked one."""
    away = cv2.distanceTransform((~marked).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    return np.asarray(away, np.float32)


def _parts(marked: Mask) -> NDArray[np.int32]:
    return np.asarray(cv2.connectedComponents(marked.view(np.uint8))[1], np.int32)


def _closed(walls: Mask, radius: float) -> Mask:
    """Mark all that a disc does not touch as it rolls round the outside."""
    pad = int(radius) + 2
    parts = _parts(distances(np.pad(walls, pad)) > radius)
    return (distances(parts == parts[0, 0]) > radius)[pad:-pad, pad:-pad]


def _holds_the_rooms(inside: Mask, walls: Mask, pitch_m: float) -> bool:
    parts = _parts(inside)
    main = walls & (parts == np.bincount(parts[walls]).argmax())
    rooms = distances(walls | ~inside) * pitch_m >= _ROOM_M
    beside = distances(rooms)[main] * pitch_m <= _BESIDE_M
    return bool(main.sum() >= _MAIN_SHARE * walls.sum() and beside.mean() >= _WALLS_BESIDE_ROOMS)


def _straightened(inside: Mask, wider: Mask, deepest: float) -> Mask:
    """Fill the shallow dents that the disc leaves where it rests in a gap."""
    dents = _parts(wider & ~inside)
    return inside | (wider & ~np.isin(dents, dents[distances(inside) > deepest]))


def _without_nooks(inside: Mask, walls: Mask) -> Mask:
    """Take off the corners outside the walls, into which the disc did not fit."""
    spaces = _parts(inside & ~walls)
    mouths = _parts((spaces > 0) & (distances(~inside) < 1.5))
    widest = np.zeros(spaces.max() + 1)
    np.maximum.at(widest, spaces[mouths > 0], np.bincount(mouths.ravel())[mouths[mouths > 0]])
    sizes = np.bincount(spaces.ravel())
    nooks = (sizes < _NOOK_DEPTH * widest**2) & (sizes < _NOOK_SHARE * np.count_nonzero(spaces))
    return np.asarray(inside & ~nooks[spaces])


def footprint(walls: Mask, roofed: Mask, pitch_m: float) -> Mask:
    """Return the walls with all that they enclose, and a pixel more."""
    hull = np.zeros(walls.shape, np.uint8)
    cv2.fillConvexPoly(hull, cv2.convexHull(np.argwhere(walls)[:, ::-1].astype(np.int32)), (1,))
    found = hull.view(bool)
    for radius_m in _DISCS_M:
        radius = radius_m / pitch_m
        if _holds_the_rooms(inside := _closed(walls, radius), walls, pitch_m):
            wider = _closed(walls, 4 * radius)
            found = _without_nooks(_straightened(inside | (roofed & wider), wider, radius), walls)
            break
    return distances(found) < 1.5
