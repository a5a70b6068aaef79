"""From log files to a fitted airframe, with its prediction errors."""

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from slugswarm.envs.physics.airframe import Airframe, airframe_from, load_airframe
from slugswarm.studies.calibration.columns import load_layouts
from slugswarm.studies.calibration.flights import FlightFit, fit_flights
from slugswarm.studies.calibration.imu import ImuFit, fit_imu
from slugswarm.studies.calibration.logs import Array, Flight, Inertial, Log, Stand, read_log
from slugswarm.studies.calibration.moments import Moments, fit_moments
from slugswarm.studies.calibration.predict import Windows, predict, rms_mm, windows_of
from slugswarm.studies.calibration.stand import StandFit, fit_stands, lifted_kg
from slugswarm.support.errors import InputError
from slugswarm.support.paths import expanded

DEFAULT_BASE = "crazyflie-2.1"
MAX_FILES = 20

_THIN_THRUST_TO_WEIGHT = 1.3
_KINDS = {Flight: "a flight log", Stand: "a thrust-stand file", Inertial: "a log with no position"}

Paths = Sequence[str | Path]


@dataclass(frozen=True)
class Prediction:
    windows: Windows
    predicted: Array

    @property
    def error_mm(self) -> float:
        return rms_mm(self.predicted - self.windows.measured)

    @property
    def coasting_error_mm(self) -> float:
        return rms_mm(self.windows.coasted - self.windows.measured)


@dataclass(frozen=True)
class OpenLoop:
    """The mean error from rotor speeds alone, by file name: of the checks, if there are any."""

    airframe_mm: dict[str, float]
    with_moments_mm: dict[str, float]
    moments: Moments


@dataclass(frozen=True)
class Calibration:
    """What `calibrate` found. Nothing has been written to disk."""

    airframe: Airframe
    base: str
    fitted: list[str]
    unidentified: dict[str, str]  # with the reason; these keep the base's values
    flight_fit: FlightFit | None
    stand_fit: StandFit | None
    stands: list[str]
    fit: dict[str, Prediction]  # by file name
    check: dict[str, Prediction]
    warnings: list[str]
    imu_fit: ImuFit | None = None
    open_loop: OpenLoop | None = None


def _names(paths: Sequence[Path]) -> dict[Path, str]:
    """Call each file by its name, or by its path if another has that name."""
    short = {path: Path(os.path.abspath(path)).name for path in paths}  # "." has a name too
    names = [name for name, _ in {(short[path], path.resolve()) for path in paths}]
    return {path: short[path] if names.count(short[path]) == 1 else str(path) for path in paths}


def _read(
    logs: Paths, stands: Paths, checks: Paths, columns: str | Path | None
) -> tuple[list[Log], list[Flight]]:
    """Return the logs to fit, and those to check on."""
    names = _names([expanded(path) for path in (*logs, *stands, *checks)])
    if len(names) > MAX_FILES:
        raise InputError(f"{len(names)} files are more than the limit of {MAX_FILES}")
    layouts = load_layouts(columns)

    def read(paths: Paths, wanted: type | None = None, flag: str = "") -> list[Any]:
        once = {expanded(path).resolve(): expanded(path) for path in paths}.values()
        found = [read_log(path, layouts, names[path]) for path in once]
        for log in (log for log in found if wanted and not isinstance(log, wanted)):
            raise InputError(f"{log.name} is {_KINDS[type(log)]}, which {flag} does not take")
        return found

    given = list({log.name: log for log in read(logs) + read(stands, Stand, "--stand")}.values())
    if not given or (checks and not any(isinstance(log, Flight) for log in given)):
        raise InputError("give at least one flight log with positions to fit")
    return given, read(checks, Flight, "--check")


