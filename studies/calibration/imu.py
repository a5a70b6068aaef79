"""What an IMU says about an airframe: motor lag, the thrust limit and inertia.

The accelerometer feels thrust over mass. It follows the PWM best once that has been passed through
the motors' own lag. The method is that of arplaboratory/data-driven-system-identification.

A quadratic in PWM is fitted. Lift-off and landing are found from the accelerometer, and knocks
count less. A flight that has these columns beside its position is fitted this way first; one with
no position cannot be a `--check`.

- Lag is identified if the curve explains 70 % of the variance, and half or twice the lag errs 5 %
  more.
- The thrust limit is, if the curve explains 70 % and the flight reaches 70 % of full PWM.
- Inertia is, if thrust explains 70 % of the gyro's quick changes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray
from scipy.ndimage import binary_closing, find_objects, gaussian_filter1d, label
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter

from slugswarm.envs.physics.airframe import GRAVITY, Airframe
from slugswarm.studies.calibration.flights import NEAR_FULL_PWM
from slugswarm.studies.calibration.logs import IMU_STEP_S, Array, Inertial
from slugswarm.studies.calibration.moments import rotor_torques
from slugswarm.studies.calibration.ranges import IDLE_PWM

_LAGS_S = (0.002, 0.4)
_LONGEST_CUT_S = 0.7  # a pilot may cut the motors for this long in the air
_MARGIN_S = 0.3  # kept from take-off and from landing
_MOVING_G = 0.03  # a floor holds the accelerometer closer than this to 1 g
_SMOOTHING_S = 0.01  # against vibration; the model is smoothed alike
_SLOW_S = 0.1  # slower turns are ruled by the air, of which an IMU knows nothing
_LEAST_FLIGHT_S = 2.0
_LEAST_EXPLAINED = 0.7  # of the variance
_LEAST_RISE = 1.05  # of the error, when the lag is halved or doubled
_AXES = "xyz"


@dataclass(frozen=True)
class Trace:
    """One log's specific force along the thrust, in g, with NaN where it was not fitted."""

    measured: Array
    predicted: Array

    @property
    def error_m_s2(self) -> float:
        return GRAVITY * math.sqrt(np.nanmean((self.predicted - self.measured) ** 2))


@dataclass(frozen=True)
class ImuFit:
    airframe: Airframe
    fitted: list[str]
    unidentified: dict[str, str]  # with the reason
    traces: dict[str, Trace]  # by file name


def _smooth(values: Array, width_s: float = _SMOOTHING_S, order: int = 0) -> Array:
    smoothed = gaussian_filter1d(values, width_s / IMU_STEP_S, axis=0, order=order)
    return np.asarray(smoothed / IMU_STEP_S**order)


def _in_the_air(log: Inertial) -> NDArray[np.bool_]:
    """Return the rows between each lift-off and landing, which only the accelerometer shows."""
    powered = log.pwm.mean(axis=1) > IDLE_PWM
    runs = powered | binary_closing(powered, np.ones(round(_LONGEST_CUT_S / IMU_STEP_S)))
    moving = np.abs(_smooth(log.acc_z_g, 0.05) - 1) > _MOVING_G
    flying, margin = np.zeros(len(powered), bool), round(_MARGIN_S / IMU_STEP_S)
    for (run,) in find_objects(label(runs)[0]):
        if len(rows := run.start + np.flatnonzero(moving[run])):
            flying[rows[0] + margin : max(rows[-1] - margin, 0)] = True
    return flying & log.covered


def _drive(log: Inertial, volts: float | None, lag_s: float) -> Array:
    """Return each motor's PWM as it would be at `volts`, after the lag."""
    pwm = log.pwm * (log.volts[:, None] / volts if volts and log.volts is not None else 1)
    kept = math.exp(-IMU_STEP_S / lag_s)
    gain = (1 - kept) / 2
    return np.asarray(pwm[0] + lfilter([gain, gain], [1, -kept], pwm - pwm[0], axis=0))


def _regression(terms: Array, wanted: Array) -> tuple[Array, float]:
    """Return the weights and the mean error's size. Knocks and touches of the floor count less."""
    weights = np.ones(len(wanted))
    for _ in range(4):
        weighed = terms.T * weights
        found = np.linalg.lstsq(weighed @ terms, weighed @ wanted, rcond=None)[0]
        errors = np.abs(terms @ found - wanted)
        weights = 1 / (1 + (errors / (5 * np.median(errors) + 1e-9)) ** 2)
    return found.astype(float), float(errors.mean())


def _explained(error: float, wanted: Array) -> float:
    return max(1 - (error / (float(np.abs(wanted - np.median(wanted)).mean()) + 1e-9)) ** 2, 0)


class _Flown:
    """The logs' rows in the air, end to end."""

    def __init__(self, logs: Sequence[Inertial]) -> None:
        self.flying = [(log, rows) for log in logs if (rows := _in_the_air(log)).any()]
        self.seconds = IMU_STEP_S * sum(rows.sum() for _, rows in self.flying)
        volts = [log.volts[rows] for log, rows in self.flying if log.volts is not None]
        self.volts = float(np.hstack(volts).mean()) if volts else None

    def felt_g(self) -> Array:
        return np.hstack([_smooth(log.acc_z_g)[rows] for log, rows in self.flying])

    def terms(self, log: Inertial, lag_s: float) -> Array:
        """Return what a thrust curve that is quadratic in the lagged PWM multiplies."""
        drive = _drive(log, self.volts, lag_s)
        return _smooth(polynomial.polyvander(drive, 2).mean(axis=1))

    def curve(self, lag_s: float, felt_g: Array) -> tuple[Array, float]:
        terms = np.vstack([self.terms(log, lag_s)[rows] for log, rows in self.flying])
        return _regression(terms, felt_g)

    def trace(self, log: Inertial, rows: NDArray[np.bool_], lag_s: float, curve: Array) -> Trace:
        both = (_smooth(log.acc_z_g), self.terms(log, lag_s) @ curve)
        return Trace(*(np.where(rows, values, np.nan) for values in both))


