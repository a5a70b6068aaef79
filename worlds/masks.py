"""Small operations on masks of pixels. Sizes are in pixels."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]


def _bytes(mask: Mask) -> NDArray[np.uint8]:
    return np.ascontiguousarray(mask).view(np.uint8)


def pixels(metres: float, pixel_m: float, least: int = 1) -> int:
    return max(least, round(metres / pixel_m))


def grown(mask: Mask, by: int = 1) -> Mask:
    return cv2.dilate(_bytes(mask), np.ones((2 * by + 1, 2 * by + 1), np.uint8)) > 0


def opened(mask: Mask, height: int, width: int | None = None) -> Mask:
    """Keep what a rectangle, or a square, can cover without leaving the mask."""
    kernel = np.ones((height, width or height), np.uint8)
    corners = cv2.erode(_bytes(mask), kernel, anchor=(0, 0), borderValue=(0,))
    return cv2.dilate(corners, kernel, anchor=(kernel.shape[1] - 1, height - 1)) > 0


def closed(mask: Mask, height: int, width: int | None = None) -> Mask:
    """Fill the gaps that a rectangle, or a square, cannot enter."""
    rim = max(height, width or 0)
    return ~opened(np.pad(~mask, rim, constant_values=True), height, width)[rim:-rim, rim:-rim]


def depth(mask: Mask) -> NDArray[np.float32]:
    """Return how far each pixel lies inside a mask."""
    return np.asarray(cv2.distanceTransform(_bytes(mask), cv2.DIST_L2, 5), np.float32)


def roomy(mask: Mask, width: float) -> Mask:
    """Keep what a disc can cover without leaving the mask."""
    return np.asarray(mask & (depth(depth(mask) <= width / 2) <= width / 2 + 1))


def edge(mask: Mask) -> Mask:
    """Keep the pixels that touch what is not in the mask."""
    return mask & grown(~mask)


def rim(shape: tuple[int, ...]) -> Mask:
    return np.pad(np.zeros((shape[0] - 2, shape[1] - 2), bool), 1, constant_values=True)


def hull(mask: Mask) -> Mask:
    within = np.zeros(mask.shape, np.uint8)
    if outlines := cv2.findContours(_bytes(mask), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        cv2.fillConvexPoly(within, cv2.convexHull(np.vstack(outlines)), (1,))
    return within > 0


class Parts:
    """The connected parts of a mask. Arrays have an entry for each, after one for the rest."""

    def __init__(self, mask: Mask, connectivity: int = 8) -> None:
        found = cv2.connectedComponentsWithStats(_bytes(mask), connectivity=connectivity)
        self.count, self.mask = found[0], mask
        self.labels: np.ndarray = found[1]
        self.left, self.top, self.width, self.height, self.area = np.asarray(found[2]).T
        self.extent = np.hypot(self.width, self.height)

    def where(self, chosen: np.ndarray) -> Mask:
        return np.asarray(chosen[self.labels] & self.mask)

    def sum(self, values: np.ndarray) -> np.ndarray:
        if values.dtype == bool:
            return np.bincount(self.labels[self.mask & values], minlength=self.count)
        return np.bincount(self.labels[self.mask], values[self.mask], self.count)

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(self.sum(values) / np.maximum(self.area, 1))

    def holding(self, seeds: Mask) -> Mask:
        return self.where(self.sum(seeds) > 0)

    def longer(self, extent: float) -> Mask:
        return self.where(self.extent >= extent)

    def places(self, zoom: int = 1) -> str:
        """Name the middles of the longest few, as x,y."""
        order = np.argsort(-self.extent[1:]) + 1
        x, y = (self.left + self.width // 2) * zoom, (self.top + self.height // 2) * zoom
        more = f" and {len(order) - 3} more" if len(order) > 3 else ""
        return "; ".join(f"{x[part]},{y[part]}" for part in order[:3]) + more

    @cached_property
    def breadth(self) -> np.ndarray:
        """The widest disc that fits in each."""
        widest = np.zeros(self.count, np.float32)
        np.maximum.at(widest, self.labels[self.mask], 2 * depth(self.mask)[self.mask])
        return widest

    def each(
        self, chosen: np.ndarray, margin: int = 0
    ) -> Iterator[tuple[tuple[slice, slice], Mask]]:
        """Yield a window round each chosen part, and the part within it."""
        for part in np.flatnonzero(chosen[1:]) + 1:
            top, left = self.top[part], self.left[part]
            window = (
                slice(max(top - margin, 0), top + self.height[part] + margin),
                slice(max(left - margin, 0), left + self.width[part] + margin),
            )
            yield window, self.labels[window] == part


def filled(mask: Mask) -> Mask:
    """Fill the holes."""
    flooded = np.pad(_bytes(mask), 1)
    cv2.floodFill(flooded, None, (0, 0), (2,))
    return np.asarray(flooded[1:-1, 1:-1] != 2)


def enclosed(mask: Mask, gap: int) -> Mask:
    """Mark a mask and all that it closes round, but for gaps narrower than `gap`."""
    reach = gap // 2 + 1
    body = ~grown(~filled(grown(np.pad(mask, reach + 1), reach)), reach)
    return body[reach + 1 : -reach - 1, reach + 1 : -reach - 1]


def sides(part: Mask) -> tuple[float, float, float]:
    """Return the length and width of the least rectangle round a part, and its perimeter."""
    outlines, _ = cv2.findContours(_bytes(part), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    width, length = sorted(cv2.minAreaRect(np.vstack(outlines))[1])
    return length + 1, width + 1, sum(cv2.arcLength(outline, True) for outline in outlines)


@dataclass(frozen=True)
class Turn:
    """Between an image and a larger one in which a direction of it lies level."""

    shape: tuple[int, ...]
    angle_deg: float

    @cached_property
    def _placing(self) -> tuple[np.ndarray, tuple[int, int]]:
        height, width = self.shape[:2]
        cos, sin = (abs(f(math.radians(self.angle_deg))) for f in (math.cos, math.sin))
        size = round(width * cos + height * sin), round(width * sin + height * cos)
        matrix: np.ndarray = cv2.getRotationMatrix2D(
            ((width - 1) / 2, (height - 1) / 2), self.angle_deg, 1
        )
        matrix[:, 2] += np.subtract(size, (width, height)) / 2
        return matrix, size

    @property
    def off_sheet(self) -> Mask:
        return ~self.level(np.ones(self.shape, bool))

    def level(self, mask: Mask) -> Mask:
        """Turn a mask, breaking none of its thin lines."""
        if not self.angle_deg:
            return mask
        return cv2.warpAffine(_bytes(mask) * np.uint8(255), *self._placing) > 80

    def level_values(self, values: NDArray[np.float32]) -> np.ndarray:
        return cv2.warpAffine(values, *self._placing) if self.angle_deg else values

    def back(self, values: np.ndarray) -> np.ndarray:
        if not self.angle_deg:
            return values
        flags = cv2.WARP_INVERSE_MAP | cv2.INTER_NEAREST
        size = self.shape[1], self.shape[0]
        turned = cv2.warpAffine(values.astype(np.uint8), self._placing[0], size, flags=flags)
        return turned.astype(values.dtype)
