"""The hunt for a run in which the guarded rule closes the door on a dark cell."""

from itertools import product
from random import Random

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from slugswarm.coverage.guarded import SlugGuarded
from slugswarm.coverage.model import EMPTY, WALL, Cell, Ground, Move, Settle, Signal, View
from slugswarm.envs.faults.misreads import Misreads
from slugswarm.worlds.plan import STEPS, FloorPlan

SIDE = 6
#: Each fault is in a mix with a chance of one in three, at one of these levels.
LEVELS = {
    "misread": (0.02, 0.1),
    "unreadable": (0.05, 0.2),
    "mobile_crash": (0.01, 0.05),
    "displace": (0.01, 0.05),
    "corrupt": (0.01, 0.05),
}


def drawn_plan(rng):
    """Grow a few cells into corridors, loops and thin walls, with one door or two."""
    free, joined = np.zeros((SIDE, SIDE), bool), np.zeros((SIDE, SIDE, 4), bool)
    cells, size = [(rng.randrange(SIDE), rng.randrange(SIDE))], rng.randint(3, 16)
    free[cells[0]] = True
    while len(cells) < size:
        here, side = rng.choice(cells[-rng.choice((1, 3, 16)) :]), rng.randrange(4)
        there = here[0] + STEPS[side][0], here[1] + STEPS[side][1]
        if min(there) >= 0 and max(there) < SIDE and (not free[there] or rng.random() < 0.3):
            joined[(*here, side)] = joined[(*there, (side + 2) % 4)] = True
            cells += [] if free[there] else [there]
            free[there] = True
    return FloorPlan("drawn", free, joined, tuple(rng.sample(cells, rng.choice((1, 1, 1, 2)))))


def drawn_run(number):
    """Return a plan and settings. The kept lies are numbers, so leave the draws as they are."""
    rng = Random(f"lies {number}")
    plan = drawn_plan(rng)
    faults = {name: rng.choice(levels) for name, levels in LEVELS.items() if rng.random() < 1 / 3}
    faults["persistent"] = rng.choice((0, 0.005, 0.02, 0.02))
    faults["beacon_deaths"] = rng.choice((0, 1, 3, 5))
    return plan, {
        "seed": number,
        "entry_interval": rng.choice((1, 2, 2, 4)),
        "grid__schedule": rng.choice(("random", "random", "synchronous")),
        **{f"faults__{name}": level for name, level in faults.items()},
    }


def assert_no_lie(flown, number):
    plan, drawn = drawn_run(number)
    result = flown(plan, "slug-guarded", **drawn).result()
    assert result.outcome != "false_completion" or result.late_death, (drawn, result.detail)


@pytest.mark.slow
@settings(max_examples=100, phases=[Phase.generate])  # a number has no simpler form
@given(st.integers(0, 10**9))
def test_no_mix_of_faults_makes_the_guarded_rule_lie(flown, number):
    assert_no_lie(flown, number)


@pytest.mark.parametrize(
    "number",
    [
        *(392, 557),  # a beacon that reads closed lands unnoticed where a phantom showed
        *(477, 594),  # a displaced flyer takes an empty cell for the door that it misread
        1138,  # a flyer displaced from over the door lands as a door; this one timed out
        *(2141, 2533),  # a beacon counts down from a parent that it misreads
        5685,  # a misread count lets a flyer fill a dead door with 4
    ],
)
def test_the_lies_that_were_found_stay_cured(flown, number):
    plan, drawn = drawn_run(number)
    assert flown(plan, "slug-guarded", **drawn).result().outcome == "complete"


@pytest.mark.parametrize(
    "number",
    [
        309,  # as 392, where a fifth of the looks are unreadable and a long vouch seldom lasts
        490,  # a cell shows one phantom from beside and another from above
    ],
)
def test_the_lies_that_were_found_among_two_faults_leave_no_cell_dark(flown, number):
    plan, drawn = drawn_run(number)
    assert flown(plan, "slug-guarded", **drawn).result().covered == plan.cells


MIX = {
    "persistent": 0.02,
    "misread": 0.03,
    "beacon_deaths": 2,
    "mobile_crash": 0.005,
    "displace": 0.003,
}


@pytest.mark.parametrize(
    "seed",
    [
        *(6, 158, 9705, 20001),  # a drone fills a dead door from inside
        10,  # a displaced flyer lands by the count of a phantom
        736,  # a beacon and a flyer both take a question for a closed beacon's mark
        968,  # the way in rises over a new beacon before that has looked
        1424,  # a new beacon misses its child once, and takes it for a lower newcomer
        3708,  # a flyer reads an asking door as closed, and the door takes its long vouch
    ],
)
def test_the_lies_of_the_mix_of_every_fault_stay_cured(flown, seed):
    faults = {f"faults__{name}": level for name, level in MIX.items()}
    assert (
        flown("sawtooth:4", "slug-guarded", seed=seed, **faults).result().outcome
        != "false_completion"
    )


@pytest.mark.parametrize(
    ("world", "count"), [*product(("square:4", "sawtooth:3"), (2, 4, 40)), ("linear:9", 2)]
)
def test_whatever_lands_in_a_dead_door_becomes_the_door(launch, finish, world, count):
    for seed in range(3):
        mission = launch(
            world=world, fidelity="grid", algorithm="slug-guarded", seed=seed, entry_interval=4
        )
        swarm, door = mission.swarm, mission.swarm.doors[0]
        while len(swarm.beacons) < 5 or not (inside := [s for s in door.sides if s.flyer]):
            assert mission.advance()
        flyer = inside[0].flyer
        swarm._kill(door.beacon)
        swarm._act(flyer, Settle(flyer.site.sides.index(door), Signal(count)))
        swarm.clock.rouse(flyer)
        assert (finish(mission).outcome, door.beacon.signal.count) == ("complete", 0)


def test_a_child_that_cannot_see_its_parent_rise_is_not_left_behind(outcomes, monkeypatch):
    monkeypatch.setattr(Misreads, "_fixed_error", lambda _, at: {(4, 3): ("missed", 400)}.get(at))
    faults = {"faults__persistent": 1, "faults__beacon_deaths": 2}
    assert "false_completion" not in outcomes(16, "linear:9", "slug-guarded", **faults)


def test_a_phantom_does_not_lure_a_flyer_into_the_cell_of_its_beacons_dead_parent():
    def after_a_visit(other_side):
        rule, child = SlugGuarded(Random(0)), Cell(Ground.BEACON, Signal(5))
        phantom = Cell(Ground.BEACON, Signal(159))
        rule.done(Move(0))  # from nowhere that it knows
        assert rule.mobile(View(child, (phantom, other_side, WALL, WALL), hails=())) == Move(0)
        rule.done(Move(0))
        return rule.mobile(View(EMPTY, (WALL, WALL, child, WALL), hails=()))

    assert after_a_visit(Cell(Ground.BEACON, Signal(4))) == Settle(None, Signal(6))
    assert after_a_visit(WALL) == Move(2)
