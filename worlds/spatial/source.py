"""A mesh or Gazebo file as solids, in metres with z up, cut down to where the building stands.

Two things are left out, each with a note: ground or roof more than 2 m beyond the rectangle round
all walls, and stray triangles ten times further off than the mesh is wide. A building over 2 km
from its origin is moved near it by whole hundreds of metres. Steep faces reflect like walls, and
the rest like floor.
"""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from slugswarm.support.errors import InputError
from slugswarm.worlds.gazebo.layout import Layout
from slugswarm.worlds.gazebo.shapes import Shapes, shapes_of
from slugswarm.worlds.meshes.files import files_beside, read_mesh
from slugswarm.worlds.meshes.mesh import Mesh, joined, read_as
from slugswarm.worlds.solids import BOX_COLUMNS, BOX_FACES, Kind, Solids, box_corners
from slugswarm.worlds.spatial.names import GAZEBO_SUFFIXES

WIDTHS_M, HEIGHTS_M = (1.0, 300.0), (0.3, 60.0)  # of what is taken for a building
MAX_SURFACE_M2 = 300_000
APRON_M = 2.0  # of the ground outside the walls is kept
FAR_M = 2000.0  # from the origin; beyond it, single precision is coarser than 0.2 mm

_TO_Z_UP = {
    "x": np.array([(0, -1, 0), (0, 0, -1), (1, 0, 0)]),
    "y": np.array([(1, 0, 0), (0, 0, -1), (0, 1, 0)]),
    "z": np.eye(3),
}
_UNITS = {1: "metres", 0.001: "millimetres", 0.01: "centimetres", 0.0254: "inches", 0.3048: "feet"}
_LIKELY_HEIGHT_M = 3.5
_SLIVER_M = 0.02  # the least width that a triangle is counted at


@dataclass(frozen=True)
class Source:
    """A world's file. Two are equal if they, and all the files that they need, hold the same."""

    path: Path
    digest: bytes
    further: tuple[Path, ...] = field(compare=False)
    layout: Layout | None = field(compare=False)  # of a Gazebo file

    @classmethod
    def at(cls, path: Path) -> "Source":
        layout = Layout(path) if path.suffix.lower() in GAZEBO_SUFFIXES else None
        named = layout.files if layout else []
        further = (*named, *(file for mesh in (path, *named) for file in files_beside(mesh)))
        digest = hashlib.sha256()
        for file in (path, *further):
            with read_as(file, "a file that can be read"), file.open("rb") as stream:
                digest.update(hashlib.file_digest(stream, "sha256").digest())
        return cls(path, digest.digest(), further, layout)


def _slopes(mesh: Mesh) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Mark the triangles that are steep, and those of them that are more than a slab's edge."""
    a, b, c = (mesh.vertices[mesh.faces[:, corner]] for corner in range(3))
    normals = np.cross(b - a, c - a)
    steep = normals[:, 2] ** 2 < normals[:, 0] ** 2 + normals[:, 1] ** 2
    spans = np.maximum(np.maximum(a, b), c) - np.minimum(np.minimum(a, b), c)
    return steep, steep & (spans[:, 2] > 0.01 * spans.max(axis=1))


def _surfaces(boxes: NDArray[np.float64]) -> Mesh:
    faces = BOX_FACES + 8 * np.arange(len(boxes))[:, None, None]
    return Mesh(box_corners(boxes).reshape(-1, 3), faces.reshape(-1, 3))


def _standing_bounds(path: Path, mesh: Mesh) -> NDArray[np.float64]:
    """Return the (2, 3) bounds of all that stands up, which leaves out a wide plain."""
    used = np.zeros(len(mesh.vertices), bool)
    used[mesh.faces[_slopes(mesh)[1]]] = True
    if not used.any():
        raise InputError(f"{path}: has no walls, as nothing in it that is solid stands up")
    return np.array([mesh.vertices[used].min(axis=0), mesh.vertices[used].max(axis=0)])


