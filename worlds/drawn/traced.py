"""Walls traced from a map's pixels: a box behind each straight side of the floor's edge.

They stand where the image has them, at any angle, to within about half a pixel (1 cm where pixels
are finer than that). A box is as thick as the wall behind it; a block over 0.8 m thick, and unknown
space, gets a shell of 0.2 m. A crop is closed by a wall, and so is floor that runs off the image.
"""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from slugswarm.worlds.drawn.outline import pixel_rings, polygon
from slugswarm.worlds.load import Fit
from slugswarm.worlds.plan import FloorPlan
from slugswarm.worlds.raster import REACH_M
from slugswarm.worlds.solids import upright_boxes

_FINEST_PIXEL_M = 0.01
_TOLERANCE = 0.62  # pixels; the staircase of a straight wall strays by up to half of one
_THINNEST = 0.7  # pixels
_INSET = 0.8  # pixels from a box's faces, within which the staircase may be floor
_GRAZE = 0.2  # pixels by which a box may cover the middle of one that is floor
_PROBE = 0.25  # pixels between probes into a wall
_SEAM_M = 0.001  # by which boxes overlap, so that no ray slips between two
_THICKEST_M = 0.8  # a block that is thicker gets a shell
_SHELL_M = 0.2
_APRON_M = 0.6  # of floor kept beyond the cells and all that is wide enough to fly


class _Masonry:
    """Finds how much of a wall lies behind a face. Lengths are in pixels."""

    def __init__(self, floor: NDArray[np.bool_], solid: NDArray[np.bool_], pixel_m: float) -> None:
        self._floor = floor
        self.tolerance = max(_TOLERANCE, _FINEST_PIXEL_M / pixel_m)
        self._front = self.tolerance - 0.2  # floor may lie this far behind a straightened face
        self._solid = np.pad(solid, 1, constant_values=True)
        self._thickest, self._shell = _THICKEST_M / pixel_m, _SHELL_M / pixel_m

    def _runs(self, start: complex, way: complex, length: float, most: float) -> np.ndarray:
        """Return how far the wall goes on behind each point of a face."""
        inset = min(_INSET, length / 2)
        along = np.linspace(inset, length - inset, math.ceil(length))
        behind = np.arange(_PROBE / 2, most + _PROBE, _PROBE)
        probes = start + 1 + 1j + way * (along[:, None] - 1j * behind)
        height, width = self._solid.shape
        rows, cols = probes.imag.astype(int), probes.real.astype(int)
        stop = ~self._solid[rows.clip(0, height - 1), cols.clip(0, width - 1)] & (behind > _INSET)
        stop[:, -1] = True
        return np.asarray(stop.argmax(axis=1) * _PROBE)

    def _depth(self, runs: np.ndarray, length: float) -> float:
        depth = float(runs[runs <= runs.min() + 0.8].mean())
        if depth >= min(self._thickest, max(2 * length, 2)) - _PROBE:
            depth = min(depth, self._shell, max(length, 1))
        return max(depth, _THINNEST)

    def behind(self, start: complex, end: complex) -> list[tuple[complex, complex, float]]:
        """Return the boxes behind a side, each as the ends of its face and its depth."""
        length = abs(end - start)
        way = (end - start) / length
        runs = self._runs(start, way, length, min(self._thickest, max(2 * length, 2)))
        depth = self._depth(runs, length)
        boxes = [(start, end, depth)]
        # A sharp end or a notch makes the whole box shallow, so the body gets one of its own.
        usual = float(np.median(runs))
        if length > 8 and min(usual, self._shell) > depth + 1:
            edges = np.flatnonzero(np.diff(np.r_[0, runs >= usual - 0.8, 0])).reshape(-1, 2)
            for first, last in edges[edges[:, 1] - edges[:, 0] > 4].tolist():
                ends = (start + way * length * at / len(runs) for at in (first + 1, last - 1))
                boxes.append((next(ends), next(ends), self._depth(runs[first:last], last - first)))
        return boxes

    def clear_depth(self, start: complex, end: complex, depth: float) -> float:
        """Return a depth at which a box's far corners cover the middle of no pixel of floor."""
        length = abs(end - start)
        back = -1j * (end - start) / length * depth
        corners = (start, end, start + back, end + back)
        xs, ys = [corner.real for corner in corners], [corner.imag for corner in corners]
        left, top = max(int(min(xs)), 0), max(int(min(ys)), 0)
        rows, cols = np.nonzero(self._floor[top : int(max(ys)) + 1, left : int(max(xs)) + 1])
        middles = cols + left + 0.5 + 1j * (rows + top + 0.5)
        local = (middles - start) * length / (end - start)
        covered = (np.abs(local.real - length / 2) < length / 2 - _GRAZE) & (
            local.imag < -self._front
        )
        return float((-local.imag[covered]).min(initial=depth))

    def overrun(self, start: complex, end: complex, depth: float) -> float:
        """Return how far a box may run on past its end, to fill the corner of a room."""
        way = (end - start) / abs(end - start)
        most = min(depth, self._shell)
        run = float(self._runs(end - 1j * way * depth, 1j * way, depth, most).min())
        return min(run, most) if run > _INSET + _PROBE else 0.0


def _post(ring: NDArray[np.float64]) -> tuple[complex, complex, float] | None:
    """Return one box for a small obstacle that is nearly a rectangle, such as a chair's leg."""
    x, y = ring.T
    if len(ring) > 16 or (x * np.roll(y, -1) - y * np.roll(x, -1)).sum() > 0:
        return None
    (left, top), (right, bottom) = ring.min(axis=0), ring.max(axis=0)
    inward = np.min([x - left, right - x, y - top, bottom - y], axis=0)
    if inward.max() > 0.5:
        return None
    return complex(left, bottom), complex(right, bottom), bottom - top