def _driven_alike(flights: list[Flight], checked: list[Flight]) -> list[list[Flight]]:
    """Return both groups with rotor speeds in all flights or in none."""
    every = flights + checked
    if all(flight.rpm is not None for flight in every):
        return [flights, checked]
    if not all(flight.has_pwm for flight in every):
        raise InputError("some flights have only rotor speeds and some only PWM; fit them apart")
    if len({flight.has_volts for flight in every}) > 1:
        raise InputError("some flights have a battery voltage and some have none; fit them apart")
    return [[replace(flight, rpm=None) for flight in group] for group in (flights, checked)]


def _base_airframe(base: str, mass_kg: float | None) -> Airframe:
    airframe = load_airframe(base)
    if mass_kg is None:
        return airframe
    if not 0.005 <= mass_kg <= 2:
        raise InputError(f"--mass is in kilograms, from 0.005 to 2, not {mass_kg:g}")
    return replace(airframe, mass_kg=mass_kg)


def _rounded(airframe: Airframe) -> Airframe:
    """Return the airframe as its file will hold it, checked as `fly` will check it."""
    short = np.vectorize(lambda number: float(f"{number:.6g}"))
    return airframe_from({key: short(value).tolist() for key, value in asdict(airframe).items()})


def _verdicts(
    parts: Sequence[ImuFit | FlightFit | StandFit], weighed: bool
) -> tuple[list[str], dict[str, str]]:
    fitted = list(dict.fromkeys(name for part in parts for name in part.fitted))
    reasons = {name: why for part in parts for name, why in part.unidentified.items()}
    named = {name.partition(".")[0] for name in (*fitted, *reasons)}
    tools = {ImuFit: "an IMU", StandFit: "a thrust stand"}
    used = " or ".join(tools[type(part)] for part in parts if type(part) in tools)
    for key in (key.name for key in fields(Airframe) if key.name not in named):
        reasons[key] = f"{used} does not measure it"
    settled = {*fitted, *(name.partition(".")[0] for name in fitted)}
    settled |= {"mass_kg"} if weighed else set()
    return fitted, {name: why for name, why in reasons.items() if name not in settled}


def _warnings(
    airframe: Airframe, flights: list[Flight], stands: list[Stand], checked: list[Flight]
) -> list[str]:
    found = [
        f"{check.name} was also fitted, so its error is not that of an unseen flight"
        for check in checked
        if any(np.array_equal(check.position, flight.position) for flight in flights)
    ]
    if (ratio := airframe.thrust_to_weight) < _THIN_THRUST_TO_WEIGHT:
        verdict = "leaves little to steer with" if ratio > 1 else "cannot take off"
        found.append(f"thrust to weight is {ratio:.2f}, which {verdict}")
    if stands and flights and all(one.has_volts and one.has_pwm for one in flights):
        applied = [(one.pwm.mean(axis=1) * one.volts)[one.airborne].mean() for one in flights]
        mass_kg = lifted_kg(stands, float(np.mean(applied)))
        if mass_kg and abs(mass_kg / airframe.mass_kg - 1) > 0.1:
            found.append(
                f"at the flights' PWM and voltage the stand lifts {1000 * mass_kg:.0f} g, but the "
                f"mass is {1000 * airframe.mass_kg:.0f} g: the mass is off, or the drones differ"
            )
    return found


def _flat_map_warning(fit: FlightFit | None) -> list[str]:
    if not fit or not fit.cruise or not fit.response:
        return []
    if fit.cruise.pwm_exponent > fit.response.pwm_exponent / 2:
        return []
    return [
        "in cruise, PWM and voltage say little about thrust (exponent "
        f"{fit.cruise.pwm_exponent:.2f}), so the errors test tilt and drag, not the thrust map"
    ]


