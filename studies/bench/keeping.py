"""What it costs to keep a run.

`keeping_ratio` is the wall time of a whole `slugswarm fly --out` on complex2, its pictures
included, over that of the same command without. A short run first fills numba's cache.

The cost is snapshots, JPEG and zlib, on the mission's own thread; a third thread is slower.
"""

import tempfile
from pathlib import Path
from typing import NamedTuple

from slugswarm.studies.bench.child import timed_fly
from slugswarm.studies.bench.timing import Figures


class Size(NamedTuple):
    world: str = "complex2"
    max_steps: int = 0


FULL, QUICK = Size(), Size(max_steps=40)


def _wall_seconds(size: Size, *flags: str) -> float:
    steps = f"max_steps={size.max_steps}"
    return timed_fly("--world", size.world, "--json", "--set", steps, *flags)[1]


def measure(size: Size) -> Figures:
    _wall_seconds(Size("linear:2"))
    with tempfile.TemporaryDirectory(prefix="slugswarm-bench-") as folder:
        seconds = {"plain": _wall_seconds(size), "kept": _wall_seconds(size, "--out", folder)}
        written = sum(path.stat().st_size for path in Path(folder).rglob("*"))
    return {
        "keeping_ratio": seconds["kept"] / seconds["plain"],
        "keeping_seconds": seconds,
        "keeping_mb": written / 1e6,
    }
