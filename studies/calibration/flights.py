"""What flights say about an airframe.

The thrust that one PWM gives differs by some per cent from flight to flight. Fitted across
flights, that scatter hides how steeply thrust rises with PWM. So there are two fits: the airframe,
with a thrust level for each flight, and then the one map that best predicts an unseen cruise.
Flights that log rotor speeds need no map: their level is the rotors' thrust constant.

Both maps have the form

    thrust / weight = thrust_to_weight * (PWM / pwm)^pwm_exponent * (V / volts)^volts_exponent

`thrust_map` is fitted from take-off to landing, with `thrust_levels`. It is the physical one, and
with no stand it is followed out to full PWM for the thrust limit, if the flights reach 70 %. Its
exponents are 2 when not identified. `cruise_map` gives the prediction errors, and a warning if it
is nearly flat. Both are kept in the file's `[calibration]` table, and `fly` uses neither.

Drag has one value for x and y, as the frame is symmetric. A crooked marker frame looks the same as
tilted rotors. Rotor speeds are used if every flight has them, unless a mapping says `rpm = []`;
they show neither motor lag nor the thrust limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from slugswarm.envs.physics.airframe import GRAVITY, Airframe
from slugswarm.studies.calibration.identify import (
    Errors,
    Parameter,
    Values,
    effect_mm,
    identify,
    slopes,
    solve,
)
from slugswarm.studies.calibration.logs import Array, Flight
from slugswarm.studies.calibration.predict import ThrustMap, Windows, predict, windows_of

_MOST_WINDOWS = 1500
NEAR_FULL_PWM = 0.7  # from lower than this, full thrust would be a guess
_AIRFRAME_KEYS = {"thrust_tilt_rad", "drag_n_s_per_m", "motor_lag_s"}
_LIMIT_KEYS = ("max_thrust_n", "full_thrust_volts")


@dataclass(frozen=True)
class FlightFit:
    airframe: Airframe
    response: ThrustMap | None  # within a flight, at the mean level; None with rotor speeds
    cruise: ThrustMap | None  # across flights; the prediction error is measured with this one
    levels: dict[str, float]  # each flight's thrust over their mean
    fitted: list[str]
    unidentified: dict[str, str]  # with the reason


def _parameters(base: Airframe) -> list[Parameter]:
    drag_x, drag_y, drag_z = base.drag_n_s_per_m
    drag_span = 0.15 * base.mass_kg
    return [
        # Thrust goes with the square of rotor speed, and speed with PWM times voltage.
        Parameter("thrust_map.pwm_exponent", 2.0, 0.5, 0.5, 4.0),
        Parameter("thrust_map.volts_exponent", 0.0, 1.0, -4.0, 4.0),  # over PWM's
        Parameter("thrust_tilt_rad.x", base.thrust_tilt_rad[0], 0.01, -0.3, 0.3),
        Parameter("thrust_tilt_rad.y", base.thrust_tilt_rad[1], 0.01, -0.3, 0.3),
        Parameter("drag_n_s_per_m.xy", (drag_x + drag_y) / 2, drag_span, 0.0, 30 * drag_span),
        Parameter("drag_n_s_per_m.z", drag_z, drag_span, 0.0, 30 * drag_span),
        Parameter("motor_lag_s", base.motor_lag_s, 0.05, 0.0, 0.5),
    ]


def _airframe(base: Airframe, values: Values) -> Airframe:
    drag_x, drag_y, _ = base.drag_n_s_per_m
    if values["drag_n_s_per_m.xy"] != (drag_x + drag_y) / 2:
        drag_x = drag_y = values["drag_n_s_per_m.xy"]
    return replace(
        base,
        thrust_tilt_rad=(values["thrust_tilt_rad.x"], values["thrust_tilt_rad.y"]),
        drag_n_s_per_m=(drag_x, drag_y, values["drag_n_s_per_m.z"]),
        motor_lag_s=values["motor_lag_s"],
    )


def _thrust_map(around: ThrustMap, values: Values, level: float) -> ThrustMap:
    exponent = values["thrust_map.pwm_exponent"]
    volts_exponent = exponent + values["thrust_map.volts_exponent"]
    return ThrustMap(level, around.pwm, around.volts, exponent, volts_exponent)


def _operating_point(flights: Sequence[Flight]) -> ThrustMap:
    pwm = np.mean([flight.pwm[flight.airborne].mean() for flight in flights])
    volts = np.mean([flight.volts[flight.airborne].mean() for flight in flights])
    return ThrustMap(1.0, round(float(pwm), 3), round(float(volts), 3), 2.0, 2.0)


def _thinned(flights: Sequence[Flight], skip_s: float | None) -> list[Windows]:
    count = max(_MOST_WINDOWS // len(flights), 50)
    return [windows_of(flight, skip_s).at_most(count) for flight in flights]


def _stronger(airframe: Airframe, level: float) -> Airframe:
    return replace(airframe, thrust_n_per_rpm2=level * airframe.thrust_n_per_rpm2)


def _errors_within(flights: Sequence[Flight], base: Airframe, around: ThrustMap | None) -> Errors:
    """Return the errors from take-off to landing, with a thrust level for each flight."""
    every = _thinned(flights, 0)

    def errors(values: Values) -> Array:
        grown: dict[str, Any] = {
            key: np.multiply(getattr(base, key), values[f"times.{key}"]).tolist()
            for key in _other_keys()
            if f"times.{key}" in values
        }
        airframe = _airframe(replace(base, **grown), values)
        found = []
        for index, windows in enumerate(every):
            level = values[f"level.{index}"]
            if around:
                ends = predict(windows, airframe, _thrust_map(around, values, level))
            else:
                ends = predict(windows, _stronger(airframe, level), None)
            found.append(ends - windows.measured)
        return np.vstack(found)

    return errors


def _other_keys() -> list[str]:
    return [key.name for key in fields(Airframe) if key.name not in {*_AIRFRAME_KEYS, *_LIMIT_KEYS}]


def _why_not_the_others(errors: Errors, free: list[Parameter], values: Values) -> dict[str, str]:
    """Measure what a fifth more of each of the airframe's other keys would do."""
    others = [Parameter(f"times.{key}", 1.0, 0.2) for key in _other_keys()]
    slope = slopes(errors, free + others, values | {other.name: 1.0 for other in others})
    mimics = [slope[parameter.name] for parameter in free]
    reasons = {}
    for key, other in zip(_other_keys(), others, strict=True):
        effect = effect_mm(slope[other.name], mimics)
        moves = f"20 % more moves the prediction by {effect:.1f} mm"
        reasons[key] = "it has no effect on the prediction" if effect < 0.005 else moves
    return reasons


