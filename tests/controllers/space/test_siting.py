"""Where the next beacon goes, for a flyer over one at the origin."""

import math
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slugswarm.controllers.landing import ANY_GROUND, SCANT_GROUND
from slugswarm.controllers.space.airspace import OWN_BODY_M, in_view
from slugswarm.controllers.space.routes import hover_near
from slugswarm.controllers.space.spots import GROUND
from slugswarm.controllers.spacing.base import Station
from slugswarm.controllers.spacing.free import FreeSpacing
from slugswarm.controllers.spacing.nearby import Nearby
from slugswarm.controllers.spacing.siting import Siter
from slugswarm.coverage.model import EMPTY, Move, Signal, would_close
from slugswarm.coverage.protocol import Protocol
from slugswarm.coverage.slug import Slug
from slugswarm.perception.sight import Light

HERE, TALL = (0.0, 0.0, 0.06), (0, 2)
RING = [
    (0.85 * math.cos(n * math.tau / 6), 0.85 * math.sin(n * math.tau / 6), 0.06) for n in range(6)
]


def siter_in(room, others=(), eye=None):
    nearby = Nearby(room, eye, None, 0.8)
    nearby.beacons = [Light(at_m, signal=Signal(1)) for at_m in (HERE, *others)]
    return Siter(room, nearby, 0.8)


def site_in(room, others=(), thorough=True):
    return siter_in(room, others).choose(room.reach(), HERE, HERE, thorough)


def cell_open_to_the_east(room):
    room.box((-0.5, 0.5), (0.45, 0.5), TALL).box((-0.5, 0.5), (-0.5, -0.45), TALL)
    return room.box((-0.5, -0.45), (-0.5, 0.5), TALL)


@settings(max_examples=15)
@given(st.lists(st.tuples(st.floats(-1.5, 1.5), st.floats(-1.5, 1.5), st.just(0.06)), max_size=6))
def test_no_site_is_near_a_beacon(room_of, others):
    if site := site_in(room_of(), others):
        assert min(math.dist(site.lamp_m, at_m) for at_m in (HERE, *others)) > 0.45


def test_ground_that_is_served_needs_no_beacon_but_a_beam_over_it_does(room_of):
    assert site_in(room_of(), RING) is None
    x, _, z = site_in(room_of().box((0.45, 0.6), (-1.5, 1.5), (0.95, 1.15)), RING).lamp_m
    assert 0.4 < x < 0.65
    assert z == pytest.approx(1.2, abs=0.07)


def test_a_crawl_space_needs_no_beacon(room_of):
    room = cell_open_to_the_east(room_of()).box((0.45, 1.7), (-1.7, 1.7), (0.6, 2))
    assert site_in(room) is None


def test_only_the_last_flyer_goes_to_see_what_it_has_seen_blocked_at_one_height(room_of):
    room = cell_open_to_the_east(room_of()).box((0.45, 0.5), (-0.5, 0.5), (0.7, 1.2))
    room.unseen((0.45, 1.7), (-1.7, 1.7), (0.1, 2))
    assert site_in(room, thorough=False) is None
    assert site_in(room).lamp_m[0] > 0.6
    assert site_in(room.box((0.45, 0.5), (-0.5, 0.5), TALL)) is None


@settings(max_examples=10)
@given(st.floats(0, math.tau))
def test_a_beacon_for_ground_round_a_corner_stands_in_sight_of_its_parent(room_of, turn):
    room = room_of(turn).box((-0.45, 1.0), (0.4, 0.45), TALL).box((-0.45, -0.4), (-0.4, 0.4), TALL)
    room.box((-0.45, 0.2), (-1.7, -0.4), TALL).box((0.95, 1.0), (-1.7, 0.4), TALL)
    site = site_in(room)
    assert in_view(room.reach().space, site.lamp_m, room.own_m, OWN_BODY_M)


def test_much_ground_that_will_hold_no_beacon_keeps_its_neighbour_open(room_of):
    room = room_of()
    siter = siter_in(room)
    for _ in range(100):
        if not (site := siter.choose(room.reach(), HERE, HERE, True)):
            break
        assert not siter.leaves_ground_dark
        siter.give_up(site.way)
    assert siter.leaves_ground_dark


@pytest.mark.parametrize("wide_m", [0.2, 1.0])
def test_a_stairwell_beside_a_landing_does_not_hide_the_floor_that_is_still_dark(room_of, wide_m):
    room = room_of().unseen((-1.9, 1.9), (-1.9, 1.9), (-2.0, 0.5))
    room.board.map["weight"][6:-6] = room.board.map["weight"][:, 6:-6] = 0
    well = np.s_[-16 : -16 + round(wide_m / 0.1), :]
    room.board.map["ground_m"][well], room.board.map["weight"][well] = -1.7, 1.0
    room.sound()
    assert site_in(room, [at_m for at_m in RING if at_m[0] < 0]).lamp_m[0] > 0


