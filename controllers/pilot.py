"""A drone's life: look, ask the rule, move; land; then look, ask the rule, shine."""

import math
from copy import deepcopy
from random import Random

from slugswarm.controllers.board import Board, Design
from slugswarm.controllers.descent import Lander
from slugswarm.controllers.estimator import is_lost
from slugswarm.controllers.homing import Homing
from slugswarm.controllers.manoeuvres import GLANCE_S, LOOK_S, Flyer, Manoeuvre
from slugswarm.controllers.spacing.base import Spacing, Surroundings
from slugswarm.controllers.spacing.free import FreeSpacing
from slugswarm.controllers.spacing.lattice import LatticeSpacing
from slugswarm.coverage.model import VOUCHED, Cell, Ground, Hail, Move, Rule, Settle, Signal, View
from slugswarm.perception.code import MAX_COUNT_WITH_ARROW, Call, beacon_colours, flyer_colours
from slugswarm.perception.lens import DOWN, UP
from slugswarm.perception.sight import Eye

LOW_BATTERY = "its battery was low"

_GROUNDED_M = 0.2
_PEEK_S, _PEEKS = 0.26, 6  # it cannot see a count change, so it reads in full now and then
_BLIND_LOOKS, _EAGER_WAITS, _STUCK_WAITS = 6, 10, 6
_PASSING_S = (0.1, 0.45)  # it first tries the frames of the way here, after each of these waits


def _in_doubt(view: View) -> bool:
    return view.here.signal is None or any(cell.ground == Ground.UNREADABLE for cell in view.sides)


