"""With free spacing, what a flyer does at every glance, whatever else it is doing.

A drone with a fifth of its thrust to spare cannot climb against another's downwash. So the upper of
two holds its height, and both step aside.
"""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from slugswarm.controllers.board import NO_ECHO_M, ZONE_PITCH, ZONES, Board
from slugswarm.controllers.plane import TINY_M, Point, Points, plan_m
from slugswarm.controllers.space.airspace import room_around_m
from slugswarm.support.compiled import kernel
from slugswarm.support.rotation import Vector, rotate


class Reflexes(NamedTuple):
    stacked_m: float = 0.3  # in plan: a flyer this near is in the other's downwash, or soon may be
    downwash_m: float = 0.9  # how far down that matters
    over_m: float = 0.7  # it rises so far over a flyer under it, which a worn battery can then bear
    unseen_m: float = 0.18  # a flyer so far under this one may not see it
    approach_m: float = 0.75  # within this of such a one it sinks slowly
    coming_m: float = 1.2  # and not at all if that comes, since a descent takes time to stop
    closing_m: float = 0.08  # nearer than it lately was: more than the noise of ranging
    glances: int = 4  # back, for that
    clear_m: float = 0.24  # left from what the up or the down ranger meets, with its lag
    give_m: float = 0.12  # the most that it climbs or sinks at a glance, to make room
    pressed_m: float = 0.12  # so far under its reference, it is in a downwash
    pressing_m: float = 1.3  # if anything is this near overhead
    drone_m: float = 0.17  # an echo overhead that is no wider than this is a drone's
    same_echo_m: float = 0.1  # in depth
    dodge_m: float = 0.33  # from the other, in plan
    dodge_s: float = 1.5  # for which it stays aside, since from there it may not see the other
    wall_m: float = 0.22  # that it leaves in doing so
    turns_rad: tuple[float, ...] = (0.0, 0.7, -0.7, 1.4, -1.4, 2.1, -2.1)  # from straight away


REFLEXES = Reflexes()


@kernel
def _echoes(up_m: Points, down_m: Points) -> tuple[Vector, bool, float]:
    """Return the way to the nearest echo overhead, whether it is a drone, and the depth below.

    A drone is small, with air all round.
    """
    over_m = under_m = NO_ECHO_M
    for zone in range(ZONES**2):
        over_m, under_m = min(over_m, up_m[zone]), min(under_m, down_m[zone])
    first_row = first_col = ZONES
    last_row = last_col = rows = cols = count = behind = 0
    for zone in range(ZONES**2):
        row, col = divmod(zone, ZONES)
        if up_m[zone] < over_m + REFLEXES.same_echo_m:
            first_row, first_col = min(first_row, row), min(first_col, col)
            last_row, last_col = max(last_row, row), max(last_col, col)
            rows, cols, count = rows + row, cols + col, count + 1
        elif up_m[zone] < over_m + 2 * REFLEXES.same_echo_m:
            behind += 1
    zone_m, middle = ZONE_PITCH * over_m, (ZONES - 1) / 2
    small = max(last_row - first_row, last_col - first_col) * zone_m <= REFLEXES.drone_m
    inside = min(first_row, first_col) > 0 and max(last_row, last_col) < ZONES - 1
    way = (rows / count - middle) * zone_m, (cols / count - middle) * zone_m, over_m
    return way, over_m < REFLEXES.downwash_m and small and inside and 2 * behind < count, under_m


