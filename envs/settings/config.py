"""Settings to and from dotted keys, TOML files and KEY=VALUE text."""

import difflib
import logging
import math
from collections.abc import Iterable, Mapping
from dataclasses import Field, fields, is_dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any

import tomli_w

from slugswarm.envs.settings.files import beside
from slugswarm.envs.settings.ideal import migrated
from slugswarm.envs.settings.schema import AMBIENT_LUX, Settings
from slugswarm.support.errors import InputError
from slugswarm.support.paths import expanded
from slugswarm.support.textfile import read_toml

FORMAT_VERSION = 3

_ALIASES = {"world": "world.name", "entry": "world.entries"}
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_log = logging.getLogger("slugswarm.settings")


def _declared() -> dict[str, Field[Any]]:
    found: dict[str, Field[Any]] = {}
    for outer in fields(Settings):
        if is_dataclass(outer.default):
            found |= {f"{outer.name}.{inner.name}": inner for inner in fields(outer.default)}
        else:
            found[outer.name] = outer
    return found


#: Every setting by its dotted key.
FIELDS = _declared()


def suggest(word: str, known: Iterable[str]) -> str:
    """Return "; did you mean ...?" if a known word is close, and otherwise nothing."""
    close = difflib.get_close_matches(word, list(known), n=1)
    return f"; did you mean {close[0]}?" if close else ""


def canonical_key(key: str) -> str:
    """Return a setting's dotted key however it was typed."""
    name = key.strip().lower().replace("-", "_")
    name = _ALIASES.get(name, name)
    if name not in FIELDS:
        in_a_table = [known for known in FIELDS if known.endswith(f".{name}")]
        hint = f"; did you mean {in_a_table[0]}?" if in_a_table else suggest(name, FIELDS)
        raise InputError(f"unknown setting {key!r}{hint}")
    return name


def _number(key: str, value: Any, declared: Field[Any]) -> float:
    whole = isinstance(declared.default, int)
    try:
        number = value if type(value) is int else float(value)
        if isinstance(value, bool) or not math.isfinite(number) or (whole and number % 1):
            raise ValueError
    except (TypeError, ValueError, OverflowError):
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{key} must be {kind}, not {value!r}") from None
    if whole and isinstance(value, str) and value.strip().isdecimal():
        number = int(value)  # a float would round a long seed
    low, high = declared.metadata["low"], declared.metadata["high"]
    if not low <= number <= high:
        raise InputError(f"{key} must be between {low:g} and {high:g}, not {value}")
    return int(number) if whole else float(number)


def _text_list(key: str, value: Any) -> tuple[str, ...]:
    items = value.split(";") if isinstance(value, str) else value
    if not isinstance(items, list | tuple):
        raise InputError(f'{key} must be a list such as ["1,1", "5,9"], not {value!r}')
    texts = (",".join(map(str, i)) if isinstance(i, list | tuple) else str(i) for i in items)
    return tuple(text.strip() for text in texts if text.strip())


def checked(key: str, value: Any) -> Any:
    """Return a value in its setting's type. Text is accepted for any type."""
    declared = FIELDS[key]
    if isinstance(declared.default, bool):
        if (truth := _TRUTH.get(str(value).strip().lower())) is None:
            raise InputError(f"{key} must be true or false, not {value!r}")
        return truth
    if isinstance(declared.default, int | float):
        return _number(key, value, declared)
    if isinstance(declared.default, tuple):
        return _text_list(key, value)
    if not isinstance(value, str | Path):
        raise InputError(f"{key} must be text, not {value!r}")
    text, choices = str(value).strip(), declared.metadata["choices"]
    if choices and text.lower() not in choices:
        raise InputError(f"{key} must be one of {', '.join(choices)}, not {value!r}")
    return text.lower() if choices else text


def dotted(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Flatten nested tables to canonical dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        if isinstance(value, Mapping):
            found = dotted(value, f"{prefix}{key}.")
        else:
            found = {canonical_key(f"{prefix}{key}"): value}
        if twice := found.keys() & flat.keys():
            raise InputError(f"{min(twice)} is given twice")
        flat |= found
    return flat


def _one_light(layer: dict[str, Any]) -> dict[str, Any]:
    """Keep the room light's two settings in step. Of a pair, the one that was changed counts."""
    if not layer.keys() & {"world.lux", "world.ambient"}:
        return layer
    lux = checked("world.lux", layer.get("world.lux", AMBIENT_LUX))
    ambient = checked("world.ambient", layer.get("world.ambient", 1.0))
    if lux == AMBIENT_LUX:
        lux = AMBIENT_LUX * ambient
    elif ambient == 1:
        ambient = lux / AMBIENT_LUX
    elif not math.isclose(lux, AMBIENT_LUX * ambient, abs_tol=1e-9):
        raise InputError(
            f"world.lux = {lux:g} and world.ambient = {ambient:g} are the same light, and "
            f"disagree: give one of them (an ambient of 1 is {AMBIENT_LUX:g} lux)"
        )
    return layer | {"world.lux": lux, "world.ambient": ambient}


def resolve(*layers: Mapping[str, Any], base: Settings | None = None) -> Settings:
    """Lay each mapping of settings over the defaults, later ones winning."""
    settings = base or Settings()
    for layer in layers:
        for key, raw in _one_light(dotted(layer)).items():
            table, _, name = key.rpartition(".")
            value = checked(key, raw)
            if table:
                name, value = table, replace(getattr(settings, table), **{name: value})
            settings = replace(settings, **{name: value})
    return settings


def flatten(settings: Settings) -> dict[str, Any]:
    """Return every setting by its dotted key."""
    return {key: reduce(getattr, key.split("."), settings) for key in FIELDS}


def parse_assignments(assignments: Iterable[str]) -> dict[str, str]:
    """Turn KEY=VALUE texts into a layer for `resolve`."""
    layer = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, not {assignment!r}")
        layer[canonical_key(key)] = value.strip().strip("\"'")
    return layer


def check_format_version(path: str | Path, version: Any, newest: int) -> None:
    """Refuse a file that a later release wrote."""
    if type(version) is not int or not 1 <= version <= newest:
        raise InputError(f"{path}: format_version {version!r} is not one this release reads")


def read_settings(path: str | Path) -> dict[str, Any]:
    """Return the checked layer that a TOML file holds."""
    tables = read_toml(path)
    check_format_version(
        path, version := tables.pop("format_version", FORMAT_VERSION), FORMAT_VERSION
    )
    try:
        folder = expanded(path).parent
        layer = {key: beside(key, checked(key, raw), folder) for key, raw in dotted(tables).items()}
        _one_light(layer)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not layer:
        _log.warning("warning: %s holds no settings, so it changes none of the defaults", path)
    return migrated(version, layer)


def to_toml(settings: Settings) -> str:
    """Return the text of a file that `read_settings` reads back to the same settings."""
    tables: dict[str, Any] = {"format_version": FORMAT_VERSION}
    for key, value in flatten(settings).items():
        table, _, name = key.rpartition(".")
        (tables.setdefault(table, {}) if table else tables)[name] = value
    return tomli_w.dumps(tables)
