"""A calibration as an airframe file, as JSON and as a summary to read.

The JSON has `check` and `fit` (mm, by file or folder name), `fitted`, `unidentified` (name to
reason), `airframe` and `warnings`; and where they apply the thrust maps, `imu_error_m_s2`,
`open_loop`, `open_loop_with_moments` and `moments`.
"""

import textwrap
from dataclasses import asdict
from typing import Any

import tomli_w

from slugswarm.envs.physics.airframe import airframe_to_toml
from slugswarm.studies.calibration.fit import Calibration, Prediction
from slugswarm.studies.calibration.predict import HORIZON_S

_COMPONENTS = {"x": 0, "xy": 0, "y": 1, "z": 2}


def _errors_mm(predictions: dict[str, Prediction]) -> dict[str, float]:
    return {name: round(prediction.error_mm, 2) for name, prediction in predictions.items()}


def _short(values: dict[str, float]) -> dict[str, float]:
    return {key: round(value, 5) for key, value in values.items()}


def record(calibration: Calibration) -> dict[str, Any]:
    """Return the file's [calibration] table: what was fitted, to what, and how well."""
    table: dict[str, Any] = {
        "base": calibration.base,
        "flights": list(calibration.fit),
        "stands": calibration.stands,
        "fitted": calibration.fitted,
        "warnings": calibration.warnings,
        "check": _errors_mm(calibration.check),
        "fit": _errors_mm(calibration.fit),
        "unidentified": calibration.unidentified,
    }
    if flights := calibration.flight_fit:
        table["thrust_levels"] = _short(flights.levels)
        if flights.response and flights.cruise:
            table["thrust_map"] = _short(asdict(flights.response))
            table["cruise_map"] = _short(asdict(flights.cruise))
    if imu := calibration.imu_fit:
        errors = {name: round(trace.error_m_s2, 3) for name, trace in imu.traces.items()}
        table["imu_error_m_s2"] = errors
    if flown := calibration.open_loop:
        table["open_loop"] = {name: round(mm, 2) for name, mm in flown.airframe_mm.items()}
        table["open_loop_with_moments"] = {
            name: round(mm, 2) for name, mm in flown.with_moments_mm.items()
        }
        table["moments"] = {
            key: [float(f"{number:.4g}") for number in numbers]
            for key, numbers in asdict(flown.moments).items()
        }
    if calibration.stand_fit:
        table["power_error_w"] = round(calibration.stand_fit.power_error_w, 3)
    return table


def as_dict(calibration: Calibration) -> dict[str, Any]:
    airframe = calibration.airframe
    return record(calibration) | {
        "airframe": asdict(airframe),
        "thrust_to_weight": round(airframe.thrust_to_weight, 3),
    }


def as_toml(calibration: Calibration) -> str:
    table = tomli_w.dumps({"calibration": record(calibration)})
    return f"{airframe_to_toml(calibration.airframe)}\n{table}"


def _value(calibration: Calibration, name: str) -> str:
    key, _, part = name.partition(".")
    if key == "thrust_map" and calibration.flight_fit:
        value = getattr(calibration.flight_fit.response, part)
    else:
        value = getattr(calibration.airframe, key)
        value = value[_COMPONENTS[part]] if part else value
    return ", ".join(f"{number:.4g}" for number in (value if type(value) is tuple else [value]))


def _unidentified_lines(calibration: Calibration) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for name, reason in calibration.unidentified.items():
        by_reason.setdefault(reason, []).append(name)
    return [
        textwrap.fill(
            f"{', '.join(names)}: {why}", 100, initial_indent="  ", subsequent_indent=" " * 4
        )
        for why, names in by_reason.items()
    ]


def summary(calibration: Calibration) -> str:
    lines = ["Fitted:" if calibration.fitted else "Nothing was fitted."]
    lines += [f"  {name:<28} {_value(calibration, name)}" for name in calibration.fitted]
    lines += [f"Not identified by these logs, so left as in {calibration.base}:"]
    lines += _unidentified_lines(calibration)
    if calibration.fit:
        lines += [f"Position error after {HORIZON_S} s, RMS (and at constant velocity):"]
    width = max(map(len, [*calibration.fit, *calibration.check]), default=0)
    for role, predictions in (("fitted", calibration.fit), ("check", calibration.check)):
        lines += [
            f"  {role:<6} {name:<{width}} {one.error_mm:6.1f} mm ({one.coasting_error_mm:.1f})"
            for name, one in predictions.items()
        ]
    if flown := calibration.open_loop:
        lines += ["From rotor speeds alone, mean (and with fitted moments that fly does not have):"]
        lines += [
            f"  {name:<{width + 7}} {mm:6.1f} mm ({flown.with_moments_mm[name]:.1f})"
            for name, mm in flown.airframe_mm.items()
        ]
    if calibration.imu_fit:
        lines += [
            f"Accelerometer error in {name}, RMS: {trace.error_m_s2:.2f} m/s2"
            for name, trace in calibration.imu_fit.traces.items()
        ]
    if calibration.stand_fit:
        lines += [f"Power error on the stand, RMS: {calibration.stand_fit.power_error_w:.2f} W"]
    lines += [f"Thrust to weight: {calibration.airframe.thrust_to_weight:.2f}"]
    return "\n".join(lines + [f"Warning: {warning}" for warning in calibration.warnings])
