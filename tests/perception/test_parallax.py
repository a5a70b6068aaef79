import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slugswarm.perception.parallax import carry_along, likeliest_range, triangulate
from slugswarm.perception.tracker import TRACK


def followed(light_at, speed_mps=0.7):
    """Return the track of a light after a second's flight along x, and the light's true range."""
    track, rng = np.zeros(1, TRACK)[0], np.random.default_rng(1)
    track["first_s"] = -math.inf
    for frame in range(30):
        own_m = np.array([speed_mps * frame / 30, 0.0, 0.95])
        way = light_at(frame / 30) - own_m
        carry_along(track, (speed_mps / 30, 0.0, 0.0))
        track["direction"] = way / np.linalg.norm(way) + rng.normal(0, 0.005, 3)
        triangulate(track, tuple(own_m), frame / 30)
    return track, np.linalg.norm(way)


@given(st.floats(0, 1.2), st.floats(0.4, 1.0), st.floats(-0.5, 0.9))
def test_two_bearings_give_the_range_of_a_beacon_at_any_height(x, y, z):
    track, range_m = followed(lambda time_s: np.array([x, y, z]))
    assert track["range_m"] == pytest.approx(range_m, rel=0.06)
    assert 0 < track["range_sd_m"] < 0.1 * range_m


def test_a_hover_gives_no_range():
    assert followed(lambda time_s: np.array([0.8, 0.3, 0.06]), 0.0)[0]["range_sd_m"] == 0


def test_a_light_is_put_on_the_floor_only_if_its_brightness_and_parallax_allow():
    assert likeliest_range(1.35, (0.0, 0.0), 0.9, 0.75) == (pytest.approx(1.2, abs=0.02), True)
    assert likeliest_range(0.6, (0.0, 0.0), 0.9, 0.75) == (0.6, False)
    assert likeliest_range(1.1, (0.95, 0.04), 0.9, 0.75)[0] == pytest.approx(0.95, abs=0.03)
