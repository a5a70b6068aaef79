"""Checking every point of a study before any run, and telling one study from another.

Two studies are the same when they have the same points in the same order, the same seeds, and the
same contents in the files that they need: those that they name, a ROS map's image, and the modules
beside a rule that it imports. Comments, the title and where the files lie do not count. Nor do data
files that a rule opens, or modules that it imports from other folders.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from slugswarm.envs.grid.mission import start_on_grid
from slugswarm.envs.settings.config import flatten
from slugswarm.envs.settings.files import further_files
from slugswarm.envs.settings.rules import rule_factory
from slugswarm.envs.settings.schema import Settings, WorldSettings
from slugswarm.envs.swarm.launch import building_of, check_fidelity, plan_of
from slugswarm.studies.sweep.files import digest, files_in, release
from slugswarm.studies.sweep.origin import asked_of
from slugswarm.studies.sweep.rerun import DEFAULTS, label
from slugswarm.studies.sweep.study import Study
from slugswarm.support.errors import InputError
from slugswarm.worlds.plan import FloorPlan

# Parts of an identity that one release compares with another's. Records hold these very words.
SEEDS, SETTINGS, ASKED = "its seeds", "its settings", "the settings in its file"
CONTENTS = "the contents of a world or file that it names"


@dataclass(frozen=True)
class Inputs:
    """All that a study's rows depend on."""

    identity: dict[str, str]  # by part, so that a refusal can say what differs
    files: list[dict[str, str]]  # for each point, the digest of each file by its path


def validate(study: Study) -> Inputs:
    """Raise InputError for anything that one of the runs would refuse."""
    plans: dict[WorldSettings, FloorPlan] = {}
    cells_hash, files = hashlib.sha256(), FileDigests()
    digests = []
    for point in study.points:
        try:
            plan = _plan(point.settings, plans)
            _check(point.settings, plan)
            digests.append(files.of(flatten(point.settings)))
        except InputError as error:
            raise InputError(
                f"{error} (at {label(point.swept)})" if point.swept else error
            ) from None
        cells_hash.update(
            json.dumps(plan.entries, default=int).encode() + plan.open_sides.tobytes()
        )
    identity = {
        SEEDS: repr(study.seeds),
        "the release of slugswarm": release(),
        SETTINGS: settings_digest(flatten(point.settings) for point in study.points),
        ASKED: settings_digest(asked_of(point, DEFAULTS) for point in study.points),
        CONTENTS: contents_digest(digests),
        "the cells of a world": cells_hash.hexdigest(),
    }
    return Inputs(identity, digests)


def _plan(settings: Settings, plans: dict[WorldSettings, FloorPlan]) -> FloorPlan:
    if settings.world not in plans:
        of_cells = settings.world.flat and not settings.world.drawn
        plans[settings.world] = plan_of(settings) if of_cells else building_of(settings).plan
    return plans[settings.world]


def _check(settings: Settings, plan: FloorPlan) -> None:
    check_fidelity(settings)
    if settings.fidelity != "grid":
        # Imported here, so that a study on the grid needs neither PyBullet nor numba.
        from slugswarm.envs.swarm.checks import check, check_rule

        check_rule(settings, rule_factory(settings.algorithm))
        check(settings, plan.cells)
    # Cheap to build, and it checks the faults, which every fidelity shares.
    start_on_grid(settings, plan, None).close()


class FileDigests:
    """Finds the files that settings name and those that they need, reading each only once."""

    def __init__(self) -> None:
        self._further = cache(further_files)

    def of(self, flat: Mapping[str, Any]) -> dict[str, str]:
        digests = {}
        for key, path in files_in(flat).items():
            for needed in (path, *map(str, self._further(key, Path(path)))):
                digests[needed] = digest(needed)
        return digests


def contents_digest(points: Iterable[dict[str, str]]) -> str:
    contents = [list(digests.values()) for digests in points]
    return hashlib.sha256(json.dumps(contents).encode()).hexdigest()


def settings_digest(points: Iterable[dict[str, Any]]) -> str:
    """Leave out where files lie, so that a study can be moved. Old records hold this hash."""
    hashed = hashlib.sha256()
    for flat in points:
        placeless = {key: flat[key].removeprefix(path) for key, path in files_in(flat).items()}
        hashed.update(json.dumps(flat | placeless, sort_keys=True).encode())
    return hashed.hexdigest()
