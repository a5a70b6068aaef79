"""From pixels to cells: the offset and rotation of the grid that keep the most floor reachable.

1. A drone fits wherever it is 0.2 m from every wall. A cell is free if it has such a spot in its
   central half.
2. Two cells are joined if a drone can pass between their spots and nothing stands on the straight
   line. Otherwise a thin wall parts them, so a wall one pixel thick stays.
3. A door or passage that falls between the grid's lines is opened with the cells it runs through,
   unless the way round is at most four steps longer. The tests check doors of 0.7-1 m at any angle.
4. The grid is tried at 81 offsets, along the image's axes and along its main walls. The winner has
   the most floor in one connected part, with a penalty for wall inside cells and for staircases.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import cv2
import numpy as np
from numpy.typing import NDArray

from slugswarm.support.errors import InputError
from slugswarm.worlds.cells.clearance import SAMPLES, Clearance, Frame
from slugswarm.worlds.cells.lanes import DRONE_RADIUS_CM, Lanes, by_cell
from slugswarm.worlds.region import Draft, cropped, parts

_WALL_COST = 0.5  # of wall inside a cell against floor, or a grid astride the walls would win
_SIDE_COST = 0.1  # of a cell, for each walled side: a slanting wall makes a staircase of them
_TURN_GAIN = 0.01  # the share that a turned grid must gain over one along the image's axes
_FINALISTS = 8  # offsets tried in full at each angle, on a map of up to _SMALL_CELLS
_SMALL_CELLS = 10_000


@dataclass(frozen=True, eq=False)
class Coarse:
    """A pixel map as cells. The arrays have the draft's shape."""

    draft: Draft
    angle_deg: float  # of the grid, clockwise as the image is seen
    to_source: NDArray[np.float64]  # (2, 3): (column, row, 1) of the grid to (x, y) of the image
    total_m2: float  # all of the image's floor
    floor_m2: NDArray[np.float64]  # in each cell's square
    own_m2: NDArray[np.float64]  # the part of that which no closed wall parts from the cell's spot
    at_edge: NDArray[np.bool_]  # the cell's floor runs off the image


@dataclass(frozen=True, eq=False)
class _Placing:
    score: float
    frame: Frame
    window: tuple[slice, slice]  # the samples that make whole cells
    spots: NDArray[np.int64]
    draft: Draft


def _best_part(labels: np.ndarray, worth: np.ndarray) -> float:
    return float(np.bincount(labels.ravel(), worth.ravel())[1:].max(initial=-np.inf))


def _window(shape: tuple[int, ...], row: int, col: int) -> tuple[slice, slice]:
    return (
        slice(row, shape[0] - (shape[0] - row) % SAMPLES),
        slice(col, shape[1] - (shape[1] - col) % SAMPLES),
    )


