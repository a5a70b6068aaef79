"""A robot's map in any saver's colours: which tone is free, which unknown, and which is wall.

A tone is known by its role. Free and unknown space both fill areas, and walls are drawn in neither
tone. Free is the lightest, unless that is the ground which the map lies on. There may be two
unknown tones, as in a GeoTIFF's chequers. A grid or a coloured path over the floor is floor.

On a ground that is not paper, an image is a map unless it has ruled walls with words or door swings
between them. On paper, or cropped close, it takes a laser's specks or very ragged walls.
"""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import NDArray

from slugswarm.worlds.formats.reading import UNKNOWN_GREY
from slugswarm.worlds.ink.symbols import has_symbols, has_words
from slugswarm.worlds.masks import Mask, Parts, closed, edge, filled, grown, opened, pixels

Grey = NDArray[np.uint8]

_FREE_GREY, _LIKELY_WALL = 254, 125  # to ROS, a darker pixel is more likely occupied than free
_SAME = 4  # grey levels within which two pixels have one tone
_LEAST_SHARE = 0.01  # of the even areas, for a tone to count
_BLACK, _PAPER = 60, 200  # a darker area is wall, and a lighter ground may be a drawing's
_RAGGED, _VERY_RAGGED = 0.25, 0.4  # public drawings have 0.01-0.31, and SLAM maps 0.29-0.8
_FEW_COLOURS = 8
_SPECK_PIXELS, _MANY_SPECKS = 2, 30
_MARGIN = 5  # pixels, so that a screenshot's border is not taken for it
_MARK_M = 0.15  # the widest line that a saver draws over the floor
_COLOURED = 60  # levels between a colour's channels


def _having(grey: Grey, *tones: int) -> Mask:
    alike = np.abs(np.arange(256)[:, None] - np.array(tones, int)) <= _SAME
    return _by_level(grey, alike.any(axis=1))


def _by_level(grey: Grey, levels: Mask) -> Mask:
    return np.asarray(cv2.LUT(grey, levels.view(np.uint8))).view(bool).reshape(grey.shape)


def _counts(grey: Grey, where: Mask | None = None) -> np.ndarray:
    mask = None if where is None else where.view(np.uint8)
    return np.asarray(cv2.calcHist([grey], [0], mask, [256], [0, 256]), np.int64).ravel()


def _margin(grey: Grey, width: int = _MARGIN) -> Grey:
    sides = grey[:width], grey[-width:], grey[:, :width], grey[:, -width:]
    return np.concatenate([side.ravel() for side in sides])


def _area_tones(grey: Grey) -> list[int]:
    """Return the greys that fill areas, commonest first. A photograph's shading is one of them."""
    grey = cv2.medianBlur(grey, 5).astype(np.uint8)  # Cartographer's free space is mottled
    even = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, np.ones((5, 5), np.uint8)) <= 2 * _SAME
    counts, tones = _counts(grey, even), list[int]()
    near = np.convolve(counts, np.ones(2 * _SAME + 1), "same")
    for tone in np.argsort(-counts, kind="stable").tolist():
        if near[tone] < max(_LEAST_SHARE * counts.sum(), 1) or not counts[tone]:
            continue
        dips = (counts[min(tone, other) : max(tone, other)].min() for other in tones)
        is_apart = all(abs(tone - other) > 2 * _SAME for other in tones)
        if is_apart and all(dip < counts[tone] / 10 for dip in dips):
            tones.append(tone)
    return tones or [int(grey.max())]


def _without_padding(grey: Grey, tones: list[int]) -> Grey:
    """Paint over the white border and the axes that a figure or a screenshot puts round a map."""
    if len(tones) < 2 or _having(_margin(grey), max(tones)).mean() < 0.8:
        return grey
    parts = Parts(~_having(grey, max(tones)))
    window, _ = next(parts.each(parts.area == parts.area[1:].max()))
    panel = grey[window]
    for tone in set(tones) - {max(tones)}:
        rows, cols = (np.flatnonzero(_having(panel, tone).mean(axis) > 0.1) for axis in (1, 0))
        if tone < _BLACK or min(len(rows), len(cols)) < 4 * _MARGIN:
            continue
        top, left = rows[0] + window[0].start, cols[0] + window[1].start
        inner = slice(top, top + rows[-1] - rows[0] + 1), slice(left, left + cols[-1] - cols[0] + 1)
        outer = grey[max(top - 2, 0) : inner[0].stop + 2, max(left - 2, 0) : inner[1].stop + 2]
        is_walled = (_margin(outer, 1) < tone).mean() > 0.5
        is_ground = _having(_margin(grey[inner]), *(set(tones) - {max(tones)})).mean() > 0.8
        if is_ground and not is_walled and _having(grey[inner], max(tones)).mean() > 0.02:
            unpadded = np.full_like(grey, tone)
            unpadded[inner] = grey[inner]
            return unpadded
    return grey


