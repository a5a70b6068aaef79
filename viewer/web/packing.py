"""A run's stream packed again, tighter and if need be thinner, to fit in a page.

To fit, it first keeps fewer camera frames (a misread's frame goes before its neighbours), and then
fewer poses. Attitudes are rounded to a quarter of a degree. The page lists the first 20,000 events
of each kind, and holds the world's file name but not its path.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from threading import Event
from typing import NamedTuple

import numpy as np

from slugswarm.viewer.progress import progress_bar
from slugswarm.viewer.record.chunk import UNITS, Photo, pack
from slugswarm.viewer.record.kept import KeptRun

_CHUNKS_JOINED, _SAMPLES = 4, 12
_JPEG_QUALITY, _ZLIB_LEVEL = 90, 5
_TURN_STEPS = 500  # to a unit of a quaternion: a quarter of a degree
_MISREAD_S = 0.25  # a frame this soon after a misread shows it

Misreads = Sequence[tuple[float, int]]  # time and drone, in order


class Grade(NamedTuple):
    """How much of a run a page holds."""

    frame_stride: int
    photo_interval_s: float

    def __str__(self) -> str:
        poses = "every pose" if self.frame_stride == 1 else f"one pose in {self.frame_stride}"
        photos = f" and a camera frame every {self.photo_interval_s:g} s"
        return poses + photos * (self.photo_interval_s > 0)


# Odd strides, as an even one would keep to the same slots of a flyer's blinking.
_GRADES = [
    *(Grade(1, interval_s) for interval_s in (0.2, 0.4, 0.6, 1, 2, 4)),
    *(Grade(stride, 4 * stride / 3) for stride in (3, 9, 15, 45, 135)),
]


def _photos(photos: list[Photo], misreads: Misreads, interval_s: float) -> list[Photo]:
    """Keep one of each drone's frames in each interval: that of a misread, or else the first."""
    kept: dict[tuple[int, int], tuple[bool, Photo]] = {}
    for photo in sorted(photos, key=lambda photo: photo.time_s):
        since, until = (bisect_left(misreads, (photo.time_s + by,)) for by in (-_MISREAD_S, 1e-3))
        wrong = any(drone == photo.drone for _, drone in misreads[since:until])
        key = photo.drone, math.floor(photo.time_s / (interval_s or 1) + 0.01)
        if key not in kept or wrong > kept[key][0]:
            kept[key] = wrong, photo
    views = [(photo.time_s, photo.view()) for _, photo in kept.values()]
    return [
        Photo.of(time_s, view._replace(labels=_rounded(view.labels)), _JPEG_QUALITY)
        for time_s, view in views
    ]


def _rounded(labels: Sequence[tuple[float, float, str]]) -> tuple[tuple[float, float, str], ...]:
    return tuple((round(x, 1), round(y, 1), text) for x, y, text in labels)


def _packed(
    run: KeptRun, group: range, misreads: Misreads, grade: Grade
) -> tuple[tuple[float, float], bytes]:
    chunks = [run.stream.chunk(index) for index in group]
    frames = [frame for chunk in chunks for frame in chunk.frames]
    block = np.zeros((len(frames), max(frame[2] for frame in frames), len(UNITS)), np.float32)
    start = 0
    for part in (chunk.block() for chunk in chunks):
        block[start : start + len(part), : part.shape[1]] = part
        start += len(part)
    chosen = sorted({*range(0, len(frames), grade.frame_stride), len(frames) - 1})
    block, frames = block[chosen], [frames[index] for index in chosen]
    block[..., 3:7] = np.rint(block[..., 3:7] * _TURN_STEPS) / _TURN_STEPS
    taken = [photo for chunk in chunks for photo in (*chunk.watched, *chunk.others) if photo]
    photos = _photos(taken, misreads, grade.photo_interval_s)
    return (frames[0][0], frames[-1][0]), pack(frames, block, (), 1, photos, _ZLIB_LEVEL)


def _groups(run: KeptRun) -> list[range]:
    every = range(run.stream.chunks)
    return [every[start : start + _CHUNKS_JOINED] for start in every[::_CHUNKS_JOINED]]


def best_grade(run: KeptRun, misreads: Misreads, room_bytes: int) -> Grade:
    """Return the fullest grade that fits, going by a sample of the run; or else the thinnest."""
    groups = _groups(run)
    sample = groups[len(groups) // _SAMPLES // 2 :: max(len(groups) // _SAMPLES, 1)]
    stored = {group: sum(len(run.stream.packed(index)) for index in group) for group in groups}
    share = sum(stored[group] for group in sample) / sum(stored.values())

    def fits(grade: Grade) -> bool:
        size = sum(len(_packed(run, group, misreads, grade)[1]) for group in sample)
        return size / share <= room_bytes

    grade = _GRADES[bisect_left(_GRADES, True, hi=len(_GRADES) - 1, key=fits)]
    return grade if run.scene.fidelity == "camera" else grade._replace(photo_interval_s=0)


def packed_run(
    run: KeptRun, misreads: Misreads, grade: Grade, stop: Event, progress: bool
) -> tuple[list[tuple[float, float]], list[bytes]]:
    """Return the first and last time of each new chunk, and its bytes."""
    groups, parts = _groups(run), []
    with progress_bar(len(groups), "parts of the page", progress) as bar:
        for group in groups:
            parts.append(_packed(run, group, misreads, grade))
            bar.update()
            if stop.is_set():
                break
    return [span for span, _ in parts], [packed for _, packed in parts]
