"""Where the models and meshes that a world names are found. Nothing is looked for on a network.

`model://` is looked for, in any letter case, in this order:

1. the world's folder and the one above it, and `models` in each;
2. the folders in the environment's PATH_VARIABLES, below;
3. the folder two above the world, its `models`, and `~/.gazebo/models`.

A Fuel address is looked for by its model's name in the same folders, and in `~/.gz/fuel` and
`~/.ignition/fuel`. `ground_plane` and `sun` need no files.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from slugswarm.worlds.meshes.lookup import found_under

PATH_VARIABLES = (
    *("GAZEBO_MODEL_PATH", "GAZEBO_RESOURCE_PATH", "GZ_SIM_RESOURCE_PATH"),
    *("IGN_GAZEBO_RESOURCE_PATH", "GZ_FILE_PATH", "SDF_PATH"),
)
_FUEL_CACHES = ("~/.gz/fuel", "~/.ignition/fuel")
_FOLDERS_UP = 3  # the world's own, and two above it


def model_folders(world: Path) -> list[Path]:
    """Return the folders in which `model://` is looked for, in order."""
    near = Path(os.path.abspath(world)).parents[:_FOLDERS_UP]
    named = (part for name in PATH_VARIABLES for part in os.getenv(name, "").split(os.pathsep))
    return [
        *(folder / inner for folder in near[:2] for inner in ("", "models")),
        *(Path(os.path.expanduser(part)) for part in named if part),
        *(folder / inner for folder in near[2:] for inner in ("", "models")),
        Path(os.path.expanduser("~/.gazebo/models")),
    ]


def _fuel_places(address: str, folders: list[Path]) -> Iterator[tuple[Path, str]]:
    """Yield where HOST/1.0/OWNER/models/NAME[/VERSION/files/PATH] lies once it is downloaded."""
    site, _, model = address.partition("/models/")
    name, inner = model.partition("/")[0], model.partition("/files/")[2]
    yield from ((folder, f"{name}/{inner}") for folder in folders)
    cached = f"{site.partition('/')[0]}/{site.rpartition('/')[2]}/models/{name}"
    for cache in _FUEL_CACHES:
        if (folder := found_under(Path(os.path.expanduser(cache)), cached)) and folder.is_dir():
            versions = [int(entry) for entry in os.listdir(folder) if entry.isdecimal()]
            yield folder, f"{max(versions, default=0)}/{inner}"


def _places(uri: str, named_in: Path, folders: list[Path]) -> Iterator[tuple[Path, str]]:
    scheme, _, name = uri.rpartition("://")
    if scheme.lower() in ("http", "https"):
        if "/models/" in name:
            yield from _fuel_places(name, folders)
        return
    if scheme.lower() in ("", "file"):
        yield named_in.parent, name
    yield from ((folder, name.lstrip("/")) for folder in folders)
    # A model's folder may have been renamed, and still name its own files the old way.
    if scheme and (inner := name.partition("/")[2]):
        yield named_in.parent, inner


def find(uri: str, named_in: Path, folders: list[Path]) -> Iterator[Path]:
    """Yield the files and folders that a URI may mean, the likeliest first."""
    for spelling in dict.fromkeys((uri, unquote(uri))):
        for folder, name in _places(spelling, named_in, folders):
            if name and (place := found_under(folder, name)):
                yield Path(os.path.realpath(place.parent)) / place.name