def test_a_flyer_with_no_beacon_below_answers_for_the_ground_around_itself(room_of):
    room, parent_m = room_of(), (-1.9, 0.0, 0.06)
    siter = siter_in(room)
    siter._nearby.beacons = [Light(parent_m, signal=Signal(1))]
    assert siter.choose(room.reach(), HERE, parent_m, True) or siter.leaves_ground_dark


@pytest.mark.parametrize(("past", "matters"), [(0, False), (12, True)])
def test_the_neck_of_a_passage_matters_for_the_dark_ground_past_it(room_of, past, matters):
    ground = np.zeros(4 + past, GROUND)
    ground["dark"], ground["owed"][:4] = True, True
    ground["at_m"][:4, 0], ground["at_m"][4:, 0] = 0.8, 1.0
    assert siter_in(room_of())._matters(ground, HERE) == matters


def test_it_leaps_a_stretch_of_corridor_that_will_hold_no_beacon(room_of):
    room = cell_open_to_the_east(room_of())
    room.box((0.5, 1.9), (0.4, 0.45), TALL).box((0.5, 1.9), (-0.45, -0.4), TALL)
    siter = siter_in(room)
    for _ in range(10):
        if (site := siter.choose(room.reach(), HERE, HERE, True)).lamp_m[0] > 1.1:
            break
        siter.give_up(site.way)
    assert 1.1 < site.lamp_m[0] < 1.5


@pytest.mark.parametrize("unseen_m", [0.0, 0.7])
@pytest.mark.parametrize(("hidden", "count"), [(True, 4), (False, 3)])
def test_a_sibling_round_a_corner_from_its_parent_holds_this_beacon_open(
    room_of, eye, hidden, count, unseen_m
):
    corner = (0.35, 1.5), (0.35 if hidden else 1.2, 1.5)
    room = room_of().box(*corner, (unseen_m, 2)).unseen(*corner, (0, unseen_m))
    places = [(0.0, 0.0, 3), (0.0, 0.75, 2), (0.75, -0.05, 3)]
    eye.board, eye.in_view = (
        room.board,
        [Light((x, y, 0.06), signal=Signal(n)) for x, y, n in places],
    )
    sides = FreeSpacing(room.board, eye, 0.8).look(Station()).view.sides
    assert sorted(cell.signal.count for cell in sides if cell.signal) == [2, count]


@pytest.mark.parametrize(("count", "goes_to_see"), [(2, False), (3, True)])
def test_a_beacon_that_would_not_wait_for_a_hidden_child_does_not_answer_for_its_ground(
    room_of, count, goes_to_see
):
    room = room_of().box((0.25, 0.3), (-0.2, 0.2), TALL)
    siter = siter_in(room, RING)
    beacons = siter._nearby.beacons
    beacons[1:] = [light._replace(signal=Signal(count, True)) for light in beacons[1:]]
    assert siter.choose(room.reach(), HERE, HERE, False, 1) is None
    ground_is_hidden = siter.choose(room.reach(), HERE, HERE, True, 1) is not None
    assert ground_is_hidden == goes_to_see


def test_it_prefers_ground_that_it_has_mapped_as_smooth(room_of):
    room = room_of()
    heights_m = room.board.map["ground_m"]
    heights_m[:] = 0.034 * (-1.0) ** np.indices(heights_m.shape).sum(axis=0)
    heights_m[-16:-8, -4:] = heights_m[-16:-8, :4] = 0.0
    x, y, _ = site_in(room).lamp_m
    assert -1.1 < x < -0.6
    assert abs(y) < 0.25


def test_it_takes_less_room_only_after_wide_dark_ground_has_twice_not_held_it(room_of):
    room = room_of()
    siter, footings = siter_in(room), []
    for _ in range(3):
        siter.give_up(siter.choose(room.reach(), HERE, HERE, True).way, sounded=True)
        footings.append(siter.footing)
    assert footings == [ANY_GROUND, ANY_GROUND, SCANT_GROUND]


