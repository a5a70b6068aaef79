"""One side of a beacon with count 5. Each reading here is believed at once."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from slugswarm.coverage.guard.inspection import Side, Trust
from slugswarm.coverage.guard.marks import ANSWERS, ASKS, HEARSAY
from slugswarm.coverage.model import EMPTY, UNREADABLE, WALL, Cell, Ground, Signal

ASKING = Signal(5, arrow=ASKS)


def beacon(*signal):
    return Cell(Ground.BEACON, Signal(*signal))


def after(*readings, trust=Trust.NEW, shown=ASKING):
    side = Side(trust)
    return [side.trusted(reading, reading, shown) for reading in readings][-1], side.trust


ANSWER = beacon(4, False, ANSWERS)


@pytest.mark.parametrize(
    ("readings", "trust"),
    [
        ([EMPTY, EMPTY, beacon(3)], Trust.SOUND),
        ([EMPTY, beacon(6)], Trust.CHILD),
        ([EMPTY, beacon(6), EMPTY, beacon(8), beacon(8, True)], Trust.CHILD),
        ([beacon(6), beacon(6, True)], Trust.CHILD),
        ([beacon(4), ANSWER, ANSWER], Trust.ELDER),
    ],
)
def test_what_earns_trust(readings, trust):
    assert after(*readings) == (readings[-1], trust)


@pytest.mark.parametrize(
    "readings",
    [
        [EMPTY, beacon(6, True)],  # born closed
        [EMPTY, beacon(3)],  # it may have stood there all along, and hang on this one
        [beacon(6, True), beacon(6), beacon(6, True)],  # a state that reads the wrong way round
        [beacon(90), beacon(6, True)],  # a phantom that was filled, and reads so
        [beacon(4), ANSWER, beacon(4), ANSWER],  # answers that may be for others
        [beacon(6, False, ANSWERS)] * 3,  # from a higher beacon
        [ANSWER, ANSWER, beacon(2)],  # an elder that has been replaced
        [EMPTY, beacon(6), beacon(4)],  # a child that has been left behind
    ],
)
def test_what_does_not(readings):
    assert after(*readings)[0] == UNREADABLE


@given(st.integers(0, 255), st.booleans(), st.integers(1, 20))
def test_a_phantom_that_never_changes_is_never_trusted(count, closed, looks):
    assert after(*[beacon(count, closed)] * looks)[0] == UNREADABLE


@pytest.mark.parametrize("count", [6, 1], ids=["it has risen", "this may be in its dead door"])
def test_a_way_in_with_such_a_count_is_waited_for(count):
    assert after(beacon(count), trust=Trust.ELDER) == (UNREADABLE, Trust.WATCHED)


@pytest.mark.parametrize(("arrow", "trust"), [(None, Trust.CHILD), (HEARSAY, Trust.DOUBTED)])
def test_a_vouch_does_not_bear_out_a_mark_that_an_open_beacon_could_show(arrow, trust):
    side = Side(Trust.DOUBTED)
    side.inspected(Signal(6, True, arrow), 5, sweeping=False)
    assert side.trust is trust


def test_an_answer_counts_only_for_a_beacon_that_asked():
    assert after(ANSWER, ANSWER, shown=Signal(5))[0] == UNREADABLE


@pytest.mark.parametrize(
    ("reading", "taken_for"), [(beacon(4), beacon(4)), (EMPTY, WALL), (beacon(68), WALL)]
)
def test_the_way_in_holds_nobody_open_however_it_reads(reading, taken_for):
    assert after(reading, trust=Trust.ELDER) == (taken_for, Trust.ELDER)
