import math
from random import Random

import numpy as np
import pytest

from slugswarm.controllers.manoeuvres import Flyer
from slugswarm.controllers.reflexes import Dodger
from slugswarm.controllers.spacing.free import FreeSpacing


def test_the_upper_of_two_flyers_holds_its_height_and_steps_aside_but_not_into_a_wall(room_of):
    board = room_of().box((-0.4, -0.3), (-1, 1), (0, 2)).board
    Dodger(board).glance([(0.05, 0.0, -0.4)])
    assert board.control["height_limits_m"][0] > board.position_m[2]
    assert board.control["dodging"]
    assert math.dist(board.control["dodge_m"], (0.05, 0.0)) > 0.3
    assert board.control["dodge_m"][0] > -0.12


@pytest.mark.parametrize(
    ("rows", "cols", "dodges"),
    [((3, 5), (3, 5), True), ((3, 5), (0, 8), False), ((0, 2), (0, 2), False)],
)
def test_it_leaves_the_downwash_of_a_drone_but_not_the_shade_of_a_beam(room_of, rows, cols, dodges):
    board = room_of().board
    board.sensors["up_zones_m"].reshape(8, 8)[slice(*rows), slice(*cols)] = 0.5
    Dodger(board).glance([])
    assert board.control["dodging"] == dodges
    assert board.control["height_limits_m"][1] < board.position_m[2] + 0.3


@pytest.mark.parametrize(
    ("gaps_m", "sinks"),
    [((0.8, 0.7, 0.6), False), ((1.1, 1.0, 0.9), False), ((0.6, 0.61, 0.59), True)],
)
def test_it_does_not_sink_into_the_way_of_a_flyer_that_cannot_see_it(room_of, gaps_m, sinks):
    board = room_of().board
    dodger = Dodger(board)
    for gap_m in gaps_m:
        dodger.glance([(gap_m, 0.0, -0.4)])
    assert (board.control["height_limits_m"][0] < board.position_m[2] - 0.1) == sinks


@pytest.mark.parametrize(("sunk_m", "dodges"), [(0.02, False), (0.2, True)])
def test_it_leaves_a_downwash_that_it_feels_though_a_wall_spoils_the_echo(room_of, sunk_m, dodges):
    board = room_of().board
    board.sensors["up_zones_m"].reshape(8, 8)[:, :3] = 0.5
    board.control["reference"][0] = board.position_m + np.array([0, 0, sunk_m])
    assert bool(Dodger(board).glance([])) == dodges


@pytest.mark.parametrize(("cols", "sinks"), [(3, False), (8, True)])
def test_a_ceiling_makes_it_sink_but_a_wall_alongside_does_not(room_of, cols, sinks):
    board = room_of().board
    board.sensors["up_zones_m"].reshape(8, 8)[:, :cols] = 0.15
    Dodger(board).glance([])
    climb_m = board.control["height_limits_m"][1] - board.position_m[2]
    assert climb_m == pytest.approx(-0.09 if sinks else 0.0)


def test_it_does_not_dodge_through_a_wall(room_of):
    board = room_of().box((0.07, 0.07), (-1, 1), (0, 2)).board
    assert Dodger(board).glance([(-0.02, 0.0, 0.5)])
    assert board.control["dodge_m"][0] < 0.1


@pytest.mark.parametrize("landing", [False, True])
def test_a_flyer_that_steps_aside_gives_up_its_station_unless_it_is_landing(room_of, eye, landing):
    eye.board = board = room_of().board
    eye.flyers = lambda: [(0.05, 0.0, -0.3)]
    flyer = Flyer(FreeSpacing(board, eye, 0.8), Random(0))
    flyer.glance(landing)
    assert (math.dist(flyer.station.centre_m, (0.05, 0.0)) < 0.3) == landing
