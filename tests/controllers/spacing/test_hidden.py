"""What both spacings owe the pilot: a memory of hidden beacons, and looks that move nothing."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from slugswarm.controllers.spacing.base import Station
from slugswarm.controllers.spacing.free import FreeSpacing
from slugswarm.controllers.spacing.lattice import LatticeSpacing
from slugswarm.controllers.spacing.memory import MEMORY, Memory
from slugswarm.coverage.model import Signal
from slugswarm.perception.sight import Light

DOOR, AHEAD = Light((0.0, 0.0, 0.06), signal=Signal(0)), Light((0.8, 0.0, 0.06), signal=Signal(1))


@pytest.fixture(params=[LatticeSpacing, FreeSpacing])
def spacing(request, board, eye):
    return request.param(board, eye, 0.8)


def over(spacing, x_m, *lights):
    spacing.board.position_m[0], spacing.eye.in_view = x_m, list(lights)
    spacing.feel_walls(station := Station((x_m, 0.0)), afresh=True)
    return station


def signals_from_the_door(spacing):
    return [
        cell.signal for cell in spacing.look(over(spacing, 0.0, DOOR)).view.sides if cell.signal
    ]


def test_a_beacon_found_from_above_is_remembered_for_a_while_as_it_was_last_read(spacing):
    assert signals_from_the_door(spacing) == []
    assert spacing.look_down(over(spacing, 0.8, AHEAD), False) is None
    assert signals_from_the_door(spacing) == [Signal(1)]
    spacing.board.now_s = MEMORY.hidden_s - 1
    spacing.look(over(spacing, 0.8, AHEAD._replace(signal=Signal(1, True))))
    assert signals_from_the_door(spacing) == [Signal(1, True)]
    spacing.board.now_s = 2 * MEMORY.hidden_s
    assert signals_from_the_door(spacing) == []


def test_a_beacon_that_was_in_plain_sight_is_missed_at_once(spacing):
    spacing.look(over(spacing, 0.0, DOOR, AHEAD))
    assert signals_from_the_door(spacing) == []


def test_the_lattice_can_say_what_a_side_showed_before(board, eye):
    spacing = LatticeSpacing(board, eye, 0.8)
    spacing.look(over(spacing, 0.8, AHEAD))
    assert spacing.read_before(spacing.look(over(spacing, 0.0, DOOR))) == {0: Signal(1)}


@pytest.mark.parametrize("lights", [(), (AHEAD,), (DOOR, AHEAD)])
def test_looking_never_moves_the_drone(spacing, lights):
    before = spacing.board.control.tobytes()
    station = over(spacing, 0.1, *lights)._replace(came_from=(-0.8, 0.0))
    spacing.glance()
    spacing.look(station)
    spacing.look_in_passing(station)
    spacing.look_down(station, False)
    assert spacing.board.control.tobytes() == before


@given(st.lists(st.integers(0, 50), min_size=1, max_size=120))
def test_memory_is_bounded_and_keeps_the_newest_fact_of_each_place(places):
    memory = Memory()
    for when, place in enumerate(places):
        memory.note((0.8 * place + 0.01 * (when % 5), 0.0), when, when)
    assert len(memory.everything(0)) == min(len(set(places)), MEMORY.places)
    for place in list(dict.fromkeys(reversed(places)))[: MEMORY.places]:
        assert memory.recall((0.8 * place, 0.0), 0) == len(places) - 1 - places[::-1].index(place)