def _cruise_map(
    flights: Sequence[Flight], skip_s: float | None, airframe: Airframe, response: ThrustMap
) -> ThrustMap:
    every = _thinned(flights, skip_s)
    free = [
        Parameter("thrust_to_weight", response.thrust_to_weight, 0.05, 0.1, 10.0),
        Parameter("pwm_exponent", response.pwm_exponent, 0.5, 0.0, 4.0),
        Parameter("volts_exponent", response.volts_exponent, 0.5, 0.0, 8.0),
    ]

    def errors(values: Values) -> Array:
        thrust = replace(response, **values)
        return np.vstack([predict(one, airframe, thrust) - one.measured for one in every])

    return replace(response, **solve(errors, free, {name: start for name, start, *_ in free}))


def _volts_at_full_pwm(flight: Flight) -> float:
    """Follow the battery's sag out to full PWM."""
    pwm, volts = flight.pwm[flight.airborne].mean(axis=1), flight.volts[flight.airborne]
    terms = np.column_stack([np.ones(len(pwm)), pwm - pwm.mean(), np.linspace(-1, 1, len(pwm))])
    mean_volts, sag, _ = np.linalg.lstsq(terms, volts, rcond=1e-3)[0]
    return float(mean_volts + min(sag, 0) * (1 - pwm.mean()))