def _at_centres(samples: np.ndarray, window: tuple[slice, slice]) -> np.ndarray:
    return samples[window][SAMPLES // 2 :: SAMPLES, SAMPLES // 2 :: SAMPLES]


def _ranked_windows(clear: NDArray[np.uint8], worth: np.ndarray) -> list[tuple[slice, slice]]:
    """Order every offset by two quick measures, taken in turn.

    One has drones fly only from centre to centre; the other takes every door to be open.
    """
    lane = np.ones((1, SAMPLES + 1), np.uint8)
    east, south = (cv2.erode(clear, kernel, anchor=(0, 0)) for kernel in (lane, lane.T))

    def by_lanes(window: tuple[slice, slice]) -> float:
        free = _at_centres(clear, window)
        picture = np.zeros((2 * free.shape[0], 2 * free.shape[1]), np.uint8)
        picture[::2, ::2] = free
        picture[::2, 1::2] = _at_centres(east, window)
        picture[1::2, ::2] = _at_centres(south, window)
        labels = cv2.connectedComponents(picture, connectivity=4)[1][::2, ::2]
        return _best_part(labels, _at_centres(worth, window))

    def by_floor(window: tuple[slice, slice]) -> float:
        return float(_at_centres(worth, window).clip(0).sum())

    windows = [_window(clear.shape, *offset) for offset in product(range(SAMPLES), repeat=2)]
    orders = [np.argsort([-key(w) for w in windows], kind="stable") for key in (by_lanes, by_floor)]
    return [windows[index] for index in dict.fromkeys(np.column_stack(orders).flat)]


def _placings(field: Clearance, angle_deg: float) -> Iterator[_Placing]:
    frame = field.frame(angle_deg)
    clearance_cm = frame.sample(field.centimetres, blend=True)
    clear = clearance_cm >= DRONE_RADIUS_CM
    worth: np.ndarray = cv2.boxFilter(frame.sample(field.floor), cv2.CV_32F, (SAMPLES, SAMPLES))
    worth -= _WALL_COST / (1 + _WALL_COST)
    count = np.clip(_FINALISTS * _SMALL_CELLS * SAMPLES**2 // clear.size, 1, _FINALISTS)
    for window in _ranked_windows(clear.view(np.uint8), worth)[:count]:
        lanes = Lanes(clearance_cm[window])
        draft = lanes.draft()
        if draft.free.any():
            walled_sides = (~draft.open_sides).sum(axis=-1)
            score = _best_part(parts(draft), _at_centres(worth, window) - _SIDE_COST * walled_sides)
            score -= _TURN_GAIN * abs(score) if angle_deg else 0
            yield _Placing(score, frame, window, lanes.spots, draft)


def _near_edge(
    to_source: NDArray[np.float64], cells: tuple[int, ...], floor: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Mark cells from which a straight line of floor, a cell or so long, leaves the image."""
    rows, cols = np.indices(cells) + 0.5
    x, y = np.tensordot(to_source, [cols, rows, np.ones(cells)], 1)
    reach = 1.25 * np.hypot(*to_source[:, 0])
    near = np.zeros(cells, bool)
    for image, along, across in ((floor, x, y), (floor.T, y, x)):
        height, width = image.shape
        index = np.clip(along, 0, width - 1).astype(int)
        for inward, depth in ((image, across), (image[::-1], height - across)):
            run = np.logical_and.accumulate(inward[: int(reach) + 1]).sum(axis=0)
            near |= np.maximum(depth, 0) < run[index]
    return near


def coarsen(name: str, floor: NDArray[np.bool_], pixel_m: float, cell_size_m: float) -> Coarse:
    """Return the cells of all of a floor, cut to the box around them."""
    field = Clearance(name, floor, pixel_m, cell_size_m)
    angles = [0.0, *(angle for angle in field.wall_angles_deg() if abs(angle) >= 0.5)]
    tried = (placing for angle in angles for placing in _placings(field, angle))
    if (best := max(tried, key=lambda placing: placing.score, default=None)) is None:
        raise InputError(
            f"{name}: at {pixel_m:g} m a pixel no part of the floor is "
            f"{2 * DRONE_RADIUS_CM / 100:g} m wide, as a drone needs; check the scale"
        )
    left, top, width, height = cv2.boundingRect(best.draft.free.view(np.uint8))
    box = slice(top, top + height), slice(left, left + width)
    start = (best.window[0].start + top * SAMPLES, best.window[1].start + left * SAMPLES)
    to_source = field.cells_to_source(best.frame, *start)

    labels = cv2.connectedComponents(field.floor, connectivity=4)[1].astype(np.float32)
    rooms = best.frame.sample(labels)[best.window]
    own = by_cell(rooms) == rooms[*best.spots][..., None, None]
    total_m2 = np.count_nonzero(floor) * pixel_m**2
    sample_m2 = (cell_size_m / SAMPLES) ** 2
    floor_m2, own_m2 = (s.sum(axis=(2, 3))[box] * sample_m2 for s in (by_cell(rooms) > 0, own))
    at_edge = _near_edge(to_source, (height, width), floor)
    draft = cropped(best.draft, box)
    return Coarse(draft, best.frame.angle_deg, to_source, total_m2, floor_m2, own_m2, at_edge)
