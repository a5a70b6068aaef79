"""A range is old when the firmware gets it, so the rangers see the drones as they were."""

import numpy as np
from numpy.typing import NDArray

from slugswarm.controllers.board import RATE_HZ
from slugswarm.support.compiled import kernel


@kernel
def _keep(
    bodies: NDArray[np.void],
    moving: NDArray[np.int64],
    step: int,
    last_steps: NDArray[np.int64],
    trail: NDArray[np.void],
) -> None:
    for index in moving:
        trail[step % len(trail), index] = bodies[index]
        if last_steps[index] != step - 1:  # until now it was held, or stood, where it is
            for slot in range(len(trail)):
                trail[slot, index] = bodies[index]
        last_steps[index] = step


class Past:
    """The moving bodies as they were a while ago, to the nearest step."""

    def __init__(self, bodies: NDArray[np.void], lag_s: float, ticks_a_step: int) -> None:
        steps = round(lag_s * RATE_HZ / ticks_a_step)
        self._bodies, self._ticks_a_step = bodies, ticks_a_step
        self._trail = np.zeros((steps + 1, len(bodies)), bodies.dtype)
        self._slots, self._last_steps = list(self._trail), np.full(len(bodies), -2)

    def at(self, moving: NDArray[np.int64], tick: int) -> NDArray[np.void]:
        """Note this step, and return the bodies of then. Call it at every step."""
        step = tick // self._ticks_a_step
        _keep(self._bodies, moving, step, self._last_steps, self._trail)
        return self._slots[(step + 1) % len(self._slots)]
