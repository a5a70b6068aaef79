"""Least squares that fits only what the data can tell.

Each parameter is changed by an amount that would matter (0.01 rad of tilt, 0.15 /s of drag per unit
mass, 0.05 s of lag, 0.5 of the PWM exponent, 1 of the voltage's), while the others are refitted to
hide the change. It is identified if the prediction still moves by a quarter of the remaining error
and by 0.3 mm, and its best value is not at a physical limit. Fast flight leaves a large error, so 5
mm is enough if the standard error, from leaving out each fifth of the windows in turn, is under
that amount. Otherwise it keeps the base's value, and the rest are fitted again.

So a slow ramp leaves drag unidentified, and brisk climbs identify lag. Attitude is an input, so
torques never enter.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from slugswarm.studies.calibration.logs import Array
from slugswarm.studies.calibration.predict import rms_mm

Values = dict[str, float]
Errors = Callable[[Values], Array]  # (windows, 3), in metres

#: A parameter is identified if a change of its span moves the prediction by this share of the
#: error that is left, and by this distance, even when the others are refitted to hide it.
LEAST_SHARE = 0.25
LEAST_MM = 0.3
#: Fast flight leaves a large error. There this distance is enough, if the parts of the flights
#: agree on the value to within its span.
ENOUGH_MM = 5.0

_PARTS = 5
_GLITCH_M = 0.1  # errors beyond this count less, as they come from lost markers and knocks
_PULL_MM = 0.02  # towards the start, for each span; it holds still what nothing else decides


class Parameter(NamedTuple):
    name: str
    start: float
    span: float  # a change that would matter to a user
    low: float = -math.inf
    high: float = math.inf


def solve(errors: Errors, free: Sequence[Parameter], values: Values) -> Values:
    """Return `values` with the free ones moved to where the errors are least."""
    names = [parameter.name for parameter in free]
    start, span, low, high = np.array([parameter[1:] for parameter in free]).T
    pull = _PULL_MM / 1000 * math.sqrt(len(errors(values)))

    def unscaled(spans: Array) -> Values:
        return values | dict(zip(names, (start + (spans - 1) * span).tolist(), strict=True))

    # Counting from 1 gives the solver a first step of about one span.
    guess = 1 + (np.clip([values[name] for name in names], low, high) - start) / span
    best = least_squares(
        lambda spans: np.concatenate([errors(unscaled(spans)).ravel(), pull * (spans - 1)]),
        guess,
        bounds=(1 + (low - start) / span, 1 + (high - start) / span),
        method="dogbox",
        loss="soft_l1",
        f_scale=_GLITCH_M,
        ftol=1e-5,
        max_nfev=30,
    )
    return unscaled(best.x)


def slopes(errors: Errors, parameters: Sequence[Parameter], values: Values) -> dict[str, Array]:
    """Return how the errors change for one span of each parameter."""
    here, nudge = errors(values), 1e-3
    return {
        name: (errors(values | {name: values[name] + nudge * span}) - here).ravel() / nudge
        for name, _, span, *_ in parameters
    }


def effect_mm(slope: Array, others: Sequence[Array]) -> float:
    """Return the size of the part of a change that the other parameters cannot mimic."""
    if others:
        basis = np.column_stack(others)
        slope = slope - basis @ np.linalg.lstsq(basis, slope, rcond=1e-7)[0]
    return rms_mm(slope.reshape(-1, 3))


def _usual_error_mm(errors_m: Array) -> float:
    """Return the RMS error with glitches cut down, so that a few do not hide every parameter."""
    lengths_m = np.linalg.norm(errors_m, axis=1, keepdims=True)
    return rms_mm(np.minimum(lengths_m, 3 * np.median(lengths_m)))


def _scatter_spans(slope: dict[str, Array], errors_m: Array) -> dict[str, float]:
    """Return each parameter's standard error, by leaving out each part of the windows in turn."""
    terms, wanted = np.column_stack(list(slope.values())), errors_m.ravel()
    refits = [
        np.linalg.lstsq(np.delete(terms, part, axis=0), np.delete(wanted, part), rcond=1e-7)[0]
        for part in np.array_split(np.arange(len(wanted)), _PARTS)
    ]
    return dict(zip(slope, np.std(refits, axis=0) * math.sqrt(_PARTS - 1), strict=True))


def _too_weak(slope: dict[str, Array], doubtful: list[str], errors_m: Array) -> dict[str, str]:
    """Drop the weakest parameter, which frees those it resembled, until all the rest show."""
    slope, doubtful, reasons = dict(slope), list(doubtful), {}
    least_mm = max(LEAST_SHARE * _usual_error_mm(errors_m), LEAST_MM)
    while doubtful:
        effects = {
            name: effect_mm(slope[name], [slope[other] for other in slope if other != name])
            for name in doubtful
        }
        scatter = _scatter_spans(slope, errors_m)
        needed = {
            name: min(least_mm, ENOUGH_MM) if scatter[name] < 1 else least_mm for name in doubtful
        }
        weak = [name for name in doubtful if effects[name] < needed[name]]
        if not weak:
            break
        name = min(weak, key=lambda name: effect_mm(slope[name], []))
        reasons[name] = (
            f"it moves the prediction by {effects[name]:.1f} mm, "
            f"and {needed[name]:.1f} mm is needed"
        )
        doubtful.remove(name)
        del slope[name]
    return reasons


def identify(
    errors: Errors, certain: Sequence[Parameter], doubtful: Sequence[Parameter]
) -> tuple[Values, dict[str, str]]:
    """Fit the parameters. Return their values, and why some were left at their start."""
    starts = {parameter.name: parameter.start for parameter in (*certain, *doubtful)}
    values, unidentified = starts, dict[str, str]()
    while True:
        left = [parameter for parameter in doubtful if parameter.name not in unidentified]
        free = [*certain, *left]
        values = solve(errors, free, values | {name: starts[name] for name in unidentified})
        names = [parameter.name for parameter in left]
        dropped = _too_weak(slopes(errors, free, values), names, errors(values)) or {
            name: f"its best fit lies at or beyond the limit of {limit:g}"
            for name, _, span, *limits in left
            for limit in limits
            if abs(values[name] - limit) < 0.01 * span
        }
        if not dropped:
            return values, unidentified
        unidentified |= dropped