def _is_likely(size_m: NDArray[np.float64]) -> bool:
    wide = WIDTHS_M[0] <= size_m[:2].max() <= WIDTHS_M[1]
    return bool(wide and HEIGHTS_M[0] <= size_m[2] <= HEIGHTS_M[1])


def _check_size(path: Path, size_m: NDArray[np.float64], unit_m: float) -> None:
    if _is_likely(size_m):
        return
    # Feet come last, as ten storeys in feet are as high as one in inches.
    scales = [
        s for s in (*_UNITS, 10, 100, 1000) if s != 0.3048 and _is_likely(size_m * s / unit_m)
    ]
    scales = scales or [s for s in _UNITS if _is_likely(size_m * s / unit_m)]
    advice = "give --scale in metres per unit of the file, or cut out what lies far away"
    if scales:
        scale = min(scales, key=lambda s: abs(np.log(size_m[2] * s / unit_m / _LIKELY_HEIGHT_M)))
        advice = f"if it is in {_UNITS[scale]}, " if scale in _UNITS else ""
        advice += f"give --scale {scale:g}"
    raise InputError(
        "{}: at {:,.4g} x {:,.4g} m and {:,.4g} m high".format(path, *size_m)
        + f" it is no building that can be flown; {advice}"
    )


def _check_surface(path: Path, solids: Solids) -> None:
    """Refuse sheets piled on each other: measuring takes time by area, and by slivers' length."""
    a, b, c = solids.triangles()[0].transpose(1, 0, 2)
    area_m2 = float(np.linalg.norm(np.cross(b - a, c - a), axis=1).sum(dtype=float)) / 2
    area_m2 += _SLIVER_M * float(np.linalg.norm([b - a, c - a], axis=2).sum(dtype=float))
    if area_m2 > MAX_SURFACE_M2:
        raise InputError(
            f"{path}: about {area_m2:,.0f} square metres of surface is beyond the limit of "
            f"{MAX_SURFACE_M2:,}; check --scale, or cut a part out of it"
        )


def _cut(mesh: Mesh, axis: int, limit: float, way: int) -> Mesh:
    """Return what does not lie beyond a plane across an axis."""
    beyond = (way * (mesh.vertices[:, axis] - limit) > 0)[mesh.faces]
    count, parts = beyond.sum(axis=1), []
    for outside in (1, 2):
        # The corner that is alone on its side comes first.
        alone = (beyond[count == outside] == (outside == 1)).argmax(axis=1)
        order = (alone[:, None] + np.arange(3)) % 3
        a, b, c = mesh.vertices[np.take_along_axis(mesh.faces[count == outside], order, 1).T]
        ab, ac = (a + (p - a) * ((limit - a[:, axis]) / (p - a)[:, axis])[:, None] for p in (b, c))
        corners = np.stack([ab, b, c, ab, c, ac] if outside == 1 else [a, ab, ac], 1).reshape(-1, 3)
        parts.append(Mesh(corners, np.arange(len(corners)).reshape(-1, 3)))
    used, faces = np.unique(mesh.faces[count == 0], return_inverse=True)
    return joined([Mesh(mesh.vertices[used], faces.reshape(-1, 3)), *parts])


def _within(
    mesh: Mesh, boxes: NDArray[np.float64], bounds_m: NDArray[np.float64]
) -> tuple[Mesh, NDArray[np.float64], bool]:
    """Cut away what lies outside some bounds, and say whether anything did."""
    corners = box_corners(boxes)
    jutting = ((corners < bounds_m[0]) | (corners > bounds_m[1])).any(axis=(1, 2))
    whole = mesh = joined([mesh, _surfaces(boxes[jutting])])
    for way, limits in zip((-1, 1), bounds_m, strict=True):
        for axis, limit in enumerate(limits):
            if (way * (mesh.vertices[:, axis] - limit) > 0).any():
                mesh = _cut(mesh, axis, limit, way)
    return mesh, boxes[~jutting], mesh is not whole