def _without_chequers(grey: Grey, tones: list[int]) -> Grey:
    """Paint over the white squares of a chequered ground, such as stands for transparency."""
    if len(tones) < 2 or not 0.35 < _having(_margin(grey), max(tones)).mean() < 0.65:
        return grey
    darker = sorted(tones)[-2]
    squares = Parts(_having(grey, darker), 4)
    side = int(np.median(squares.width[1:]))
    is_square = (abs(squares.width - side) <= 1) & (abs(squares.height - side) <= 1)
    if side < 4 or is_square.sum() < max(20, squares.count / 2):
        return grey
    ground = closed(np.pad(~_having(grey, max(tones)), side, constant_values=True), side + 2)
    ground = ground[side:-side, side:-side] & grown(squares.mask, side)
    return np.where(ground & _having(grey, max(tones)), np.uint8(darker), grey)


def _wall_tone(grey: Grey, free: int, unknown: list[int]) -> int | None:
    """Return the tone that is furthest from the others, and beyond them all if any is."""
    counts, areas = _counts(grey), np.array([free, *unknown])
    distance = np.abs(np.arange(256)[:, None] - areas).min(axis=1)
    counts[distance <= 3 * _SAME] = 0
    beyond = counts * ((np.arange(256) < areas.min()) | (np.arange(256) > areas.max()))
    counts = beyond if beyond.sum() > 0.05 * counts.sum() else counts
    furthest = np.argsort(-distance, kind="stable")
    share = counts[furthest].cumsum()
    return int(furthest[np.searchsorted(share, 0.05 * share[-1])]) if share[-1] else None


