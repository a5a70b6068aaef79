"""What a thrust stand says about an airframe: power, sag, the rotors and their limit.

Thrust and power at PWM 0 are taken off first. Power is a quadratic in thrust. Sag is voltage
against current, and against charge drawn if the ramp goes up and down. The thrust constant is the
median over the upper half of the thrust, and the limit is from the rows at full PWM.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from slugswarm.envs.physics.airframe import GRAVITY, Airframe
from slugswarm.studies.calibration.logs import Array, Stand

_FULL_PWM = 0.97
_TURNING_SHARE = 0.05  # of peak thrust; below it the rotors may be stalled
_LEAST_SPREAD = 0.1  # of the mean; rows that vary less cannot give a slope


@dataclass(frozen=True)
class StandFit:
    airframe: Airframe
    fitted: list[str]
    unidentified: dict[str, str]  # with the reason
    thrust_n: Array  # of the rows that the power model was fitted to
    motor_watts: Array

    @property
    def power_error_w(self) -> float:
        predicted = polynomial.polyval(self.thrust_n, self.airframe.motor_power_w)
        return float(np.sqrt(np.mean((predicted - self.motor_watts) ** 2)))


def _turning(stand: Stand) -> Any:
    return (stand.pwm > 0) & (stand.thrust_n > _TURNING_SHARE * np.percentile(stand.thrust_n, 95))


def _motor_watts(stand: Stand) -> Array:
    """Return the power less the board's and the rig's, which the simulator counts apart."""
    resting = stand.pwm == 0
    return stand.watts - (np.median(stand.watts[resting]) if resting.any() else 0.0)


def _varies(values: Array) -> bool:
    return bool(values.std() > _LEAST_SPREAD * abs(values.mean()))


def _power(thrust_n: Array, watts: Array) -> tuple[float, ...] | str:
    if not _varies(thrust_n) or np.count_nonzero(np.histogram(thrust_n, 8)[0]) < 3:
        return "the stand holds fewer than three levels of thrust"
    terms = polynomial.polyfit(thrust_n, watts, 2)
    if np.corrcoef(polynomial.polyval(thrust_n, terms), thrust_n)[0, 1] < 0.5 or not _varies(watts):
        return "the stand's power does not rise with thrust"
    return tuple(terms.tolist())


def _ohms(stands: Sequence[Stand]) -> float | str:
    found = []
    for stand in (stand for stand in stands if _varies(stand.amps)):
        terms, charge = [stand.amps, np.ones(len(stand.amps))], np.cumsum(stand.amps)
        # A ramp up and down again tells sag from discharge; a ramp one way cannot.
        if abs(np.corrcoef(stand.amps, charge)[0, 1]) < 0.8:
            terms.append(charge)
        found.append(-np.linalg.lstsq(np.column_stack(terms), stand.volts, rcond=None)[0][0])
    if not found:
        return "the stand's current hardly varies"
    return float(np.mean(found)) if np.mean(found) > 1e-3 else "the stand's voltage does not sag"


def _rotor_constant(thrust_n: Array, rpm_squared: Array) -> float | str:
    loaded = (rpm_squared > 0) & (thrust_n >= np.median(thrust_n))
    if not loaded.any():
        return "the stand has no rotor speeds"
    return float(np.median(thrust_n[loaded] / rpm_squared[loaded]))


def _limit(thrust_n: Array, pwm: Array, volts: Array) -> dict[str, float | str]:
    full = pwm >= _FULL_PWM
    if not full.any():
        reason = f"the stand stops at {100 * pwm.max():.0f} % of full PWM"
        return {"max_thrust_n": reason, "full_thrust_volts": reason}
    return {
        "max_thrust_n": float(np.median(thrust_n[full])) / 4,
        "full_thrust_volts": float(np.median(volts[full])),
    }


def fit_stands(stands: Sequence[Stand], base: Airframe) -> StandFit:
    """Fit what the stand's runs identify, and leave the rest as in `base`."""
    rows = [
        np.stack([one.thrust_n, one.pwm, one.volts, one.rpm_squared, _motor_watts(one)])[
            :, _turning(one)
        ]
        for one in stands
    ]
    thrust_n, pwm, volts, rpm_squared, watts = np.hstack(rows)
    answers: dict[str, Any] = {  # a value, or the reason that there is none
        "motor_power_w": _power(thrust_n, watts),
        "battery_ohm": _ohms(stands),
        "thrust_n_per_rpm2": _rotor_constant(thrust_n, rpm_squared),
        **_limit(thrust_n, pwm, volts),
    }
    reasons = {key: answer for key, answer in answers.items() if isinstance(answer, str)}
    values = {key: answer for key, answer in answers.items() if key not in reasons}
    return StandFit(replace(base, **values), list(values), reasons, thrust_n, watts)


def lifted_kg(stands: Sequence[Stand], motor_volts: float) -> float | None:
    """Return the mass that the stand's drone holds at this PWM times voltage, if it got there."""
    applied = np.concatenate([(stand.pwm * stand.volts)[_turning(stand)] for stand in stands])
    thrust_n = np.concatenate([stand.thrust_n[_turning(stand)] for stand in stands])
    near = np.abs(applied / motor_volts - 1) < 0.03
    return float(np.median(thrust_n[near])) / GRAVITY if near.any() else None
