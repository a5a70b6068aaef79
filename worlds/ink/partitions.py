"""Which of the light strokes indoors are walls. Their shape tells them from furniture."""

from dataclasses import dataclass

import numpy as np

from slugswarm.worlds.ink.envelope import Envelope
from slugswarm.worlds.ink.gaps import doorways, wide_doors
from slugswarm.worlds.ink.levelled import Levelled
from slugswarm.worlds.ink.runs import Run, painted, runs_in
from slugswarm.worlds.ink.symbols import TILE_M, pattern_in
from slugswarm.worlds.masks import Mask, Parts, closed, grown, pixels, rim, sides

_FURNITURE_M2 = {True: 4.5, False: 3.0}  # a double bed; less where nothing says it is furnished
_COUNTER_M = 1.05  # nothing narrower is a room
_LEAF_M = 1.1  # a shorter line at a door may be its leaf, whose swing is too faint to see
_SCRAPS_M = 1.5  # a plan with no more unexplained line than this has no symbols


@dataclass(frozen=True, eq=False)
class Partitions:
    mask: Mask
    doubtful: list[Run]  # those that may be something else, if they seal a room
    by_shape: bool = False  # they are as thin as the plan's symbols


def partitions_in(plan: Levelled, lines: list[Run], envelope: Envelope) -> Partitions:
    """Keep more, the less the plan has to tell walls by: lettering, and then heavier partitions."""
    pixel_m, fixed = plan.pixel_m, plan.masonry | envelope.shell
    runs = [run for run in lines if run.share(envelope.indoors) > 0.3]
    if plan.is_annotated or plan.is_thin or plan.solid.any():  # else a box is a pillar in outline
        runs = without_furniture(runs, plan.light | grown(fixed), pixel_m, plan.is_annotated)
    if not plan.is_annotated:
        return Partitions(_with_scraps(painted(runs, fixed.shape), plan, envelope.indoors), [])
    if not _has_masonry_within(plan, envelope):
        runs = standing(runs, fixed, pixel_m)
        return Partitions(painted(runs, fixed.shape), [], by_shape=bool(runs))
    clutter = plan.drawn & ~plan.swept & ~grown(painted(lines, fixed.shape) | fixed, 2)
    runs = standing(_without_symbols(runs, plan, clutter, fixed), fixed, pixel_m)
    return Partitions(painted(runs, fixed.shape), runs)


def _with_scraps(walls: Mask, plan: Levelled, indoors: Mask) -> Mask:
    """Add the scraps of ink that are small or straight, as no swing is, or all if they are few."""
    scraps = Parts(plan.light & indoors & ~painted(runs_in(plan.light, plan.pixel_m), walls.shape))
    for window, scrap in scraps.each(scraps.mean(pattern_in(plan.light, plan.pixel_m)) < 0.5):
        length, width, _ = sides(scrap)
        walls[window] |= scrap & (length < plan.pixels(0.65) or width <= plan.pixels(0.1, 3))
    rest = plan.lines & indoors & ~grown(walls | plan.masonry)
    return walls | rest if rest.sum() * plan.pixel_m < _SCRAPS_M else walls


def _has_masonry_within(plan: Levelled, envelope: Envelope) -> bool:
    """Say whether walls broader than a line run through the middle of the building."""
    reach, floor = plan.pixels(0.7), envelope.indoors & ~plan.masonry
    core = ~grown(~closed(floor, reach) | rim(floor.shape), reach)
    inner = Parts(Parts(plan.masonry).longer(1.5 / plan.pixel_m) & core)
    return bool(inner.extent[1:].sum() > 0.4 * core.sum() ** 0.5)


def _without_symbols(runs: list[Run], plan: Levelled, clutter: Mask, fixed: Mask) -> list[Run]:
    """Keep the dark lines that end at a door, or are long and have no arrowhead or label."""
    walls, labelled = fixed | painted(runs, fixed.shape), grown(clutter, plan.pixels(0.25))
    gaps = Parts(wide_doors(doorways(walls, plan.pixel_m)[0], plan.pixel_m))
    at_door = grown(gaps.where(gaps.mean(plan.drawn & ~plan.swept) < 0.15), 2)
    return [
        run
        for run in runs
        if run.weight_m(plan) > 0.7 * plan.pixel_m
        and run.length_m > _LEAF_M
        and (run.share(at_door) or (run.length_m >= 1.3 and not run.share(labelled)))
    ]


def without_furniture(runs: list[Run], ink: Mask, pixel_m: float, is_furnished: bool) -> list[Run]:
    """Leave out the runs that do little but bound a space too small for a room, with no door."""
    faces = Parts(~ink, 4)
    is_small = faces.breadth * pixel_m < _COUNTER_M
    is_small |= faces.area * pixel_m**2 < _FURNITURE_M2[is_furnished]
    is_small &= faces.area < faces.area[1:].max(initial=0) / 3
    is_tile = (faces.area * pixel_m**2 < TILE_M**2) & (faces.mean(pattern_in(ink, pixel_m)) > 0.5)
    is_small &= ~is_tile  # a wall is no less a wall for the tiles along it
    by_small = grown(faces.where(is_small), pixels(0.03, pixel_m) + 2)
    return [run for run in runs if run.share(by_small) < 0.85]


def standing(runs: list[Run], walls: Mask, pixel_m: float) -> list[Run]:
    """Leave out the small figures that stand free of every wall."""
    figures = Parts(grown(painted(runs, walls.shape)))
    is_built = (figures.sum(grown(walls)) > 0) | (figures.extent * pixel_m > 3.2)
    is_straight = np.minimum(figures.width, figures.height) * pixel_m < 0.3
    built = figures.where(is_built | (is_straight & (figures.extent * pixel_m > 1.2)))
    return [run for run in runs if run.share(built) > 0.5]