@dataclass(frozen=True, eq=False)
class Tones:
    grey: Grey
    pixel_m: float
    free: int
    unknown: tuple[int, ...]
    wall: int | None
    is_on_paper: bool  # its ground is the lightest tone, and light or transparent

    @classmethod
    def of(cls, grey: Grey, alpha: Grey | None, pixel_m: float) -> "Tones":
        """Take an image that has been laid on white."""
        is_cut_out = alpha is not None and (_margin(alpha) < 128).mean() > 0.5
        if alpha is not None and is_cut_out:  # on mid grey, as Cartographer lays its own
            grey = cv2.subtract(grey, (255 - alpha) // 2).astype(np.uint8)
        tones = _area_tones(grey)
        grey, lightest = _without_chequers(_without_padding(grey, tones), tones), max(tones)
        others = [tone for tone in tones if tone != lightest]
        is_ground = _having(_margin(grey), lightest).mean() > 0.8
        is_paper = bool(is_ground and (is_cut_out or lightest > _PAPER))
        if is_ground and others:
            wall = _wall_tone(grey, others[0], [lightest])
            is_inked = is_paper and wall is not None and wall < others[0]
            inverse = cls(grey, pixel_m, others[0], (lightest,), wall, is_inked)
            if inverse._walls_seen > 0.7 and inverse._has_rooms:
                return inverse
        unknown = sorted(others, reverse=True)
        wall = _wall_tone(grey, lightest, unknown)
        rest = ~_having(grey, *tones)
        if wall is None or _having(grey[rest], wall).mean() < 0.5:  # no tone is the walls' own
            unknown = [tone for tone in unknown if tone > _BLACK]
            wall = _wall_tone(grey, lightest, unknown)
        return cls(grey, pixel_m, lightest, tuple(unknown), wall, is_paper)

    @classmethod
    def saved_by_ros(cls, grey: Grey, pixel_m: float) -> "Tones":
        is_free, is_wall = grey > UNKNOWN_GREY, grey < _LIKELY_WALL
        grey = np.where(is_free, _FREE_GREY, np.where(is_wall, 0, UNKNOWN_GREY)).astype(np.uint8)
        return cls(grey, pixel_m, _FREE_GREY, (UNKNOWN_GREY,), 0, False)

    def _nearest(self, tone: int) -> Mask:
        """Mark the pixels that are nearer to one role's tone than to any other's."""
        unknown = self.unknown or (self.free * (2 * UNKNOWN_GREY - _FREE_GREY) // _FREE_GREY,)
        roles = np.array([*unknown, *([] if self.wall is None else [self.wall]), self.free])
        nearest = roles[np.abs(np.arange(256)[:, None] - roles).argmin(axis=1)]
        return _by_level(self.grey, nearest == tone)

    @cached_property
    def _walls(self) -> Mask:
        return np.zeros(self.grey.shape, bool) if self.wall is None else self._nearest(self.wall)

    @cached_property
    def _floor(self) -> Mask:
        free = self._nearest(self.free)
        return self._under(_grid(free, self.grey, pixels(_MARK_M / 2, self.pixel_m, 2)), free)

    def _under(self, marks: Mask, floor: Mask) -> Mask:
        """Add to the floor what some thin marks hide of it."""
        width = pixels(_MARK_M, self.pixel_m, 2) + 1
        return floor | (marks & closed(floor | (self._walls & ~marks), width))

    @cached_property
    def _rooms(self) -> Mask:
        return opened(closed(self._floor, 2), pixels(0.6, self.pixel_m, 3))

    @property
    def _has_rooms(self) -> bool:
        return bool(self._rooms.sum() > 0.3 * self._floor.sum())

    @property
    def _walls_seen(self) -> float:
        """The share of the walls' faces that are near the floor, from which a robot saw them."""
        faces, near = edge(self._walls), grown(self._rooms, pixels(0.25, self.pixel_m, 3))
        return float((faces & near).sum() / max(faces.sum(), 1))

    @property
    def _raggedness(self) -> float:
        """The share of the floor's outline that is in short bits, and not in ruled lines."""
        short, whole = 0.0, 1e-9
        for ring in cv2.findContours(
            self._floor.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE
        )[0]:
            if max(cv2.boundingRect(ring)[2:]) * self.pixel_m > 2.5:  # and so is no letter's
                corners = cv2.approxPolyDP(ring, 0.8, True)[:, 0]
                lengths = np.hypot(*(corners - np.roll(corners, 1, axis=0)).T)
                short += lengths[lengths < pixels(0.3, self.pixel_m, 8)].sum()
                whole += lengths.sum()
        return short / whole

    @property
    def _has_few_colours(self) -> bool:
        counts = np.sort(_counts(self.grey))
        return bool(counts[-_FEW_COLOURS:].sum() > 0.999 * counts.sum())

    @property
    def lies_in_unknown(self) -> bool:
        """Whether its floor lies on a ground that is not paper."""
        is_ground = _having(_margin(self.grey), *self.unknown).mean() > 0.5
        return bool(is_ground and not self.is_on_paper)

    @property
    def is_a_map(self) -> bool:
        if not (self.unknown and self._has_rooms):
            return False
        ink = self._walls & ~self._floor & filled(grown(self._rooms, pixels(0.3, self.pixel_m)))
        specks = np.count_nonzero(Parts(~self._floor).area[1:] <= _SPECK_PIXELS)
        if self._has_few_colours and specks >= _MANY_SPECKS:
            return True
        is_inverse = self.free < self.unknown[0] and self._has_few_colours
        if self.lies_in_unknown or (is_inverse and self._walls_seen > 0.8):
            return self._raggedness > _RAGGED or not has_symbols(ink, self.pixel_m)
        return self._raggedness > _VERY_RAGGED and not has_words(ink, self.pixel_m)

    def as_saved(self, colours: Grey) -> Grey:
        """Return the map in the three greys that ROS writes."""
        path = _coloured(colours, (self.wall or 0, self.free, *self.unknown))
        floor = self._under(path, self._floor) if path.any() else self._floor
        saved = np.where(self._walls, np.uint8(0), np.uint8(UNKNOWN_GREY))
        return np.where(floor, np.uint8(_FREE_GREY), saved)


def _grid(floor: Mask, grey: Grey, width: int) -> Mask:
    """Mark a grid: thin lines both ways that cross all the floor in their path, as no wall does."""

    def level_lines(floor: Mask) -> Mask:
        spanned = closed(floor, width + 1, 1)
        lined, crossed = (spanned & ~floor).sum(axis=1), spanned.sum(axis=1)
        is_line = (lined > 0.9 * crossed) & (lined > 4 * width)
        is_grid = np.count_nonzero(np.diff(is_line.astype(int)) > 0) >= 3
        return np.asarray(spanned & ~floor & is_line[:, None] & is_grid)

    level, upright = level_lines(floor), level_lines(floor.T).T
    if not (level.any() and upright.any()):
        return np.zeros_like(floor)
    lines = np.logical_or.outer(level.any(axis=1), upright.any(axis=0))
    strength = cv2.absdiff(grey, np.full_like(grey, np.median(grey[floor])))
    lines &= strength <= 1.3 * np.quantile(strength[level | upright], 0.8)  # not a wall on a line
    alike = _having(grey, int(np.median(grey[level | upright])))  # as where a line hugs a wall
    return np.asarray(lines | (alike & (lines[alike].mean() > 0.7)))


def _coloured(colours: Grey, roles: tuple[int, ...]) -> Mask:
    """Mark what is drawn in a strong colour that no role has, such as the robot's path."""
    strong = np.ptp(cv2.split(colours), axis=0) > _COLOURED
    if strong.any():
        grey = cv2.transform(colours, np.full((1, 3), 1 / 3)).astype(np.uint8)
        for pixels_in_role in filter(len, (colours[_having(grey, tone)] for tone in roles)):
            own = np.median(pixels_in_role, axis=0)
            strong &= cv2.inRange(colours, own - _COLOURED, own + _COLOURED) == 0
    return np.asarray(strong)
