"""Where the other flyers are and are going, and who gives way. Both spacings use these rules.

Courses are complex numbers here, which makes short work of geometry in a plane.
"""

import math
from collections import deque
from typing import NamedTuple

from slugswarm.controllers.board import CRUISE_MPS, Board
from slugswarm.controllers.plane import TINY_M, Point
from slugswarm.perception.sight import Eye
from slugswarm.support.rotation import Vector


class Manners(NamedTuple):
    """How much room a drone leaves to others, which depends on how close together places lie."""

    claim_m: float  # one that is this near a place may want it
    least_claim_m: float  # however often it has had to give way
    level_m: float = 0.25  # a flyer further above or below than this is passed under or over
    blind_over_m: float = (
        math.inf
    )  # one that is so much higher may be out of sight, and still matter


class TrafficRules(NamedTuple):
    personal_m: float = 0.4  # it goes no nearer; a light that clips seems 0.3 m away at any range
    stopped_m: float = 0.3  # the gap, as it sees it, that is to be left if both have to stop
    closing_s: float = 0.7  # for each m/s, the metres that two cover before both have stopped
    crawl_mps: float = 0.25  # so that it can always get past a flyer that only waits
    lead_m: float = 0.12  # the drone that is nearer a place by this much has it: ranging's error
    setback_share: float = 0.1  # off its claim for each crossing given up: ranges can be too short
    landing_m: float = 0.19  # a flyer so far under this one's way wants no new place
    other_level_m: float = 1.15  # and one so far under it is over other ground
    vacated_share: float = 0.875  # of the claim: one that is so far from a place is leaving it
    downwash_m: float = 0.9  # a flyer so far over a place would blow this one down
    passing_m: float = 0.3  # from a way: two drones' half widths, and ranging's error
    in_front_m: float = 0.08  # one that is less far along is beside it, and not in the way
    foresight_s: float = 0.55  # of a course: the time that it takes to stop
    baseline_s: float = 0.24  # between the two places that give a course; any less is noise
    stale_s: float = 1.0  # any more, and it may be another flyer
    slowest_mps: float = 0.3  # under this, a course is the noise of ranging by brightness
    fastest_mps: float = 1.3  # no flyer is this fast, so it has mistaken one for another
    glances_kept: int = 8  # enough for the baseline
    near_m: float = 1.4  # one that vanishes within this may only be in this drone's own glare
    unseen_s: float = 0.8  # so it counts as still there for this long
    sees_up: float = 0.22  # as a tangent: how far the lower camera sees above the horizon
    above_s: float = 3.0  # one that this drone has left above that counts as there for longer
    same_flyer_m: float = 0.35  # unless one is seen this near to where it was


RULES = TrafficRules()


