"""A drone's registers: all that passes between its hardware and its firmware.

Positions are in the drone's own frame, whose origin is cruising height under the point where it was
let in. On the lattice its axes are the building's, turned by some quarter turn that it never
learns; with free spacing they lie however it was let go.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slugswarm.coverage.model import SIDES
from slugswarm.perception.code import SLOTS

RATE_HZ = 240  # ticks; a step of control is one or two of them
CRUISE_HEIGHT_M = 0.95
LOW_HEIGHT_M = 0.5  # above any rubble, and below a hovering drone
CRUISE_MPS = 0.75  # a cell in about a second, at a tilt that keeps the horizon in view
STANDING_HEIGHT_M = 0.03  # of the body's centre
MAST_M = 0.03  # from the centre to the camera and LED in use: below in flight, above when landed
NO_ECHO_M = 9.0  # what a ranger reports when nothing is in range
NOWHERE_M = 1e3  # the place of what was not found: too far away to matter

#: A multi-zone ranger has this many zones each way, over 45 degrees. It gives depth along its axis.
ZONES = 8
ZONE_PITCH = 2 * math.tan(math.radians(22.5)) / ZONES
#: The rangers are ahead, left, behind, right, and then these.
DOWN_RANGER, UP_RANGER = 4, 5
#: Each one's axis in the body's frame, and the ways in which its columns and its rows count.
RANGER_AXES = np.array(
    [
        *(((x, y, 0), (-y, x, 0), (0, 0, 1)) for x, y in SIDES),
        ((0, 0, -1), (0, 1, 0), (1, 0, 0)),
        ((0, 0, 1), (0, 1, 0), (1, 0, 0)),
    ],
    float,
)
#: What each colour is dimmed to, so that by their rated outputs the camera sees them alike.
BALANCED_DUTY = (0.53, 1.0, 0.36)
MAX_BEACONS_SEEN = 8


class Ranger(NamedTuple):
    """A kind of ranger, as its data sheet gives it."""

    zoned: bool
    cone: float  # tangent of the half angle over which `down_m` and `sides_m` are measured
    down_ticks: int  # between two readings
    side_ticks: int
    gain_sd: float  # of a unit's scale


RANGERS = {
    "multi-zone": Ranger(True, ZONE_PITCH, 16, 16, 0.007),
    "single-zone": Ranger(False, math.tan(math.radians(13.5)), 6, 24, 0.007),
    "ideal": Ranger(False, 0.0, 6, 24, 0.0),
}


def ranger_of(kind: str, free_spacing: bool) -> Ranger:
    """With no lattice a drone has to see all round, so there an ideal ranger has zones too."""
    ranger = RANGERS[kind]
    return RANGERS["multi-zone"]._replace(gain_sd=ranger.gain_sd) if free_spacing else ranger


class Design(NamedTuple):
    """What the firmware is told of its own build."""

    ranger: Ranger = RANGERS["ideal"]
    free_spacing: bool = False
    lights_both_decks: bool = False  # in flight, since neither LED shines behind itself
    endurance_s: float = math.inf  # of flight, as rated
    home_by_s: float = math.inf  # into its flight, a spare drone should be back at a door
    ranger_lag_s: float = 0.0  # from the middle of a frame to its use, in a nominal unit


SENSORS = np.dtype(
    [
        ("accel", "f8", 3),  # specific force, body frame
        ("gyro", "f8", 3),
        ("new_flow", "?"),
        ("flow", "f8", 2),  # rad/s
        ("flow_quality", "f8"),  # 1 at its best
        ("down_m", "f8"),  # with zones, of the middle ones
        ("sides_m", "f8", 4),  # ahead, left, behind, right
        ("up_m", "f8"),
        ("down_zones_m", "f8", ZONES**2),  # y changes fastest
        ("side_zones_m", "f8", (4, ZONES)),  # each ranger's most level row, from right to left
        ("side_rows", "f8", 4),  # how far those rows look up, as tangents
        ("side_frames_m", "f8", (4, ZONES**2)),  # every row, lowest first; only with free spacing
        ("up_zones_m", "f8", ZONES**2),  # likewise
        ("beacons_seen", "i8"),  # by the camera, in its last frame
        ("to_beacons", "f8", (MAX_BEACONS_SEEN, 3)),  # unit vectors, in the estimate's frame
        ("beacon_ranges_m", "f8", MAX_BEACONS_SEEN),  # roughly; only with free spacing
        ("mocap_m", "f8", 3),
        ("mocap_yaw", "f8"),
        ("battery_low", "?"),  # its voltage is under the warning level
    ],
    align=True,
)

STATES = 17
SOUNDINGS = 512
#: With free spacing it maps a cube round itself, of this many voxels each way.
MAP_VOXELS, VOXEL_M = 64, 0.07
#: One column of that map. The first four are a bit for each level.
COLUMN = np.dtype(
    [
        ("seen", "u8"),
        ("ones", "u8"),  # three bits of a count, which echoes raise and passing rays lower
        ("twos", "u8"),
        ("fours", "u8"),
        ("ground_m", "f4"),  # what the down ranger has met here
        ("weight", "f4"),  # of that; 0 if it has not
    ],
    align=True,
)
TRAIL_TICKS = 64
PLANES = 8
MAX_FLYERS_SEEN = 6
ESTIMATE = np.dtype(
    [
        ("position", "f8", 3),
        ("attitude", "f8", 4),
        ("velocity", "f8", 3),
        ("spin", "f8", 3),  # body frame
        ("gyro_bias", "f8", 3),
        ("accel_bias", "f8"),
        ("flow_scale", "f8"),  # what the flow sensor reports over what is true
        ("ground_m", "f8"),  # height of what the down ranger sees
        ("last_floor", "f8", 3),  # where the ranger last saw the floor
        ("lowest_m", "f8"),  # the lowest ground since
        ("level_from", "f8", 3),  # where the level stretch that it is on began
        ("depth_m", "f8"),  # smoothed distance to the ground, which scales optical flow
        ("covariance", "f8", (STATES, STATES)),
        ("shared", "f8", STATES),  # working space
        ("ticks", "i8"),
        ("force_sum", "f8", 3),  # since the covariance was last carried forward
        ("trail", "f8", (TRAIL_TICKS, 2, 3)),  # a ring of each tick's velocity and spin
        ("lag_s", "f8"),  # of the rangers, as far as it has learnt that
        ("lag_variance", "f8"),
        ("moved_since_m", "f8", 3),  # the rangers' last frame
        ("turn_back", "f8", 4),  # to the attitude of then
        ("spin_then", "f8", 3),
        ("sounded", "i8"),
        ("soundings", "f8", (SOUNDINGS, 3)),  # a ring of points that the down ranger hit
        ("clear_m", "f8", 4),  # how far each wall ranger's way is free of flyers, by the camera
        ("last_sides_m", "f8", 4),
        ("last_innovation_m", "f8", 4),  # each wall ranger's echo, from where a wall should be
        ("steady_echoes", "i8", 4),  # in a row that agreed with it
        ("unsounded_s", "f8"),  # since the down ranger last had an echo
        ("anchor_m", "f8", 2),  # the beacon that it steers by
        ("anchor_height_m", "f8"),  # of its light
        ("anchor_fresh", "i8"),  # frames that may still pass without it; 0 if there is none
        ("flyers_seen", "i8"),
        ("to_flyers_m", "f8", (MAX_FLYERS_SEEN, 3)),
        (
            "off_map",
            "f8",
            (ZONES**2, 3),
        ),  # working space: the last soundings, less the map's ground
        ("depth_spread", "f8"),  # of the ground that the flow sensor sees, as a share of the depth
        ("planes", "f8", (PLANES, 5)),  # walls nearby: a point, the normal, and when last met
        ("map_centre", "i8", 3),  # in voxels
    ],
    align=True,
)

#: LAND turns to MOTORS_OFF on touching down, or to FLY on touching anything unexpected.
#: SINK is LAND_ANYHOW for a drone that knows only how fast it moves, and not where it is.
#: PERCH is the run at a steep slope. It turns to FLARE, and that to MOTORS_OFF.
MOTORS_OFF, FLY, LAND, LAND_ANYHOW, SINK, PERCH, FLARE = range(7)
CONTROL = np.dtype(
    [
        ("mode", "i8"),
        ("goal", "f8", 3),
        ("speed", "f8"),  # horizontal limit, m/s
        ("height_limits_m", "f8", 2),  # on the goal, in flight; none unless the second is higher
        (
            "dodging",
            "?",
        ),  # out of a downwash: it then makes for this point in plan, and not the goal
        ("dodge_m", "f8", 2),
        ("perch_m", "f8", 3),  # a point of the slope that it runs at
        ("normal", "f8", 3),  # of that slope
        ("circle_m", "f8"),  # radius of the circle that the down ranger is to draw on the floor
        ("reference", "f8", (4, 3)),  # position, velocity, acceleration, jerk
        ("orbit", "f8", 4),  # radius, its first two derivatives, phase
        ("turning", "f8"),  # rad/s wanted about the vertical
        ("heading", "f8", 2),  # the reference for that: angle and rate
        ("integral", "f8", 3),
        ("trim", "f8", 3),
        ("thrust_n", "f8", 4),  # what each rotor is thought to give now
        ("rpm", "f8", 4),
    ],
    align=True,
)

#: The LED driver repeats `colours[:slots]` from `since_s` on the drone's own clock.
LED = np.dtype(
    [("colours", "u1", SLOTS), ("slots", "i8"), ("since_s", "f8"), ("both", "?")], align=True
)


class Boards(NamedTuple):
    """Many drones' registers, a row each. No row's firmware reads another row."""

    sensors: NDArray[np.void]
    estimates: NDArray[np.void]
    controls: NDArray[np.void]
    leds: NDArray[np.void]


def blank_maps(drones: int) -> NDArray[np.void]:
    """Return a map for each drone. Its indices wrap round, so it moves without being copied."""
    return np.zeros((drones, MAP_VOXELS, MAP_VOXELS), COLUMN)


def blank_boards(drones: int) -> Boards:
    return Boards(*(np.zeros(drones, dtype) for dtype in (SENSORS, ESTIMATE, CONTROL, LED)))


class Board:
    """One drone's own registers, as its pilot sees them."""

    def __init__(self, boards: Boards, row: int, maps: NDArray[np.void] | None = None) -> None:
        self.map = blank_maps(1)[0] if maps is None else maps[row]
        self.sensors = boards.sensors[row]
        self.estimate = boards.estimates[row]
        self.estimate_row = boards.estimates[row : row + 1]  # as compiled code takes it
        self.control = boards.controls[row]
        self._led = boards.leds[row]
        self._colours: tuple[int, ...] = ()
        self.position_m: NDArray[np.float64] = self.estimate["position"]
        self.now_s = 0.0  # its own clock

    def show(self, colours: tuple[int, ...], both_decks: bool = False) -> None:
        if colours != self._colours:
            self._colours = colours
            self._led["colours"][: len(colours)] = colours
            self._led["slots"], self._led["since_s"] = len(colours), self.now_s
            self._led["both"] = both_decks

    def go(self, x: float, y: float, z: float, speed: float = CRUISE_MPS, mode: int = FLY) -> None:
        self.control["goal"], self.control["speed"], self.control["mode"] = (x, y, z), speed, mode

    @property
    def motors_on(self) -> bool:
        return bool(self.control["mode"] != MOTORS_OFF)

    def stop_motors(self) -> None:
        self.control["mode"] = MOTORS_OFF
