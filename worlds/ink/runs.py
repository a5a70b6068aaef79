"""The single lines of a levelled plan that may be walls."""

from dataclasses import dataclass

import numpy as np

from slugswarm.worlds.ink.levelled import Levelled
from slugswarm.worlds.ink.symbols import pattern_in
from slugswarm.worlds.masks import Mask, Parts, grown, opened, pixels, sides

_SHORTEST_M, _SHORTEST_SLANTING_M = 0.5, 1.4  # a door's leaf or swing is shorter than the second
_WING_M = 3.75, 1.05  # a figure this long and wide is walls, however it bends


@dataclass(frozen=True, eq=False)
class Run:
    """One straight or gently curved stroke."""

    window: tuple[slice, slice]
    mask: Mask  # within the window
    length_m: float

    def share(self, of: Mask) -> float:
        return float(of[self.window][self.mask].mean())

    def weight_m(self, plan: Levelled) -> float:
        """Return its width as if all its ink were pressed together, which smearing leaves alone."""
        ink_m2 = plan.cover[self.window][grown(self.mask)].sum() * plan.pixel_m**2
        return float(ink_m2 / self.length_m)


def painted(runs: list[Run], shape: tuple[int, ...]) -> Mask:
    canvas = np.zeros(shape, bool)
    for run in runs:
        canvas[run.window] |= run.mask
    return canvas


def runs_in(ink: Mask, pixel_m: float) -> list[Run]:
    shortest, runs = pixels(_SHORTEST_M, pixel_m, 4), []
    level, upright = opened(ink, 1, shortest), opened(ink, shortest, 1)
    for mask in (level, upright):
        parts = Parts(mask)
        for window, part in parts.each(parts.area > 0, 3):
            length = max(part.any(axis).sum() for axis in (0, 1))
            runs.append(Run(window, part, length * pixel_m))
    others = Parts(ink & ~level & ~upright)
    for window, part in others.each(others.extent * pixel_m >= _SHORTEST_SLANTING_M, 3):
        length, width, perimeter = sides(part)
        is_wing = length * pixel_m > _WING_M[0] and width * pixel_m > _WING_M[1]
        if is_wing or (
            length * pixel_m >= _SHORTEST_SLANTING_M and perimeter <= 2.3 * (length + width)
        ):
            runs.append(Run(window, part, length * pixel_m))
    return runs


def lines_in(plan: Levelled) -> list[Run]:
    """Return the runs that are not tiles, hatching or stairs, nor in a finer pen than the walls."""
    runs = runs_in(plan.light, plan.pixel_m)
    if plan.is_thin and plan.is_annotated and runs:
        longest = sorted(runs, key=lambda run: -run.length_m)[:4]
        pen_m = float(np.median([run.weight_m(plan) for run in longest]))
        runs = [run for run in runs if run.weight_m(plan) > 0.6 * pen_m]
    is_bare = plan.is_thin and not plan.is_annotated
    ink = painted(runs, plan.light.shape) if is_bare else plan.light | plan.masonry
    pattern = pattern_in(ink, plan.pixel_m)
    return [run for run in runs if run.share(pattern) < 0.6]
