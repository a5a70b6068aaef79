"""A run's folder: what is in it, and reading it back.

- run.json: `format_version`, the release that wrote it, the run's names, and whether its walls are
  `drawn` and it has `free_spacing`.
- scene.npz: the plan's arrays, walls and rubble as the boxes of worlds/solids.py, and a drawn
  building's doors. In three dimensions also its triangles (`vertices`, `faces`, `kinds`) and the
  heights of its floors.
- stream.bin: every drone's pose (to 1 mm), state and LED 15 times a second, and camera frames as
  JPEG; chunk.py has the layout. It is written as the run goes, so a run that was killed replays up
  to its last two simulated seconds. With a view and no `--out`, it goes to the system's temporary
  folder until the command ends.
"""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from slugswarm.envs.referee.mission import Mission
from slugswarm.envs.referee.result import OUTCOMES, Result
from slugswarm.envs.settings.config import check_format_version
from slugswarm.support.errors import InputError
from slugswarm.support.paths import expanded
from slugswarm.support.textfile import read_json
from slugswarm.viewer.layout import Bounds, Layout
from slugswarm.viewer.record.stream import StreamReader
from slugswarm.worlds.building import Building
from slugswarm.worlds.plan import FloorPlan
from slugswarm.worlds.solids import BOX_COLUMNS, KIND, Kind, Solids, wall_boxes

FORMAT_VERSION = 3
_RESULT_VERSION = 1
ABOUT, SCENE, STREAM, RESULT = "run.json", "scene.npz", "stream.bin", "result.json"
_OF_THE_SOLIDS = ("vertices", "faces", "kinds", "floor_m")
_OF_THE_BUILDING = ("walls", "door_heights_m", "storeys_m", "rooms_m")


