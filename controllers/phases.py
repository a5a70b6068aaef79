"""The phases of a drone's life, and what leads from one to the next. docs/pilot.md draws them."""

from enum import Enum, auto


class PilotPhase(Enum):
    LOOKING = auto()  # hovers, reads a whole codeword, and asks the rule
    PASSING = auto()  # has just arrived, and tries the frames of the way here instead
    WAITING = auto()  # stays put, and calls
    CROSSING = auto()  # flies to the next beacon
    CLAIMING = auto()  # flies to an empty place, and makes sure of it from above
    LEAVING = auto()  # is spare, and flies low to a door, where it is taken out
    LANDING = auto()
    ABORTING = auto()  # lands at the first try, rather than fall on a beacon
    SHINING = auto()  # is a beacon
    SPENT = auto()  # has landed dark
    FALLEN = auto()


class Cue(Enum):
    """How a phase ends."""

    MOVE = auto()  # the rule's three answers
    SETTLE = auto()
    STAY = auto()
    SPARE = auto()  # it has just the charge to get out
    UNSURE = auto()  # it waits, and so vouches, only on a whole look
    WAITED = auto()
    ARRIVED = auto()
    THWARTED = auto()  # another drone was ahead, or the place was not empty, or would not hold it
    CLAIMED = auto()
    DOWN = auto()
    ABORT = auto()  # it cannot see, or its battery is low
    FELL = auto()


_P = PilotPhase
_DECIDED = {Cue.MOVE: _P.CROSSING, Cue.SETTLE: _P.CLAIMING, Cue.SPARE: _P.LEAVING}
_MISHAPS = {Cue.ABORT: _P.ABORTING, Cue.FELL: _P.FALLEN}

#: For each phase, the cues that can end it and the phase that follows each.
TRANSITIONS: dict[PilotPhase, dict[Cue, PilotPhase]] = {
    _P.LOOKING: {**_DECIDED, Cue.STAY: _P.WAITING, **_MISHAPS},
    _P.PASSING: {**_DECIDED, Cue.UNSURE: _P.LOOKING, **_MISHAPS},
    _P.WAITING: {Cue.WAITED: _P.LOOKING, **_MISHAPS},
    _P.CROSSING: {Cue.ARRIVED: _P.PASSING, Cue.THWARTED: _P.LOOKING, **_MISHAPS},
    _P.CLAIMING: {Cue.CLAIMED: _P.LANDING, Cue.THWARTED: _P.LOOKING, **_MISHAPS},
    _P.LEAVING: _MISHAPS,
    _P.LANDING: {Cue.DOWN: _P.SHINING, Cue.THWARTED: _P.LOOKING, Cue.FELL: _P.FALLEN},
    _P.ABORTING: {Cue.DOWN: _P.SPENT, Cue.FELL: _P.FALLEN},
    _P.SHINING: {},
    _P.SPENT: {},
    _P.FALLEN: {},
}
