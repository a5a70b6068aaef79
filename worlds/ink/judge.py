"""Which of a floor plan's ink is wall, which is dropped, and what shuts the building.

Ink is judged by its size in metres, in seven steps. Each has a file in this folder.

1. `strokes`: ink is what is darker than its ground, and broad ink of the walls' colour is masonry.
   `sheet` leaves out a frame.
2. `levelled`: the drawing is turned so that its walls lie level, and its `symbols` are found.
3. `hollow`: walls that are in outline, hatched or pale are filled, and are masonry too.
4. `runs`: the single lines that may be walls are listed.
5. `envelope`: a space is indoors if walls stand on most sides of it. Gaps to outdoors are shut.
6. `partitions`: of the lines indoors, those of furniture and dimensions are dropped.
7. `doors`: doors that are drawn shut are opened.
"""

import math
from dataclasses import dataclass, field

import cv2
import numpy as np
from numpy.typing import NDArray

from slugswarm.worlds.ink.doors import doors_in
from slugswarm.worlds.ink.envelope import Envelope, envelope_of
from slugswarm.worlds.ink.gaps import DOOR_M
from slugswarm.worlds.ink.levelled import Levelled
from slugswarm.worlds.ink.partitions import partitions_in
from slugswarm.worlds.ink.runs import lines_in
from slugswarm.worlds.ink.sheet import frame_of
from slugswarm.worlds.ink.strokes import Contrast, Strokes, strokes_of
from slugswarm.worlds.masks import Mask, Parts, grown, opened, pixels

_FINEST_PIXEL_M = 0.01
_MAX_PIXELS = 4_000_000  # a larger image is judged in blocks
_PAPER = 235


@dataclass(eq=False)
class Verdict:
    floor: Mask
    walls: Mask  # ink that is taken as wall
    shut: Mask  # windows and outer doors
    dropped: Mask  # the rest of the ink
    is_annotated: bool = False  # it has lettering or door swings, so it is surely a plan
    doubts: list[str] = field(default_factory=list)
    ink: Mask = field(kw_only=True)  # all of it but the frame

    def trim(self, paper: Mask, by: int) -> None:
        """Give back the paper that walls took in a turned or coarser image, which narrows doors."""
        spilt = self.walls & paper & grown(self.floor, by)
        self.floor |= spilt
        self.walls &= ~spilt


def _judged(colours: NDArray[np.uint8], pixel_m: float, block: int) -> Verdict:
    contrast = Contrast(colours, pixel_m)
    frame = frame_of(contrast.plain, pixel_m)
    strokes = strokes_of(contrast, frame, pixel_m)
    plan = Levelled.of(strokes, pixel_m).with_hollow_walls()
    lines = lines_in(plan)
    envelope = envelope_of(plan, lines)
    partitions = partitions_in(plan, lines, envelope)
    doors, guessed = doors_in(plan, lines, envelope, partitions)
    verdict = _on_the_sheet(strokes, plan, envelope, partitions.mask, doors)

    verdict.dropped |= frame & contrast.plain
    doubts = {
        "its inner walls are as thin as its symbols, and are told by shape": partitions.by_shape,
        "the line round the sheet is taken for a frame, not a wall": frame.any(),
    }
    verdict.doubts = _guesses(verdict, strokes, plan.turn.back(guessed), pixel_m, block)
    verdict.doubts += [doubt for doubt, holds in doubts.items() if holds]
    return verdict


def _on_the_sheet(
    strokes: Strokes, plan: Levelled, envelope: Envelope, partitions: Mask, doors: Mask
) -> Verdict:
    """Return what was decided on the levelled plan, in the image's own pixels."""
    back = plan.turn.back
    shut, heavy = back(envelope.shut), Parts(strokes.heavy).holding(back(envelope.walls))
    light = back((envelope.walls | partitions) & ~plan.solid)
    light |= strokes.lines & grown(light)  # the whole width of each line
    openings = shut | back(doors)
    walls = heavy | (light & ~openings)
    floor = back(envelope.indoors) & ~walls & ~shut
    dropped = strokes.plain & ~grown(walls) & ~shut
    verdict = Verdict(floor, walls, shut, dropped, plan.is_annotated, ink=strokes.faint)
    if plan.turn.angle_deg:
        verdict.trim(~strokes.faint, 1)
    return verdict


def _guesses(
    verdict: Verdict, strokes: Strokes, doors: Mask, pixel_m: float, block: int
) -> list[str]:
    """Say where the user should look."""
    light_ink = strokes.faint & ~grown(strokes.heavy, 2)
    blank = verdict.shut & ~grown(light_ink, pixels(0.3, pixel_m))
    guesses = {
        "a wide gap with no window drawn is shut": Parts(blank).longer(1.2 * DOOR_M / pixel_m),
        "lines that would seal a room are taken for a way": doors,
    }
    return [
        f"{guess} at pixel {Parts(mask).places(block)}"
        for guess, mask in guesses.items()
        if mask.any()
    ]


def judge(colours: NDArray[np.uint8], pixel_m: float) -> Verdict:
    """Read an RGB image."""
    grey = cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY)
    light = grey > 160
    if 0 < light.mean() < 0.3 and not opened(light, pixels(0.5, pixel_m, 3)).any():
        colours, grey = 255 - colours, 255 - grey  # a blueprint, or a CAD program's dark screen
    height, width = colours.shape[:2]
    block = max(int(_FINEST_PIXEL_M / pixel_m), math.ceil(math.sqrt(height * width / _MAX_PIXELS)))
    if block == 1:
        return _judged(colours, pixel_m, 1)
    darkest = cv2.erode(colours, np.ones((block, block), np.uint8), anchor=(0, 0))
    verdict = _judged(np.ascontiguousarray(darkest[::block, ::block]), pixel_m * block, block)
    for name in ("floor", "walls", "shut", "dropped", "ink"):
        fine = getattr(verdict, name).repeat(block, axis=0).repeat(block, axis=1)
        setattr(verdict, name, fine[:height, :width])
    verdict.trim(grey > _PAPER, block - 1)
    return verdict
