"""The benchmark's rows and their targets. Each row's module gives its method."""

import math
import os
import platform
from importlib import import_module
from typing import NamedTuple

from slugswarm.studies.bench.timing import Figures

FORMAT_VERSION = 2


class Target(NamedTuple):
    key: str
    meaning: str
    least: float = 0.0
    most: float = math.inf


#: By the name of the module that measures them.
ROWS = {
    "physics": (
        Target("physics_vs_bare", "our time over a bare PyBullet loop's", most=1.1),
        Target("physics_speedup", "times faster than gym-pybullet-drones", least=30),
    ),
    "camera": (Target("camera_speedup", "times faster than getCameraImage", least=20),),
    "mission": (
        Target("mission_realtime", "complex2, times faster than real time", least=10),
        Target("mission_peak_mb", "its peak memory, MB", most=500),
    ),
    "keeping": (Target("keeping_ratio", "wall time with --out, over that without", most=1.1),),
    "spacing": (Target("spacing_ratio", "cost of a drone, free over on the lattice", most=1.5),),
    "house": (
        Target("house_ratio", "cost of a drone, furnished over in the flat map", most=1.5),
        Target("house_triangles_ratio", "with ten times the triangles, over furnished", most=1.3),
        Target("house_peak_mb", "peak memory when furnished, MB", most=600),
    ),
    "scaling": (
        Target("scaling_ratio", "cost of a drone at ten times the cells and doors", most=1.3),
        Target("scaling_tableau_ratio", "the same with no more drones flying", most=1.3),
    ),
    "study": (Target("study_speedup", "two workers, times faster than one", least=1.8),),
    "startup": (
        Target("startup_seconds", "second start and one time step, s", most=3),
        Target("help_seconds", "--help, s", most=0.5),
    ),
    "grid": (
        Target("grid_seconds", "SLUG on square:41, s", most=3),
        Target("grid_cost_growth", "cost of an agent-step, square:41 over square:11", most=1),
    ),
    "revision": (
        Target("revision_first_start", "a first start, over the revision's", most=1),
        Target("revision_realtime", "complex2, times faster than the revision", least=1.2),
        Target("revision_realtime_drawn", "the same in the house's map, as drawn", least=1.5),
    ),
}


def heading(quick: bool) -> Figures:
    """Return what the figures depend on, and a null for each that has a target."""
    machine = {
        "system": f"{platform.system()} {platform.machine()}",
        "cores": os.cpu_count(),
        "python": platform.python_version(),
        "load": os.getloadavg()[0] if hasattr(os, "getloadavg") else None,
    }
    unmeasured = dict.fromkeys(target.key for targets in ROWS.values() for target in targets)
    return {"format_version": FORMAT_VERSION, "quick": quick, "machine": machine, **unmeasured}


def measure_row(name: str, quick: bool = False, **given: str) -> Figures:
    """`given` sets those fields that the row's Size has."""
    module = import_module(f"slugswarm.studies.bench.{name}")
    size = module.QUICK if quick else module.FULL
    own = {field: value for field, value in given.items() if field in size._fields}
    return dict(module.measure(size._replace(**own)))


def _text(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_text(part)}" for name, part in value.items())
    if isinstance(value, float):
        return f"{value:.0f}" if value >= 100 else f"{value:.3g}"
    return str(value)


def _judged(target: Target, value: object, fair: bool) -> str:
    bound = f"at least {target.least:g}" if target.least else f"at most {target.most:g}"
    if not isinstance(value, float):
        return f"  {'-':>6}  {target.meaning} ({bound}: not measured)"
    verdict = "met" if target.least <= value <= target.most else "MISSED"
    return f"  {_text(value):>6}  {target.meaning} ({bound}: {verdict if fair else 'cut short'})"


def describe(name: str, figures: Figures) -> str:
    """Return a row as text: each figure beside its target, and then the details."""
    targets = {target.key: target for target in ROWS[name]}
    fair = figures.get("mission_outcome") != "interrupted"
    lines = [name, *(_judged(target, figures.get(key), fair) for key, target in targets.items())]
    for key, value in figures.items():
        if key not in targets and value is not None:
            label = key.removeprefix(f"{name}_").replace("_", " ")
            lines.append(f"{'':10}{label}: {_text(value)}")
    return "\n".join(lines)
