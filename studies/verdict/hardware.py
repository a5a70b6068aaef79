"""The hardware file: an airframe, a camera, an LED, and how far each figure may be off."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from random import Random
from typing import Any

from slugswarm.envs.physics.airframe import (
    Airframe,
    airframe_from,
    built_in_airframes,
    load_airframe,
)
from slugswarm.envs.settings.config import FIELDS, check_format_version, checked, dotted, suggest
from slugswarm.envs.settings.ideal import SECOND_RELEASE, on_parts_of
from slugswarm.studies.verdict.estimates import Range
from slugswarm.support.errors import InputError
from slugswarm.support.paths import expanded
from slugswarm.support.textfile import read_toml

FORMAT_VERSION = 3
MAX_SPREAD = 0.5

#: How far each figure may be off either way, as a share. They are our judgement: wide for inertia,
#: lag and drag, on which published values disagree.
SPREADS = {
    "mass_kg": 0.03,
    "max_thrust_n": 0.05,
    "inertia_kg_m2": 0.25,
    "motor_lag_s": 0.3,
    "drag_n_s_per_m": 0.15,
    "motor_power_w": 0.1,
    "idle_amps": 0.12,
    "battery_mah": 0.05,
    "battery_ohm": 0.2,
    "led_brightness": 0.2,
}

#: The files in examples/hardware say the same, with comments.
BUILT_IN: dict[str, dict[str, Any]] = {
    "default": {"airframe": "brushless-fisheye", "camera": {}},
    "crazyflie-2.1": {
        "airframe": "crazyflie-2.1",
        "camera": {"field_of_view": 87, "colour": False, "pixels": 320, "upward": False}
        | {"pixel_size": 3.6, "binning": 1, "shortest_exposure": 1.25e-4},
        "sensors": {"ranger": "single-zone", "flow": "pmw3901", "flow_lamp": 0},
    },
}

_ASSUMED_SENSORS = "No [sensors] are given, so this assumes our design's rangers and flow sensor."
_OLD_FORMAT = (
    "The file is of format {version}, so the parts that it leaves out are those of release 0.2.0. "
    "With format_version = 3 they are today's."
)
_TABLES = ("airframe", "camera", "led", "sensors", "spread", "ranges")
#: The first three make the plan, and the last is `world.lux` by another name.
_NOT_DRAWN = ("world.scale", "world.cell_size", "world.wall_jitter", "world.ambient")
_SPELLINGS = {"color": "colour", "fov": "field_of_view", "spreads": "spread"}


@dataclass(frozen=True)
class Hardware:
    name: str
    airframe: Airframe
    settings: dict[str, Any]  # of the camera, the LED and the other sensors, by dotted key
    upward_camera: bool  # a second one, for use once landed
    spread: dict[str, float]
    notes: tuple[str, ...] = ()
    ranges: dict[str, Range] = field(default_factory=dict, kw_only=True)  # the file's own

    @property
    def base_settings(self) -> dict[str, Any]:
        """The layer of settings that a verdict starts from."""
        return {"fidelity": "camera"} | self.settings

    def draw_factors(self, rng: Random) -> dict[str, float]:
        """Return what to multiply each figure by for one mission."""
        return {key: round(1 + rng.uniform(-off, off), 4) for key, off in self.spread.items()}

    def airframe_with(self, factors: Mapping[str, float]) -> Airframe:
        scaled: dict[str, Any] = {}
        for key, value in asdict(self.airframe).items():
            if isinstance(value, tuple):
                scaled[key] = tuple(part * factors.get(key, 1.0) for part in value)
            else:
                scaled[key] = value * factors.get(key, 1.0)
        return replace(self.airframe, **scaled)


def _tidy(table: Any, place: str, known: Collection[str] = ()) -> dict[str, Any]:
    """Return a table with its keys as we spell them."""
    if not isinstance(table, Mapping):
        raise InputError(f"{place} must be a table, not {table!r}")
    tidy = {}
    for typed, value in table.items():
        key = typed.strip().lower().replace("-", "_")
        key = _SPELLINGS.get(key, key)
        if key in tidy:
            raise InputError(f"{key} is given twice in {place}")
        if known and key not in known:
            hint = suggest(key, known) or f"; choose from {', '.join(known)}"
            raise InputError(f"unknown key {typed!r} in {place}{hint}")
        tidy[key] = value
    return tidy


def _named_airframe(name: Any, folder: Path) -> Airframe:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"an airframe is a built-in name, a file or a table, not {name!r}")
    name = name.strip()
    is_ours = name.lower() in built_in_airframes()
    return load_airframe(name if is_ours else folder / expanded(name))


def _airframe(given: Any, folder: Path) -> Airframe:
    if not isinstance(given, Mapping):
        return _named_airframe(given, folder)
    keys = _tidy(given, "[airframe]")
    base = asdict(_named_airframe(keys.pop("base"), folder)) if "base" in keys else {}
    return airframe_from(base | keys)


def _settings(table: str, given: Any, extra: tuple[str, ...] = ()) -> dict[str, Any]:
    known = [key.partition(".")[2] for key in FIELDS if key.startswith(f"{table}.")]
    tidy = _tidy(given, f"[{table}]", (*known, *extra))
    return {
        f"{table}.{key}": value if key in extra else checked(f"{table}.{key}", value)
        for key, value in tidy.items()
    }


def _spread(given: Any) -> dict[str, float]:
    spread = SPREADS | _tidy(given, "[spread]", SPREADS)
    for key, share in spread.items():
        if type(share) not in (int, float) or not 0 <= share <= MAX_SPREAD:
            raise InputError(f"spread.{key} must be a share from 0 to {MAX_SPREAD}, not {share!r}")
    return spread


def _ranges(given: Any) -> dict[str, Range]:
    """Read `"camera.blur" = [1.0, 1.2]`, or one number for a figure that is known."""
    if not isinstance(given, Mapping):
        raise InputError(f"[ranges] must be a table, not {given!r}")
    ranges = {}
    for key, value in dotted(given).items():
        if type(FIELDS[key].default) is not float or key in _NOT_DRAWN:
            raise InputError(f"{key} in [ranges] is not a figure that can be drawn")
        ends = value if isinstance(value, list) else [value, value]
        if len(ends) != 2 or (low := checked(key, ends[0])) > (high := checked(key, ends[1])):
            raise InputError(f"{key} in [ranges] must be a number or [LOW, HIGH], not {value!r}")
        ranges[key] = Range(low, high, "as the hardware file gives it")
    return ranges


def _hardware(name: str, tables: Mapping[str, Any], folder: Path) -> Hardware:
    tables = _tidy(tables, "the file", (*_TABLES, "name"))
    if "airframe" not in tables:
        raise InputError('it names no airframe; add a line such as airframe = "brushless"')
    camera = _settings("camera", tables.get("camera", {}), ("upward",))
    upward = camera.pop("camera.upward", True)
    if not isinstance(upward, bool):
        raise InputError(f"camera.upward must be true or false, not {upward!r}")
    assumed = "No camera is given, so this assumes our design's two colour fisheyes."
    notes = [assumed] * ("camera" not in tables)
    notes += [_ASSUMED_SENSORS] * ("sensors" not in tables and name != "default")
    return Hardware(
        name=" ".join(str(tables.get("name", name)).split()),
        airframe=_airframe(tables["airframe"], folder),
        settings=camera
        | _settings("led", tables.get("led", {}))
        | _settings("sensors", tables.get("sensors", {})),
        upward_camera=upward,
        spread=_spread(tables.get("spread", {})),
        notes=tuple(notes),
        ranges=_ranges(tables.get("ranges", {})),
    )


def _as_released(hardware: Hardware, version: int) -> Hardware:
    """Return the hardware that a file meant when it was written."""
    if version > 2:
        return hardware
    then = {key: value for key, value in SECOND_RELEASE.items() if key.startswith(_TABLES)}
    notes = (*hardware.notes, _OLD_FORMAT.format(version=version))
    return replace(hardware, settings=on_parts_of(then, hardware.settings), notes=notes)


def load_hardware(name: str | Path) -> Hardware:
    """Return built-in hardware, or that of a hardware file or a bare airframe."""
    key, path = str(name).strip().lower(), expanded(name)
    if key in BUILT_IN:
        return _hardware(key, BUILT_IN[key], Path())
    if key in built_in_airframes():
        return _hardware(key, {"airframe": key}, Path())
    if not (key and path.exists()):
        known = ", ".join(dict.fromkeys([*BUILT_IN, *built_in_airframes()]))
        raise InputError(f"hardware {str(name)!r} is neither a file nor one of {known}")
    tables = _tidy(read_toml(path), str(path))
    version = tables.pop("format_version", FORMAT_VERSION)
    check_format_version(path, version, FORMAT_VERSION)
    tables.pop("calibration", None)
    if tables and not tables.keys() & {*_TABLES, "name"}:
        tables, version = {"airframe": tables}, FORMAT_VERSION  # which says nothing of sensors
    try:
        return _as_released(_hardware(path.stem, tables, path.parent), version)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
