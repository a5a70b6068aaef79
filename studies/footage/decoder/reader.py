"""Beacons in ordinary footage: frames and time stamps in, with no pose and no lens.

Patches that change hue are found (`scene`) and followed (`tracks`). Their colours become flux for
the on-board codeword reader (`flux`), whose reads are checked (`checks`) and put to a vote
(`roll`).

1. Frames are shrunk to at most 960 pixels a side, and the camera's motion is measured.
2. Any patch that changes hue, from a point to a whole screen, is followed twice: as a fixed part of
   the room, and by its own colour.
3. The channel that the beacon never lights is subtracted from the other two. That removes a
   blown-out core and most of a change in exposure. Gamma and leaks between colours are then undone.
4. The codeword reader gets a window of 1.15 s, or failing that 1.45 s, about 12 times a second.
5. A codeword is believed when three or more windows agree over 1.7 s, and one even clock explains
   every slot in them. A clip of 1.4 to 2.1 s is believed if one codeword fills it.
6. A weaker light that flashes in step with a stronger one near it is dropped as its reflection.

So a reflection as bright as its source, as in a mirror, is listed as a beacon, and a far fainter
beacon that shows the same codeword exactly in step with another is not. One that is lost, and turns
up over a quarter of the picture from where it was expected, is listed twice. Two with the same
count that are closer than that, and never in view together, are listed once.

If over-exposure makes two colours wholly alike, what is left can be one of the nine counts whose
codewords use two colours only: 0, 22, 46, 61, 94, 103, 179, 184 and 249.
"""

import math
from collections.abc import Iterable
from itertools import count
from typing import NamedTuple

import cv2
import numpy as np

from slugswarm.coverage.model import Signal
from slugswarm.studies.footage.decoder.flux import read_colours
from slugswarm.studies.footage.decoder.roll import PROOF_S, Entry, Read, Roll, Spell
from slugswarm.studies.footage.decoder.scene import (
    Image,
    Motion,
    Odometer,
    Spot,
    find_spots,
    hue_change,
    hues,
)
from slugswarm.studies.footage.decoder.tracks import Pyramid, RovingTrack, Track

WORKING_PX = 960  # longer frames are shrunk: 1080p holds its colour at this size anyway
MAX_TRACKS = 160
WINDOWS_S = (1.15, 1.45)  # the longer fills in for dropped frames

_LOOK_S = 0.075  # between searches for new lights, and between reads
_LEAST_GAP_S = 0.011  # frames closer together than this add nothing
_STILL_S = 1.1  # no beacon keeps one colour this long
_TRIAL_S = 2.0  # a track that has said nothing for this long gives way to a new one


class Beacon(NamedTuple):
    """One physical light, at its mean place while it was read, in the frames' pixels."""

    x: float
    y: float
    spells: tuple[Spell, ...]  # what it said, in order
    tracks: tuple[int, ...]  # its numbers in `VideoDecoder.boxes`, the best read first

    @property
    def signal(self) -> Signal:
        """What it said last."""
        return self.spells[-1].signal


def shrinkage(width: int, height: int) -> int:
    """Return the factor by which frames are shrunk before they are searched."""
    return math.ceil(max(width, height) / WORKING_PX)


