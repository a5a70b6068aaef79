"""From the sensor's read-out to the smaller frame that the decoder takes.

No lens that is sold is short enough for a frame's few pixels, so a square block of the sensor's
makes one of them. The frame is a mosaic again: each of its pixels is the mean of those in its block
that have its own place in the mosaic, which is every second one each way.
"""

import math

import numpy as np
from numpy.typing import NDArray

from slugswarm.support.compiled import inner, kernel


def pixels_averaged(binning: int) -> int:
    """Return how many of the sensor's pixels make one of the frame's."""
    return max(binning // 2, 1) ** 2


def skew_px(binning: int) -> float:
    """Return how far a frame's odd rows and columns lie past their blocks' centres.

    The even ones lie as far short of them.
    """
    return 0.5 / binning if binning > 1 else 0.0


@inner
def sampled_at(index: int, skew_px: float) -> float:
    """Return where a row or column of the frame truly lies."""
    return index + (skew_px if index & 1 else -skew_px)


def binned_blur_px(lens_blur_px: float, binning: int) -> float:
    """Return a point's width in the frame: the lens's blur, and that of the averaging."""
    return math.sqrt(lens_blur_px**2 + (1 - 1 / pixels_averaged(binning)) / 12)


@kernel
def bin_plane(read_out: NDArray[np.uint8], frame: NDArray[np.uint8]) -> None:
    """Fill a square frame from a read-out that is an even number of times as wide."""
    binning = len(read_out) // len(frame)
    count = (binning // 2) ** 2
    for row in range(len(frame)):
        for col in range(len(frame)):
            total = count // 2
            for y in range(binning * row + row % 2, binning * (row + 1), 2):
                for x in range(binning * col + col % 2, binning * (col + 1), 2):
                    total += read_out[y, x]
            frame[row, col] = total // count
