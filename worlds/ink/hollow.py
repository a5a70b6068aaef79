"""Walls that are not filled in: in outline, hatched or pale. Windows are drawn alike.

The inside of a wall in outline is a narrow, closed space with rooms behind its lines. A corridor,
a cupboard or a tread is as narrow, but has walls or more of its kind behind them.
"""

import numpy as np

from slugswarm.worlds.ink.symbols import pattern_in
from slugswarm.worlds.masks import Mask, Parts, closed, edge, grown, hull, opened, pixels, sides

_SLIM_M, _STOUT_M, _THICKEST_M = 0.36, 0.6, 0.8  # mean widths; no counter is slim
_HATCH_M = 0.12  # between the lines of hatching
_LONG_M = 2.5  # longer than a word, a tread or a sofa's back
_BRANCHED = 0.65  # of its hull, a space fills less if it turns a corner
_LEAST_ROOM_M2 = 3.0


def cavities_in(ink: Mask, pixel_m: float) -> Mask:
    """Mark the walls in outline at any angle, lines and all."""
    ink, line = Parts(ink).longer(1.2 / pixel_m), pixels(0.06, pixel_m, 2) + 1
    spaces = Parts(np.pad(~ink, line * 2, constant_values=True), 4)
    bounds = edge(spaces.mask)
    width_m = 2 * spaces.area / np.maximum(spaces.sum(bounds), 1) * pixel_m
    is_narrow = (width_m < _THICKEST_M) & (np.arange(spaces.count) != spaces.labels[0, 0])
    rooms = spaces.where(~is_narrow & (spaces.area * pixel_m**2 > _LEAST_ROOM_M2))
    exposure = spaces.sum(bounds & grown(rooms, line)) / np.maximum(spaces.sum(bounds), 1)
    is_wall = is_narrow & (exposure > 0.3) & (spaces.extent * pixel_m > _SLIM_M)
    for window, space in spaces.each(is_wall, line):
        (length, width, _), one = sides(space), spaces.labels[window][space][0]
        is_long, is_boxy = length * pixel_m > 1.2, space.sum() > 0.8 * length * width
        beside = np.unique(spaces.labels[window][grown(space, line) & rooms[window]])
        is_branched = space.sum() < _BRANCHED * hull(space).sum() and exposure[one] > 0.55
        is_pier = len(beside) > 1 and width_m[one] < _STOUT_M and (is_long or is_boxy)
        is_wall[one] = is_pier or (is_long and (is_branched or width_m[one] < _SLIM_M))
    walls = spaces.where(is_wall)[2 * line : -2 * line, 2 * line : -2 * line]
    return walls | (grown(walls, line - 1) & ink)


def _level_bars(ink: Mask, pixel_m: float) -> Mask:
    """Mark the level bands of a wall's thickness that lie between long lines."""
    run, widest = pixels(0.5, pixel_m, 4), pixels(0.55, pixel_m, 3)
    lines, dense = opened(ink, 1, run), closed(ink, pixels(_HATCH_M, pixel_m, 3))
    between = closed(lines, pixels(_SLIM_M, pixel_m) + 1, 1)
    hatched = opened(closed(lines, widest, 1) & dense, pixels(_HATCH_M, pixel_m, 4), run)
    narrow = [band & ~opened(band, widest, 1) for band in (between, hatched)]
    return opened(narrow[0] | narrow[1], pixels(0.08, pixel_m, 4), run)


def hollow_walls(ink: Mask, swept: Mask, solid: Mask, gaps: Mask, pixel_m: float) -> Mask:
    """Mark them as if filled. Unless they are the plan's way of drawing walls, few are taken."""
    cavities, light = cavities_in(ink, pixel_m), ink & ~swept & ~grown(solid)
    bars = _level_bars(light, pixel_m) | _level_bars(light.T, pixel_m).T
    if not solid.any():  # hatching goes on through corners and short stubs
        dense = opened(closed(light, hatch := pixels(_HATCH_M, pixel_m, 3)), hatch + 1)
        bars |= Parts(dense & grown(bars, pixels(0.5, pixel_m))).holding(bars)
    is_in_outline = cavities.sum() > solid.sum() / 2 and cavities[light].mean() > 0.3
    if is_in_outline:
        attached = bars & Parts(ink | bars).holding(cavities)
        return (cavities | attached) & ~solid
    return _built(bars, light, solid, gaps, pixel_m)


def _built(bars: Mask, light: Mask, solid: Mask, gaps: Mask, pixel_m: float) -> Mask:
    """Keep the bars that are walls or windows, and not words, treads or the rims of furniture."""
    figures, tiled = Parts(grown(bars, 2)), pattern_in(light | solid, pixel_m) & solid.any()
    is_long = (figures.extent * pixel_m > _LONG_M) & (figures.mean(tiled) < 0.6)
    is_window = figures.sum(bars & gaps) > 0.5 * figures.sum(bars)
    around, floor = edge(figures.mask), opened(~light & ~solid & ~bars, pixels(0.5, pixel_m))
    stands_clear = figures.sum(around & floor) > 0.65 * figures.sum(around)
    is_joined = figures.sum(solid) > 0
    return bars & figures.where(is_long | (is_joined & (is_window | stands_clear)))
