"""Every transition of the pilot, on a drone that is simply carried to its goal."""

import re
from random import Random

import numpy as np
import pytest

from slugswarm.controllers.board import FLY, LAND, Design
from slugswarm.controllers.phases import TRANSITIONS, Cue
from slugswarm.controllers.phases import PilotPhase as P
from slugswarm.controllers.pilot import BLIND, LOW_BATTERY, Pilot
from slugswarm.coverage.model import Signal
from slugswarm.coverage.slug import Slug
from slugswarm.perception.code import Call, beacon_colours, flyer_colours
from slugswarm.perception.sight import Light

FRAME_S = 1 / 30


class Bench(Pilot):
    """Flies SLUG along a corridor of three cells, whose beacons have these counts."""

    def __init__(self, board, eye, counts, time_s=0.0, **design):
        super().__init__(board, eye, Slug(Random(1)), 0.8, 3.0, Random(1), Design(**design))
        eye.in_view = [Light((0.8 * n, 0, 0.06), signal=Signal(c)) for n, c in enumerate(counts)]
        self.taken, self.time_s, self.wake_s = [], time_s, 0.0

    def _follow(self, cue, *given):
        self.taken.append((self.phase, cue))
        super()._follow(cue, *given)

    def fly_until(self, phase, cue=None):
        board, seen, until_s = self.board, len(self.taken), self.time_s + 60
        while (phase, cue) not in self.taken[seen:] if cue else self.phase is not phase:
            assert self.time_s < until_s, self.taken
            x = board.position_m[0]
            board.sensors["sides_m"] = (2.0 - x, 0.4, 0.4 + x, 0.4)
            if self.time_s >= self.wake_s:
                self.wake_s = self.time_s + (self.wake(self.time_s) or 0)
            gap = board.control["goal"] - board.position_m
            board.position_m += gap * min(1, 0.75 * FRAME_S / max(np.linalg.norm(gap), 1e-9))
            if board.control["mode"] >= LAND and np.linalg.norm(gap) < 0.03:
                board.stop_motors()
            self.time_s += FRAME_S
        return self

    def shows(self, colours):
        led = self.board._led
        return tuple(led["colours"][: led["slots"]]) == colours


#: A corridor in which each phase and cue come about by themselves.
CORRIDORS = {
    (P.LOOKING, Cue.MOVE): {"counts": [0, 1, 2]},
    (P.LOOKING, Cue.SETTLE): {"counts": []},
    (P.LOOKING, Cue.STAY): {"counts": [0, 1, 2]},
    (P.LOOKING, Cue.SPARE): {"counts": [0, 1, 2], "home_by_s": 1},
    (P.PASSING, Cue.MOVE): {"counts": [0, 1, 2]},
    (P.PASSING, Cue.SETTLE): {"counts": [0, 1]},
    (P.PASSING, Cue.SPARE): {"counts": [0, 1, 2], "home_by_s": 13, "time_s": 10},
    (P.PASSING, Cue.UNSURE): {"counts": [0, 1, 2]},
    (P.WAITING, Cue.WAITED): {"counts": [0, 1, 2]},
    (P.CROSSING, Cue.ARRIVED): {"counts": [0, 1]},
    (P.CLAIMING, Cue.CLAIMED): {"counts": [0]},
    (P.LANDING, Cue.DOWN): {"counts": [0]},
}
WAYS_IN = {TRANSITIONS[phase][cue]: corridor for (phase, cue), corridor in CORRIDORS.items()}
IN_FLIGHT = [phase for phase, cues in TRANSITIONS.items() if Cue.ABORT in cues]


def test_every_transition_has_a_test_here():
    mishaps = {(phase, cue) for phase in IN_FLIGHT for cue in (Cue.ABORT, Cue.FELL)}
    by_name = {(P.CROSSING, Cue.THWARTED), (P.CLAIMING, Cue.THWARTED), (P.LANDING, Cue.FELL)}
    by_name |= {(P.ABORTING, Cue.DOWN), (P.ABORTING, Cue.FELL), (P.LANDING, Cue.THWARTED)}
    table = {(phase, cue) for phase, cues in TRANSITIONS.items() for cue in cues}
    assert table == {*CORRIDORS, *mishaps, *by_name}
    assert set(TRANSITIONS) == set(P)


