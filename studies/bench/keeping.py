"""What it costs to keep a run.

`keeping_ratio` is the wall time of a whole `slugswarm fly --out` on complex2, its pictures
included, over that of the same command without. The two run in alternating slices, after a short
run has filled numba's cache.

The cost is snapshots, JPEG, zlib and the two pictures.
"""

import tempfile
from pathlib import Path
from typing import NamedTuple

from slugswarm.studies.bench.child import timed_fly
from slugswarm.studies.bench.slices import Flight, in_slices
from slugswarm.studies.bench.timing import Figures


class Size(NamedTuple):
    world: str = "complex2"
    max_steps: int = 0


FULL, QUICK = Size(), Size(max_steps=40)


def measure(size: Size) -> Figures:
    flags = ("--world", size.world, "--json", "--set", f"max_steps={size.max_steps}")
    with tempfile.TemporaryDirectory(prefix="slugswarm-bench-") as folder:
        timed_fly("--world", "linear:2", "--out", f"{folder}/first")
        kept = Path(folder, "kept")
        flown = in_slices({"plain": Flight(flags), "kept": Flight((*flags, "--out", str(kept)))})
        seconds = {name: each.wall_s for name, each in flown.items()}
        written = sum(path.stat().st_size for path in kept.rglob("*"))
    return {
        "keeping_ratio": seconds["kept"] / seconds["plain"],
        "keeping_seconds": seconds,
        "keeping_mb": written / 1e6,
    }