def _faces(floor: NDArray[np.bool_], masonry: _Masonry) -> np.ndarray:
    """Return a row for each box: the two ends of its face as x + iy, and its depth."""
    faces = []
    for ring in pixel_rings(floor):
        if post := _post(ring):
            faces.append(post)
            continue
        corners = (polygon(ring, masonry.tolerance) @ (1, 1j)).tolist()
        for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
            if (length := abs(end - start)) > 1e-6:
                (_, _, depth), *body = masonry.behind(start, end)
                overrun = masonry.overrun(start, end, depth) if length > 4 else 0
                longer = end + (end - start) / length * overrun
                if overrun and masonry.clear_depth(start, longer, depth) == depth:
                    end = longer
                faces += [
                    (*face[:2], masonry.clear_depth(*face)) for face in [(start, end, depth), *body]
                ]
    return np.array(faces, complex)


def _needed(faces: np.ndarray) -> NDArray[np.bool_]:
    """Leave out each box whose face another holds, as with the two sides of a straight wall."""
    start, end, depth = faces[:, 0], faces[:, 1], faces[:, 2].real
    length = np.abs(end - start)
    by_x = np.argsort(start.real)
    sorted_x = start.real[by_x]
    needed = np.ones(len(faces), bool)
    for box in np.argsort(-length * depth, kind="stable"):
        if not needed[box] or length[box] < 3:
            continue
        low, high = sorted((start[box].real, end[box].real))
        first, last = np.searchsorted(sorted_x, (low - depth[box] - 1, high + depth[box] + 1))
        others = by_x[first:last]
        local = (faces[others, :2] - start[box]) * length[box] / (end[box] - start[box])
        held = (np.abs(local.real - length[box] / 2) <= length[box] / 2 + 1e-6) & (
            np.abs(local.imag + depth[box] / 2) <= depth[box] / 2 + 1e-6
        )
        is_no_deeper = depth[others] <= depth[box] + 1
        needed[others[held.all(axis=1) & is_no_deeper & (others != box)]] = False
    return needed


def _pooled(mask: NDArray[np.bool_], block: int, pool: np.ufunc) -> NDArray[np.bool_]:
    for axis in (0, 1) if block > 1 else ():
        mask = pool.reduceat(mask, np.arange(0, mask.shape[axis], block), axis)
    return mask


def _within(shape: tuple[int, ...], corners: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Mark the pixels whose centres lie in a rectangle, given by three of its corners."""
    y, x = (np.arange(side, dtype=np.float32) + 0.5 for side in shape)
    inside = np.ones(shape, bool)
    for dx, dy in corners[1:] - corners[0]:
        along = (x - corners[0, 0]) * dx + (y[:, None] - corners[0, 1]) * dy
        inside &= (along >= 0) & (along <= dx * dx + dy * dy)
    return inside


def traced_walls(fit: Fit, plan: FloorPlan, cell_size_m: float) -> NDArray[np.float64]:
    """Return the walls round every part of a map's floor, in the plan's frame."""
    block = max(1, int(_FINEST_PIXEL_M / fit.source.pixel_m + 1e-9))
    pixel_m = fit.source.pixel_m * block
    floor = _pooled(fit.reading.floor, block, np.logical_and)
    solid = _pooled(fit.reading.solid, block, np.logical_or)
    from_metres = np.array([[1, 0, 0], [0, -1, plan.height * cell_size_m], [0, 0, cell_size_m]])
    to_pixels = fit.to_source @ from_metres / cell_size_m / block
    to_metres = np.linalg.inv(np.vstack([to_pixels, (0, 0, 1)]))[:2]

    # A laser's stray rays can run far outdoors, so only floor near the building is kept.
    padded = np.pad(floor, 1).view(np.uint8)
    to_wall = cv2.distanceTransform(padded, cv2.DIST_L2, cv2.DIST_MASK_PRECISE)[1:-1, 1:-1]
    wide = to_wall >= REACH_M / pixel_m
    outlines, _ = cv2.findContours(wide.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    cells_m = np.array([(0, 0), (plan.width, plan.height)]) * cell_size_m
    rims_m = [(rim[:, 0] + 0.5) @ to_metres[:, :2].T + to_metres[:, 2] for rim in outlines]
    held_m = np.vstack([cells_m, *rims_m])
    around_m = np.r_[held_m.min(axis=0) - _APRON_M, held_m.max(axis=0) + _APRON_M]
    west, south, east, north = np.where(fit.cut_sides, cells_m.ravel(), around_m)
    corners = np.array([(west, south, 1), (east, south, 1), (west, north, 1)]) @ to_pixels.T
    kept = _within(floor.shape, corners)
    floor, solid = floor & kept, solid | ~kept

    count, parts = cv2.connectedComponents(floor.view(np.uint8), connectivity=4)
    is_room = np.bincount(parts[wide & floor], minlength=count) > 0
    solid |= floor & ~is_room[parts]
    faces = _faces(is_room[parts], _Masonry(floor, solid, pixel_m)).reshape(-1, 3)
    start, end, depth = faces[_needed(faces)].T
    way = (end - start) / np.abs(end - start)
    middle = (start + end) / 2 - 0.5j * way * depth
    centres_m = np.c_[middle.real, middle.imag, np.ones(len(middle))] @ to_metres.T
    dx, dy = to_metres[:, :2] @ (way.real, way.imag)
    halves_m = np.c_[np.abs(end - start), depth.real] * pixel_m / 2 + _SEAM_M
    return upright_boxes(centres_m, halves_m, np.arctan2(dy, dx))