class Dodger:
    def __init__(self, board: Board) -> None:
        self._board, self._until_s = board, -math.inf
        self._dodged_at_m = 0.0  # the height at which it last stepped aside
        self._gaps_m: deque[float] = deque(maxlen=REFLEXES.glances)

    def glance(self, others: list[Vector], low: bool = False) -> Point | None:
        """Set the limits and the dodge that the flight loop keeps to, given the ways to flyers.

        It goes no nearer to a point that another is at, unless it is `low` and can pass under.
        Return where it has just begun to step aside to, if it has.
        """
        board = self._board
        near = [way for way in others if math.hypot(way[0], way[1]) < REFLEXES.stacked_m]
        near = [way for way in near if abs(way[2]) < REFLEXES.downwash_m]
        overhead, is_a_drone, under_m = _echoes(
            board.sensors["up_zones_m"], board.sensors["down_zones_m"]
        )
        lowest_m, highest_m = self._height_limits_m(near, overhead[2], under_m)
        lowest_m = min(max(lowest_m, self._lowest_over_m(others)), highest_m - TINY_M)
        if board.now_s < self._until_s - REFLEXES.dodge_s / 2:  # only there was there room
            highest_m = min(highest_m, self._dodged_at_m + REFLEXES.give_m)
            lowest_m = min(max(lowest_m, self._dodged_at_m - REFLEXES.give_m), highest_m - TINY_M)
        board.control["height_limits_m"] = lowest_m, highest_m
        if board.now_s < self._until_s:
            return None
        to_goal = (board.control["goal"] - board.position_m).tolist()
        highest_m = REFLEXES.stacked_m if low else REFLEXES.downwash_m
        rivals = (way for way in others if -REFLEXES.downwash_m < way[2] < highest_m)
        holds = any(plan_m(way, to_goal) < REFLEXES.stacked_m for way in rivals)
        if holds and not board.control["dodging"]:
            board.control["dodge_m"] = board.position_m[:2]
        board.control["dodging"] = holds
        near = [way for way in near if way[2] > REFLEXES.give_m - REFLEXES.over_m]
        pressed = board.control["reference"][0, 2] - board.position_m[2] > REFLEXES.pressed_m
        if near or is_a_drone or (pressed and overhead[2] < REFLEXES.pressing_m):
            x, y, _ = near[0] if near else rotate(board.estimate["attitude"], overhead)
            return self._step_aside(complex(x, y))
        return None

    def _lowest_over_m(self, others: list[Vector]) -> float:
        """A flyer that cannot see this one will not give way, and may set out at any time."""
        under = (way for way in others if REFLEXES.unseen_m < -way[2] < REFLEXES.downwash_m)
        gap_m = min((math.hypot(way[0], way[1]) for way in under), default=math.inf)
        self._gaps_m.append(gap_m)
        coming = gap_m < min(max(self._gaps_m) - REFLEXES.closing_m, REFLEXES.coming_m)
        if gap_m > REFLEXES.approach_m and not coming:
            return -math.inf
        return float(self._board.position_m[2]) - (0.0 if coming else REFLEXES.give_m)

    def _height_limits_m(
        self, near: list[Vector], over_m: float, under_m: float
    ) -> tuple[float, float]:
        z, highest_m = float(self._board.position_m[2]), over_m - REFLEXES.clear_m
        if highest_m < 0:  # a wall alongside echoes in the outer zones, however far it sinks
            ceiling_m = float(np.median(self._board.sensors["up_zones_m"]))
            highest_m = min(max(ceiling_m - REFLEXES.clear_m, -REFLEXES.give_m), 0.0)
        flyers_m = (dz + REFLEXES.over_m for _, _, dz in near if dz < -REFLEXES.give_m / 2)
        lowest_m = max([*flyers_m, REFLEXES.clear_m - under_m])
        return z + min(lowest_m, REFLEXES.give_m, highest_m - TINY_M), z + highest_m

    def _step_aside(self, other: complex) -> Point | None:
        board, (x, y, z) = self._board, self._board.position_m.tolist()
        goal_m = board.control["dodge_m" if board.control["dodging"] else "goal"]
        own, goal = complex(x, y), complex(*goal_m[:2].tolist())
        if abs(goal - own - other) > REFLEXES.dodge_m:
            return None  # it is on its way out already
        away = cmath.phase(-other)
        heights_m = z - REFLEXES.clear_m, z + REFLEXES.clear_m

        def room_m(at: complex) -> float:
            return room_around_m(board.map, at.real, at.imag, *heights_m, REFLEXES.dodge_m)

        for turn in REFLEXES.turns_rad:
            aside = own + other + cmath.rect(REFLEXES.dodge_m, away + turn)
            # The inside of a wall is not mapped as solid, so the way there counts too.
            if room_m(aside) > REFLEXES.wall_m and room_m((own + aside) / 2) > REFLEXES.wall_m / 2:
                board.control["dodge_m"] = aside.real, aside.imag
                board.control["dodging"] = True
                self._until_s, self._dodged_at_m = board.now_s + REFLEXES.dodge_s, z
                return aside.real, aside.imag
        return None
