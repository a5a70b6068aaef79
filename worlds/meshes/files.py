"""The reader for each kind of mesh file.

A concave face, such as a wall with a doorway cut out of it, keeps its shape. A file that cannot be
read whole is refused: glTF with Draco or meshopt compression, GPU instancing, fans or sparse
vertices; COLLADA polygons with holes; and point clouds. So are nodes that loop, XML entities, and
glTF buffers outside the file's folder. Triangles are counted before they are built.
"""

import struct
from io import BytesIO
from pathlib import Path

import numpy as np

from slugswarm.support.errors import InputError
from slugswarm.worlds.meshes.collada import read_collada
from slugswarm.worlds.meshes.gltf import buffer_files, read_gltf
from slugswarm.worlds.meshes.mesh import (
    Mesh,
    check_triangles,
    checked_mesh,
    joined,
    library,
    plain,
    read_as,
    read_bytes,
    without_strays,
)
from slugswarm.worlds.meshes.obj import read_obj
from slugswarm.worlds.meshes.ply import read_ply

_STL_HEADER, _STL_TRIANGLE = 84, 50  # bytes


def _read_stl(path: Path, raw: bytes) -> Mesh:
    stl = library(path, "trimesh").exchange.stl
    count = struct.unpack_from("<I", raw, _STL_HEADER - 4)[0] if len(raw) >= _STL_HEADER else 0
    size = _STL_HEADER + _STL_TRIANGLE * count
    if size != len(raw) and b"endfacet" in (text := plain(raw).lower()):
        check_triangles(path, count := text.count(b"endfacet"))
        loaded = stl.load_stl_ascii(BytesIO(text.decode("ascii", "ignore").encode()))
    else:
        if size > len(raw):
            raise InputError(f"{path}: cut short, or not STL")
        check_triangles(path, count)
        loaded = stl.load_stl_binary(BytesIO(raw[:size]))
    shapes = loaded["geometry"].values() if "geometry" in loaded else [loaded]
    mesh = joined(checked_mesh(path, shape["vertices"], shape["faces"]) for shape in shapes)
    if len(mesh.faces) != count:
        raise InputError(f"{path}: cut short, or not STL")
    return mesh


_READERS = {
    ".glb": ("glTF", read_gltf),
    ".gltf": ("glTF", read_gltf),
    ".obj": ("OBJ", read_obj),
    ".stl": ("STL", _read_stl),
    ".ply": ("PLY", read_ply),
    ".dae": ("COLLADA", read_collada),
}


def read_mesh(path: Path, part: str = "") -> Mesh:
    """Return a file's triangles, or raise InputError. Only COLLADA has a `part` by name."""
    if (suffix := path.suffix.lower()) not in _READERS:
        raise InputError(f"{path}: not a mesh that is read; these are {', '.join(_READERS)}")
    if part and suffix != ".dae":
        raise InputError(f"{path}: the submesh {part!r} can be taken only from a .dae file")
    form, reader = _READERS[suffix]
    with read_as(path, form):
        raw = read_bytes(path)
        mesh = read_collada(path, raw, part) if part else reader(path, raw)
    if not len(mesh.faces):
        raise InputError(f"{path}: holds no triangles" + (f" named {part!r}" if part else ""))
    if not (np.abs(mesh.vertices) < 1e30).all():
        raise InputError(f"{path}: a vertex is not a finite number")
    return without_strays(path, mesh)


def files_beside(path: Path) -> list[Path]:
    """Return the further files that hold a mesh's geometry, all in its folder or below."""
    if path.suffix.lower() not in (".gltf", ".glb"):
        return []
    with read_as(path, "glTF"):
        return list(buffer_files(path, read_bytes(path)).values())
