"""The floor plan for a world's name or file.

Caches are keyed by what a file holds, never by its name or date, so an edit always shows.
"""

import difflib
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from slugswarm.support.errors import InputError
from slugswarm.support.textfile import read_text
from slugswarm.worlds.built_in import FORMS, built_in_draft, is_built_in
from slugswarm.worlds.formats.foreign import foreign_format
from slugswarm.worlds.formats.movingai import draft_from_movingai, is_movingai
from slugswarm.worlds.formats.text_plan import draft_from_text
from slugswarm.worlds.plan import FloorPlan
from slugswarm.worlds.region import crop_window, cropped, region
from slugswarm.worlds.spatial.names import is_mesh

if TYPE_CHECKING:
    from slugswarm.worlds.building import Building
    from slugswarm.worlds.cells.coarsen import Coarse
    from slugswarm.worlds.formats.pixel_map import PixelMap
    from slugswarm.worlds.formats.reading import Reading

YAML_SUFFIXES = (".yaml", ".yml")
IMAGE_SUFFIXES = (
    *(".png", ".pgm", ".pbm", ".ppm", ".pnm"),
    *(".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".gif", ".webp"),
)

_DOUBTFUL_SHARE = 0.8  # of a drawing's floor


@dataclass(frozen=True, eq=False)
class Fit:
    """How a plan lies over the image that it came from."""

    source: "PixelMap"
    to_source: NDArray[np.float64]  # (2, 3): (column, row, 1) of the plan to (x, y) of the image
    angle_deg: float  # clockwise, as the image is seen
    floor_kept: float  # share of the free floor, and of what a drawing left out, in the cells
    source_notes: tuple[str, ...] = ()  # those of the plan's notes that are not about cells
    cut_sides: tuple[bool, ...] = (False,) * 4  # by a crop: west, south, east, north
    entries_given: bool = False
    name: str = ""  # of the world, as the user gave it

    @property
    def reading(self) -> "Reading":
        return _read(self.source, self.name)


@dataclass(frozen=True, eq=False)
class Survey:
    """A plan, and what became of its source."""

    plan: FloorPlan
    cut_off: NDArray[np.bool_]  # free cells that no entry reaches
    fit: Fit | None = None
    mesh: "Building | None" = field(default=None, kw_only=True)  # of a world that has no plan


@lru_cache(maxsize=32)
def _survey_cells(name: str, text: str | None, entries: tuple[str, ...], crop: str) -> Survey:
    if text is None:
        draft = built_in_draft(name)
    else:
        draft = (draft_from_movingai if is_movingai(text) else draft_from_text)(name, text)
    draft = cropped(draft, crop_window(name, draft, crop))
    plan = region(name, draft, entries)
    return Survey(plan, draft.free & ~plan.free)


@lru_cache(maxsize=2)
def _read(source: "PixelMap", name: str) -> "Reading":
    return source.read(name)


@lru_cache(maxsize=8)
def _coarsened(name: str, source: "PixelMap", cell_size_m: float) -> tuple["Coarse", list[str]]:
    from slugswarm.worlds.cells.coarsen import coarsen

    reading = _read(source, name)
    coarse = coarsen(name, reading.floor, source.pixel_m, cell_size_m)
    return coarse, [*source.notes, *reading.notes]


@lru_cache(maxsize=32)
def _survey_pixels(
    name: str, source: "PixelMap", cell_size_m: float, entries: tuple[str, ...], crop: str
) -> Survey:
    coarse, notes = _coarsened(name, source, cell_size_m)
    window = crop_window(name, coarse.draft, crop)
    draft = cropped(coarse.draft, window)
    plan = region(name, draft, entries)
    whole_m2 = coarse.floor_m2[window].sum() if crop.strip() else coarse.total_m2
    flown_m2 = min(whole_m2, float(coarse.own_m2[window][plan.free].sum()))
    lost = None if crop.strip() else _read(source, name).left_out
    lost_m2 = 0.0 if lost is None else np.count_nonzero(lost) * source.pixel_m**2
    kept = float(flown_m2 / (whole_m2 + lost_m2))
    whole = "that the sheet's lines close round" if lost_m2 else "of free floor"
    turned = f", turned {coarse.angle_deg:g} degrees against the image," if coarse.angle_deg else ""
    cell_notes = [
        f"Cells of {cell_size_m:g} m{turned} keep {100 * kept:.0f} % of the "
        f"{whole_m2 + lost_m2:,.1f} square metres {whole}{' in the crop' if crop.strip() else ''}.",
        *plan.notes,
        "Walls are moved to the cells' edges; --set world.walls=drawn flies them as drawn.",
    ]
    if source.occupancy is None and kept < _DOUBTFUL_SHARE:
        cell_notes.append(
            "Doubtful: much of the floor is left out; check --scale, and see with "
            "`world --picture` whether doors are drawn shut or the sheet holds several storeys."
        )
    if leaks := np.argwhere(coarse.at_edge[window] & plan.free).tolist():
        notes = [
            *notes,
            f"Warning: the region leaks to the image's edge, at {leaks[0][0]},{leaks[0][1]}; "
            "if that is outdoors, close the gap in the image or use --crop.",
        ]
    corner = coarse.to_source @ (window[1].start, window[0].start, 1)
    to_source = np.column_stack([coarse.to_source[:, :2], corner])
    (rows, cols), (height, width) = window, coarse.draft.free.shape
    cut = (cols.start > 0, rows.stop < height, cols.stop < width, rows.start > 0)
    fit = Fit(source, to_source, coarse.angle_deg, kept, tuple(notes), cut, bool(entries), name)
    left_out = float(whole_m2 - flown_m2) / cell_size_m**2
    plan = replace(plan, notes=(*notes, *cell_notes), left_out_cells=left_out)
    return Survey(plan, draft.free & ~plan.free, fit)


def _check_is_file(name: str) -> None:
    if os.path.isfile(name):
        return
    if os.path.exists(name):
        raise InputError(f"{name}: not a file; name the plan, YAML, image or mesh itself")
    close = difflib.get_close_matches(name.lower(), FORMS, n=1)
    hint = f"did you mean {close[0]}?" if close else f"these are {', '.join(FORMS)}"
    raise InputError(f"{name!r} is neither a file nor a built-in world; {hint}")


def _plain_image(name: str, scale_m: float, ink: str) -> "PixelMap":
    from slugswarm.worlds.formats.pixel_map import PixelMap

    if not scale_m >= 1e-4:
        described = Path(name).with_suffix(".yaml")
        other = f", or name {described}" if described.is_file() else ""
        raise InputError(
            f"{name}: an image needs its scale: give --scale in metres per pixel "
            f"(0.0001 or more){other}"
        )
    return PixelMap.at(Path(name), scale_m, ink=ink)


def _survey_file(
    name: str, cell_size_m: float, doors: tuple[str, ...], crop: str, scale_m: float, ink: str
) -> Survey:
    path, suffix = os.path.expanduser(name), Path(name).suffix.lower()
    _check_is_file(path)
    try:
        if suffix in IMAGE_SUFFIXES:
            return _survey_pixels(name, _plain_image(path, scale_m, ink), cell_size_m, doors, crop)
        if suffix in YAML_SUFFIXES:
            from slugswarm.worlds.formats.ros_map import read_ros_map

            return _survey_pixels(name, read_ros_map(path, ink), cell_size_m, doors, crop)
        return _survey_cells(name, read_text(path), doors, crop)
    except InputError:
        if other := foreign_format(Path(path)):
            raise InputError(f"{name}: {other}") from None
        raise


def _survey_mesh(
    name: str, cell_size_m: float, scale_m: float, up: str, doors: Sequence[str]
) -> Survey:
    from slugswarm.worlds.spatial.building import mesh_building

    if not is_built_in(name):
        _check_is_file(os.path.expanduser(name))
    building = mesh_building(name, cell_size_m, scale_m, up, doors)
    return Survey(building.plan, np.zeros_like(building.plan.free), mesh=building)


def survey(
    name: str,
    cell_size_m: float = 0.8,
    entries: Sequence[str] = (),
    crop: str = "",
    scale_m: float = 0.0,
    ink: str = "auto",
    *,
    up: str = "auto",
    doors: Sequence[str] = (),
) -> Survey:
    """Do what `load_plan` does, and also return what a preview needs.

    `up` and `doors` are for a mesh, as `--up` and `--door` are.
    """
    name, cells, suffix = os.fspath(name), tuple(entries), Path(name).suffix.lower()
    if ink not in ("auto", "all", "map", "plan"):
        raise InputError(f"ink must be auto, all, map or plan, not {ink!r}")
    if is_mesh(name):
        if cells or crop.strip():
            raise InputError(
                f"{name}: --entry and --crop count cells, and a mesh has none; place a door with "
                "--door X,Y in metres"
            )
        return _survey_mesh(name, cell_size_m, scale_m, up, doors)
    if is_built_in(name):
        found = _survey_cells(name, None, cells, crop)
    else:
        found = _survey_file(name, cell_size_m, cells, crop, scale_m, ink)
    if doors or up != "auto":
        raise InputError(
            f"{name}: --door and --up are for a mesh; in a plan, place a door with --entry ROW,COL"
        )
    if scale_m and suffix not in IMAGE_SUFFIXES:
        notes = (*found.plan.notes, "The scale is ignored: only a plain image or a mesh takes one.")
        return replace(found, plan=replace(found.plan, notes=notes))
    return found


def load_plan(
    name: str,
    cell_size_m: float = 0.8,
    entries: Sequence[str] = (),
    crop: str = "",
    scale_m: float = 0.0,
    ink: str = "auto",
) -> FloorPlan:
    """Return a built-in world or a map file as cells, or raise InputError.

    `crop` is "ROW,COL,HEIGHT,WIDTH" in cells of the whole plan, and each entry is "ROW,COL" in the
    cropped one. `scale_m` is the side of a plain image's pixel. With `ink="all"` every dark or
    unknown pixel is wall, and "map" and "plan" say that an image is a robot's map or a drawing.
    The plan's arrays are read-only.
    """
    return survey(name, cell_size_m, entries, crop, scale_m, ink).plan
