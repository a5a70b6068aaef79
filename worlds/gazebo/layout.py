"""What a Gazebo file places, and where: its includes followed, and its saved state applied.

- `<include>`, nested models, poses with `relative_to`, and frames are followed. A loop is an error.
- A saved `<state>` wins, with its poses, scales, insertions and deletions.
- A box, cylinder, sphere, capsule, ellipsoid, cone or polyline becomes that shape; round ones have
  24 sides.
- A mesh takes its `<scale>`. As in Gazebo, its unit counts and its up axis does not. A `<submesh>`
  needs COLLADA.
- The lowest level plane is the endless floor. Other planes have the size that they are drawn at.
- An actor, a model with no collision shape, and one over 50 m from all the rest are left out, and
  named in a note.
- Visuals, textures, lights and plugins are not read, and need not be there.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from slugswarm.support.errors import InputError
from slugswarm.worlds.gazebo.paths import find, model_folders
from slugswarm.worlds.gazebo.poses import Matrix, Scope, numbers, pose_of
from slugswarm.worlds.meshes.lookup import found_under
from slugswarm.worlds.meshes.markup import parse_xml
from slugswarm.worlds.meshes.mesh import check_parts, read_as, read_bytes

MAX_DEPTH = 32  # of models within models
_MAX_BYTES = 64 * 2**20
_NAMED = 5

#: The two models that come with Gazebo, and that nearly every world includes.
_STANDARD = {
    "sun": b"<sdf/>",
    "ground_plane": b"<sdf><model name='ground_plane'><link><collision><geometry><plane/>"
    b"</geometry></collision></link></model></sdf>",
}


@dataclass(frozen=True, eq=False)
class Collision:
    """One collision shape, where it stands in the world."""

    model: str  # the outermost that holds it
    path: Path  # of the file that describes it
    shape: Element  # such as <box> or <mesh>
    pose: Matrix
    stretch: NDArray[np.float64]  # along the shape's own axes
    mesh: Path | None


def some(names: list[str]) -> str:
    """List the first few of some names."""
    names = [" ".join(name.split())[:100] for name in dict.fromkeys(names)]
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more


class Layout:
    """A world or model file, read as far as the names of its meshes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.documents: dict[Path, Element] = {}
        self.links: dict[Element, Path] = {}  # each <uri> that matters, and the file that it means
        self.bodiless: list[str] = []  # models and actors that have no collision shape
        self.collisions: list[Collision] = []
        self._folders = model_folders(path)
        self._missing: list[str] = []
        self._parts = 0
        with read_as(path, "a Gazebo world or model"):
            self._read_world()
        if self._missing:
            raise InputError(
                f"{path}: cannot find {some(self._missing)}; put the models in a folder `models` "
                "beside the world, or on GAZEBO_MODEL_PATH or GZ_SIM_RESOURCE_PATH"
            )

    @property
    def files(self) -> list[Path]:
        """The models and meshes that the file needs."""
        return list(dict.fromkeys(self.links.values()))

    def _document(self, path: Path) -> Element:
        if path not in self.documents:
            root = self.documents[path] = parse_xml(path, read_bytes(path, _MAX_BYTES))
            if root.tag not in ("sdf", "gazebo", "world", "model"):
                raise InputError(f"{path}: not Gazebo's SDF, as it opens with <{root.tag[:40]}>")
            if any(element.tag.startswith("xacro:") for element in root.iter()):
                raise InputError(f"{path}: holds macros; expand them with `xacro` first")
        return self.documents[path]

    def _read_world(self) -> None:
        root = self._document(self.path)
        world = Element("world")
        world.extend([root] if root.tag == "model" else next(root.iter("world"), root))
        if world.find("population") is not None:
            raise InputError(
                f"{self.path}: a <population> is placed only as Gazebo runs; save the world there"
            )
        world.extend(world.findall("state/insertions/model"))
        deleted = {(name.text or "").strip() for name in world.findall("state/deletions/name")}
        states = {state.get("name"): state for state in world.findall("state/model")}
        scope = self._scope(self.path, world, (self.path.resolve(),))
        self.bodiless += [actor.get("name", "an actor") for actor in world.findall("actor")]
        for placer, inner in scope.inner.items():
            if (name := scope.name_of(placer)) not in deleted:
                found = list(self._collisions(name, inner, scope.place(placer), states.get(name)))
                self.collisions += found
                self.bodiless += [] if found else [name]

    def _scope(self, path: Path, element: Element, within: tuple[Path, ...]) -> Scope:
        """Follow the models inside an element. `within` has a file for each model round it."""
        if len(within) > MAX_DEPTH:
            raise InputError(f"{path}: models are nested deeper than the limit of {MAX_DEPTH}")
        self._parts += 1 + len(element.findall("link/collision"))
        check_parts(self.path, self._parts)
        scope = Scope(path, element)
        for child in element:
            if child.tag == "model":
                scope.add(child, self._scope(path, child, (*within, within[-1])))
            elif child.tag == "include" and (included := self._included(path, child, within)):
                scope.add(child, included)
        return scope

    def _included(self, path: Path, include: Element, within: tuple[Path, ...]) -> Scope | None:
        uri = (include.findtext("uri") or "").strip()
        name = uri.rstrip("/").rpartition("/")[2].lower().replace("%20", "_").replace(" ", "_")
        if file := self._file(path, include, is_model=True):
            if file.resolve() in within:
                raise InputError(f"{path}: includes loop, as {uri[:100]} includes itself")
            root = self._document(file)
        elif name in _STANDARD:
            file, root = path, parse_xml(path, _STANDARD[name])
        else:
            self._missing.append(uri or "an <include> with no <uri>")
            return None
        if (model := next(root.iter("model"), None)) is None:
            if root.find(".//include") is not None:
                raise InputError(f"{file}: is included, but holds no <model>")
            self.bodiless += [actor.get("name", name) for actor in root.iter("actor")]
            return None
        return self._scope(file, model, (*within, file.resolve()))

    def _file(self, path: Path, parent: Element, is_model: bool = False) -> Path | None:
        """Return the file that an element's <uri> means."""
        if (uri := parent.find("uri")) is not None and uri not in self.links:
            for place in find((uri.text or "").strip(), path, self._folders):
                file = _model_file(place) if is_model and place.is_dir() else place
                if file and file.is_file():
                    self.links[uri] = file
                    break
        return None if uri is None else self.links.get(uri)

    def _collisions(
        self, model: str, scope: Scope, pose: Matrix, state: Element | None
    ) -> Iterator[Collision]:
        """Yield a model's shapes. A saved state gives poses in the world's frame, which win."""
        state = Element("model") if state is None else state
        saved = {(child.tag, child.get("name")): child for child in state}
        pose = pose if state.find("pose") is None else pose_of(self.path, state)
        stretch = numbers(self.path, state, "scale", 1, 1, 1)
        for link in scope.element.findall("link"):
            place, moved = scope.place(link), saved.get(("link", link.get("name")))
            is_saved = moved is not None and moved.find("pose") is not None
            link_pose = (
                pose_of(self.path, moved) if is_saved and moved is not None else pose @ place
            )
            for collision in link.findall("collision"):
                offset = np.linalg.solve(place, scope.place(collision, place))
                offset[:3, 3] *= stretch
                for shape in collision.findall("geometry/*"):
                    mesh = self._file(scope.path, shape) if shape.tag == "mesh" else None
                    if shape.tag == "mesh" and not mesh:
                        self._missing.append(shape.findtext("uri") or f"the mesh of {model}")
                    elif shape.tag != "empty":
                        yield Collision(model, scope.path, shape, link_pose @ offset, stretch, mesh)
        for placer, inner in scope.inner.items():
            name = scope.name_of(placer)
            inner_state = saved.get(("model", name), _flattened(state, name))
            yield from self._collisions(model, inner, pose @ scope.place(placer), inner_state)


def _flattened(state: Element, model: str) -> Element:
    """Return an included model's state from its parent's, where links are named MODEL::LINK."""
    own = Element("model")
    for link in state.findall("link"):
        first, _, rest = link.get("name", "").partition("::")
        if first == model:
            own.append(renamed := Element("link", name=rest))
            renamed.extend(link)
    return own


def _model_file(folder: Path) -> Path | None:
    """Return the newest description that a model's folder holds."""
    names = ["model.sdf"]
    if config := found_under(folder, "model.config"):
        try:
            entries = parse_xml(config, read_bytes(config, _MAX_BYTES)).findall("sdf")
        except InputError:
            if not found_under(folder, names[0]):
                raise
            entries = []  # only its authors and its blurb are lost
        entries.sort(key=lambda e: [part.zfill(4) for part in e.get("version", "").split(".")])
        names += [(entry.text or "").strip() for entry in entries]
    files = (found_under(folder, name) for name in reversed(names) if name)
    return next((file for file in files if file), None)
