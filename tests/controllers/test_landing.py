import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slugswarm.controllers.landing import ANY_GROUND, CIRCLES_M, ROOM_M, best_spot

UNTRIED = np.zeros((0, 2))


def sounded(height_at, radii=(0.0, 0.06, *CIRCLES_M)):
    angles = np.linspace(0, math.tau, 60)
    points = [(r * math.cos(a), r * math.sin(a)) for r in radii for a in angles]
    return np.array([(x, y, height_at(x, y)) for x, y in points])


def test_a_clear_centre_is_taken_after_one_circle():
    x, y, level_m, room_m = best_spot(
        sounded(lambda x, y: 0, (0, 0.06, CIRCLES_M[0])), 0.23, UNTRIED
    )
    assert math.hypot(x, y) < 0.021
    assert (level_m, room_m >= ROOM_M) == (0, True)


@given(angle=st.floats(0, math.tau), height_m=st.floats(0.02, 0.28))
def test_the_spot_is_clear_of_a_beam_across_the_centre(angle, height_m):
    def across_m(x, y):
        return abs(x * math.cos(angle) + y * math.sin(angle))

    x, y, level_m, room_m = best_spot(
        sounded(lambda x, y: height_m * (across_m(x, y) < 0.06)), 0.23, UNTRIED
    )
    assert across_m(x, y) > 0.06 + 0.08
    assert (level_m, room_m >= ROOM_M) == (0, True)


def test_a_slope_has_no_room():
    assert best_spot(sounded(lambda x, y: 0.15 + 0.3 * x), 0.23, UNTRIED)[3] < ROOM_M / 2


def test_a_spot_that_failed_is_not_chosen_again():
    x, y, _, _ = best_spot(sounded(lambda x, y: 0), 0.23, np.zeros((1, 2)))
    assert math.hypot(x, y) > 0.12


def mapped(height_at):
    x, y = np.mgrid[-0.45:0.45:0.03, -0.45:0.45:0.03].reshape(2, -1)
    return best_spot(np.c_[x, y, height_at(x, y)], 0.23, UNTRIED, footing=ANY_GROUND)


@pytest.mark.parametrize(
    ("height_at", "holds"),
    [
        (lambda x, y: 0.47 * x, True),  # a slab at 25 degrees
        (lambda x, y: 0.9 * x, False),
        (lambda x, y: 0.18 * np.floor(x / 0.27), True),  # a stair
        (lambda x, y: -1.1 * (np.abs(x - 0.1) > 0.08), True),  # a beam
        (lambda x, y: -1.1 * (np.abs(x) > 0.04) * (1 + y), False),  # a rail over a steep slope
        (lambda x, y: 0.4 * y - 1.1 * (np.abs(x) > 0.08) * (1 + 2 * y), False),  # a beam that leans
    ],
)
def test_ground_of_any_height_holds_it_if_it_is_wide_and_level_enough(height_at, holds):
    x, y, level_m, room_m = mapped(height_at)
    assert (room_m >= ANY_GROUND.least_room_m) == holds
    assert not holds or level_m == pytest.approx(height_at(np.array(x), np.array(y)), abs=0.025)


@given(angle=st.floats(0, math.pi))
def test_the_edge_of_a_beam_that_lies_tilted_is_no_place_to_land(angle):
    def ridge(x, y):
        return -0.9 * np.abs(x * math.cos(angle) + y * math.sin(angle))

    x, y = np.mgrid[-0.45:0.45:0.02, -0.45:0.45:0.02].reshape(2, -1)
    room_m = best_spot(np.c_[x, y, ridge(x, y)], 0.23, UNTRIED, footing=ANY_GROUND)[3]
    assert room_m < ANY_GROUND.least_room_m
