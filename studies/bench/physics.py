"""Flight, against a bare PyBullet loop and against gym-pybullet-drones.

Ours is a tableau in complex2: 32 drones fly over 150 beacons and 600 boxes of rubble at 120 Hz,
with all that a mission does for flight (sensors, estimator, controller, motor lag, drag, ground
effect, downwash, batteries and the contact query). Cameras and pilots are left out.

The bare loop has the same rubble and drones as plain boxes in maximal coordinates, the landed ones
static, and no walls. At 240 Hz it reads each flyer's state, applies one force and one torque, and
steps. The peer has the 32 flyers alone, on the same kind of goals, in an unchanged `CtrlAviary`
with ground effect, drag and downwash, and `DSLPIDControl` at 240 Hz. What is left out favours them.

All three take turns on one thread, after a turn each to warm up, and are timed in CPU seconds. The
peer's turns are shorter, since it is slow. `physics_vs_bare` is our time over the bare loop's, and
`physics_speedup` the peer's over ours.

What limits it is four PyBullet calls from Python for each drone in each step.
"""

from contextlib import ExitStack, closing
from functools import partial
from typing import NamedTuple

from slugswarm.envs.swarm.fleet import FRAME_S
from slugswarm.studies.bench.baselines import BareLoop, PeerLoop
from slugswarm.studies.bench.tableau import Tableau
from slugswarm.studies.bench.timing import Figures, cpu_seconds, in_turns
from slugswarm.support.errors import InputError

_ALOFT_M = 0.2


class Size(NamedTuple):
    world: str = "complex2"
    flying: int = 32
    landed: int = 150
    rubble: int = 600
    rounds: int = 20
    frames: int = 30  # in a turn


FULL, QUICK = Size(), Size(rounds=4, frames=15)


def _seconds_a_second(loop: Tableau | BareLoop | PeerLoop, frames: int) -> float:
    return cpu_seconds(partial(loop.fly, frames)) / (frames * FRAME_S)


def measure(size: Size) -> Figures:
    with ExitStack() as stack:
        ours = Tableau(size.world, size.flying, size.landed, size.rubble)
        stack.enter_context(closing(ours))
        loops: dict[str, Tableau | BareLoop | PeerLoop] = {"ours": ours}
        loops["bare"] = stack.enter_context(closing(BareLoop(ours)))
        absent = None
        try:
            loops["peer"] = stack.enter_context(closing(PeerLoop(ours)))
        except InputError as error:
            absent = str(error)
        frames = {"ours": size.frames, "bare": size.frames, "peer": max(size.frames // 15, 1)}
        turns = {name: partial(_seconds_a_second, loops[name], frames[name]) for name in loops}
        cost = in_turns(turns, size.rounds)
        return {
            "physics_vs_bare": cost["ours"] / cost["bare"],
            "physics_speedup": None if absent else cost["peer"] / cost["ours"],
            "physics_drone_seconds_per_second": {name: size.flying / cost[name] for name in cost},
            "physics_still_flying": {
                name: int((loop.heights_m() > _ALOFT_M).sum()) for name, loop in loops.items()
            },
            "physics_peer_absent": absent,
        }
