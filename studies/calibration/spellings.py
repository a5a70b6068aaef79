"""The names under which labs and the Crazyflie's firmware log each quantity of a flight.

Each quantity is read under the first of its names that the log has, in any letter case, and with
underscores for dots too. With `--columns`, a file is read by the mapping or by these, whichever
suits its header better. Positions have z up, velocities are in the world's frame, quaternions turn
body to world, and PWM runs from 0 to 65535. A thrust stand has `weight[g]`, `pwm`, `rpm1` to
`rpm4`, `vbat[V]`, `i[A]` and `p[W]`.

Any rate from 10 Hz up is resampled to 100 Hz. Empty cells and NaN are gaps. Those up to 0.15 s (3 s
for voltage) are bridged; windows near a longer one are left out, as are those within 0.2 m of the
floor or with the motors off. PWM out of range is a warning in up to 5 % of the rows, and in more
the log is refused. A rotor speed of 65535 is the firmware's mark for no reading.
"""

import math
from typing import NamedTuple

DEGREE = math.pi / 180
RPM_PER_RAD_S = 30 / math.pi
RPM_PER_ERPM = 1 / 6  # the Brushless's motors have six pairs of poles
FULL_PWM = 65535
BY_ITS_STEPS = math.nan  # a clock whose unit must be told from its readings


class Spelling(NamedTuple):
    names: tuple[str, ...]  # one that starts with a minus is negated
    scale: float  # to SI units, rpm, g or a share of full PWM


def _spelled(pattern: str, parts: str = "_", scale: float = 1.0) -> list[Spelling]:
    """Fill in each part. Exports often write the firmware's dots as underscores."""
    names = [
        ("-" if part.startswith("-") else "") + pattern.format(part.removeprefix("-"))
        for part in parts.split()
    ]
    forms = dict.fromkeys([tuple(names), tuple(name.replace(".", "_") for name in names)])
    return [Spelling(form, scale) for form in forms]


_XYZ, _XYZW, _MOTORS = "x y z", "x y z w", "1 2 3 4"
_FIRMWARE_ANGLES = "roll -pitch yaw"  # its pitch is positive with the nose up

#: For each quantity, the best source first.
SPELLINGS: dict[str, list[Spelling]] = {
    "time": [
        *_spelled("t"),
        *_spelled("timestamp", scale=BY_ITS_STEPS),
        *_spelled("time", scale=BY_ITS_STEPS),
        *(
            spelling
            for unit, scale in (("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9))
            for clock in ("t", "time", "timestamp")
            for spelling in _spelled(f"{clock}_{unit}", scale=scale)
        ),
    ],
    "position": [
        *_spelled("p{}", _XYZ),
        *_spelled("{}", _XYZ),
        *_spelled("stateEstimate.{}", _XYZ),
        *_spelled("stateEstimateZ.{}", _XYZ, 1e-3),
        *_spelled("kalman.state{}", "X Y Z"),
        *_spelled("locSrv.{}", _XYZ),
    ],
    "velocity": [
        *_spelled("v{}", _XYZ),
        *_spelled("stateEstimate.v{}", _XYZ),
        *_spelled("stateEstimateZ.v{}", _XYZ, 1e-3),
    ],
    "quaternion": [
        *_spelled("q{}", _XYZW),
        *_spelled("stateEstimate.q{}", _XYZW),
        *_spelled("kalman.q{}", "1 2 3 0"),
        *_spelled("stateEstimateZ.quat"),  # packed into one number
    ],
    "euler": [
        *_spelled("stateEstimate.{}", _FIRMWARE_ANGLES, DEGREE),
        *_spelled("stabilizer.{}", _FIRMWARE_ANGLES, DEGREE),
        *_spelled("{}", "roll pitch yaw"),
    ],
    "pwm": [
        *_spelled("motor_motor_m{}", _MOTORS, 1 / FULL_PWM),
        *_spelled("motor.m{}", _MOTORS, 1 / FULL_PWM),
        *_spelled("pwm.m{}_pwm", _MOTORS, 1 / FULL_PWM),
        *_spelled("m{}_pwm", _MOTORS, 1 / FULL_PWM),
        *_spelled("pwm{}", _MOTORS, 1 / FULL_PWM),
    ],
    "rpm": [
        *_spelled("m{}_rads", _MOTORS, RPM_PER_RAD_S),
        *_spelled("motor.m{}_rpm", _MOTORS),
        *_spelled("rpm.m{}", _MOTORS),
        *_spelled("m{}_rpm", _MOTORS),
        *_spelled("rpm{}", _MOTORS),
        *_spelled("m{}_erpm", _MOTORS, RPM_PER_ERPM),
    ],
    "volts": [
        *_spelled("pwr_pm_vbat"),
        *_spelled("pm.vbat"),
        *_spelled("pm.vbatMV", scale=1e-3),
        *_spelled("vbat"),
        *_spelled("vbat[V]"),
    ],
    "acc_z": _spelled("acc.z"),
    "gyro": [*_spelled("gyro.{}", _XYZ, DEGREE), *_spelled("w{}", _XYZ)],
}

#: One data set's names for the firmware's variables. They are read, but nobody is asked for them.
NANOBENCH_ONLY = ("motor_motor_m1", "pwr_pm_vbat")

KNOWN_NAMES = [
    name.removeprefix("-") for some in SPELLINGS.values() for one in some for name in one.names
]
