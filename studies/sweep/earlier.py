"""Recognising a study that another release began, whatever has become of settings and defaults.

A record of 0.1.0 has one hash for the files and the cells made of them. If that no longer fits a
map image of the same name, the rows are given with a warning that the map or its reading has
changed.
"""

import csv
import hashlib
import json
from pathlib import Path
from typing import Any

from slugswarm.envs.swarm.launch import plan_of
from slugswarm.studies.sweep.files import digest, files_in
from slugswarm.studies.sweep.origin import Origin, asked_of
from slugswarm.studies.sweep.store import check_same_study
from slugswarm.studies.sweep.study import Study
from slugswarm.studies.sweep.validation import (
    ASKED,
    CONTENTS,
    SEEDS,
    SETTINGS,
    FileDigests,
    contents_digest,
    settings_digest,
)
from slugswarm.support.errors import InputError
from slugswarm.worlds.load import IMAGE_SUFFIXES, YAML_SUFFIXES

_MAP_IN_DOUBT = (
    "A file that the study names has changed since, or this release makes other cells of its map. "
    "The rows are of the files and cells as they were."
)


def recognise(study: Study, folder: Path, kept: dict[str, str], origin: Origin) -> list[str]:
    """Raise InputError unless this is the study of a record. Return what could not be confirmed."""
    asked = [asked_of(point, origin.defaults) for point in study.points]
    first = origin.points is None
    identity = {SEEDS: repr(study.seeds), SETTINGS if first else ASKED: settings_digest(asked)}
    check_same_study(folder, kept, identity)
    if not first:
        check_same_study(folder, kept, {CONTENTS: contents_digest(map(FileDigests().of, asked))})
    elif any(map(files_in, asked)):
        contents = _first_contents_digest(study, asked)
        if contents != kept.get(CONTENTS) and _same_images_by_name(folder, asked):
            return [_MAP_IN_DOUBT]
        check_same_study(folder, kept, {CONTENTS: contents})
    return []


def _first_contents_digest(study: Study, asked: list[dict[str, Any]]) -> str:
    """Hash files as format 1 did: together with the cells, which we may now read otherwise."""
    hashed = hashlib.sha256()
    for point, flat in zip(study.points, asked, strict=True):
        digests = [digest(path) for path in files_in(flat).values()]
        try:
            plan = plan_of(point.settings)
        except InputError:
            return ""
        contents = [digests, plan.free.shape, plan.entries]
        hashed.update(json.dumps(contents, default=int).encode() + plan.open_sides.tobytes())
    return hashed.hexdigest()


def _same_images_by_name(folder: Path, asked: list[dict[str, Any]]) -> bool:
    """Say whether the worlds include an image, and are those that the old runs.csv names."""
    names = [Path(flat["world.name"]).name for flat in asked]
    if not any(name.lower().endswith(IMAGE_SUFFIXES + YAML_SUFFIXES) for name in names):
        return False
    try:
        with open(folder / "runs.csv", newline="", encoding="utf-8-sig") as file:
            rows = csv.DictReader(file)
            return all(Path(row["world"]).name == names[int(row["point"]) - 1] for row in rows)
    except (OSError, ValueError, LookupError, TypeError, csv.Error):
        return False
