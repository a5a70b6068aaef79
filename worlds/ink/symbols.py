"""The signs that only a drawing has: lettering, tiles and door swings."""

from dataclasses import dataclass
from itertools import product

import cv2
import numpy as np

from slugswarm.worlds.masks import Mask, Parts, closed, grown, opened, pixels, sides

TILE_M = 0.65  # the largest

_RADII_M = (0.5, 1.25)
_ARC = np.radians([45, 25, 65, 35, 55, 15, 75, 30, 60, 40, 50, 20, 70])
_ALONG = np.linspace(0.2, 0.9, 8)


@dataclass(frozen=True)
class Swing:
    x: int  # of the hinge
    y: int
    radius: int
    right: int  # 1 or -1: the quarter that it sweeps
    down: int

    def sweep(self, canvas: np.ndarray, behind: int) -> None:
        """Paint the quarter, and so many pixels beyond its edges."""
        size = self.radius + behind + 1
        along, across = np.mgrid[-behind : size + 1, -behind : size + 1].reshape(2, -1)
        rows, cols = self.y + self.down * across, self.x + self.right * along
        on = (rows >= 0) & (rows < canvas.shape[0]) & (cols >= 0) & (cols < canvas.shape[1])
        on &= np.hypot(along, across) <= size
        canvas[rows[on], cols[on]] = True


def pattern_in(ink: Mask, pixel_m: float) -> Mask:
    """Mark the inside of tiles, hatching and stairs."""
    tile = pixels(TILE_M, pixel_m, 2)
    fine = opened(closed(ink, tile), pixels(1.5 * TILE_M, pixel_m, 3))
    return ~grown(~fine, pixels(0.08, pixel_m, 2))


def letters_in(ink: Mask, heavy: Mask, pixel_m: float) -> Parts:
    """Return the small marks that are not solid and touch no masonry."""
    marks = Parts(ink & ~grown(heavy))
    is_small = (marks.extent >= 5) & (marks.extent * pixel_m < 0.8)
    is_open = marks.area < 0.7 * marks.width * marks.height
    return Parts(marks.where(is_small & is_open & (marks.sum(grown(heavy, 2)) == 0)))


def has_words(ink: Mask, pixel_m: float) -> bool:
    """Say whether letters stand close in a row, as a map's specks do not."""
    letters = letters_in(ink, np.zeros_like(ink), pixel_m)
    size = int(np.median(letters.extent[1:])) if letters.count > 1 else 1
    rows = Parts(grown(letters.mask, size // 5 + 1))
    for window, row in rows.each(rows.extent > 2.5 * size):
        (length, width, _), count = sides(row), len(np.unique(letters.labels[window][row])) - 1
        if count >= 4 and length > 2 * width:
            return True
    return False


def swings_in(ink: Mask, heavy: Mask, pixel_m: float) -> list[Swing]:
    """Find quarter circles with a leaf from their centre, where the walls lie level."""
    run = pixels(0.55, pixel_m, 4)
    straight = opened(ink, 1, run) | opened(ink, run, 1)
    low, high = (pixels(radius_m, pixel_m) for radius_m in _RADII_M)
    if low < 8:
        return []
    curved = ink & ~straight & ~opened(ink, pixels(0.12, pixel_m, 4))
    slack = pixels(0.015, pixel_m)
    exact, near_curve, near_ink, flat_ink = (
        np.pad(mask, high + 8).ravel() for mask in (curved, grown(curved, slack), grown(ink), ink)
    )
    stride = ink.shape[1] + 2 * (high + 8)
    hinges = np.flatnonzero(np.pad(grown(straight | heavy) & grown(~heavy, 2), high + 8))
    found = []
    for radius, right, down in product(range(low, high + 1, slack), (1, -1), (1, -1)):

        def offsets(along: np.ndarray, across: np.ndarray) -> np.ndarray:
            steps = np.rint(across) * down * stride + np.rint(along) * right  # noqa: B023
            return np.asarray(steps, int)

        arc, at = offsets(radius * np.cos(_ARC), radius * np.sin(_ARC)), hinges
        for step in arc:
            at = at[near_curve[at + step]]
        if not len(at):
            continue
        radials = (offsets(radius * _ALONG, 0 * _ALONG), offsets(0 * _ALONG, radius * _ALONG))
        has_leaf = np.any([near_ink[at[:, None] + line].all(axis=1) for line in radials], axis=0)
        # Hatching and lettering fit any curve, but they also lie on both sides of it.
        aside = (radius - 3 * slack - 1, radius + 3 * slack + 1)
        beside = np.concatenate([offsets(r * np.cos(_ARC), r * np.sin(_ARC)) for r in aside])
        clutter = flat_ink[at[:, None] + beside].mean(axis=1)
        fit = exact[at[:, None] + arc].mean(axis=1) - clutter
        for index in np.flatnonzero(has_leaf & (clutter < 0.2) & (fit > 0.5)):
            y, x = (int(place) - high - 8 for place in divmod(at[index], stride))
            on_leaf = max(flat_ink[at[index] + line].mean() for line in radials)
            found.append((fit[index] + on_leaf, Swing(x, y, radius, right, down)))
    swings, taken = [], np.zeros(ink.shape, np.uint8)
    for _, swing in sorted(found, key=lambda scored: -scored[0]):
        middle = (
            swing.x + swing.right * swing.radius // 2,
            swing.y + swing.down * swing.radius // 2,
        )
        if not taken[middle[::-1]]:
            swings.append(swing)
            cv2.circle(taken, middle, swing.radius // 3, (1,), cv2.FILLED)
    return swings


def has_symbols(ink: Mask, pixel_m: float) -> bool:
    heavy = opened(ink, pixels(0.08, pixel_m, 3))
    return has_words(ink, pixel_m) or len(swings_in(ink, heavy, pixel_m)) > 1
