"""One drone over a slab that hangs from a ceiling, flown by its rotors and judged by the truth."""

import math
from contextlib import closing
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slugswarm.controllers.descent import Lander
from slugswarm.controllers.landing import SCANT_GROUND, plane_round
from slugswarm.controllers.manoeuvres import Flyer
from slugswarm.controllers.spacing.free import FreeSpacing
from slugswarm.envs.physics.airframe import load_airframe
from slugswarm.envs.settings.config import resolve
from slugswarm.envs.swarm.fleet import Fleet
from slugswarm.worlds.load import load_plan
from slugswarm.worlds.ruins.joinery import block, leaning, placed, shell
from slugswarm.worlds.solids import Kind, Solids


@given(east=st.floats(-0.6, 0.6), north=st.floats(-0.6, 0.6), edge_m=st.floats(0.09, 0.3))
def test_a_slope_is_measured_without_the_drop_beside_it(east, north, edge_m):
    x, y = np.mgrid[-0.3:0.3:0.02, -0.3:0.3:0.02].reshape(2, -1)
    soundings = np.c_[x, y, np.where(x < edge_m, 0.4 + east * x + north * y, -1.0)]
    assert plane_round(soundings, 0.0, 0.0, 0.42) == pytest.approx((0.4, complex(east, north)))


def land_on_a_slab(eye, seed, slope, *more):
    """Return what the lander says, and how far over the slab's lower edge the drone ends."""
    settings = resolve({"drone.spacing": "free", "seed": seed})
    slab = placed(leaning(1.7, 1.5, 1.5 * slope, 0.1, Kind.SLAB), (0.7, 1.2, 1.3))
    solids = Solids(np.array([*shell(3.2, 3.2, 2.6), *slab, *more]))
    fleet = Fleet(settings, load_airframe("brushless-long-life"), load_plan("square:4"), solids, 1)
    eye.board = board = fleet.release(1.5, 1.5, 1.43 + 0.3 * slope, 0.62)
    flyer = Flyer(FreeSpacing(board, eye, 0.8), Random(0))
    lander, answers = Lander(flyer, 0.8, fleet.design.ranger, SCANT_GROUND), []

    def flight():
        yield 2.0
        flyer.sound()
        yield lander.begin_sounding()
        answers.append((yield from lander.land(must=False)))
        yield 2.0

    with closing(fleet.engine):
        for wait_s in flight():
            for _ in range(math.ceil(30 * wait_s)):
                fleet.fly_frame(lambda contacts: None)
            board.now_s = fleet.time_s
    return answers[0], fleet.position_m[0, 2] - 1.3


@pytest.mark.slow
@pytest.mark.parametrize("slope", [0.5, 0.65, 0.77])
@pytest.mark.parametrize("seed", range(3))
def test_it_stays_on_any_slope_that_its_feet_can_hold(eye, seed, slope):
    upright, height_m = land_on_a_slab(eye, seed, slope)
    assert upright
    assert 0.1 < height_m < 0.6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("slope", "in_the_way"), [(0.87, []), (0.75, block((0, 3.2), (0.9, 1.15), (0, 2.6)))]
)
def test_it_gives_up_a_slope_that_is_too_steep_or_has_no_room_for_a_run(eye, slope, in_the_way):
    upright, height_m = land_on_a_slab(eye, 0, slope, *in_the_way)
    assert upright is None
    assert height_m > 0.3