@dataclass(frozen=True, eq=False)
class Scene:
    """All that stays the same through a run and is needed to draw it."""

    plan: FloorPlan
    boxes: NDArray[np.float64]
    algorithm: str
    fidelity: str
    seed: int
    cell_size_m: float
    step_seconds: float
    building: Building | None = None  # None stands for the plan's own cells
    free_spacing: bool = False

    @property
    def on_grid(self) -> bool:
        return self.fidelity == "grid"

    @cached_property
    def walled(self) -> Building:
        """The walls and doors, whether they are drawn or those of the cells."""
        return self.building or Building.of_cells(self.plan, self.cell_size_m)

    @property
    def drawn(self) -> bool:
        return self.building is not None and self.building.drawn

    @property
    def by_floor(self) -> bool:
        """Whether the run is judged by floor served, and the plan's cells mean nothing."""
        return self.drawn or self.free_spacing

    @property
    def flat(self) -> bool:
        return self.building is None or self.building.flat

    @cached_property
    def geometry(self) -> Solids:
        """All the building's solids, where they truly are."""
        return self.walled.structure or Solids.of_boxes(self.solids())

    @cached_property
    def layout(self) -> Layout:
        if self.drawn or not self.flat:
            return Layout.of(self.walled.bounds_m, self.walled.storeys_m)
        size_m = self.cell_size_m
        return Layout.of((0, 0, self.plan.width * size_m, self.plan.height * size_m), (0.0,))

    @property
    def bounds_m(self) -> Bounds:
        """West, south, east and north of all there is to draw."""
        return self.layout.bounds_m

    @property
    def shown_doors_m(self) -> NDArray[np.float64]:
        """Where the ground under each door is drawn, (doors, 3)."""
        return self.layout.placed(np.column_stack([self.walled.doors_m, self.walled.door_floors_m]))

    def solids(self) -> NDArray[np.float64]:
        """Return the boxes to draw; a run on the grid has none of its own."""
        return self.boxes if len(self.boxes) else wall_boxes(self.plan, self.cell_size_m)

    def cells_of(self, position_m: NDArray[np.float32]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the row and column of the plan's nearest cell to each position."""
        col, up = (position_m[:, :2] // self.cell_size_m).astype(int).T
        last_row = self.plan.height - 1
        return last_row - up.clip(0, last_row), col.clip(0, self.plan.width - 1)


def scene_of(mission: Mission) -> Scene:
    settings = mission.settings
    return Scene(
        mission.plan,
        np.asarray(mission.boxes, float).reshape(-1, BOX_COLUMNS),
        settings.algorithm,
        settings.fidelity,
        settings.seed,
        settings.world.cell_size,
        settings.drone.step_seconds,
        building=getattr(mission, "building", None),  # the grid has none
        free_spacing=settings.free_spacing,
    )


def _write_json(path: Path, keys: dict[str, Any], format_version: int) -> None:
    partial = path.with_suffix(".part")  # the window may be reading the folder
    text = json.dumps({"format_version": format_version} | keys, indent=2)
    partial.write_text(text + "\n", encoding="utf-8")
    partial.rename(path)


def _structure_arrays(building: Building | None) -> dict[str, Any]:
    """Return what a building in three dimensions has besides its boxes and doors."""
    if not (building and building.structure):
        return {}
    arrays = {name: getattr(building.structure, name) for name in _OF_THE_SOLIDS}
    arrays |= {name: getattr(building, name) for name in _OF_THE_BUILDING}
    return arrays | {"origin_m": building.plan.origin_m}


def write_scene(folder: Path, scene: Scene) -> None:
    plan = scene.plan
    np.savez_compressed(
        folder / SCENE,
        free=plan.free,
        open_sides=plan.open_sides,
        entries=np.array(plan.entries),
        boxes=scene.boxes,
        doors_m=np.reshape(scene.building.doors_m if scene.building else (), (-1, 2)),
        **_structure_arrays(scene.building),
    )
    names = (
        "algorithm",
        "fidelity",
        "seed",
        "cell_size_m",
        "step_seconds",
        "drawn",
        "free_spacing",
    )
    about = {"slugswarm": version("slugswarm"), "world": plan.name}
    about |= {name: getattr(scene, name) for name in names}
    _write_json(folder / ABOUT, about, FORMAT_VERSION)


def write_result(folder: Path, result: Result) -> None:
    _write_json(folder / RESULT, result.as_dict(), _RESULT_VERSION)


def _read_json(path: Path) -> dict[str, Any]:
    keys = read_json(path)
    if not isinstance(keys, dict):
        raise InputError(f"{path}: not a JSON object")
    check_format_version(path, keys.pop("format_version", None), FORMAT_VERSION)
    return keys


@contextmanager
def _arrays(path: Path) -> Iterator[Any]:
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            yield arrays
    except (BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError):
        raise InputError(f"{path}: damaged") from None


def _read_plan(path: Path, name: str) -> tuple[FloorPlan, NDArray[np.float64]]:
    with _arrays(path) as arrays:
        entries = tuple((int(row), int(col)) for row, col in arrays["entries"])
        return FloorPlan(name, arrays["free"], arrays["open_sides"], entries), arrays["boxes"]


def _with_structure(building: Building, boxes: NDArray[np.float64], arrays: Any) -> Building:
    """Return a building in three dimensions, or raise ValueError."""
    vertices, faces, kinds, floor_m = (arrays[name] for name in _OF_THE_SOLIDS)
    walls, door_heights_m, storeys_m, rooms_m = (arrays[name] for name in _OF_THE_BUILDING)
    west_m, south_m = origin_m = arrays["origin_m"]
    numbers = boxes, vertices, floor_m, walls, door_heights_m, storeys_m, rooms_m, origin_m
    if not (
        all(np.isfinite(each).all() for each in numbers)
        and (vertices.shape[1:], faces.shape, faces.dtype.kind) == ((3,), (len(kinds), 3), "i")
        and boxes.shape[1:] == walls.shape[1:] == (BOX_COLUMNS,)
        and ((faces >= 0) & (faces < len(vertices))).all()
        and np.isin(np.r_[kinds, boxes[:, KIND]], list(Kind)).all()
        and len(door_heights_m) in (0, len(building.doors_m))
        and len(storeys_m)
    ):
        raise ValueError
    return replace(
        building,
        plan=replace(building.plan, origin_m=(float(west_m), float(south_m))),
        walls=walls,
        structure=Solids(boxes, vertices, faces, kinds, float(floor_m)),
        door_heights_m=tuple(map(float, door_heights_m)),
        storeys_m=tuple(sorted(map(float, storeys_m))),
        rooms_m=tuple((float(x), float(y)) for x, y in rooms_m),
    )


def _read_building(path: Path, plan: FloorPlan, cell_size_m: float, drawn: bool) -> Building | None:
    with _arrays(path) as arrays:
        flat = "faces" not in arrays
        if flat and not drawn:
            return None
        boxes, doors_m = arrays["boxes"], tuple((float(x), float(y)) for x, y in arrays["doors_m"])
        building = Building(plan, cell_size_m, boxes[boxes[:, KIND] == Kind.WALL], doors_m, drawn)
        if not doors_m or (flat and not len(building.walls)):
            raise ValueError
        return building if flat else _with_structure(building, boxes, arrays)


def _read_scene(folder: Path) -> Scene:
    about = _read_json(folder / ABOUT)
    try:
        names = [str(about[key]) for key in ("world", "algorithm", "fidelity")]
        seed = int(about["seed"])
        sizes = [float(about[key]) for key in ("cell_size_m", "step_seconds")]
        if not all(0 < size < np.inf for size in sizes):
            raise ValueError
    except KeyError as error:
        raise InputError(f"{folder / ABOUT}: lacks {error}") from None
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{folder / ABOUT}: holds a bad seed, cell size or step") from None
    # Version 1 has neither key, and knew only the lattice.
    drawn, free_spacing = (about.get(key, False) for key in ("drawn", "free_spacing"))
    if not (isinstance(drawn, bool) and isinstance(free_spacing, bool)):
        raise InputError(f"{folder / ABOUT}: drawn and free_spacing must be true or false")
    plan, boxes = _read_plan(folder / SCENE, names[0])
    building = _read_building(folder / SCENE, plan, sizes[0], drawn)
    plan = building.plan if building else plan
    return Scene(plan, boxes, names[1], names[2], seed, sizes[0], sizes[1], building, free_spacing)


class KeptRun:
    """A folder that `--out` wrote, or is still writing.

    `stream.at(time_s)` gives one Snapshot, and iterating `stream` gives them all. `result` holds
    the result keys, or None if the run has not ended.
    """

    def __init__(self, folder: str | Path) -> None:
        self.folder = expanded(folder)
        if not self.folder.is_dir():
            raise InputError(f"{folder}: no such folder; give the one that `fly --out` wrote")
        for name in (ABOUT, SCENE, STREAM):
            if not (self.folder / name).is_file():
                raise InputError(f"{folder}: not a kept run, as it has no {name}")
        self.scene = _read_scene(self.folder)
        self.stream = StreamReader(self.folder / STREAM)
        self.result: dict[str, Any] | None = None
        self.refresh()

    def refresh(self) -> None:
        """Take in what a run in progress has added."""
        if self.result is not None:
            return
        # The result is written last, so once it is there the stream is whole.
        if (path := self.folder / RESULT).exists():
            self.result = _read_json(path)
            if str(self.result.get("outcome")) not in OUTCOMES:
                raise InputError(f"{path}: holds no known outcome")
        self.stream.refresh()

    def outcome_at(self, time_s: float) -> str:
        """Return the outcome if the run is over by this time, and otherwise nothing."""
        over = self.result is not None and time_s >= self.stream.end_s
        return str(self.result["outcome"]) if self.result and over else ""