class Pilot:
    """Ties one rule to one drone's sensors, motors and LED."""

    def __init__(
        self,
        board: Board,
        eye: Eye,
        rule: Rule,
        cell_size_m: float,
        step_s: float,
        rng: Random,
        design: Design = Design(),  # noqa: B008
    ) -> None:
        self.board, self.eye, self.rule = board, eye, rule
        self.shown: Signal | None = None  # set once it is a beacon
        self.gave_up = ""  # why it is landing dark, rather than fall on a beacon
        self.spent = False  # it has done so
        self.vouched: set[int] = set()  # sides that it takes on a flyer's word
        self._flyer = flyer = Flyer(board, eye, cell_size_m, rng)
        self._lander = lander = Lander(flyer, design.ranger)
        self._spacing: Spacing = (
            FreeSpacing(flyer, lander, design.ranger)
            if design.free_spacing
            else LatticeSpacing(flyer, lander)
        )
        self._homing = Homing(flyer, self._spacing, design)
        self._design, self._step_s, self._rng = design, step_s, rng
        self._landing = False
        own = getattr(rule, "rule", rule)  # a user's rule comes wrapped in checks
        self._rule_can_vouch = type(own).vouches is not Rule.vouches
        self._life = self._live()

    @property
    def leaving(self) -> bool:
        """Whether it takes itself to be over a door, on its way out."""
        return self._homing.at_door

    def wake(self, now_s: float) -> float | None:
        """Run until there is something to wait for. Return how long, or None if it has fallen."""
        board, flyer = self.board, self._flyer
        board.now_s = now_s
        if self.shown is None and not (board.motors_on or self._lander.touching_down):
            return None
        if self.shown is None and not self._landing:
            if board.position_m[2] < _GROUNDED_M:
                return None
            if why := is_lost(board.estimate):
                flyer.centre_m = (float(board.position_m[0]), float(board.position_m[1]))
                self._life = self._give_up(why)
            were_any = bool(flyer.others)
            flyer.glance()
            if were_any or flyer.others:
                self._spacing.heed_flyers()
        return next(self._life, None)

    def _live(self) -> Manoeuvre[None]:
        self.eye.open(DOWN)
        self._call(Call.CRUISE)
        outcome = yield from self._in_glances(self._explore())
        if isinstance(outcome, str):
            yield from self._give_up(outcome)
            return
        self._landing = True
        self.eye.shut()
        if (yield from self._lander.land(self._spacing.landing_room)):
            yield from self._shine(outcome)

    def _in_glances(self, flight: Manoeuvre[Signal | str]) -> Manoeuvre[Signal | str]:
        """Cut long waits short and resume them, so that it keeps track of the other flyers."""
        try:
            while True:
                until_s = next(flight) + self.board.now_s
                yield min(until_s - self.board.now_s, 2 * GLANCE_S)
                while (left_s := until_s - self.board.now_s) > 0.005:
                    yield min(left_s, 2 * GLANCE_S)
        except StopIteration as end:
            return end.value

    def _give_up(self, why: str) -> Manoeuvre[None]:
        self._landing, self.gave_up = True, why
        self._call(Call.CRUISE)
        yield from self._lander.put_down()
        self.spent = True

    def _call(self, call: Call) -> None:
        self.board.show(flyer_colours(call), self._design.lights_both_decks)

    def _explore(self) -> Manoeuvre[Signal | str]:
        """Follow the rule until it is over its own place. Return its signal, or why it cannot."""
        spacing, rule, blind_looks = self._spacing, self.rule, 0
        passing, watch_s, waits = False, LOOK_S, 0
        while True:
            view = yield from spacing.try_in_passing(_PASSING_S if passing else ())
            passing = view is not None
            view = view or (yield from spacing.look(watch_s))
            blind_looks = 0 if self.eye.sees_well else blind_looks + 1
            if self.board.sensors["battery_low"]:
                return LOW_BATTERY
            if blind_looks >= _BLIND_LOOKS:
                return "its camera could not see as far as the next beacon"
            view = view._replace(hails=()) if rule.uses_hails else view
            action = rule.mobile(view)
            if (
                rule.spares_may_leave
                and not isinstance(action, Settle)
                and self._homing.is_due(view)
            ):
                self._call(Call.CRUISE)
                yield from self._homing.fly(view)
                return LOW_BATTERY
            if action is None and passing:  # it vouches only on a proper look
                passing, watch_s = False, LOOK_S / 2
                continue
            hail, passing, watch_s = self._hail(view, waits), False, LOOK_S
            if action is None:
                self._wait(view, hail, waits)
                yield from self._bide(view, hail, waits)
                waits += 1
                watch_s = 0.1  # it has watched all the while
                continue
            self._call(Call.CRUISE)
            waits = 0
            if isinstance(action, Settle):
                claim = yield from spacing.claim(action, view)
                if claim.taken:
                    rule.done(action)
                    return rule.landing(claim.view or view, action.signal)
                if claim.stayed and action.side is not None:
                    rule.done(Move(action.side))
            elif passing := (yield from spacing.move(action.side)):
                rule.done(action)
                watch_s = LOOK_S - sum(_PASSING_S)

    def _hail(self, view: View, waits: int) -> Hail:
        """Return the rule's call, making up for what a rule written for the grid cannot know."""
        if not view.on_lattice:
            return self._hail_with_no_lattice(view)
        if waits < _STUCK_WAITS or self.rule.uses_hails or not self._rule_can_vouch:
            return self.rule.hail(view)
        if view.here.signal and view.here.signal.closed:
            return Hail.VOUCH  # for a flyer next door, from which rubble may hide this beacon
        return self.rule.hail(self._spacing.with_hearsay(view))

    def _hail_with_no_lattice(self, view: View) -> Hail:
        """Only a flyer's word closes a beacon here, so it asks what one would do, if need be."""
        hail, below = self.rule.hail(view), view.here.signal
        if self._rule_can_vouch or not below or below.closed:
            return hail
        return Hail.VOUCH if deepcopy(self.rule).beacon(view, below).closed else hail

    def _bide(self, view: View, hail: Hail, waits: int) -> Manoeuvre[None]:
        """Wait out the step, but only until a drone next door has gone."""
        blocked = [self._spacing.place(side) for side, cell in enumerate(view.sides) if cell.mobile]
        until_s = self.board.now_s + self._step_s
        if self.rule.uses_hails:  # which are counted in looks, so it keeps the beacons' quick pace
            until_s = self.board.now_s + LOOK_S - 0.15
            blocked = blocked if hail is Hail.NONE else []
        elif waits < _EAGER_WAITS and (hail is not Hail.NONE or _in_doubt(view)):
            until_s = 0.0  # a word that is just beginning, or an answer, is worth an early look
        yield LOOK_S / 2
        while self.board.now_s < until_s:
            yield 2 * GLANCE_S
            if self._flyer.any_vacated(blocked):
                return

    def _wait(self, view: View, hail: Hail, waits: int) -> None:
        vouches, stranded = hail is Hail.VOUCH, view.here.ground == Ground.EMPTY
        self._call(Call.STRANDED if stranded and not vouches else Call(hail))
        # A side that is in doubt for a flyer over it is most often one where that is landing.
        stuck = waits >= 2 * _STUCK_WAITS and view.on_lattice
        unread = any(c.ground == Ground.UNREADABLE and (stuck or not c.mobile) for c in view.sides)
        if (unread or not view.here.signal) and not vouches and self._rng.random() < 0.4:
            self._spacing.lean(view)
        else:
            self._flyer.hover()
            self._flyer.seek_floor()

    def _shine(self, signal: Signal) -> Manoeuvre[None]:
        self._show(signal)
        peeks_left = 0
        while self.rule.watches(signal):
            began_s = self.board.now_s
            self.eye.open(UP)
            yield _PEEK_S
            if peeks_left and self.rule.at_rest() and self.eye.seems_unchanged(began_s):
                self.eye.shut()
                peeks_left -= 1
                yield began_s + self._step_s - self.board.now_s
                continue
            yield began_s + LOOK_S - self.board.now_s
            around = self._spacing.look_around(began_s, signal)
            self.eye.shut()
            signal = self.rule.beacon(self._beacon_view(around, signal), signal)
            peeks_left = _PEEKS * (signal == self.shown and not around.overflown)
            self._show(signal)
            yield (
                0.0
                if self._is_awaited(around, signal)
                else began_s + self._step_s - self.board.now_s
            )
        yield math.inf

    def _beacon_view(self, around: Surroundings, shown: Signal) -> View:
        here, on_lattice = Cell(Ground.BEACON, shown, around.overflown), self._spacing.on_lattice
        vouched = around.calls[0] == Call.VOUCH
        self.vouched = around.in_doubt & (around.in_doubt if vouched else self.vouched)
        if self.rule.uses_hails:  # it keeps its own account of what has been vouched for
            hails = tuple(Hail(call or Hail.NONE) for call in around.calls)
            return View(here, tuple(around.sides), on_lattice=on_lattice, hails=hails)
        sides = tuple(VOUCHED if n in self.vouched else cell for n, cell in enumerate(around.sides))
        return View(here, sides, on_lattice=on_lattice)

    def _is_awaited(self, around: Surroundings, shown: Signal) -> bool:
        """Say whether a flyer may be spending its battery until this beacon looks again."""
        if not self.rule.uses_hails:
            return around.overflown and not (self._spacing.on_lattice or shown.closed)
        hailed = any(call in (Call.VOUCH, Call.STRANDED) for call in around.calls)
        return hailed or (not shown.closed and (around.overflown or shown.arrow is not None))

    def _show(self, signal: Signal) -> None:
        if self.rule.uses_hails and signal.count > MAX_COUNT_WITH_ARROW:
            signal = signal._replace(arrow=None)  # the count matters more than what the arrow asks
        if signal != self.shown:
            self.board.show(beacon_colours(signal))
            self.shown = signal