def _mass_warnings(airframe: Airframe, stand_fit: StandFit | None, weighed: bool) -> list[str]:
    """Rotor speeds in flight give thrust for each unit of mass, and a stand gives the thrust."""
    mass_g = 1000 * airframe.mass_kg
    if stand_fit and "thrust_n_per_rpm2" in stand_fit.fitted:
        ratio = stand_fit.airframe.thrust_n_per_rpm2 / airframe.thrust_n_per_rpm2
        lifts = f"at the flights' rotor speeds the stand lifts {ratio * mass_g:.0f} g"
        return [f"{lifts}, but the mass is {mass_g:.0f} g"] if abs(ratio - 1) > 0.1 else []
    assumed = f"thrust_n_per_rpm2 and drag are for the base's {mass_g:.1f} g; give --mass"
    return [] if weighed else [assumed]


def _open_loop(airframe: Airframe, flights: list[Flight], tried: list[Windows]) -> OpenLoop:
    from slugswarm.studies.calibration.open_loop import mean_error_mm  # loads PyBullet

    moments = fit_moments([windows_of(one, 0).at_most(500) for one in flights], airframe)
    return OpenLoop(
        {one.flight.name: mean_error_mm(one, airframe) for one in tried},
        {one.flight.name: mean_error_mm(one, airframe, moments) for one in tried},
        moments,
    )


def calibrate(
    logs: Paths,
    *,
    stands: Paths = (),
    check: Paths = (),
    columns: str | Path | None = None,
    base: str = DEFAULT_BASE,
    mass_kg: float | None = None,
    skip_s: float | None = None,
) -> Calibration:
    """Fit an airframe to flight logs and thrust-stand files, and try it on the `check` flights."""
    if skip_s is not None and not 0 <= skip_s <= 3600:
        raise InputError(f"--skip must be from 0 to 3600 seconds, not {skip_s:g}")
    airframe = _base_airframe(base, mass_kg)
    given, checked = _read(logs, stands, check, columns)
    warnings = list(dict.fromkeys(one for log in (*given, *checked) for one in log.warnings))
    stand_runs = [log for log in given if isinstance(log, Stand)]
    flights, checked = _driven_alike([log for log in given if isinstance(log, Flight)], checked)
    felt = [log for log in given if isinstance(log, Inertial)]
    felt += [flight.inertial for flight in flights if flight.inertial]
    cruises = [[windows_of(flight, skip_s) for flight in group] for group in (flights, checked)]
    imu_fit = fit_imu(felt, airframe) if felt else None
    airframe = imu_fit.airframe if imu_fit else airframe
    flight_fit = fit_flights(flights, airframe, skip_s) if flights else None
    airframe = flight_fit.airframe if flight_fit else airframe
    # The stand measures the thrust limit that flights only extrapolate to, so it has the last word.
    stand_fit = fit_stands(stand_runs, airframe) if stand_runs else None
    final = stand_fit.airframe if stand_fit else airframe
    by_speeds = flight_fit is not None and flight_fit.cruise is None
    if by_speeds:  # but only the flights' own constant holds this mass up at their speeds
        warnings += _mass_warnings(airframe, stand_fit, weighed=mass_kg is not None)
        final = replace(final, thrust_n_per_rpm2=airframe.thrust_n_per_rpm2)
    airframe = _rounded(final)
    fit, held_out = (
        {
            one.flight.name: Prediction(one, predict(one, airframe, flight_fit.cruise))
            for one in group
            if flight_fit
        }
        for group in cruises
    )
    parts = [part for part in (imu_fit, flight_fit, stand_fit) if part]
    fitted, unidentified = _verdicts(parts, weighed=mass_kg is not None)
    warnings = _warnings(airframe, flights, stand_runs, checked) + warnings
    return Calibration(
        airframe=airframe,
        base=Path(base).name,
        fitted=fitted,
        unidentified=unidentified,
        flight_fit=flight_fit,
        stand_fit=stand_fit,
        stands=[stand.name for stand in stand_runs],
        fit=fit,
        check=held_out,
        warnings=warnings + _flat_map_warning(flight_fit),
        imu_fit=imu_fit,
        open_loop=_open_loop(airframe, flights, cruises[1] or cruises[0]) if by_speeds else None,
    )