def _lies_on_its_side(mesh: Mesh) -> bool:
    """Say whether it is taller than it is deep, and faces north and south more than up and down."""
    _, deep_m, high_m = np.ptp(mesh.vertices, axis=0)
    if deep_m >= high_m:
        return False
    a, b, c = (mesh.vertices[mesh.faces[:, corner]] for corner in range(3))
    _, northwards, upwards = np.abs(np.cross(b - a, c - a)).sum(axis=0)
    return bool(northwards > (1.0 if deep_m < 0.5 * high_m else 1.6) * upwards)


def _in_metres(source: Source, scale_m: float, up: str) -> tuple[Shapes, float]:
    """Return a file's shapes with z up, and the metres in one of its units."""
    if source.layout:
        if up not in ("auto", "z"):
            raise InputError(f"{source.path}: in Gazebo z is always up; leave out --up")
        with read_as(source.path, "a Gazebo world or model"):
            mesh, boxes, plane_m, notes = shapes_of(source.layout)
        unit_m = scale_m or 1.0
        boxes[:, :6] *= unit_m
        mesh = Mesh(mesh.vertices * unit_m, mesh.faces)
        return Shapes(mesh, boxes, plane_m and plane_m * unit_m, notes), unit_m
    mesh = read_mesh(source.path)
    unit_m, axis = scale_m or mesh.unit_m or 1.0, (mesh.up or "z") if up == "auto" else up
    notes = [f"Read with {axis} up, at {unit_m:g} m to a unit of the file."]
    if mesh.strays:
        notes.append(f"Left out, as they lie far from all the rest: {mesh.strays:,} triangle(s).")
    mesh = Mesh(mesh.vertices @ (unit_m * _TO_Z_UP[axis].T), mesh.faces)
    if up == "auto" and _lies_on_its_side(mesh):
        other = "z" if axis == "y" else "y"
        notes.append(
            f"Doubtful: it is taller than it is deep; if it lies on its side, give --up {other}."
        )
    return Shapes(mesh, np.zeros((0, BOX_COLUMNS)), None, notes), unit_m


def solids_of(
    source: Source, scale_m: float, up: str
) -> tuple[Solids, NDArray[np.float64], list[str]]:
    """Return a file's solids, how far they were moved from its own frame, and notes."""
    (mesh, boxes, plane_m, notes), unit_m = _in_metres(source, scale_m, up)
    bounds_m = _standing_bounds(source.path, joined([mesh, _surfaces(boxes)]))
    _check_size(source.path, bounds_m[1] - bounds_m[0], unit_m)
    mesh, boxes, was_cut = _within(mesh, boxes, bounds_m + np.array([[-APRON_M], [APRON_M]]))
    if was_cut:
        notes.append(f"Ground or roof that lies over {APRON_M:g} m outside all walls is left out.")
    shift_m = -np.round(bounds_m[0], -2) * (np.abs(bounds_m).max(axis=0) > FAR_M) + 0.0
    if shift_m.any():
        notes.append(
            "It lies far from its origin, so it is moved by ({:.0f}, {:.0f}, {:.0f}) m. --door is "
            "in the file's frame, and all that is reported is in the moved one.".format(*shift_m)
        )
    boxes[:, :3] += shift_m
    kinds = np.where(_slopes(mesh)[0], Kind.WALL, Kind.FLOOR)
    solids = Solids(boxes).with_triangles(mesh.vertices + shift_m, mesh.faces, kinds)
    _check_surface(source.path, solids)
    floor_m = solids.bounds_m[0, 2] if plane_m is None else plane_m + shift_m[2]
    if floor_m > solids.bounds_m[1, 2] - HEIGHTS_M[0]:
        raise InputError(f"{source.path}: all of it lies under its ground plane")
    return (
        Solids(boxes, solids.vertices, solids.faces, solids.kinds, float(floor_m)),
        shift_m,
        notes,
    )
