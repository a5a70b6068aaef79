"""Half a second flown by the engine from rotor speeds alone: the Nano-drone Benchmark's measure.

The model is given no attitude. Each window starts from the logged state, and the error is the mean
distance over at most 200 windows, 0.1 s apart. The benchmark's authors get 127 mm from physics and
112 mm with a network too, on other flights than those of docs/calibration.md.
"""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pybullet
from scipy.spatial.transform import Rotation

from slugswarm.controllers.board import RATE_HZ
from slugswarm.envs.physics.airframe import Airframe
from slugswarm.envs.physics.engine import Engine
from slugswarm.envs.physics.forces import BODY, NO_DOWNWASH
from slugswarm.studies.calibration.logs import STEP_S, Array
from slugswarm.studies.calibration.moments import Moments
from slugswarm.studies.calibration.predict import HORIZON_S, Windows
from slugswarm.worlds.solids import BOX_COLUMNS

MOST_WINDOWS = 200

_APART_M = 30.0  # from each other and from the floor, so that no window touches anything


def _push(engine: Engine, moments: Moments) -> None:
    bodies = engine.bodies
    attitude = np.array(bodies["attitude"])
    turned = Rotation.from_quat(attitude)
    spin = turned.inv().apply(np.array(bodies["spin"]))
    torques = turned.apply(moments(attitude, np.array(bodies["velocity"]), spin))
    for drone, torque in enumerate(torques.tolist()):
        body = engine.body_of(drone)
        pybullet.applyExternalTorque(body, -1, torque, pybullet.WORLD_FRAME, engine.client)


def fly_open_loop(windows: Windows, airframe: Airframe, moments: Moments | None = None) -> Array:
    """Return where each window ends, given its first state and the logged rotor speeds."""
    flight, starts = windows.flight, windows.starts
    assert flight.rpm is not None
    assert flight.spin is not None
    inertia = moments.inertia_kg_m2 if moments else airframe.inertia_kg_m2
    airframe = replace(airframe, motor_lag_s=0.0, inertia_kg_m2=inertia)
    bodies = np.zeros(len(starts), BODY)
    bodies["position"][:, 0], bodies["position"][:, 2] = _APART_M * np.arange(len(starts)), _APART_M
    moved = bodies["position"] - flight.position[starts]
    bodies["attitude"], bodies["velocity"] = flight.attitude[starts], flight.velocity[starts]
    bodies["spin"] = Rotation.from_quat(flight.attitude[starts]).apply(flight.spin[starts])
    bodies["ground_m"] = flight.ground_m + moved[:, 2]
    bodies["rpm_limit"], bodies["rotor_gain"] = np.inf, 1.0
    with closing(Engine(airframe, bodies, np.zeros((0, BOX_COLUMNS)))) as engine:
        engine.model = engine.model._replace(downwash=NO_DOWNWASH)
        for drone in range(len(bodies)):
            engine.add(drone, airframe.mass_kg)
        for tick in range(round(HORIZON_S * RATE_HZ)):
            row, part = divmod((tick + 0.5) / RATE_HZ / STEP_S, 1)
            before, after = flight.rpm[starts + int(row)], flight.rpm[starts + int(row) + 1]
            bodies["rpm_wanted"] = before + part * (after - before)
            if moments:
                _push(engine, moments)
            engine.step()
    return np.asarray(bodies["position"] - moved)


def mean_error_mm(windows: Windows, airframe: Airframe, moments: Moments | None = None) -> float:
    windows = windows.at_most(MOST_WINDOWS)
    errors_m = fly_open_loop(windows, airframe, moments) - windows.measured
    return 1000 * float(np.linalg.norm(errors_m, axis=1).mean())