def test_the_diagram_in_the_docs_is_the_table(root):
    text = (root / "docs" / "pilot.md").read_text(encoding="utf-8")
    group = re.findall(r"^ {8}(\w+)$", text, re.MULTILINE)
    drawn = {
        (start.upper(), cue.upper(), end.upper())
        for starts, end, cue in re.findall(r"(\w+) --> (\w+): (\w+)", text)
        for start in (group if starts == "in_flight" else [starts])
    }
    table = TRANSITIONS.items()
    assert drawn == {(at.name, cue.name, to.name) for at, cues in table for cue, to in cues.items()}


@pytest.mark.parametrize(("phase", "cue"), CORRIDORS, ids=lambda member: member.name)
def test_a_phase_ends_on_its_cue(board, eye, phase, cue):
    pilot = Bench(board, eye, **CORRIDORS[phase, cue]).fly_until(phase, cue)
    assert pilot.phase is TRANSITIONS[phase][cue]


def test_a_drone_flies_up_the_counts_and_shines_in_the_first_empty_cell(board, eye):
    pilot = Bench(board, eye, [0, 1]).fly_until(P.SHINING)
    assert (pilot.shown, board.motors_on) == (Signal(2), False)
    assert pilot.shows(beacon_colours(Signal(2)))
    assert board.position_m[0] == pytest.approx(1.6, abs=0.05)


def test_a_waiting_drone_vouches_for_a_dead_end(board, eye):
    assert Bench(board, eye, [0, 1, 2]).fly_until(P.WAITING).shows(flyer_colours(Call.VOUCH))


def test_a_crossing_turns_back_from_a_drone_that_is_ahead(board, eye):
    pilot = Bench(board, eye, [0, 1]).fly_until(P.CROSSING)
    eye.others = [(0.9, 0.0, 0.95)]
    pilot.fly_until(P.CROSSING, Cue.THWARTED)
    assert (pilot.phase, board.position_m[0]) == (P.LOOKING, pytest.approx(0, abs=0.12))


@pytest.mark.parametrize("cleared_m", [0.0, 0.8])
def test_between_two_taken_places_it_holds_still_until_one_is_free(board, eye, cleared_m):
    pilot = Bench(board, eye, [0, 1]).fly_until(P.CROSSING)
    board.position_m[0], eye.others = 0.4, [(0.0, 0.0, 0.95), (0.8, 0.0, 0.95)]
    with pytest.raises(AssertionError):  # a minute passes
        pilot.fly_until(P.LOOKING)
    assert board.position_m[0] == pytest.approx(0.4, abs=0.03)
    eye.others.remove((cleared_m, 0.0, 0.95))
    pilot.fly_until(P.CROSSING, Cue.ARRIVED if cleared_m else Cue.THWARTED)
    assert board.position_m[0] == pytest.approx(cleared_m, abs=0.12)


def test_a_drone_that_is_boxed_in_still_lands_on_a_low_battery(board, eye):
    pilot = Bench(board, eye, [0, 1]).fly_until(P.CROSSING)
    board.position_m[0], eye.others = 0.4, [(0.0, 0.0, 0.95), (0.8, 0.0, 0.95)]
    board.sensors["battery_low"] = True
    assert pilot.fly_until(P.SPENT).gave_up == LOW_BATTERY


def test_with_no_lattice_a_stalemate_ends_where_it_is_and_that_is_no_door(board, eye):
    pilot = Bench(board, eye, [0], free_spacing=True).fly_until(P.CLAIMING)
    ahead_m = board.control["goal"] - board.position_m
    eye.others = [tuple(board.position_m), tuple(board.control["goal"])]
    board.position_m += ahead_m / 2
    halted_m = board.position_m.copy()
    pilot.fly_until(P.CLAIMING, Cue.THWARTED)
    assert board.position_m == pytest.approx(halted_m, abs=0.03)
    assert pilot._flyer.station.came_from == (0.0, 0.0)


def test_a_claim_ends_on_a_beacon_that_shows_only_from_above(board, eye):
    pilot = Bench(board, eye, [0]).fly_until(P.CLAIMING)
    eye.in_view.append(Light((0.8, 0, 0.06), signal=Signal(1)))
    assert pilot.fly_until(P.CLAIMING, Cue.THWARTED).phase is P.LOOKING
    assert pilot.fly_until(P.SHINING).shown == Signal(2)


