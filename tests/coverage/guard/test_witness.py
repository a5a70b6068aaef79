"""What a guarded flyer calls over a beacon with count 5."""

import pytest

from slugswarm.coverage.guard.marks import ASKS, HEARSAY, RECHECKS, SWEEPS
from slugswarm.coverage.guard.witness import Witness
from slugswarm.coverage.model import EMPTY, UNREADABLE, Cell, Ground, Signal, View

SHORT, LONG, ROUSE, SILENT = "NVVNNVVN", "NVVVVVVV", "NRRRRRRR", "NNNNNNNN"


def beacon(*signal, mobile=False):
    return Cell(Ground.BEACON, Signal(*signal), mobile)


PARENT, ASKER = beacon(4), beacon(4, False, ASKS)


@pytest.mark.parametrize(
    ("below", "sides", "calls"),
    [
        (beacon(5, False, ASKS), [PARENT, beacon(6, True)], SHORT),
        (beacon(5, False, ASKS), [PARENT, beacon(6)], SILENT),
        (beacon(5, False, ASKS), [PARENT, UNREADABLE], SILENT),
        (beacon(5, False, RECHECKS), [PARENT, beacon(6, True, HEARSAY)], SILENT),
        (beacon(5, True), [ASKER], LONG),
        (beacon(5, True), [ASKER, beacon(6)], SILENT),  # its state may be misread
        (beacon(5, True, HEARSAY), [ASKER, beacon(6)], SILENT),  # it may be an open one's answer
        (beacon(5, True, ASKS), [PARENT, EMPTY], SILENT),  # it asks, and its state is misread
        (beacon(5, True, RECHECKS), [PARENT, EMPTY], SILENT),
        (beacon(5, True), [beacon(1, False, ASKS)], SILENT),  # it may be a phantom
        (beacon(5), [PARENT, beacon(6, False, ASKS)], LONG),
        (beacon(5), [PARENT, ASKER, beacon(6, False, ASKS)], SILENT),
        (beacon(5, True, HEARSAY), [beacon(4, False, RECHECKS)], ROUSE),
        (beacon(5, False, SWEEPS), [PARENT, beacon(6, True, HEARSAY, mobile=True)], ROUSE),
        (beacon(5), [PARENT, beacon(6, True)], SILENT),
    ],
)
def test_its_calls(below, sides, calls):
    witness, view = Witness(sent=True), View(below, tuple(sides), hails=())
    assert "".join(witness.call(view, 5).name[0] for _ in calls) == calls


@pytest.mark.parametrize(("sent", "looks"), [(True, 7), (False, 0)])
def test_it_stays_for_a_long_vouch_only_if_it_was_sent(sent, looks):
    witness, view, stayed = Witness(sent), View(beacon(5, True), (ASKER,), hails=()), 0
    while witness.stays(view, 5):
        witness.call(view, 5)
        stayed += 1
    assert stayed == looks


@pytest.mark.parametrize("misread", [EMPTY, beacon(5, True, ASKS), beacon(5, True, RECHECKS)])
def test_a_long_vouch_stops_at_once_over_a_beacon_that_may_ask(misread):
    witness, sides = Witness(sent=True), (PARENT, EMPTY)
    calls = [witness.call(View(below, sides, hails=()), 5) for below in [beacon(5)] * 2 + [misread]]
    assert [call.name for call in calls] == ["NONE", "VOUCH", "NONE"]
