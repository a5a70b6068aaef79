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
from slugswarm.controllers.plane import TINY_M, plan_m
from slugswarm.controllers.space.airspace import room_around_m
from slugswarm.support.rotation import Vector, rotate


class Reflexes(NamedTuple):
    stacked_m: float = 0.3  # in plan: a flyer this near is in the other's downwash, or soon may be
    downwash_m: float = 0.9  # how far down that matters
    over_m: float = 0.5  # it sinks no nearer to a flyer under it
    unseen_m: float = 0.18  # a flyer so far under this one may not see it
    approach_m: float = 0.75  # this one does not sink while such a one is coming from within this
    closing_m: float = 0.08  # nearer than it lately was: more than the noise of ranging
    glances: int = 4  # back, for that
    clear_m: float = 0.24  # left from what the up or the down ranger meets, with its lag
    give_m: float = 0.12  # the most that it climbs or sinks at a glance, to make room
    drone_m: float = 0.17  # an echo overhead that is no wider than this is a drone's
    same_echo_m: float = 0.1  # in depth
    dodge_m: float = 0.33  # from the other, in plan
    dodge_s: float = 1.5  # for which it stays aside, since from there it may not see the other
    wall_m: float = 0.19  # that it leaves in doing so
    turns_rad: tuple[float, ...] = (0.0, 0.7, -0.7, 1.4, -1.4, 2.1, -2.1)  # from straight away


REFLEXES = Reflexes()


class Dodger:
    def __init__(self, board: Board) -> None:
        self._board, self._until_s = board, -math.inf
        self._gaps_m: deque[float] = deque(maxlen=REFLEXES.glances)

    def glance(self, others: list[Vector], low: bool = False) -> None:
        """Set the limits and the dodge that the flight loop keeps to, given the ways to flyers.

        It goes no nearer to a point that another is at, unless it is `low` and can pass under.
        """
        board = self._board
        near = [way for way in others if math.hypot(way[0], way[1]) < REFLEXES.stacked_m]
        near = [way for way in near if abs(way[2]) < REFLEXES.downwash_m]
        lowest_m, highest_m = self._height_limits_m(near)
        if self._is_approached_from_below(others):
            lowest_m = min(max(lowest_m, float(board.position_m[2])), highest_m - TINY_M)
        board.control["height_limits_m"] = lowest_m, highest_m
        if board.now_s < self._until_s:
            return
        to_goal = board.control["goal"] - board.position_m
        highest_m = REFLEXES.stacked_m if low else REFLEXES.downwash_m
        rivals = (way for way in others if -REFLEXES.downwash_m < way[2] < highest_m)
        holds = any(plan_m(way, to_goal.tolist()) < REFLEXES.stacked_m for way in rivals)
        if holds and not board.control["dodging"]:
            board.control["dodge_m"] = board.position_m[:2]
        board.control["dodging"] = holds
        if other := near[0] if near else self._drone_overhead():
            self._step_aside(complex(other[0], other[1]))

    def _is_approached_from_below(self, others: list[Vector]) -> bool:
        """Say whether a flyer is coming that cannot see this one, and so will not give way."""
        under = (way for way in others if REFLEXES.unseen_m < -way[2] < REFLEXES.downwash_m)
        gap_m = min((math.hypot(way[0], way[1]) for way in under), default=math.inf)
        self._gaps_m.append(gap_m)
        return gap_m < min(REFLEXES.approach_m, max(self._gaps_m) - REFLEXES.closing_m)

    def _height_limits_m(self, near: list[Vector]) -> tuple[float, float]:
        z, sensors = float(self._board.position_m[2]), self._board.sensors
        highest_m = max(float(sensors["up_zones_m"].min()) - REFLEXES.clear_m, -REFLEXES.give_m)
        under_m = (dz + REFLEXES.over_m for _, _, dz in near if dz < -REFLEXES.give_m / 2)
        lowest_m = max(
            *under_m, -NO_ECHO_M, REFLEXES.clear_m - float(sensors["down_zones_m"].min())
        )
        return z + min(lowest_m, REFLEXES.give_m, highest_m - TINY_M), z + highest_m

    def _drone_overhead(self) -> Vector | None:
        """Return the way to an echo overhead that is as small as a drone, with air all round."""
        zones_m = self._board.sensors["up_zones_m"]
        if (depth_m := float(zones_m.min())) > REFLEXES.downwash_m:
            return None
        rows, cols = np.divmod(np.flatnonzero(zones_m < depth_m + REFLEXES.same_echo_m), ZONES)
        across = max(np.ptp(rows), np.ptp(cols))
        inside = min(rows.min(), cols.min()) > 0 and max(rows.max(), cols.max()) < ZONES - 1
        alone = np.count_nonzero(zones_m < depth_m + 2 * REFLEXES.same_echo_m) < 1.5 * len(rows)
        if across * ZONE_PITCH * depth_m > REFLEXES.drone_m or not (inside and alone):
            return None
        x, y = (
            (float(along.mean()) - (ZONES - 1) / 2) * ZONE_PITCH * depth_m for along in (rows, cols)
        )
        return rotate(self._board.estimate["attitude"], (x, y, depth_m))

    def _step_aside(self, other: complex) -> None:
        board, (x, y, z) = self._board, self._board.position_m.tolist()
        own, goal = complex(x, y), complex(*board.control["goal"][:2].tolist())
        if abs(goal - own - other) > REFLEXES.dodge_m:
            return  # it is on its way out already
        away = cmath.phase(-other)
        for turn in REFLEXES.turns_rad:
            aside = own + other + cmath.rect(REFLEXES.dodge_m, away + turn)
            heights_m = z - REFLEXES.clear_m, z + REFLEXES.give_m
            if (
                room_around_m(board.map, aside.real, aside.imag, *heights_m, REFLEXES.dodge_m)
                > REFLEXES.wall_m
            ):
                board.control["dodge_m"] = aside.real, aside.imag
                board.control["dodging"] = True
                self._until_s = board.now_s + REFLEXES.dodge_s
                return