@pytest.mark.parametrize(("others", "y_m"), [([], 0.25), ([(0.0, 0.37, 0.95)], 0.0)])
def test_it_centres_on_the_beacon_below_only_if_no_flyer_is_over_that(board, eye, others, y_m):
    """With free spacing, two can come to take one beacon for the one below them."""
    eye.in_view, eye.others = [Light((0.0, 0.25, 0.06), signal=Signal(0))], others
    rule = Slug(Random(1))
    rule.mobile = lambda view: None
    pilot = Pilot(board, eye, rule, 0.8, 3.0, Random(1), Design(free_spacing=True))
    while pilot.phase is not P.WAITING:
        pilot.wake(board.now_s + 0.12)
    assert board.control["goal"][:2] == pytest.approx((0.0, y_m), abs=0.01)


def test_a_spare_drone_flies_low_to_the_door(board, eye):
    pilot = Bench(board, eye, [0, 1, 2], home_by_s=16).fly_until(P.LEAVING)
    assert (pilot.leaving, board.position_m[0]) == (False, pytest.approx(1.6))
    with pytest.raises(AssertionError):  # nobody takes it out
        pilot.fly_until(P.SPENT)
    assert pilot.leaving
    assert board.position_m == pytest.approx((0, 0, 0.5))


@pytest.mark.parametrize("phase", IN_FLIGHT, ids=lambda phase: phase.name)
def test_a_drone_that_is_lost_aborts_at_once_from_any_phase_in_flight(board, eye, phase):
    pilot = Bench(board, eye, **WAYS_IN[phase]).fly_until(phase)
    board.estimate["unsounded_s"], pilot.wake_s = 9.0, 0.0
    assert pilot.fly_until(phase, Cue.ABORT).phase is P.ABORTING
    pilot.fly_until(P.ABORTING, Cue.DOWN)
    assert (pilot.spent, pilot.shown, board.motors_on, pilot.wake(99)) == (True, None, False, None)
    assert "down ranger" in pilot.gave_up


def test_on_a_low_battery_it_first_ends_its_crossing(board, eye):
    pilot = Bench(board, eye, [0, 1, 2]).fly_until(P.CROSSING)
    board.position_m[0], board.sensors["battery_low"] = 0.3, True
    assert pilot.fly_until(P.SPENT).gave_up == LOW_BATTERY
    assert board.position_m[0] == pytest.approx(0.8, abs=0.05)


def test_a_drone_that_stays_blind_aborts(board, eye):
    eye.sees_well = False
    assert Bench(board, eye, []).fly_until(P.SPENT).gave_up == BLIND


@pytest.mark.parametrize("phase", [*IN_FLIGHT, P.LANDING, P.ABORTING], ids=lambda phase: phase.name)
def test_motors_that_stop_are_a_fall_and_stay_stopped(board, eye, phase):
    board.sensors["battery_low"] = phase is P.ABORTING
    pilot = Bench(board, eye, **WAYS_IN.get(phase, {"counts": []})).fly_until(phase)
    board.stop_motors()
    assert (pilot.wake(pilot.time_s), pilot.phase, board.motors_on) == (None, P.FALLEN, False)
    assert (pilot.taken[-1], pilot.spent) == ((phase, Cue.FELL), False)


def test_a_drone_that_is_caught_in_rubble_stays_there_and_does_not_trust_its_drift(board, eye):
    pilot = Bench(board, eye, [0]).fly_until(P.LANDING)
    spot_m = None
    for frame in range(900):
        pilot.wake(pilot.time_s + frame * FRAME_S)
        if spot_m is None and board.control["mode"] == LAND:
            spot_m = board.control["goal"].copy()
            board.position_m[:] = spot_m
            board.go(*spot_m[:2], 0.4)  # an early touch, so it goes round
        elif spot_m is None:
            board.position_m[:] = board.control["goal"]
        elif board.control["mode"] == FLY:
            board.position_m[0] += 0.3 * FRAME_S  # it does not rise, and has no flow
    assert pilot.phase is P.SHINING
    assert board.position_m == pytest.approx(spot_m, abs=0.15)


def test_a_place_that_will_not_hold_it_is_given_up_for_another(board, eye):
    pilot = Bench(board, eye, [0], free_spacing=True).fly_until(P.LANDING)
    first_m = board.control["goal"][:2].copy()
    pilot.fly_until(P.LANDING, Cue.THWARTED)  # its ranger has sounded nothing there
    assert board.motors_on
    assert pilot.shown is None
    pilot.fly_until(P.LANDING)
    assert np.linalg.norm(board.control["goal"][:2] - first_m) > 0.3
