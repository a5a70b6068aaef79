"""What the pixels of a map or drawing are taken for."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

UNKNOWN_GREY = 205  # what ROS's savers write for unexplored space


@dataclass(frozen=True, eq=False)
class Reading:
    """The paper round a drawing is neither floor nor solid."""

    floor: NDArray[np.bool_]
    solid: NDArray[np.bool_]
    notes: tuple[str, ...]
    shut: NDArray[np.bool_] | None = None  # the part of `solid` that closes windows and doors
    dropped: NDArray[np.bool_] | None = None  # ink, or unknown pixels, that are not wall
    is_annotated: bool = False  # it has lettering or door swings
    #: The room-sized areas that a drawing's lines close round, and that are not taken for floor.
    left_out: NDArray[np.bool_] | None = field(default=None, kw_only=True)
