"""The flags that choose a run's settings, shared by the commands that take them."""

import argparse
import re
from collections.abc import Mapping
from typing import Any

from slugswarm.envs.settings.config import parse_assignments, read_settings, resolve
from slugswarm.envs.settings.schema import Settings

#: The setting behind each flag, by the flag's name in argparse.
_KEYS = {
    "world": "world.name",
    "entry": "world.entries",
    "crop": "world.crop",
    "scale": "world.scale",
    "ink": "world.ink",
    "up": "world.up",
    "door": "world.doors",
    "algorithm": "algorithm",
    "fidelity": "fidelity",
    "entry_interval": "entry_interval",
    "seed": "seed",
    "recover": "recover",
}


def add_map_options(parser: argparse.ArgumentParser) -> None:
    """Add --entry, --crop, --scale, --ink, --up and --door."""
    # Before Python 3.13, argparse takes the -8,1 of `--door -8,1` for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument
    add("--entry", action="append", metavar="ROW,COL", help="a door's cell; repeat for several")
    add("--crop", metavar="ROW,COL,HEIGHT,WIDTH", help="take this part of a large map")
    add(
        "--scale", metavar="METRES", help="metres per pixel of a plain image, or per unit of a mesh"
    )
    add("--up", metavar="y|z", help="a mesh's up axis (default: what its file says, or z)")
    add(
        "--door",
        action="append",
        metavar="X,Y[,Z]",
        help="a door in a mesh, in metres with z up; Z picks the storey; repeat for several",
    )
    add(
        "--ink",
        metavar="auto|all|map|plan",
        help="what is wall in a floor-plan image: the ink that is judged to be (default), or all; "
        "`map` says that the image is a robot's SLAM map, and `plan` that it is a drawing",
    )


def add_setting_options(parser: argparse.ArgumentParser) -> None:
    """Add --config and --set."""
    add = parser.add_argument
    add("--config", action="append", metavar="FILE.toml", help="a file of settings")
    add("--set", action="append", metavar="KEY=VALUE", help="any setting; repeat for several")


def add_run_options(parser: argparse.ArgumentParser) -> None:
    """Add every flag that says what to fly."""
    add = parser.add_argument
    add(
        "--world",
        help="complex1, complex2 (default), complex3, linear:N, square:N, sawtooth:N, "
        "collapsed:CELLS:SEED, ruin, two-storeys, or a map, mesh or Gazebo file",
    )
    add_map_options(parser)
    add(
        "--algorithm",
        help="slug (default), slug-basic, slug-guarded, dllg, dlug, dltt or FILE.py:CLASS; "
        "on the grid also dflf and bflf",
    )
    add(
        "--fidelity",
        help="camera (default: physics, and LEDs read from images), flight (physics, and "
        "readings drawn from an error model) or grid (the paper's ideal model)",
    )
    add("--entry-interval", metavar="STEPS", help="the paper's delta T (default 2)")
    add("--seed", metavar="N", help="one seed gives one result (default 1)")
    add(
        "--recover",
        action="store_const",
        const=True,
        help="after termination, fly the spare drones back out",
    )
    add_setting_options(parser)


def _port(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        advice = "a folder goes before --web"
        raise argparse.ArgumentTypeError(f"{text!r} is not a port number; {advice}") from None


def add_viewing_options(parser: argparse.ArgumentParser) -> None:
    """Add --gui, --web, --html, --video and --speed."""
    add = parser.add_argument
    add("--gui", action="store_true", help="watch in a PyBullet window")
    add(
        "--web",
        nargs="?",
        type=_port,
        const=True,
        default=False,
        metavar="PORT",
        help="watch in a browser, served on 127.0.0.1 (default port 8080; 0 for any) until Ctrl-C",
    )
    add("--html", metavar="FILE.html", help="write the run as one page that needs no server")
    add("--video", metavar="FILE.mp4", help="record a video; needs no display")
    add(
        "--speed",
        type=float,
        metavar="TIMES",
        help="multiple of real time at which the run is shown (default: to suit the run)",
    )


def settings_from(args: argparse.Namespace, defaults: Mapping[str, Any] | None = None) -> Settings:
    """Lay --config over `defaults`, the named flags over that, and --set over all."""
    given = {name: value for name, value in vars(args).items() if value is not None}
    files = [read_settings(path) for path in given.get("config", ())]
    flags = {key: given[name] for name, key in _KEYS.items() if name in given}
    return resolve(defaults or {}, *files, flags, parse_assignments(given.get("set", ())))