@pytest.mark.parametrize(("roofed", "lands"), [(True, True), (False, False)])
def test_it_does_not_climb_out_over_the_wall_of_a_building_with_no_roof(room_of, roofed, lands):
    room = (
        room_of().box((0.5, 0.7), (-1.7, 1.7), (1.0, 2.6)).box((-1.7, 0.5), (-1.7, 1.7), (0.9, 1.0))
    )
    room.board.map["weight"], room.board.position_m[2], room.floor_m = 0.0, 2.3, 1.0
    room.box((0.1, 0.5), (-1.7, 1.7), (1.0, 2.0))
    if roofed:
        room.box((-1.7, 1.7), (-1.7, 1.7), (3.8, 3.85))
    assert (hover_near(*room.reach(), (0.6, 0.0, 3.1), 0.3, 1, 3)[1] >= 0) == lands


def test_a_flyer_that_has_lost_sight_of_every_beacon_knows_the_way_back(room_of, eye):
    room = room_of()
    eye.board, eye.in_view = room.board, [Light((-1.3, 0.0, 0.06), signal=Signal(4))]
    spacing = FreeSpacing(room.board, eye, 0.8)
    spacing.look(Station(came_from=(-1.3, 0.0)))
    room.board.position_m[0], eye.in_view = 1.0, []
    look = spacing.look(Station((1.0, 0.0), came_from=(0.0, 0.0)))
    move = Protocol(Slug(Random(0))).mobile(look.view)
    assert isinstance(move, Move)
    assert look.ways[move.side].target == (0.0, 0.0)


@pytest.mark.parametrize(("closed", "kept"), [(False, True), (True, False)])
def test_an_open_neighbour_is_not_taken_for_gone_at_the_first_miss(room_of, eye, closed, kept):
    room = room_of()
    eye.board, eye.in_view = room.board, [Light((0.8, 0.0, 0.06), signal=Signal(4, closed))]
    spacing = FreeSpacing(room.board, eye, 0.8)

    def sees_it(now_s):
        room.board.now_s = now_s
        return any(
            cell.signal and cell.signal.count == 4 for cell in spacing.look(Station()).view.sides
        )

    assert sees_it(0.0)
    assert sees_it(1.0)
    eye.in_view = []
    assert sees_it(3.0) == kept
    assert not sees_it(10.0)


@pytest.mark.parametrize(("between", "linked"), [(5, False), (7, True)])
def test_a_long_link_lasts_until_a_beacon_between_will_wait_for_its_far_end(
    room_of, eye, between, linked
):
    eye.board = room_of().board
    eye.in_view = [
        Light((x, 0.0, 0.06), signal=Signal(n)) for x, n in ((0, 4), (0.7, between), (1.45, 6))
    ]
    sides = FreeSpacing(eye.board, eye, 0.8).look(Station()).view.sides
    assert any(cell.signal == Signal(6) for cell in sides) == linked


@pytest.mark.parametrize("rise_m", [0.0, 0.2])
def test_it_rises_to_see_the_stair_above_before_it_vouches(room_of, eye, rise_m):
    room = room_of()
    room.board.map["weight"], room.board.position_m[2] = 0.0, 0.62
    room.board.estimate["depth_m"] = 0.62
    room.box((-1.7, 1.7), (-1.7, 1.7), (0, 0))
    for tread in range(1, 6):
        room.box((0.25 * tread, 1.7), (-1.7, 1.7), (0, rise_m * tread))
    lamps = [(x, y, 0.06 + rise_m * max(x // 0.25, 0)) for x, y, _ in RING]
    eye.board = room.board
    eye.in_view = [Light(HERE, signal=Signal(4))] + [
        Light(at_m, signal=Signal(5, True)) for at_m in lamps
    ]
    look = FreeSpacing(room.board, eye, 0.8).look(Station(height_m=0.62, came_from=(-0.8, 0.0)))
    assert EMPTY not in look.view.sides
    assert would_close(look.view) == (not rise_m)
    assert not rise_m or look.height_m > 4 * rise_m + 0.2


@pytest.mark.parametrize("floor_behind", [True, False])
def test_one_look_over_a_rail_tells_a_stairwell_from_dark_floor(room_of, eye, floor_behind):
    room = cell_open_to_the_east(room_of()).box((0.28, 0.29), (-0.5, 0.5), (0, 0.85))
    room.board.map["weight"][5:32] = 0.0
    room.unseen((0.35, 1.7), (-1.7, 1.7), (-0.5, 0.2))
    siter = siter_in(room, eye=eye)
    x, y, _ = siter.choose(room.reach(), HERE, HERE, True).lamp_m
    assert not siter.finds_a_drop()
    room.board.position_m[:] = x, y, 1.3
    room.board.map["weight"][round(x / 0.07), round(y / 0.07)] = floor_behind
    assert siter.finds_a_drop() != floor_behind
    room.board.position_m[:] = 0.0, 0.0, 0.95
    assert (siter.choose(room.reach(), HERE, HERE, True) is not None) == floor_behind