class Traffic:
    def __init__(self, board: Board, eye: Eye, manners: Manners) -> None:
        self._board, self._eye, self._manners = board, eye, manners
        self.others: list[Vector] = []  # flyers, from this one, at the last glance
        self.looks_up = False  # through the upper camera
        self._near: list[tuple[Vector, float]] = []  # where flyers were last seen, and when
        self._glances: deque[tuple[float, list[complex]]] = deque(maxlen=RULES.glances_kept)

    def glance(self) -> None:
        """Find the other flyers."""
        (x, y, z), now_s = self._board.position_m.tolist(), self._board.now_s
        others = self.others = self._eye.flyers()
        near = [
            ((x + dx, y + dy, z + dz), now_s)
            for dx, dy, dz in others
            if math.hypot(dx, dy) < RULES.near_m
        ]
        for at_m, when_s in self._near:
            offset = (at_m[0] - x, at_m[1] - y, at_m[2] - z)
            above = offset[2] > max(
                RULES.sees_up * math.hypot(*offset[:2]), self._manners.blind_over_m
            )
            if now_s - when_s < (
                RULES.above_s if above and not self.looks_up else RULES.unseen_s
            ) and all(math.dist(offset, seen) > RULES.same_flyer_m for seen in others):
                others.append(offset)
                near.append((at_m, when_s))
        self._near = near
        self._glances.append((now_s, [complex(x + dx, y + dy) for dx, dy in self.level()]))

    def level(self) -> list[Point]:
        """Return the ways to the flyers at this one's height."""
        return [(dx, dy) for dx, dy, dz in self.others if abs(dz) < self._manners.level_m]

    def places_m(self) -> list[Vector]:
        x, y, z = self._board.position_m.tolist()
        return [(x + dx, y + dy, z + dz) for dx, dy, dz in self.others]

    def any_vacated(self, places: list[Point]) -> bool:
        """Say whether the air over one of these places is now clear."""
        others, clear_m = self.places_m(), RULES.vacated_share * self._manners.claim_m
        return any(all(math.dist(at[:2], place) > clear_m for at in others) for place in places)

    def has_a_rival(self, target: Point, height_m: float, setbacks: int, low: bool = False) -> bool:
        """Say whether another flyer has the better claim to a place, or is too close ahead."""
        (x, y, z), manners = self._board.position_m.tolist(), self._manners
        ahead_x, ahead_y = target[0] - x, target[1] - y
        own_m = math.hypot(ahead_x, ahead_y)
        # It must not yield for ever to one that only waits.
        claim_m = manners.claim_m * (1 - RULES.setback_share * setbacks)
        claim_m = max(claim_m, manners.least_claim_m)
        for dx, dy, dz in self.others:
            over_m = z + dz - height_m
            passed_under = low and max(dz, over_m) > manners.level_m
            if passed_under or not -RULES.other_level_m < over_m < RULES.downwash_m:
                continue
            near_m = claim_m if over_m > -RULES.landing_m else manners.least_claim_m
            # One that cannot see this one will not give way, however far behind it is.
            lead_m = math.inf if dz < -manners.blind_over_m else RULES.lead_m
            if math.hypot(dx - ahead_x, dy - ahead_y) < min(own_m + lead_m, near_m):
                return True
            if math.hypot(dx, dy, dz) < RULES.personal_m and dx * ahead_x + dy * ahead_y > 0:
                return True
        return False

    def safe_speed_mps(self, target: Point) -> float:
        """Return a speed from which it can stop short of a flyer ahead that makes for its place."""
        x, y, _ = self._board.position_m.tolist()
        ahead = (at for at in self.level() if at[0] * (target[0] - x) + at[1] * (target[1] - y) > 0)
        gap_m = min((math.hypot(*at) for at in ahead), default=math.inf)
        return min(max((gap_m - RULES.stopped_m) / RULES.closing_s, RULES.crawl_mps), CRUISE_MPS)

    def in_the_way(self, target: Point) -> bool:
        """Say whether a flyer is on the straight way to a place, or soon will be."""
        start = complex(*self._board.position_m[:2].tolist())
        leg = complex(*target) - start
        if not self.others or abs(leg) < TINY_M:
            return False
        along = abs(leg) / leg  # turns the plane so that the way lies along the real axis
        for at, velocity in self._courses():
            if ((at - start) * along).real <= 0:
                continue  # one that follows from behind has to look out for itself
            for ahead_s in (0.0, RULES.foresight_s / 2, RULES.foresight_s):
                way = (at + velocity * ahead_s - start) * along
                aside_m = abs(way - min(way.real, abs(leg)))
                if way.real > RULES.in_front_m and aside_m < RULES.passing_m:
                    return True
        return False

    def _courses(self) -> list[tuple[complex, complex]]:
        """Return where each flyer at this height is, and its velocity."""
        now_s, flyers = self._glances[-1]
        for then_s, were in reversed(self._glances):
            if RULES.baseline_s <= now_s - then_s < RULES.stale_s:
                moves = (min((at - was for was in were), key=abs, default=0j) for at in flyers)
                velocities = (_credible(move / (now_s - then_s)) for move in moves)
                return list(zip(flyers, velocities, strict=True))
        return [(at, 0j) for at in flyers]


def _credible(velocity: complex) -> complex:
    return velocity if RULES.slowest_mps < abs(velocity) < RULES.fastest_mps else 0j