class VideoDecoder:
    """Give it RGB frames (height, width, 3) in order, and then call `finish`. It keeps one."""

    def __init__(self, width: int, height: int) -> None:
        """Report places for a picture of this size; frames may come already shrunk."""
        factor = shrinkage(width, height)
        self._size = max(width // factor, 1), max(height // factor, 1)
        self._scale = width / self._size[0], height / self._size[1]
        self._odometer, self._roll = Odometer(), Roll(max(self._size))
        self._tracks: list[Track] = []
        self._numbers = count()
        self._hues: np.ndarray | None = None  # at the last look
        self._moved = Motion()  # since then
        self._first_s, self._last_s, self._looked_s = math.inf, -math.inf, -math.inf

    def see(self, stamp_s: float, frame: Image) -> None:
        if stamp_s < self._last_s + _LEAST_GAP_S:
            return
        self._first_s, self._last_s = min(self._first_s, stamp_s), stamp_s
        if frame.shape[1::-1] != self._size:
            frame = np.asarray(cv2.resize(frame, self._size, interpolation=cv2.INTER_AREA))
        looks = stamp_s >= self._looked_s + _LOOK_S
        motion, pyramid = self._odometer.step(frame, renew=looks), Pyramid(frame)
        self._moved = self._moved.then(motion)
        self._roll.carry(motion)
        for track in self._tracks:
            track.advance(pyramid, motion, stamp_s)
        for track in [at for at in self._tracks if not self._is_in_view(at.spot.centre)]:
            self._drop(track)
        if looks:
            self._looked_s = stamp_s
            self._search(frame)
        for track in self._tracks:
            track.measure(pyramid)
        if looks:
            self._read()

    def boxes(self) -> dict[int, tuple[float, float, float, float]]:
        """Return the centre, half width and half height of all that is followed now, by number."""
        return {
            track.number: (
                *self._in_source(track.spot.centre),
                track.spot.half_size.real * self._scale[0],
                track.spot.half_size.imag * self._scale[1],
            )
            for track in self._tracks
        }

    def finish(self) -> list[Beacon]:
        """Return the beacons, from left to right."""
        if self._last_s > self._looked_s:
            self._looked_s = self._last_s
            self._read()
        if self._last_s - self._first_s < PROOF_S + 0.45:
            self._roll.close_short_clip(self._last_s - self._first_s)
        return sorted(map(self._beacon, self._roll.entries()), key=lambda at: (at.x, at.y))

    def _is_in_view(self, place: complex) -> bool:
        return -1 <= place.real <= self._size[0] and -1 <= place.imag <= self._size[1]

    def _search(self, frame: Image) -> None:
        before, moved = self._hues, self._moved
        self._hues, self._moved = hues(frame), Motion()
        for track in [at for at in self._tracks if self._last_s - at.changed_s > _STILL_S]:
            if self._last_s - track.read_s > _STILL_S:
                self._drop(track)
        if before is not None:
            spots = find_spots(hue_change(before, self._hues, moved))
            for spot in spots[: MAX_TRACKS // 2]:
                self._follow(spot)

    def _follow(self, spot: Spot) -> None:
        """See that a spot is followed both ways, since either may be the one that holds on."""
        matching = [track for track in self._tracks if track.matches(spot)]
        fills_the_view = spot.radius > max(self._size) / 4  # so there is no hue to stand out from
        for kind in (Track,) if fills_the_view else (Track, RovingTrack):
            # Only the oldest is told, so that tracks which have run together die out.
            if known := next((track for track in matching if type(track) is kind), None):
                known.confirm(spot)
            elif self._make_room(spot):
                self._tracks.append(kind(next(self._numbers), spot, self._last_s))

    def _make_room(self, spot: Spot) -> bool:
        if len(self._tracks) < MAX_TRACKS:
            return True
        worth, index = min((self._worth(track), i) for i, track in enumerate(self._tracks))
        if worth < spot.strength:
            self._drop(self._tracks[index])
        return worth < spot.strength

    def _worth(self, track: Track) -> float:
        """Return how strong a new spot must be to take a track's place."""
        if self._last_s - track.read_s < _TRIAL_S:
            return math.inf
        if self._last_s - track.born_s > _TRIAL_S:
            return 0.0
        return track.spot.strength * (2.0 if self._last_s - track.changed_s < 0.4 else 0.5)

    def _drop(self, track: Track) -> None:
        self._tracks.remove(track)
        self._roll.forget(track.number)

    def _read(self) -> None:
        reads = []
        for track in self._tracks:
            if self._last_s - track.born_s < 1.1:
                continue
            history = track.history()
            for window_s in WINDOWS_S:
                rows = history[history[:, 0] >= self._last_s - window_s]
                if signal := read_colours(rows[:, 0], rows[:, 1:4]):
                    track.read_s = self._last_s
                    spot = track.spot._replace(centre=track.settled)
                    reads.append(Read(track.number, signal, spot, rows, history))
                    break
        self._roll.vote(reads)

    def _in_source(self, place: complex) -> tuple[float, float]:
        return (place.real + 0.5) * self._scale[0] - 0.5, (place.imag + 0.5) * self._scale[1] - 0.5

    def _beacon(self, entry: Entry) -> Beacon:
        x, y = self._in_source(entry.place_sum / entry.reads)
        tracks = tuple(track for track, _ in entry.tracks.most_common())
        return Beacon(x, y, tuple(entry.spells), tracks)


def find_beacons(frames: Iterable[tuple[float, Image]]) -> list[Beacon]:
    """Return the beacons in a series of time stamps and RGB frames."""
    decoder = None
    for stamp_s, frame in frames:
        decoder = decoder or VideoDecoder(frame.shape[1], frame.shape[0])
        decoder.see(stamp_s, frame)
    return decoder.finish() if decoder else []
