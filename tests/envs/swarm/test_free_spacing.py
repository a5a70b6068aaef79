"""Missions with no lattice, in buildings as they are drawn."""

import itertools
import math

import cv2
import numpy as np
import pytest

from slugswarm.coverage.gradient import SETTLE_AT_DOOR, empty_sides, nothing_left_above
from slugswarm.coverage.model import Move, Rule, Settle, Signal
from slugswarm.coverage.slug import Slug, climb_or_descend
from slugswarm.support.errors import InputError


@pytest.fixture(scope="module")
def two_rooms(tmp_path_factory):
    """Rooms of 1.7 by 1.8 m, turned by 25 degrees, with a door of 0.7 m in a corner."""
    image = np.full((300, 300), 255, np.uint8)
    cv2.rectangle(image, (60, 100), (240, 196), 0, 5)
    cv2.line(image, (150, 100), (150, 156), 0, 5)
    turn = cv2.getRotationMatrix2D((150, 150), 25, 1)
    path = tmp_path_factory.mktemp("plans") / "two_rooms.png"
    cv2.imwrite(str(path), cv2.warpAffine(image, turn, (300, 300), borderValue=255))
    return {"world": path, "world__scale": 0.02, "world__walls": "drawn"}


@pytest.mark.parametrize(
    ("algorithm", "fidelity"), [("slug", "camera"), ("slug-guarded", "flight")]
)
def test_two_slanting_rooms_are_served(launch, finish, two_rooms, algorithm, fidelity):
    mission = launch(**two_rooms, algorithm=algorithm, fidelity=fidelity)
    result = finish(mission)
    physics = result.physics
    assert (result.outcome, physics.crashes) == ("complete", 0)
    assert physics.reads["wrong"] == physics.misplaced_reads <= 0.01 * physics.reads["correct"]
    assert physics.floor_served >= 0.98
    assert 6 <= physics.beacons <= 16
    pairs = itertools.combinations(mission.ledger.beacons_m(), 2)
    assert min(math.dist(*pair) for pair in pairs) > 0.35
    off_square = np.abs(np.sin(2 * mission.fleet.flaws["frame_rad"][: result.agents]))
    assert off_square.max() > 0.5  # they were let go at any heading


def test_a_users_rule_that_never_vouches_runs_on_the_graph(launch, finish):
    class Own(Rule):
        def mobile(self, view):
            if not (below := view.here.signal):
                return SETTLE_AT_DOOR if view.at_door else None
            if empty := empty_sides(view):
                return Settle(empty[0], Signal(below.count + 1))
            return next(map(Move, climb_or_descend(view, below.count)), None)

        def beacon(self, view, shown):
            return shown._replace(closed=nothing_left_above(view.sides, shown.count))

    result = finish(launch(Own, world="linear:3", drone__spacing="free", fidelity="flight"))
    assert result.outcome == "complete"


def test_a_door_that_closes_on_a_dark_room_is_found_out(launch, finish, two_rooms):
    class Hasty(Slug):
        def beacon(self, view, shown):
            return shown._replace(closed=True)

    result = finish(launch(Hasty, **two_rooms, fidelity="flight"))
    assert (result.outcome, result.physics.beacons) == ("false_completion", 1)
    assert result.physics.floor_served < 0.5 < result.physics.largest_dark_m2
    assert "square metres" in result.detail


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"algorithm": "dltt"}, "four sides"),
        ({"fidelity": "grid"}, "paper's lattice"),
        ({"sensors__ranger": "single-zone"}, "find doors"),
    ],
)
def test_what_cannot_fly_this_way_is_refused_with_the_reason(launch, keys, reason):
    with pytest.raises(InputError, match=reason):
        launch(world="square:2", world__wall_jitter=0.1, **keys)