def _inertia(flown: _Flown, airframe: Airframe, curve: Array) -> list[float | str]:
    """Return the inertia about each axis from the quick part of its turns, or why not."""
    parts = []
    for log, rows in flown.flying:
        if log.gyro is not None:
            drive = _drive(log, flown.volts, airframe.motor_lag_s)
            thrusts_n = polynomial.polyval(drive, curve) * airframe.mass_kg * GRAVITY / 4
            both = [_smooth(rotor_torques(thrusts_n, airframe)), _smooth(log.gyro, order=1)]
            parts.append(np.stack([(one - _smooth(one, _SLOW_S))[rows] for one in both], axis=2))
    if not parts:
        return ["the log has no gyro"] * 3
    gains, shares = np.zeros((2, 3))
    for axis, (torque, turning) in enumerate(np.vstack(parts).transpose(1, 2, 0)):
        (gains[axis],), error = _regression(torque[:, None], turning)
        shares[axis] = _explained(error, turning) if gains[axis] > 0 else 0
    shares[:2] = shares[:2].mean()  # one without the other would make the frame lopsided
    return [
        float(1 / gain)
        if share >= _LEAST_EXPLAINED
        else f"the rotors' thrust explains {100 * share:.0f} % of the turning"
        for gain, share in zip(gains, shares, strict=True)
    ]


def _thrust_limit(flown: _Flown, airframe: Airframe, curve: Array) -> float | str:
    pwm = np.hstack([log.pwm[rows].mean(axis=1) for log, rows in flown.flying])
    if (highest := np.percentile(pwm, 99)) < NEAR_FULL_PWM:
        return f"the flights use no more than {100 * highest:.0f} % of full PWM"
    full = 1.0
    if flown.volts:  # the battery sags under load
        loaded = [
            np.median(log.volts[rows][log.pwm[rows].mean(axis=1) >= 0.95 * highest])
            for log, rows in flown.flying
            if log.volts is not None and log.pwm[rows].mean(axis=1).max() >= 0.95 * highest
        ]
        full = float(np.mean(loaded)) / flown.volts if loaded else 1.0
    if not polynomial.polyval(full, curve) > polynomial.polyval(np.median(pwm), curve):
        return "the flights do not show how thrust rises with PWM"
    return float(polynomial.polyval(full, curve)) * airframe.mass_kg * GRAVITY / 4


def fit_imu(logs: Sequence[Inertial], base: Airframe) -> ImuFit:
    """Fit what the logs identify, and leave the rest as in `base`."""
    flown, keys = _Flown(logs), ("motor_lag_s", "max_thrust_n", "inertia_kg_m2")
    if flown.seconds < _LEAST_FLIGHT_S:
        reason = f"the IMU feels under {_LEAST_FLIGHT_S:g} s of climbs and drops"
        return ImuFit(base, [], dict.fromkeys(keys, reason), {})
    felt_g = flown.felt_g()
    best = minimize_scalar(
        lambda lag_s: flown.curve(lag_s, felt_g)[1], bounds=_LAGS_S, options={"xatol": 2e-4}
    )
    lag_s = float(best.x)
    curve, error_g = flown.curve(lag_s, felt_g)
    traces = {log.name: flown.trace(log, rows, lag_s, curve) for log, rows in flown.flying}
    if (explained := _explained(error_g, felt_g)) < _LEAST_EXPLAINED:
        reason = f"PWM explains {100 * explained:.0f} % of what the accelerometer feels"
        return ImuFit(base, [], dict.fromkeys(keys, reason), traces)
    answers: dict[str, float | str] = {"motor_lag_s": lag_s}  # a value, or why there is none
    if min(flown.curve(times * lag_s, felt_g)[1] for times in (0.5, 2)) < _LEAST_RISE * error_g:
        answers["motor_lag_s"] = "half or twice the lag suits the accelerometer as well"
    airframe = base if isinstance(answers["motor_lag_s"], str) else replace(base, motor_lag_s=lag_s)
    answers["max_thrust_n"] = limit = _thrust_limit(flown, airframe, curve)
    if not isinstance(limit, str):
        airframe = replace(airframe, max_thrust_n=limit)
    inertia = _inertia(flown, airframe, curve)
    answers |= {f"inertia_kg_m2.{axis}": one for axis, one in zip(_AXES, inertia, strict=True)}
    x, y, z = (
        old if isinstance(new, str) else new
        for old, new in zip(base.inertia_kg_m2, inertia, strict=True)
    )
    reasons = {key: answer for key, answer in answers.items() if isinstance(answer, str)}
    fitted = [key for key in answers if key not in reasons]
    return ImuFit(replace(airframe, inertia_kg_m2=(x, y, z)), fitted, reasons, traces)
