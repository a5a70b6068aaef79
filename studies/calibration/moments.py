"""How a logged drone turns under its rotors, with the moments that `fly` does not model.

They are a pitching by airspeed, a damping of rates and a trim, with a fitted inertia. They are
recorded under `moments`, and do not enter the airframe. The trim is shrunk as far as the fitted
flights disagree on it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from slugswarm.controllers.flight import ROTORS
from slugswarm.envs.physics.airframe import Airframe
from slugswarm.studies.calibration.logs import STEP_S, Array
from slugswarm.studies.calibration.predict import STEPS, Windows

_INERTIA_WITHIN = 10  # times the airframe's; beyond that the flights do not show it


@dataclass(frozen=True)
class Moments:
    """About the body's x, y and z."""

    inertia_kg_m2: tuple[float, float, float]
    trim_n_m: tuple[float, float, float]  # a centre of mass that is off the middle
    airspeed_n_s: tuple[float, float, float]  # rotors lean away from the wind; per m/s
    damping_n_m_s: tuple[float, float, float]  # per rad/s

    def __call__(self, attitude: Array, velocity: Array, spin: Array) -> Array:
        """Return the moments in the body frame, for a spin in that frame."""
        weights = np.column_stack([self.trim_n_m, self.airspeed_n_s, self.damping_n_m_s])
        return np.asarray((_causes(attitude, velocity, spin) * weights).sum(axis=2))


def rotor_torques(thrusts_n: Array, airframe: Airframe) -> Array:
    """Return the torque in the body frame for each row of four thrusts."""
    offset_m = airframe.arm_m / math.sqrt(2)
    x, y, sense = np.array(ROTORS).T
    return thrusts_n @ np.column_stack(
        [y * offset_m, -x * offset_m, sense * airframe.torque_per_thrust_m]
    )


def _causes(attitude: Array, velocity: Array, spin: Array) -> Array:
    """Return (rows, axes, 3): what the trim, the airspeed's moment and the damping multiply."""
    across = np.cross(Rotation.from_quat(attitude).inv().apply(velocity), (0, 0, 1))
    return np.stack([np.ones_like(spin), across, -spin], axis=2)


def _turned(rates: Array) -> Array:
    """Sum (windows, steps, ...) twice over each window, and return the sums end to end."""
    sums = (rates.cumsum(axis=1) * STEP_S).cumsum(axis=1) * STEP_S
    return sums.reshape(-1, *rates.shape[2:])


def _shared(trims_n_m: Array) -> float:
    """Return the flights' mean trim, less as far as they differ: a new pack shifts it."""
    mean = float(trims_n_m.mean())
    doubt = float(trims_n_m.var(ddof=1)) / len(trims_n_m) if len(trims_n_m) > 1 else 0.0
    return mean * (1 - doubt / mean**2) if mean**2 > doubt else 0.0


def fit_moments(every: Sequence[Windows], airframe: Airframe) -> Moments:
    """Fit the angles that the drone turns through in each window, beyond its first rates."""
    terms, angles = [], []
    for windows, own in zip(every, np.eye(len(every)), strict=True):
        flight, rows = windows.flight, windows.starts[:, None] + np.arange(STEPS)
        assert flight.rpm is not None
        assert flight.spin is not None
        torques = rotor_torques(airframe.thrust_n_per_rpm2 * flight.rpm**2, airframe)
        trim, others = np.split(_causes(flight.attitude, flight.velocity, flight.spin), [1], axis=2)
        causes = np.concatenate([torques[:, :, None], others, trim * own], axis=2)
        terms.append(_turned((causes[rows] + causes[rows + 1]) / 2))
        angles.append(_turned(np.diff(flight.spin, axis=0)[rows] / STEP_S))
    found = []
    for axis, inertia in enumerate(airframe.inertia_kg_m2):
        causes, angle = np.vstack(terms)[:, axis], np.vstack(angles)[:, axis]
        gain = np.linalg.lstsq(causes, angle, rcond=None)[0][0]
        if 1 / _INERTIA_WITHIN < gain * inertia < _INERTIA_WITHIN:
            inertia = float(1 / gain)
        rest = np.linalg.lstsq(causes[:, 1:], inertia * angle - causes[:, 0], rcond=None)[0]
        found.append([inertia, _shared(rest[2:].astype(float)), *rest[:2].tolist()])
    return Moments(*zip(*found, strict=True))
