"""A drawing turned so that its walls lie level, with its door swings rubbed out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from slugswarm.worlds.cells.clearance import main_angles_deg
from slugswarm.worlds.ink.gaps import doorways
from slugswarm.worlds.ink.hollow import hollow_walls
from slugswarm.worlds.ink.strokes import Strokes
from slugswarm.worlds.ink.symbols import Swing, letters_in, swings_in
from slugswarm.worlds.masks import Mask, Turn, grown, pixels

_LEAST_LETTERS = 4


@dataclass(frozen=True, eq=False)
class Levelled:
    turn: Turn
    pixel_m: float
    pen: int
    faint: Mask  # every mark
    drawn: Mask  # those that stand out
    lines: Mask  # those of the walls' colour
    cover: np.ndarray
    solid: Mask  # masonry that is drawn filled
    masonry: Mask  # with that in outline
    swings: list[Swing]
    swept: Mask  # by the swings
    is_annotated: bool  # it has lettering or swings, so not all its lines are walls

    @classmethod
    def of(cls, strokes: Strokes, pixel_m: float) -> "Levelled":
        guide = strokes.heavy if strokes.heavy.any() else grown(strokes.lines, 2)
        angle_deg = next(iter(main_angles_deg(guide.view(np.uint8))), 0.0)
        turn = Turn(guide.shape, angle_deg if abs(angle_deg) >= 0.5 else 0.0)
        faint, drawn, lines, solid = map(
            turn.level, (strokes.faint, strokes.plain, strokes.lines, strokes.heavy)
        )
        swings, swept = swings_in(drawn, solid, pixel_m), np.zeros_like(drawn)
        for swing in swings:
            swing.sweep(swept, pixels(0.04, pixel_m, 2))
        letters = letters_in(drawn, solid, pixel_m)
        is_annotated = bool(swings) or letters.count > _LEAST_LETTERS
        inks = faint, drawn, lines, turn.level_values(strokes.cover)
        return cls(turn, pixel_m, strokes.pen, *inks, solid, solid, swings, swept, is_annotated)

    def with_hollow_walls(self) -> "Levelled":
        ink = self.drawn | (self.faint & self.gaps)  # a window may be fainter than any wall
        hollow = hollow_walls(ink, self.swept, self.solid, self.gaps, self.pixel_m)
        return replace(self, masonry=self.solid | hollow)

    @cached_property
    def gaps(self) -> Mask:
        """Where windows and doors interrupt the solid walls."""
        return grown(doorways(self.solid, self.pixel_m)[1])

    @cached_property
    def light(self) -> Mask:
        """The lines of the walls' colour, but for masonry and swings."""
        return self.lines & ~self.swept & ~grown(self.masonry)

    @cached_property
    def is_thin(self) -> bool:
        """Whether its walls are single lines."""
        return not self.solid.any() and bool(self.masonry.sum() < self.light.sum())

    def pixels(self, metres: float, least: int = 1) -> int:
        return pixels(metres, self.pixel_m, least)
