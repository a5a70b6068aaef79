"""A drone's life: look, ask the rule, move; land; then shine.

Each phase of `phases.py` is one method here, which ends with a cue. `wake` runs the present one,
and is the only place that cuts one short.
"""

from collections.abc import Callable
from functools import partial
from random import Random
from typing import NamedTuple

from slugswarm.controllers.beacon import Shiner
from slugswarm.controllers.board import Board, Design
from slugswarm.controllers.descent import Lander
from slugswarm.controllers.estimator import is_lost
from slugswarm.controllers.homing import WAY_OUT, Homing
from slugswarm.controllers.manoeuvres import Flyer, Manoeuvre
from slugswarm.controllers.phases import TRANSITIONS, Cue, PilotPhase
from slugswarm.controllers.spacing.base import Look, Way
from slugswarm.controllers.spacing.free import FreeSpacing
from slugswarm.controllers.spacing.lattice import LatticeSpacing
from slugswarm.coverage.model import Ground, Hail, Move, Rule, Settle, Signal
from slugswarm.coverage.protocol import Pace, Protocol
from slugswarm.perception.code import Call, flyer_colours
from slugswarm.perception.lens import DOWN
from slugswarm.perception.sight import GLANCE_S, LOOK_S, Eye

LOW_BATTERY = "its battery was low"
BLIND = "its camera could not see as far as the next beacon"


class Piloting(NamedTuple):
    between_glances_s: float = 2 * GLANCE_S  # at most, in flight: a flyer moves 0.1 m in this
    on_time_s: float = 0.005  # a wait that has less than this to run is over
    between_feels_s: float = 0.4  # at the walls during a look: a passing flyer has gone by then
    passing_s: tuple[float, ...] = (0.09, 0.44)  # on arrival, and half a codeword later
    after_passing_s: float = 0.6  # the rest of a codeword, watched from the place itself
    after_waiting_s: float = 0.09  # it has watched all the while, and needs only the walls
    least_wait_s: float = LOOK_S / 2  # any sooner, a look would read the same frames
    look_wait_s: float = LOOK_S - 0.15  # with the look that follows, a beacon's own pace
    lean_chance: float = 0.4  # at each wait with a doubt; from the centre most is in sight
    stuck_waits: int = 12  # by then a flyer over an unread side is not landing, but waiting too
    blind_looks: int = 6  # in a row, since smoke may pass
    grounded_m: float = 0.05  # no phase in flight goes this near the ground, so it has fallen
    grounded_s: float = 0.7  # unless that passes within this, as a flyer underneath does


PILOTING = Piloting()

