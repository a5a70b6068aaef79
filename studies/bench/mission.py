"""complex2 at `camera` fidelity against real time, with its stages and its peak memory.

The mission has default settings (seed 1) and runs unwatched in a fresh process, after
a short run in another has filled numba's cache. `mission_realtime` is simulated seconds over wall
seconds, building the world included. `mission_peak_mb` is that process's peak resident memory.

With --quick it is cut short after 300 simulated seconds and reported as `interrupted`. Its start
has few drones, so such a figure is too high.
"""

import json
import math
import re
import sys
import time
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from slugswarm.envs.settings.config import resolve
from slugswarm.envs.swarm.launch import start
from slugswarm.studies.bench.child import run_module
from slugswarm.studies.bench.timing import Figures


class Size(NamedTuple):
    world: str = "complex2"
    until_s: float = math.inf  # simulated


FULL, QUICK = Size(), Size(until_s=300.0)

_COMPILING_S = 45.0  # by which a mission has called every kernel


def peak_memory_mb() -> float | None:
    """Return this process's peak resident memory, where the system tells it."""
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, getrusage also counts what the parent held when it forked.
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) * 1024 / 1e6 if found else None


def fly(size: Size) -> Figures:
    began = time.perf_counter()
    with closing(start(resolve({"world": size.world}))) as mission:
        while mission.advance() and mission.time_s < size.until_s:
            mission.events.clear()
        wall_s, result = time.perf_counter() - began, mission.result()
        return {
            "mission_realtime": mission.time_s / wall_s,
            "mission_peak_mb": peak_memory_mb(),
            "mission_outcome": result.outcome,
            "mission_cells": {"covered": result.covered, "all": result.cells},
            "mission_seconds": {"simulated": mission.time_s, "wall": wall_s},
            "mission_stage_seconds": result.stage_seconds,
        }


def measure(size: Size) -> Figures:
    run_module(__name__, json.dumps(size._replace(until_s=min(size.until_s, _COMPILING_S))))
    return dict(json.loads(run_module(__name__, json.dumps(size)).splitlines()[-1]))


if __name__ == "__main__":
    print(json.dumps(fly(Size(*json.loads(sys.argv[1])))))
