"""Fixed errors forced on one cell of a corridor, whose far end never finishes.

In an ordinary run a wrong closing seldom shows, since the swarm fills the rest before the door
closes. Here any closing of the door is a lie.
"""

from itertools import combinations, product

import pytest

from slugswarm.coverage.model import EMPTY, Signal
from slugswarm.envs.faults.misreads import Misreads
from slugswarm.envs.grid import mission
from slugswarm.envs.grid.swarm import Swarm

END = 4
#: A kind, and bits that give the bit of a wrong count (mod 8) and the phantom (2 x count + closed).
MISSED, STATE = ("missed", 200), ("wrong_state", 200)
BIT_0, BIT_1 = ("wrong_count", 200), ("wrong_count", 201)


class Endless(Swarm):
    def _change_signal(self, beacon, signal):
        at_end = beacon.site.index == END
        super()._change_signal(beacon, Signal(signal.count) if at_end else signal)


class EndlessInRubble(Endless):
    """No beacon can see another."""

    def _look(self, agent):
        view = super()._look(agent)
        around = zip(agent.site.sides, view.sides, strict=True)
        sides = tuple(EMPTY if near.beacon else cell for near, cell in around)
        return view._replace(sides=sides) if agent.signal else view


@pytest.fixture
def outcome(flown, monkeypatch):
    def with_errors(errors, swarm=Endless, seed=1):
        monkeypatch.setattr(mission, "Swarm", swarm)
        monkeypatch.setattr(Misreads, "_fixed_error", lambda _, pair: errors.get(pair))
        settings = {"faults__persistent": 1, "patience": 40, "seed": seed}
        return flown(f"linear:{END + 1}", "slug-guarded", **settings).result().outcome

    return with_errors


@pytest.mark.slow
@pytest.mark.parametrize("cell", [0, 1, 2])
def test_no_two_errors_at_one_cell_close_the_door(outcome, cell):
    around = [near for near in (cell - 1, cell + 1) if near >= 0]
    pairs = [(cell, cell), *[(cell, near) for near in around], *[(near, cell) for near in around]]
    kinds = product((MISSED, STATE, BIT_0), repeat=2)
    for two_pairs, two_kinds in product(combinations(pairs, 2), kinds):
        errors = dict(zip(two_pairs, two_kinds, strict=True))
        assert outcome(errors) == "timeout", errors


@pytest.mark.parametrize(
    "errors",
    [
        *({(1, 2): kind} for kind in (STATE, BIT_1)),  # the flyer overhead misreads the hidden side
        {(1, 1): BIT_1},  # it reads 3 for 1, which the child with count 2 bears out
    ],
    ids=str,
)
def test_nor_does_one_error_where_beacons_are_hidden(outcome, errors):
    assert {outcome(errors, EndlessInRubble, seed) for seed in range(3)} == {"timeout"}


@pytest.mark.parametrize(("from_beside", "from_above"), [(100, END), (END, 100), (100, 0)])
def test_two_phantoms_in_a_dead_end_are_not_taken_for_a_beacon(outcome, from_beside, from_above):
    errors = {
        (END - 1, END): ("missed", 2 * from_beside + 1),
        (END, END): ("missed", 2 * from_above + 1),
    }
    assert outcome(errors, Swarm) != "false_completion"


def test_with_no_error_only_the_endless_corridor_stays_open(outcome):
    assert (outcome({}, Swarm), outcome({})) == ("complete", "timeout")