def _with_thrust_limit(fit: FlightFit, response: ThrustMap, flights: Sequence[Flight]) -> FlightFit:
    highest = max(np.percentile(one.pwm[one.airborne].mean(axis=1), 99) for one in flights)
    reason = ""
    if "thrust_map.pwm_exponent" in fit.unidentified:
        reason = "the flights do not show how thrust rises with PWM"
    elif highest < NEAR_FULL_PWM:
        reason = f"the flights use no more than {100 * highest:.0f} % of full PWM"
    if reason:
        return replace(fit, unidentified=fit.unidentified | dict.fromkeys(_LIMIT_KEYS, reason))
    volts = float(np.mean([_volts_at_full_pwm(flight) for flight in flights]))
    limit_n = float(response(1.0, volts)) * fit.airframe.mass_kg * GRAVITY / 4
    fit = replace(
        fit,
        airframe=replace(fit.airframe, max_thrust_n=limit_n),
        fitted=[*fit.fitted, "max_thrust_n"],
    )
    if not all(flight.has_volts for flight in flights):
        unknown = {"full_thrust_volts": "the battery's voltage was not logged"}
        return replace(fit, unidentified=fit.unidentified | unknown)
    airframe = replace(fit.airframe, full_thrust_volts=volts)
    return replace(fit, airframe=airframe, fitted=[*fit.fitted, "full_thrust_volts"])


def _hovering_as_logged(base: Airframe, speeds: Sequence[Array]) -> Airframe:
    return _stronger(base, base.hover_rpm**2 / float(np.mean(np.vstack(speeds) ** 2)))


def fit_flights(flights: Sequence[Flight], base: Airframe, skip_s: float | None) -> FlightFit:
    """Fit what the flights identify, and leave the rest as in `base`."""
    speeds = [flight.rpm[flight.airborne] for flight in flights if flight.rpm is not None]
    around = _operating_point(flights) if len(speeds) < len(flights) else None
    doubtful = _parameters(base)
    starts = {parameter.name: parameter.start for parameter in doubtful}
    if not around:
        base = _hovering_as_logged(base, speeds)
        doubtful = [one for one in doubtful if one.name.startswith(("thrust_tilt", "drag"))]
    within = _errors_within(flights, base, around)

    def errors(values: Values) -> Array:
        return within(starts | values)

    levels = [Parameter(f"level.{index}", 1.0, 0.05, 0.1, 10.0) for index in range(len(flights))]
    values, unidentified = identify(errors, levels, doubtful)
    fitted = [parameter for parameter in doubtful if parameter.name not in unidentified]
    names = [parameter.name for parameter in fitted]
    unidentified |= _why_not_the_others(errors, levels + fitted, values)
    mean_level = float(np.mean([values[level.name] for level in levels]))
    shares = {
        flight.name: values[level.name] / mean_level
        for flight, level in zip(flights, levels, strict=True)
    }
    airframe = _airframe(base, starts | values)
    if not around:
        del unidentified["thrust_n_per_rpm2"]
        unidentified |= dict.fromkeys(
            ("motor_lag_s", *_LIMIT_KEYS), "rotor speeds do not show what the motors were told"
        )
        airframe, names = _stronger(airframe, mean_level), ["thrust_n_per_rpm2", *names]
        return FlightFit(airframe, None, None, shares, names, unidentified)
    response = _thrust_map(around, values, mean_level)
    cruise = _cruise_map(flights, skip_s, airframe, response)
    names = ["thrust_map.thrust_to_weight", *names]
    fit = FlightFit(airframe, response, cruise, shares, names, unidentified)
    return _with_thrust_limit(fit, response, flights)
