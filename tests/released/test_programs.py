"""A program written against the first release keeps working."""

import json
import pickle
import runpy
import subprocess
import sys
from functools import reduce
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from unittest import mock

import pytest

import slugswarm
from slugswarm.envs.referee.mission import Event
from slugswarm.envs.settings.config import flatten
from slugswarm.moved import MOVED, MOVED_NAMES

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "v1" / "surface.json").read_text())
SURFACE = runpy.run_path(str(HERE / "surface.py"))
# Inner parts of models that have been replaced. None was documented; docs/running.md lists them.
REPLACED = {"Landmarks", "add_smoke", "blur", "sense"}
ADVICE = "a name that moves goes in the tables of api/moved.py"


def imported(path):
    if path.startswith("slugswarm.envs.learning") and not find_spec("pettingzoo"):
        pytest.skip("needs the learning extra")
    return import_module(path)


@pytest.mark.parametrize("path", RELEASED["modules"])
def test_every_module_imports_with_its_names(path):
    module, starred = imported(path), {}
    exec(f"from {path} import *", starred)
    names = [name for name in RELEASED["modules"][path].split() if name not in REPLACED]
    # A folder's new module must not hide a name of the file that the folder once was.
    lost = [name for name in names if isinstance(getattr(module, name, sys), ModuleType)]
    assert not lost, ADVICE
    assert set(names) <= starred.keys()


def breaks(old, new):
    """Return the arguments by which a call that was right could now go wrong."""
    old, new = old.split(), new.split()
    in_order = [word.rstrip("=") for word in old if word[0] not in ":*"]
    shifted = [
        name
        for place, name in enumerate(in_order)
        if new[place : place + 1] not in ([name], [f"{name}="])
    ]
    bare = {word.lstrip(":") for word in new}
    gone = [word for word in old if not {word.lstrip(":"), f"{word.lstrip(':')}="} & bare]
    was_needed = {word.lstrip(":") for word in old}
    needed = [word for word in bare - was_needed if word[0] != "*" and word[-1] != "="]
    return shifted + gone + needed


@pytest.mark.parametrize(
    ("new", "works"),
    [
        ("a b= :c=", True),
        ("a= b= d= c=", True),
        ("b= a= :c=", False),
        ("a b :c=", False),
        ("a :b= :c=", False),
        ("a b=", False),
        ("a b= :c= :d", False),
    ],
)
def test_the_comparison_of_arguments(new, works):
    assert bool(breaks("a b= :c=", new)) != works


@pytest.mark.parametrize("module", sorted({key.split(":")[0] for key in RELEASED["documented"]}))
def test_documented_names_take_the_same_arguments(module):
    for key, old in RELEASED["documented"].items():
        path, name = key.split(":")
        if path == module:
            found = reduce(getattr, name.split("."), imported(path))
            assert old is None or not breaks(old, SURFACE["arguments"](found)), key


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_commands_take_the_same_flags(command):
    old, new = RELEASED["commands"][command], SURFACE["flags"](command)
    for flag, takes in old.items():
        assert new.get(flag) in (takes, takes.removesuffix(" required")), flag
    assert not [flag for flag in new.keys() - old.keys() if "required" in new[flag]]


def test_the_tables_lead_to_what_is_there():
    for home in MOVED.values():
        assert find_spec(f"slugswarm.{home}")
    for left, names in MOVED_NAMES.items():
        for name, home in names.items():
            assert getattr(imported(f"slugswarm.{left}"), name) is getattr(
                imported(f"slugswarm.{home}"), name
            )


def test_old_pickles_load(v1):
    settings, result, event, error = pickle.loads((v1 / "objects.pickle").read_bytes())
    assert flatten(settings)["world.name"] == "square:3"
    assert isinstance(result, slugswarm.Result)
    assert (result.as_dict()["outcome"], result.energy_total) == ("complete", 40.88)
    assert event == Event(1.0, "enter", 0, 0, 0)
    assert isinstance(error, slugswarm.InputError)


@pytest.mark.parametrize(
    ("old", "home", "name"),
    [
        ("envs.config", "envs.settings.config", "FORMAT_VERSION"),
        ("studies.footage", "studies.footage.clips", "MAX_SIDE_PX"),
        ("envs.viewer.outputs", "support.paths", "free_name"),
    ],
)
def test_a_name_set_by_its_old_path_is_set_where_it_is_used(old, home, name):
    home = import_module(f"slugswarm.{home}")
    before = getattr(home, name)
    with mock.patch(f"slugswarm.{old}.{name}", "patched"):
        assert getattr(home, name) == "patched"
    assert getattr(home, name) is before


FRESH = """
import pickle
import slugswarm.envs.viewer.stream as old
import slugswarm.viewer.record.stream as new
import slugswarm.envs.launch
from slugswarm.envs import settings
from slugswarm.studies import footage
from slugswarm.studies.footage import blink, decode_video

assert old is new and new.__spec__.name == "slugswarm.viewer.record.stream"
assert slugswarm.envs.config.resolve() == settings.Settings()  # launch used to import it
assert pickle.loads(pickle.dumps(footage)) is footage and "decode_video" in dir(footage)
assert blink.__name__ == "slugswarm.studies.footage.blink"
assert not hasattr(settings, "no_such_name")
"""


@pytest.mark.slow
@pytest.mark.parametrize("words", [("-c", FRESH), ("-m", "slugswarm.envs.config")], ids="cm")
def test_every_way_to_reach_an_old_path_in_a_fresh_python(words):
    done = subprocess.run([sys.executable, "-P", *words], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_settings_given_by_position_mean_what_they_did():
    from slugswarm.envs.settings.schema import WorldSettings

    world = WorldSettings("square:3", (), "", 0.0, 0.8, "heavy", 0.5, 2.0, 1.0, 3.0, 0.2, 0.1)
    assert (world.rubble, world.smoke, world.draught, world.drawn) == ("heavy", 0.5, 0.1, False)
