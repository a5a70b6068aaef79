from random import Random

import pytest

from slugswarm.coverage.model import (
    EMPTY,
    UNREADABLE,
    WALL,
    Cell,
    Ground,
    Hail,
    Move,
    Rule,
    Settle,
    Signal,
    View,
    nothing_left_above,
)
from slugswarm.coverage.protocol import Protocol
from slugswarm.coverage.slug import Slug
from slugswarm.coverage.vouching import RECALL_LOOKS

UNDER_A_FLYER = UNREADABLE._replace(mobile=True)


def beacon(*signal):
    return Cell(Ground.BEACON, Signal(*signal))


class Innocent(Rule):
    """Knows nothing of calls."""

    def mobile(self, view):
        assert view.hails is None

    def beacon(self, view, shown):
        assert view.hails is None
        return Signal(shown.count, nothing_left_above(view.sides, shown.count))

    def done(self, action):
        raise AssertionError("it chose no action")


@pytest.mark.parametrize(
    ("read_before", "call", "vouches"),
    [
        ({}, Hail.NONE, False),
        ({}, Hail.VOUCH, True),
        ({0: Signal(6)}, Hail.NONE, False),
        ({0: Signal(4)}, Hail.NONE, True),
    ],
)
def test_a_side_hidden_under_a_flyer_is_cleared_if_it_is_lower_or_vouched_for(
    read_before, call, vouches
):
    view = View(beacon(5), (UNDER_A_FLYER, WALL, WALL, WALL), hails=(Hail.NONE, call))
    assert (Protocol(Slug(Random(0))).wait(view, read_before).call is Hail.VOUCH) == vouches


def test_a_flyer_goes_by_its_last_reading_for_a_while():
    protocol = Protocol(Slug(Random(0)))
    readings = [beacon(6, True), *[UNREADABLE] * (RECALL_LOOKS + 1)]
    calls = [protocol.wait(View(beacon(5), (side,), hails=())).call for side in readings]
    assert calls == [*[Hail.VOUCH] * (RECALL_LOOKS + 1), Hail.NONE]


@pytest.mark.parametrize(("side", "call"), [(beacon(6, True), Hail.VOUCH), (beacon(6), Hail.NONE)])
def test_a_rule_that_knows_nothing_of_calls_still_closes_with_no_lattice(side, call):
    flyer, standing = Protocol(Innocent(Random(0))), Protocol(Innocent(Random(0)))
    assert flyer.wait(View(beacon(5), (side,), False, False, ())).call is call
    shown = standing.beacon(View(beacon(5), (EMPTY,), False, False, (call,)), Signal(5), {0})
    assert shown.closed == (call is Hail.VOUCH)


def test_a_vouch_lasts_until_its_side_is_seen():
    protocol = Protocol(Innocent(Random(0)))
    looks = [(EMPTY, Hail.VOUCH), (EMPTY, Hail.NONE), (beacon(6), Hail.NONE), (EMPTY, Hail.NONE)]
    closed = [
        protocol.beacon(
            View(beacon(5), (side,), hails=(call,)), Signal(5), set() if side.signal else {0}
        ).closed
        for side, call in looks
    ]
    assert closed == [True, True, False, False]


def test_a_stranded_flyer_calls_on_the_lattice_and_makes_for_a_beacon_off_it():
    protocol, view = Protocol(Innocent(Random(0))), View(EMPTY, (WALL, beacon(2)), hails=())
    assert (protocol.mobile(view), protocol.wait(view).call) == (None, Hail.ROUSE)
    assert protocol.mobile(view._replace(on_lattice=False)) == Move(1)
    protocol.done(Move(1))


def nowhere(*sides):
    return View(EMPTY, sides, on_lattice=False, hails=())


def test_a_flyer_over_no_beacon_lands_above_every_open_neighbour():
    view = nowhere(beacon(3), beacon(9, True), beacon(5), EMPTY)
    assert Protocol(Slug(Random(1))).mobile(view) == Settle(3, Signal(6))


def test_a_flyer_that_found_nothing_says_so_to_the_one_behind_before_it_goes():
    protocol, view = Protocol(Slug(Random(1))), nowhere(beacon(3)._replace(mobile=True), beacon(2))
    assert protocol.mobile(view) is None
    assert protocol.wait(view).call is Hail.VOUCH
    assert protocol.mobile(view) == Move(1)


def test_a_flyer_over_no_beacon_does_not_vouch_for_ground_in_doubt():
    assert Protocol(Slug(Random(1))).wait(nowhere(UNREADABLE)).call is Hail.ROUSE