#: What a phase ends with: its cue, and what the next phase needs to know.
Ending = tuple[Cue, *tuple[object, ...]]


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
        self._design, self._step_s, self._rng = design, step_s, rng
        self._protocol = Protocol(rule)
        spacing = (FreeSpacing if design.free_spacing else LatticeSpacing)(board, eye, cell_size_m)
        self._spacing, self._flyer = spacing, Flyer(spacing, rng)
        self._lander = Lander(self._flyer, cell_size_m, design.ranger, spacing.footing())
        self._homing = Homing(spacing, design, rng)
        self._shiner = Shiner(spacing, self._protocol, step_s)
        self.gave_up = ""  # why it is landing dark
        self._blind_looks, self._aloft_s = 0, 0.0
        self.phase = PilotPhase.LOOKING
        self._manoeuvre, self._due_s = self._first_look(), 0.0

    @property
    def shown(self) -> Signal | None:
        """Its signal, once it is a beacon."""
        return self._shiner.shown

    @property
    def vouched(self) -> frozenset[int]:
        """The sides that it takes on a flyer's vouch."""
        return self._protocol.vouched

    @property
    def spent(self) -> bool:
        """Whether it has given up, and landed dark."""
        return self.phase is PilotPhase.SPENT

    @property
    def leaving(self) -> bool:
        """Whether it takes itself to be over a door, on its way out."""
        return self.phase is PilotPhase.LEAVING and self._homing.at_door

    def wake(self, now_s: float) -> float | None:
        """Run until there is something to wait for. Return how long, or None if it is dark."""
        self.board.now_s, cues = now_s, TRANSITIONS[self.phase]
        if Cue.FELL in cues and self._has_fallen():
            self._follow(Cue.FELL)
        elif Cue.ABORT in cues and (why := self._reason_to_abort()):
            self._follow(Cue.ABORT, why)
        elif Cue.FELL in cues:
            self._flyer.glance(landing=Cue.ABORT not in cues)
        while self.phase not in _DARK:
            if self._due_s - now_s <= PILOTING.on_time_s:
                try:
                    self._due_s = now_s + next(self._manoeuvre)
                except StopIteration as end:
                    self._follow(*end.value)
                    continue
            wait_s, in_traffic = self._due_s - now_s, Cue.FELL in TRANSITIONS[self.phase]
            return min(wait_s, PILOTING.between_glances_s) if in_traffic else wait_s
        return None

    def _follow(self, cue: Cue, *given: object) -> None:
        self.phase, self._due_s = TRANSITIONS[self.phase][cue], 0.0
        if self.phase not in _DARK:
            self._manoeuvre = _MANOEUVRES[self.phase](self, *given)

    def _has_fallen(self) -> bool:
        if (
            Cue.ABORT not in TRANSITIONS[self.phase]
            or self.board.estimate["depth_m"] > PILOTING.grounded_m
        ):
            self._aloft_s = self.board.now_s
        elif self.board.now_s > self._aloft_s + PILOTING.grounded_s:
            return True
        return not (self.board.motors_on or self._lander.touching_down)

    def _reason_to_abort(self) -> str:
        """A drone that is lost lands where it is. For the rest, it first comes to a stop."""
        if why := is_lost(self.board.estimate, self._spacing.habits.unsounded_s):
            return why
        if self.board.sensors["battery_low"]:
            why = LOW_BATTERY
        elif self._blind_looks >= PILOTING.blind_looks:
            why = BLIND
        return why if why and (self._flyer.on_station or self._flyer.has_halted) else ""

    # The phases

    def _first_look(self) -> Manoeuvre[Ending]:
        self.eye.open(DOWN)
        self._call(Hail.NONE)
        return (yield from self._looking(LOOK_S + self._spacing.habits.first_look_s))

    def _looking(self, watch_s: float = LOOK_S) -> Manoeuvre[Ending]:
        look = yield from self._look(watch_s)
        return self._decide(look) or (Cue.STAY, look)

    def _passing(self) -> Manoeuvre[Ending]:
        look = yield from self._look_in_passing(PILOTING.passing_s)
        return (look and self._decide(look)) or (Cue.UNSURE, PILOTING.after_passing_s)

    def _waiting(self, look: Look) -> Manoeuvre[Ending]:
        call, pace = self._protocol.wait(look.view, self._spacing.read_before(look))
        self._call(call)
        self._hold(look, call)
        pace_s = {Pace.EVERY_LOOK: PILOTING.look_wait_s, Pace.EVERY_STEP: self._step_s}
        until_s = self.board.now_s + pace_s.get(pace, 0.0)
        sides = zip(look.view.sides, look.ways, strict=True)
        blocked = [way.target for cell, way in sides if cell.mobile]
        if pace is Pace.EVERY_LOOK and call is not Hail.NONE:
            blocked = []  # its call has to last the look
        yield PILOTING.least_wait_s
        while self.board.now_s < until_s:
            yield PILOTING.between_glances_s
            if self._spacing.traffic.any_vacated(blocked):
                break
        return Cue.WAITED, PILOTING.after_waiting_s

    def _crossing(self, look: Look, action: Move) -> Manoeuvre[Ending]:
        if not (yield from self._flyer.cross(look.ways[action.side])):
            return (Cue.THWARTED,)
        self._protocol.done(action)
        return (Cue.ARRIVED,)

    def _claiming(self, look: Look, action: Settle) -> Manoeuvre[Ending]:
        flyer, spacing, side = self._flyer, self._spacing, action.side
        flyer.hover()
        if under := side is not None and look.view.sides[side].mobile:
            yield from flyer.keep_low(True)
        if side is None or (yield from flyer.cross(look.ways[side])):
            yield from self._watch(max(self._lander.begin_sounding(), spacing.habits.least_claim_s))
            flyer.sound()
            if view := spacing.look_down(flyer.station, under):
                self._protocol.done(action)
                return Cue.CLAIMED, self._protocol.landing(view, action.signal)
            flyer.hover()
            # A place with a beacon in it is as good a place as the last, if nobody is over it.
            if side is not None and (not under or not (yield from flyer.cross(Way(look.centre_m)))):
                self._protocol.done(Move(side))
        yield from flyer.keep_low(False)
        return (Cue.THWARTED,)

    def _leaving(self, look: Look) -> Manoeuvre[Ending]:
        flyer, homing = self._flyer, self._homing
        homing.note(look)
        yield from flyer.keep_low(True)
        look = yield from self._look(LOOK_S)
        while True:
            homing.note(look)
            if not self._spacing.on_lattice:  # from low down, rubble may hide the way out
                yield from flyer.keep_low(homing.sees_a_way(look))
            if (side := homing.side(look)) is None:
                flyer.hover()
                look = yield from self._look(LOOK_S)
            elif (yield from flyer.cross(look.ways[side])):
                passing = yield from self._look_in_passing(WAY_OUT.passing_s)
                look = passing or (yield from self._look(LOOK_S - sum(WAY_OUT.passing_s)))
            else:
                look = yield from self._look(self._rng.uniform(*WAY_OUT.held_up_s))

    def _landing(self, signal: Signal) -> Manoeuvre[Ending]:
        flyer, station = self._flyer, self._flyer.station
        room = partial(self._spacing.landing_room, station)
        upright = yield from self._lander.land(
            room, station.came_from is None, self._spacing.footing()
        )
        if upright is not None:
            return (Cue.DOWN, signal) if upright else (Cue.FELL,)
        self._spacing.found_no_footing(station)
        self.eye.open(DOWN)
        yield from flyer.rise_to(station)
        return (Cue.THWARTED,)

    def _aborting(self, why: str) -> Manoeuvre[Ending]:
        self.gave_up = why
        if self._spacing.traffic.looks_up:
            self.eye.open(DOWN)
        self._call(Hail.NONE)
        yield from self._lander.put_down()
        return (Cue.DOWN,)

    def _shining(self, signal: Signal) -> Manoeuvre[Ending]:
        return self._shiner.shine(self._flyer.station, signal)

    # What they share

    def _decide(self, look: Look) -> Ending | None:
        """Ask the rule. None is to stay put."""
        action = self._protocol.mobile(look.view)
        if isinstance(action, Settle):
            ending: Ending = Cue.SETTLE, look, action
        elif self.rule.spares_may_leave and self._homing.is_due(look):
            ending = Cue.SPARE, look
        elif action:
            ending = Cue.MOVE, look, action
        else:
            return None
        self._call(Hail.NONE)
        return ending

    def _call(self, call: Hail) -> None:
        self.board.show(flyer_colours(Call(call)), self._design.lights_both_decks)

    def _hold(self, look: Look, call: Hail) -> None:
        """Hover, or now and then lean for a better view of what could not be read."""
        view = look.view
        unread = [n for n, cell in enumerate(view.sides) if cell.ground == Ground.UNREADABLE]
        unheard = self._protocol.waits > PILOTING.stuck_waits
        stuck = view.on_lattice and unheard
        in_doubt = not view.here.signal or any(stuck or not view.sides[n].mobile for n in unread)
        leans = (
            unheard and not (view.here.signal and view.here.signal.closed)
            if call is Hail.VOUCH
            else in_doubt
        )
        if leans and self._rng.random() < PILOTING.lean_chance:
            self._flyer.lean([look.ways[side].target for side in unread])
        else:
            self._flyer.hover()
            self._flyer.seek_floor()

    def _watch(self, seconds: float) -> Manoeuvre[None]:
        """Let frames and echoes come in."""
        until_s = self.board.now_s + seconds
        self._spacing.feel_walls(self._flyer.station, afresh=True)
        while (left_s := until_s - self.board.now_s) > PILOTING.on_time_s:
            yield min(left_s, PILOTING.between_feels_s)
            self._spacing.feel_walls(self._flyer.station)

    def _look(self, watch_s: float) -> Manoeuvre[Look]:
        yield from self._watch(watch_s)
        return self._take_in(self._spacing.look(self._flyer.station))

    def _look_in_passing(self, waits_s: tuple[float, ...]) -> Manoeuvre[Look | None]:
        """Try after each of some waits, until a look leaves no doubt."""
        for wait_s in waits_s:
            yield from self._watch(wait_s + self._spacing.habits.passing_look_s)
            if look := self._spacing.look_in_passing(self._flyer.station):
                return self._take_in(look)
        return None

    def _take_in(self, look: Look) -> Look:
        self._blind_looks = 0 if self.eye.sees_well else self._blind_looks + 1
        self._flyer.move_over(look)
        return look


_DARK = (PilotPhase.SPENT, PilotPhase.FALLEN)
_MANOEUVRES: dict[PilotPhase, Callable[..., Manoeuvre[Ending]]] = {
    PilotPhase.LOOKING: Pilot._looking,
    PilotPhase.PASSING: Pilot._passing,
    PilotPhase.WAITING: Pilot._waiting,
    PilotPhase.CROSSING: Pilot._crossing,
    PilotPhase.CLAIMING: Pilot._claiming,
    PilotPhase.LEAVING: Pilot._leaving,
    PilotPhase.LANDING: Pilot._landing,
    PilotPhase.ABORTING: Pilot._aborting,
    PilotPhase.SHINING: Pilot._shining,
}
