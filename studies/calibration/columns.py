"""Which of a file's columns holds which quantity, and in what unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slugswarm.envs.physics.airframe import GRAVITY
from slugswarm.envs.settings.config import check_format_version, suggest
from slugswarm.studies.calibration.spellings import (
    DEGREE,
    FULL_PWM,
    NANOBENCH_ONLY,
    RPM_PER_ERPM,
    RPM_PER_RAD_S,
    SPELLINGS,
    Spelling,
)
from slugswarm.studies.calibration.table import Columns
from slugswarm.studies.calibration.timeline import usual_step
from slugswarm.support.errors import InputError
from slugswarm.support.textfile import read_toml

FORMAT_VERSION = 1

# The first unit of each is the default.
_UNITS = {
    "time_unit": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "length_unit": {"m": 1.0, "cm": 1e-2, "mm": 1e-3},
    "angle_unit": {"rad": 1.0, "deg": DEGREE},
    "rpm_unit": {"rpm": 1.0, "rad/s": RPM_PER_RAD_S, "hz": 60.0, "erpm": RPM_PER_ERPM},
    "acc_unit": {"g": 1.0, "m/s2": 1 / GRAVITY},
    "gyro_unit": {"rad/s": 1.0, "deg/s": DEGREE},
    "volts_unit": {"v": 1.0, "mv": 1e-3},
    "amps_unit": {"a": 1.0, "ma": 1e-3},
    "thrust_unit": {"g": GRAVITY / 1000, "kg": GRAVITY, "n": 1.0},
}
_SCALED_BY = {
    "time": "time_unit",
    "position": "length_unit",
    "velocity": "length_unit",
    "euler": "angle_unit",
    "volts": "volts_unit",
    "amps": "amps_unit",
    "thrust": "thrust_unit",
    "pwm": "full_pwm",
    "rpm": "rpm_unit",
    "acc_z": "acc_unit",
    "gyro": "gyro_unit",
}
_DEFAULT_SCALES = {key: next(iter(units.values())) for key, units in _UNITS.items()} | {
    "full_pwm": 1 / FULL_PWM
}
_DEFAULT_NAMES = {
    "flight": {quantity: " ".join(some[0].names) for quantity, some in SPELLINGS.items()},
    "stand": {  # crazyflie-system-id
        "thrust": "weight[g]",
        "pwm": "pwm",
        "volts": "vbat[V]",
        "rpm": "rpm1 rpm2 rpm3 rpm4",
        "amps": "i[A]",
        "watts": "p[W]",
    },
}
_OPTIONAL = {
    "flight": {"velocity", "volts", "pwm", "rpm", "acc_z", "gyro"},
    "stand": {"rpm", "watts"},
}
_SPARE = {"rpm", "acc_z", "gyro"}  # used only where a flight's header has them
_RIVALS = {"quaternion": "euler", "euler": "quaternion", "pwm": "rpm", "rpm": "pwm"}
_LONGEST_STEP_S = 0.5


def _share(names: Sequence[str], table: Columns) -> float:
    return sum(table.has(name.removeprefix("-")) for name in names) / len(names)


def _likeliest(quantity: str, table: Columns) -> Spelling:
    """Return the spelling that the header has, or else the one to ask for."""
    dotted = any("." in name for name in table.names)

    def rank(spelling: Spelling) -> tuple[float, bool]:
        share, first = _share(spelling.names, table), spelling.names[0]
        return share, share == 1 or (("." in first) == dotted and first not in NANOBENCH_ONLY)

    return max(SPELLINGS[quantity], key=rank)


def _seconds_a_tick(ticks: NDArray[np.float64], column: NDArray[np.float64]) -> float:
    """Units of time are a thousand apart, so only one gives a logger's rate."""
    step, scales = usual_step(ticks, column), _UNITS["time_unit"].values()
    return next((scale for scale in scales if step * scale < _LONGEST_STEP_S), 1.0)


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of file. A name that starts with a minus is negated."""

    kind: str  # flight or stand
    columns: dict[str, tuple[str, ...]]
    scales: dict[str, float]  # by a unit's key, or by a quantity that has its own
    given: frozenset[str] = frozenset()  # the keys that a mapping file sets

    @property
    def names(self) -> list[str]:
        return [name.removeprefix("-") for names in self.columns.values() for name in names]

    def share_in(self, table: Columns) -> float:
        return _share(self.names, table)

    def suited_to(self, table: Columns) -> "Layout":
        """Return it with what no mapping has named spelled as this header spells it."""
        if self.kind != "flight":
            return self
        columns, scales = {}, dict(self.scales)
        for quantity in SPELLINGS:
            if quantity in self.given:
                columns[quantity] = self.columns.get(quantity, ())
            elif (
                not self.columns.get(rival := _RIVALS.get(quantity, "")) or rival not in self.given
            ):
                columns[quantity], scale = _likeliest(quantity, table)
                if _SCALED_BY.get(quantity) not in self.given:
                    scales[quantity] = scale
        shares = {quantity: _share(names, table) for quantity, names in columns.items() if names}
        kept = self._worth_reading(shares, table)
        return replace(
            self, columns={key: columns[key] for key in shares if key in kept}, scales=scales
        )

    def _worth_reading(self, shares: dict[str, float], table: Columns) -> set[str]:
        """Return the quantities that are there, and those whose absence is a fault."""
        whole = {quantity for quantity, share in shares.items() if share == 1}
        attitude, motors = (
            max(pair, key=lambda quantity: shares.get(quantity, -1))
            for pair in (("quaternion", "euler"), ("pwm", "rpm"))
        )
        motion = {"position", attitude}
        kept = {"time", motors, *self.given, *(whole - {"quaternion", "euler"})}
        if any("vbat" in name.lower() for name in table.names):
            kept.add("volts")  # under a name that is not known, and better asked for than lost
        if "acc_z" in whole and not motion <= whole and not motion & self.given:
            return (kept | {"pwm"}) - {"position", "velocity"}
        return kept | motion

    def read(self, table: Columns) -> tuple[NDArray[np.int64], dict[str, NDArray[np.float64]]]:
        """Return the rows' line numbers, and each quantity as (rows, columns) in SI units."""
        self._require_columns(table)
        lines, values = table.numbers(self.names)
        found, start = {}, 0
        for quantity, names in self.columns.items():
            signs = np.array([-1 if name.startswith("-") else 1 for name in names])
            scale = self.scales.get(quantity, self.scales.get(_SCALED_BY.get(quantity, ""), 1.0))
            if math.isnan(scale):
                scale = _seconds_a_tick(values[:, 0], values[:, 1])
            part = values[:, start : start + len(names)] * signs * scale
            start += len(names)
            if not (empty := np.isnan(part).all(axis=0)).any():
                found[quantity] = part
            elif (
                quantity not in _SPARE
                or quantity in self.given
                or "pwm" not in found
                or (quantity == "acc_z" and "position" not in found)
            ):
                raise InputError(f"{table.path}: column {names[empty.argmax()]!r} has no numbers")
        return lines, found

    def _require_columns(self, table: Columns) -> None:
        for quantity, names in self.columns.items():
            is_guessed = self.kind == "flight" and quantity not in self.given
            if quantity == "pwm" and is_guessed and not _share(names, table):
                raise InputError(
                    f"{table.path}: no column {names[0]!r} or any other for the motors; log the "
                    "Crazyflie's motor.m1 to motor.m4, or name your own four as pwm or rpm in a "
                    "--columns file"
                )
            for name in (name.removeprefix("-") for name in names if not table.has(name)):
                optional = quantity in _OPTIONAL[self.kind] and not (
                    self.kind == "flight" and quantity in _RIVALS
                )
                or_none = f", or set {quantity} = []" if optional else ""
                raise InputError(
                    f"{table.path}: no column {name!r} for the {self.kind}'s {quantity} (name it "
                    f"in a --columns file{or_none}){table.hint(name)}"
                )


