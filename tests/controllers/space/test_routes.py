import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slugswarm.controllers.space.airspace import LEVELS, lowest_run, nearest_level, run_at
from slugswarm.controllers.space.routes import hover_near, next_leg

turns = st.floats(0, math.tau)
WALL = (0.5, 0.56)


def flown(room, target):
    """Carry the drone along its legs. Return its path, or None if it finds no way."""
    path, own_m = [], room.board.position_m
    for _ in range(60):
        reach = room.reach()
        end_m, node = hover_near(*reach, room.at(*target), 0.0, 3, 3)
        if node < 0:
            return None
        if math.dist(own_m, end_m) < 0.05:
            return np.array(path)
        gap = np.subtract(next_leg(*reach, room.own_m, end_m, node).goal_m, own_m)
        own_m += gap * min(1, 0.08 / max(np.linalg.norm(gap), 1e-9))
        at = complex(*own_m[:2]) / room.turn
        path.append((at.real, at.imag, own_m[2]))
    raise AssertionError(f"it never arrives: {path[-1]}")


def with_a_gap(room, ys, zs):
    room.box(WALL, (-1.9, ys[0]), (0, 2)).box(WALL, (ys[1], 1.9), (0, 2))
    return room.box(WALL, ys, (0, zs[0])).box(WALL, ys, (zs[1], 2))


@settings(max_examples=15)
@given(turns, st.floats(0, 1.1))
def test_it_flies_through_a_gap_of_sixty_centimetres_at_any_height_and_angle(room_of, turn, sill_m):
    path = flown(with_a_gap(room_of(turn), (-0.3, 0.3), (sill_m, sill_m + 0.6)), (1.0, 0.0, 0.95))
    _, y, z = path[np.abs(path[:, 0] - 0.53).argmin()]
    assert abs(y) < 0.16
    assert sill_m + 0.14 < z < sill_m + 0.46


@settings(max_examples=10)
@given(turns, st.sampled_from([((-0.15, 0.15), (0, 1.9)), ((-1, 1), (0.8, 1.1))]))
def test_a_crack_is_no_way(room_of, turn, gap):
    assert flown(with_a_gap(room_of(turn), *gap), (1.0, 0.0, 0.95)) is None


@pytest.mark.parametrize(("seen_m", "ducks"), [((0.65, 2.0), True), ((0.0, 1.15), False)])
def test_a_wall_that_was_seen_at_one_height_may_be_open_at_another(room_of, seen_m, ducks):
    room = room_of().unseen((0.3, 1.6), (-1.9, 1.9), (0.1, 2)).box(WALL, (-1.9, 1.9), seen_m)
    reach = room.reach()
    end_m, node = hover_near(*reach, (1.0, 0.0, 0.95), 0.0, 3, 3)
    assert reach.nodes.flat[node]["unseen"]
    x, _, z = next_leg(*reach, room.own_m, end_m, node).goal_m
    assert x < 0.3  # it goes to look, and does not fly into what it has not seen
    assert (z < 0.5) if ducks else (z > 1.3)


@given(st.integers(1, 2**LEVELS - 1), st.integers(0, LEVELS - 1))
def test_sets_of_levels(levels, level):
    members = [n for n in range(LEVELS) if levels >> n & 1]
    nearest = nearest_level(levels, level)
    assert abs(nearest - level) == min(abs(n - level) for n in members)
    run = run_at(levels, nearest)
    assert run >> nearest & 1
    assert "0" not in f"{run:b}".strip("0")
    assert not levels & (run << 1 | run >> 1) & ~run
    assert lowest_run(levels) == run_at(levels, members[0])
