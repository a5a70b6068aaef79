"""Which pixels of a ROS map are floor. Unknown is wall, but for specks between a laser's rays.

A speck is a lone patch of unknown pixels, up to 0.2 m across, inside mapped floor. It is floor
unless it plugs a wall or is more likely occupied than free. As in Nav2, a value equal to
`free_thresh` is free, and a transparent pixel is unknown.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from slugswarm.support.errors import InputError
from slugswarm.worlds.formats.reading import UNKNOWN_GREY, Reading
from slugswarm.worlds.masks import Parts, grown

_ON_THRESHOLD = 1e-7
_SPECK_M = 0.2  # the longest patch of unknown pixels that counts as lone


@dataclass(frozen=True)
class Occupancy:
    """How a ROS map's grey levels are to be read."""

    mode: str
    negate: bool
    free_thresh: float
    occupied_thresh: float

    def free_levels(self) -> NDArray[np.bool_]:
        """Say for each of the 256 grey levels whether ROS takes it for free."""
        levels = np.arange(256)
        if self.mode == "raw":
            return levels / 100 <= self.free_thresh + _ON_THRESHOLD
        # Nav2 compares in single precision, and counts a value on a threshold as beyond it.
        is_free = self._chances() <= self.free_thresh + _ON_THRESHOLD
        return is_free & (self._chances() < self.occupied_thresh - _ON_THRESHOLD)

    def obstacle_levels(self) -> NDArray[np.bool_]:
        """Say for each grey level whether it tells of an obstacle, if only more likely than not."""
        if self.mode == "raw":
            return (np.arange(256) <= 100) & ~self.free_levels()
        return self._chances() >= min(self.occupied_thresh, 0.51) - _ON_THRESHOLD

    def _chances(self) -> NDArray[np.float64]:
        return (np.arange(256) if self.negate else 255 - np.arange(256)) / 255


AS_SAVED = Occupancy("trinary", False, 0.196, 0.65)


def _specks(floor: NDArray[np.bool_], obstacles: NDArray[np.bool_], pixel_m: float) -> np.ndarray:
    """Mark the small patches of unknown pixels that lie in mapped floor and plug no wall."""
    # By sides alone, since the specks between two rays may touch at their corners.
    patches = Parts(~floor & ~obstacles, 4)
    is_small = np.maximum(patches.width, patches.height) * pixel_m <= _SPECK_M + 1e-9
    chains = Parts(patches.where(is_small))
    specks = chains.where(chains.extent * pixel_m <= 3 * _SPECK_M)
    walls, chains = ~floor & ~specks, Parts(specks)
    for window, speck in chains.each(chains.sum(grown(walls)) > 0, 1):
        beside = grown(speck) & ~speck
        if Parts(walls[window] & beside).count > 2 or floor[window][beside].mean() < 0.5:
            specks[window] &= ~speck
    return specks


def is_saved_map(grey: NDArray[np.uint8]) -> bool:
    """Say whether an image with no YAML is a robot's map, by the greys that ROS's savers write."""
    counts = cv2.calcHist([grey], [0], None, [256], [0, 256]).ravel() / grey.size
    rim = np.concatenate([grey[0], grey[-1], grey[:, 0], grey[:, -1]])
    is_saved = counts[[0, UNKNOWN_GREY, 254]].sum() > 0.999 and counts[UNKNOWN_GREY] > 0
    is_in_unknown = (rim == UNKNOWN_GREY).mean() > 0.5
    return bool(is_saved or (is_in_unknown and counts[[0, UNKNOWN_GREY, 254, 255]].sum() > 0.9))


def read_map(
    name: str,
    grey: NDArray[np.uint8],
    alpha: NDArray[np.uint8] | None,
    rule: Occupancy,
    pixel_m: float,
    keep_specks: bool,
) -> Reading:
    levels, notes = rule.free_levels(), []
    if rule.mode == "trinary" and not rule.negate and levels[UNKNOWN_GREY]:
        levels[UNKNOWN_GREY] = False
        if count := np.count_nonzero(grey == UNKNOWN_GREY):
            notes.append(
                f"{count:,} pixels of grey {UNKNOWN_GREY} are taken as unknown, and so as wall, "
                f"although free_thresh {rule.free_thresh:g} would make them free."
            )
    floor = levels[grey] if alpha is None else levels[grey] & (alpha == 255)
    if not floor.any():
        mask = "; it looks like a speed mask, not a map" if rule.mode == "scale" else ""
        raise InputError(
            f"{name}: the image has no free pixel with free_thresh {rule.free_thresh:g} "
            f"in {rule.mode} mode{mask}"
        )
    obstacles = rule.obstacle_levels()[grey] & (True if alpha is None else alpha == 255)
    if keep_specks or not (specks := _specks(floor, obstacles, pixel_m)).any():
        return Reading(floor, ~floor, tuple(notes))
    notes.append(
        f"{specks.sum():,} lone unknown pixel(s) inside the mapped floor are taken as floor."
    )
    return Reading(floor | specks, ~floor & ~specks, tuple(notes), dropped=specks)