def _scale(key: str, value: Any) -> float:
    if key == "full_pwm":
        if type(value) not in (int, float) or not 0 < value < math.inf:
            raise InputError(f"full_pwm must be a positive number, not {value!r}")
        return float(1 / value)
    if (scale := _UNITS[key].get(str(value).strip().lower())) is None:
        raise InputError(f"{key} must be one of {', '.join(_UNITS[key])}, not {value!r}")
    return scale


def _names(kind: str, quantity: str, value: Any) -> tuple[str, ...]:
    count = len(_DEFAULT_NAMES[kind][quantity].split())
    names = [value] if isinstance(value, str) else value
    if names in ([], [""]) and quantity in _OPTIONAL[kind]:
        return ()
    if not (
        isinstance(names, list)
        and len(names) == count
        and all(isinstance(name, str) and name.strip("- ") for name in names)
    ):
        wanted = f"{count} column names" if count > 1 else "a column name"
        raise InputError(f"{kind}.{quantity} must be {wanted}, not {value!r}")
    return tuple(name.strip() for name in names)


def _layout(kind: str, table: dict[str, Any]) -> Layout:
    columns = {quantity: tuple(names.split()) for quantity, names in _DEFAULT_NAMES[kind].items()}
    scales = dict(_DEFAULT_SCALES)
    known = [*columns, *(_SCALED_BY[quantity] for quantity in columns if quantity in _SCALED_BY)]
    table = {key.strip().lower(): value for key, value in table.items()}
    for key, value in table.items():
        if key not in known:
            raise InputError(f"unknown key {key!r} in [{kind}]{suggest(key, known)}")
        if key in columns:
            columns[key] = _names(kind, key, value)
        else:
            scales[key] = _scale(key, value)
    if {"euler", "quaternion"} <= table.keys():
        raise InputError("give the attitude as quaternion or as euler, not both")
    columns.pop("quaternion" if "euler" in table else "euler", None)
    if kind == "flight":
        columns = {
            key: names for key, names in columns.items() if key in table or key not in _SPARE
        }
        if "pwm" in table and "rpm" in table and not columns["pwm"] + columns["rpm"]:
            raise InputError("a flight needs pwm or rpm")
    named = {quantity: names for quantity, names in columns.items() if names}
    return Layout(kind, named, scales, frozenset(table))


def load_layouts(path: str | Path | None = None) -> list[Layout]:
    """Return the layouts in a mapping file, if there is one, and then the built-in ones."""
    tables = {key.strip().lower(): value for key, value in read_toml(path).items()} if path else {}
    check_format_version(path or "", tables.pop("format_version", FORMAT_VERSION), FORMAT_VERSION)
    try:
        for kind, table in tables.items():
            if kind not in _DEFAULT_NAMES or not isinstance(table, dict):
                raise InputError(f"{kind!r} is not one of the tables [flight] and [stand]")
        own = [_layout(kind, table) for kind, table in tables.items()]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return own + [_layout(kind, {}) for kind in _DEFAULT_NAMES]
