"""A whole guarded beacon, with a parent on side 0 and something to learn of on side 1."""

from random import Random

import pytest

from slugswarm.coverage.guard.marks import ASKS, HEARSAY, RECHECKS, SWEEPS
from slugswarm.coverage.guarded import SlugGuarded
from slugswarm.coverage.model import EMPTY, WALL, Cell, Ground, Hail, Settle, Signal, View

VOUCH, ROUSE, NONE = Hail.VOUCH, Hail.ROUSE, Hail.NONE


def beacon(*signal):
    return Cell(Ground.BEACON, Signal(*signal))


class Standing:
    def __init__(self, side, count=5):
        self.rule, self.shown = SlugGuarded(Random(0)), Signal(count)
        self.rule.done(Settle(2 if count else None, self.shown))
        self.sides = [beacon(count - 1) if count else WALL, side, WALL, WALL]
        self.looks(6)

    def looks(self, number, overhead=NONE, beside=NONE):
        for _ in range(number):
            here = Cell(Ground.BEACON, self.shown)
            view = View(here, tuple(self.sides), hails=(overhead, NONE, beside))
            self.shown = self.rule.beacon(view, self.shown)
        return self.shown


def test_a_vouch_from_overhead_clears_a_hidden_side_but_not_a_doubted_one():
    assert Standing(EMPTY).looks(1, overhead=VOUCH) == Signal(5, True, HEARSAY)
    assert Standing(beacon(77, True)).looks(9, overhead=VOUCH) == Signal(5, False, ASKS)


def test_a_side_that_showed_a_phantom_and_went_dark_needs_a_vouch_from_over_it():
    one = Standing(beacon(77))
    one.sides[1] = EMPTY
    assert not one.looks(9, overhead=VOUCH).closed
    assert one.looks(4, beside=VOUCH).closed


def test_a_vouch_from_beside_must_be_longer_than_a_short_one():
    one = Standing(EMPTY)
    for _ in range(5):
        one.looks(3, beside=VOUCH)
        assert not one.looks(1).closed
    assert one.looks(4, beside=VOUCH) == Signal(5, True, HEARSAY)


@pytest.mark.parametrize("side", [beacon(6, True), beacon(4)])
def test_a_vouch_that_bears_out_the_reading_leaves_nothing_to_sweep_for(side):
    one = Standing(side)
    assert one.looks(5, beside=VOUCH) == Signal(5, True)


def test_a_vouch_ends_when_its_side_changes():
    one = Standing(beacon(3, True))
    assert one.looks(4, beside=VOUCH).closed
    one.sides[1] = beacon(200, True)
    assert not one.looks(2).closed


@pytest.mark.parametrize("roused_by", ["a lower beacon", "overhead", "beside"])
def test_the_sweep_needs_a_fresh_vouch(roused_by):
    one = Standing(EMPTY)
    one.looks(1, overhead=VOUCH)
    assert one.looks(9).closed
    calls = {roused_by: ROUSE}
    if roused_by == "a lower beacon":
        one.sides[0], calls = beacon(4, False, SWEEPS), {}
    assert one.looks(1, **calls).closed
    assert one.looks(1, **calls) == Signal(5, False, RECHECKS)
    assert not one.looks(1, overhead=VOUCH).closed  # which was meant for the question before
    assert one.looks(1, overhead=VOUCH) == Signal(5, True)


def test_in_the_sweep_a_vouch_overrules_a_reading_and_leaves_no_mark():
    one = Standing(beacon(3, True))
    one.sides[0] = beacon(4, False, SWEEPS)
    one.looks(4)
    assert one.looks(4, beside=VOUCH) == Signal(5, True)


def test_a_door_sweeps_instead_of_closing_on_hearsay_and_then_outwaits_false_news():
    door = Standing(EMPTY, count=0)
    door.sides[1] = beacon(1)
    door.looks(2)
    door.sides[1] = beacon(1, True, HEARSAY)
    assert door.looks(40) == Signal(0, False, SWEEPS)
    door.sides[1] = beacon(1, True)
    assert not door.looks(10).closed
    assert door.looks(1) == Signal(0, True)
