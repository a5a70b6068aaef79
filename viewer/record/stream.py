"""Snapshots on disk, written as a run goes and readable while it does.

The file is a row of chunks, each after a header that gives its times and its length.
"""

import math
import struct
import zlib
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slugswarm.envs.referee.mission import CameraView, Snapshot
from slugswarm.support.errors import InputError
from slugswarm.viewer.record.chunk import UNITS, Chunk, Frame, Photo, pack

_HEADER = struct.Struct("<ddI")  # first time, last time, packed bytes
_FRAMES_PER_CHUNK = 30
_ROWS_PER_CHUNK = 200_000
_FRAMES_PER_IMAGE = 3  # sensor noise does not pack, so only 5 camera frames a second are kept
_OTHERS_QUALITY = 85


def _copied(view: CameraView) -> CameraView:
    return CameraView(view.drone, view.image.copy(), view.labels)


class StreamWriter:
    """Holds one chunk in memory at most."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("xb")
        self._begin_chunk(0)

    def _begin_chunk(self, drones: int) -> None:
        self._block = np.zeros((_FRAMES_PER_CHUNK, drones, len(UNITS)), np.float32)
        self._frames: list[Frame] = []
        # JPEGs are made as the chunk ends, since many in a row take less time.
        self._watched: list[tuple[float, CameraView | None]] = []
        self._others: list[tuple[float, CameraView]] = []

    @property
    def wants_camera(self) -> bool:
        """Whether the next snapshot's camera frame will be kept."""
        return len(self._frames) % _FRAMES_PER_IMAGE == 0

    def add(self, shot: Snapshot, others: Iterable[CameraView] = ()) -> None:
        """Add a snapshot, and what any `others` than its own camera show at that moment."""
        frame, drones = len(self._frames), len(shot.phase)
        if self.wants_camera:
            self._watched.append((shot.time_s, shot.camera and _copied(shot.camera)))
        self._others += [(shot.time_s, _copied(view)) for view in others]
        if drones > self._block.shape[1]:
            before, self._block = (
                self._block,
                np.zeros((_FRAMES_PER_CHUNK, drones, len(UNITS)), "f"),
            )
            self._block[:frame, : before.shape[1]] = before[:frame]
        rows = self._block[frame, :drones]
        rows[:, :3], rows[:, 3:7] = shot.position_m, shot.quaternion
        rows[:, 7], rows[:, 8] = shot.phase, shot.count
        rows[:, 9], rows[:, 10] = shot.closed, shot.led
        self._frames.append((float(shot.time_s), int(shot.covered), drones))
        if frame + 1 == _FRAMES_PER_CHUNK or (frame + 1) * drones >= _ROWS_PER_CHUNK:
            self._write_chunk()

    def _write_chunk(self) -> None:
        frames, block = self._frames, self._block[: len(self._frames)]
        watched = [view and Photo.of(time_s, view) for time_s, view in self._watched]
        others = [Photo.of(time_s, view, _OTHERS_QUALITY) for time_s, view in self._others]
        packed = pack(frames, block, watched, _FRAMES_PER_IMAGE, others)
        self._begin_chunk(frames[-1][2])
        self._file.write(_HEADER.pack(frames[0][0], frames[-1][0], len(packed)) + packed)
        self._file.flush()

    def close(self) -> None:
        with self._file:
            if self._frames:
                self._write_chunk()


class _Place(NamedTuple):
    first_s: float
    last_s: float
    offset: int
    size: int


class StreamReader:
    """Reads any moment of a stream. A chunk that was cut short is left out."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._places: list[_Place] = []
        self._loaded: tuple[int, Chunk] | None = None
        self.refresh()

    def refresh(self) -> None:
        """Take in whatever has been written since the last look."""
        offset = self._places[-1].offset + self._places[-1].size if self._places else 0
        length = self._path.stat().st_size
        with self._path.open("rb") as file:
            while offset + _HEADER.size <= length:
                file.seek(offset)
                first_s, last_s, size = _HEADER.unpack(file.read(_HEADER.size))
                offset += _HEADER.size + size
                if offset > length or size == 0:
                    break
                if not self.end_s <= first_s <= last_s < math.inf:
                    raise InputError(f"{self._path}: damaged after {self.end_s:.0f} s")
                self._places.append(_Place(first_s, last_s, offset - size, size))

    @property
    def empty(self) -> bool:
        return not self._places

    @property
    def end_s(self) -> float:
        return self._places[-1].last_s if self._places else 0.0

    @property
    def chunks(self) -> int:
        return len(self._places)

    def packed(self, index: int) -> bytes:
        """Return a chunk as it lies in the file."""
        place = self._places[index]
        with self._path.open("rb") as file:
            file.seek(place.offset)
            return file.read(place.size)

    def chunk(self, index: int) -> Chunk:
        if self._loaded is None or self._loaded[0] != index:
            try:
                self._loaded = index, Chunk(self.packed(index))
            except (zlib.error, ValueError, EOFError, KeyError, RecursionError):
                at_s = self._places[index].first_s
                raise InputError(f"{self._path}: damaged at {at_s:.0f} s") from None
        return self._loaded[1]

    def at(self, time_s: float) -> Snapshot:
        """Return the last snapshot taken at or before a time, or else the first."""
        time_s += 1e-6  # so that rounding does not repeat one frame and skip the next
        later = bisect_right(self._places, time_s, key=lambda place: place.first_s)
        chunk = self.chunk(max(later - 1, 0))
        return chunk.snapshot(max(bisect_right(chunk.times_s, time_s) - 1, 0))

    def __iter__(self) -> Iterator[Snapshot]:
        for chunk in map(self.chunk, range(self.chunks)):
            yield from map(chunk.snapshot, range(len(chunk.times_s)))
