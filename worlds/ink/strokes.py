"""The strokes of a drawing, whatever tint they lie on, and those heavy enough to be walls."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from slugswarm.worlds.masks import Mask, Parts, grown, opened, pixels, sides

LINE_COVER = 0.3  # a hairline that falls between two pixels covers less than half of each

_WIDEST_STROKE_M = 0.7  # a wider patch is a tint, unless it has the walls' colour
_FAINT, _PLAIN = 24, 45  # levels by which a stroke is darker than its ground
_SAME_COLOUR = 40
_THINNEST_WALL_M = 0.07  # a stroke of the walls' colour this wide needs no other evidence
_LONG_M = 2.0  # no letter is this large


class Contrast:
    """An image against its ground: the paper or tint that would be there without the strokes."""

    def __init__(self, colours: NDArray[np.uint8], pixel_m: float) -> None:
        side = pixels(_WIDEST_STROKE_M, pixel_m, 3) | 1
        self.colours = colours
        # Smoothed first, or the ground would be the brightest grain of the paper.
        smooth = cv2.medianBlur(colours, 3)
        self.ground = cv2.morphologyEx(smooth, cv2.MORPH_CLOSE, np.ones((side, side), np.uint8))
        darker = np.array(cv2.split(cv2.subtract(self.ground, colours)))
        # JPEG smears colour far more than brightness, so one channel alone counts for less.
        levels = np.maximum(darker.mean(axis=0, dtype=np.float32), darker.max(axis=0) // 2)
        self.faint, self.plain = levels > _FAINT, levels > _PLAIN

    def cover(self, colour: np.ndarray) -> NDArray[np.float32]:
        """Return the share of each pixel that ink of a colour covers."""
        ground = self.ground.astype(np.float32)
        full = ground - colour.astype(np.float32)
        squared = np.einsum("ijk,ijk->ij", full, full)
        share = np.einsum("ijk,ijk->ij", ground - self.colours, full) / np.maximum(squared, 1)
        alike = colour - _SAME_COLOUR + 1.0, colour + _SAME_COLOUR - 1.0
        is_same, in_mass = (cv2.inRange(each, *alike) > 0 for each in (self.colours, self.ground))
        return np.where(in_mass, is_same, share * self.faint).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Strokes:
    faint: Mask  # every mark
    plain: Mask  # those that stand out, in any colour
    cover: NDArray[np.float32]  # share of each pixel that ink of the walls' colour covers
    heavy: Mask  # walls by their weight alone; none in a plan of thin lines
    pen: int  # pixels, the width of most of the long strokes

    @property
    def lines(self) -> Mask:
        """The ink of the walls' colour, down to hairlines."""
        return self.cover >= LINE_COVER


def _long(mask: Mask, pixel_m: float) -> Mask:
    return Parts(mask).longer(_LONG_M / pixel_m)


def _wall_colour(contrast: Contrast, plain: Mask, pixel_m: float) -> np.ndarray:
    """Return the darker colour of the long, broad strokes, or of the long ones if few are broad."""
    long = _long(plain, pixel_m)
    broad = _long(opened(long, pixels(_THINNEST_WALL_M, pixel_m, 3)), pixel_m)
    cores = broad & ~grown(~broad)
    colours = contrast.colours[cores if broad.sum() > 0.2 * long.sum() else long]
    if not len(colours):
        return np.zeros(3)
    order = np.argsort(colours.sum(axis=1), kind="stable")
    return np.asarray(np.median(colours[order[: len(order) // 3 + 1]], axis=0))


def _pen(dark: Mask, pixel_m: float) -> int:
    long = _long(dark, pixel_m)
    widths = range(2, pixels(2 * _THINNEST_WALL_M, pixel_m, 4) + 1)
    return next((w - 1 for w in widths if opened(long, w).sum() <= 0.3 * long.sum()), widths[-1])


def _masonry(broad: Mask, dark: Mask, pixel_m: float) -> Mask:
    """Keep the broad strokes that are shaped like walls, piers or posts, and not like letters."""
    parts = Parts(broad)
    kept = parts.longer(1.5 * _LONG_M / pixel_m)
    for window, part in parts.each(parts.extent * pixel_m < 1.5 * _LONG_M, pixels(0.25, pixel_m)):
        length, width, perimeter = sides(part)
        fill = part.sum() / (length * width)
        is_alone = not (dark[window] & ~grown(part, 2)).any()
        if length * pixel_m >= 0.8:
            is_stout = 2 * part.sum() / perimeter * pixel_m >= 0.12
            is_wall = is_stout or perimeter <= 2.3 * (length + width)
        else:
            is_wall = fill >= 0.7 if is_alone else fill >= 0.85 and width * pixel_m >= 0.14
        kept[window] |= part & is_wall
    return kept


def strokes_of(contrast: Contrast, ignored: Mask, pixel_m: float) -> Strokes:
    plain = contrast.plain & ~ignored
    colour = _wall_colour(contrast, plain, pixel_m)
    cover = contrast.cover(colour) * ~ignored
    dark = cover >= 0.5
    pen, heavy = _pen(dark, pixel_m), np.zeros_like(dark)
    if pen >= 3 and pen * pixel_m > _THINNEST_WALL_M:
        # A black hairline, smeared over two pixels, looks like a wall of any paler colour.
        fewest = 3 if colour.mean() > 55 else 2
        least = max(fewest, min(math.ceil(_THINNEST_WALL_M / pixel_m - 0.2), math.ceil(0.6 * pen)))
        heavy = _masonry(opened(dark, least), dark, pixel_m)
        heavy |= dark & grown(heavy) & ~grown(dark & ~grown(heavy))  # corners at a slant
    return Strokes((contrast.faint & ~ignored) | dark, plain | dark, cover.clip(0, 1), heavy, pen)
