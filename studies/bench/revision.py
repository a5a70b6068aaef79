"""This checkout against another git revision of it, each on its own defaults and one thread.

Each figure is ours over the revision's, from two whole `slugswarm fly` commands that run in
alternating slices. `revision_first_start` is the wall time of one step of complex2 with an empty
numba cache. `revision_realtime` is simulated seconds over wall seconds for the first 600 s of
complex2, and `revision_realtime_drawn` the same for the first 450 s of the map of `--house`, as
drawn. The revisions' drones do not fly alike, so the time steps that they flew are given too.
"""

import io
import json
import os
import subprocess
import tarfile
import tempfile
from pathlib import Path
from typing import NamedTuple

from slugswarm.studies.bench.slices import Flight, Flown, in_slices
from slugswarm.studies.bench.timing import Figures
from slugswarm.support.errors import InputError


class Size(NamedTuple):
    world: str = "complex2"
    max_steps: int = 200
    revision: str = "0042ccf"  # the one that the targets are for
    checkout: Path = Path(__file__).resolve().parents[2]
    flat_map: str = ""
    drawn_steps: int = 150


FULL, QUICK = Size(), Size(max_steps=60, drawn_steps=40)

_COMPILING_STEPS = 15  # by which a mission has called every kernel


def unpack(size: Size, folder: Path) -> None:
    """Lay a revision out in a folder, so that `slugswarm` imports from there."""
    command = ["git", "-C", str(size.checkout), "archive", "--end-of-options", size.revision]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise InputError(f"git finds no revision {size.revision!r} in {size.checkout}") from None
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        for member in filter(tarfile.TarInfo.isfile, files):
            path = folder / "slugswarm" / member.name.removeprefix("api/")
            path.parent.mkdir(parents=True, exist_ok=True)
            if content := files.extractfile(member):
                path.write_bytes(content.read())
    if not (folder / "slugswarm" / "__main__.py").exists():
        raise InputError(f"revision {size.revision!r} has no slugswarm command")


def _fly(envs: dict[str, dict[str, str]], world: tuple[str, ...], steps: int) -> dict[str, Flown]:
    flags = (*world, "--json", "--set", f"max_steps={steps}", "--set", "physics.threads=1")
    return in_slices({who: Flight(flags, env) for who, env in envs.items()})


def measure(size: Size) -> Figures:
    lattice = ("--world", size.world)
    stretches: dict[str, tuple[tuple[str, ...], int]] = {"realtime": (lattice, size.max_steps)}
    if size.flat_map:
        drawn = ("--world", size.flat_map, "--set", "world.walls=drawn")
        stretches["realtime_drawn"] = drawn, size.drawn_steps
    with tempfile.TemporaryDirectory(prefix="slugswarm-bench-") as scratch:
        unpack(size, Path(scratch))
        envs = {
            "ours": {**os.environ, "NUMBA_CACHE_DIR": f"{scratch}/ours"},
            "theirs": {**os.environ, "NUMBA_CACHE_DIR": f"{scratch}/theirs", "PYTHONPATH": scratch},
        }
        measured = {"first_start": {who: run.wall_s for who, run in _fly(envs, lattice, 1).items()}}
        flown_steps: dict[str, dict[str, float]] = {}
        for key, (world, steps) in stretches.items():
            _fly(envs, world, _COMPILING_STEPS)
            measured[key], flown_steps[key] = {}, {}
            for who, run in _fly(envs, world, steps).items():
                result = json.loads(run.printed)
                measured[key][who] = result["sim_seconds"] / run.wall_s
                flown_steps[key][who] = result["energy_total"]
    ratios = {f"revision_{key}": each["ours"] / each["theirs"] for key, each in measured.items()}
    return {
        **ratios,
        "revision_name": size.revision,
        "revision_each": measured,
        "revision_steps_flown": flown_steps,
    }
