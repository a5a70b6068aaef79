import numpy as np
import pytest

from slugswarm.controllers.phases import PilotPhase
from slugswarm.coverage.guarded import SlugGuarded
from slugswarm.coverage.model import Settle, Signal
from slugswarm.coverage.slug import Slug
from slugswarm.envs.referee.mission import Phase
from slugswarm.envs.settings.ideal import IDEAL_PARTS
from slugswarm.support.errors import InputError


def kinds(mission):
    return [event.kind for event in mission.events]


@pytest.mark.parametrize(("algorithm", "agents"), [("slug", range(16, 26)), ("dllg", [32])])
def test_a_rubble_world_is_covered_from_camera_images(launch, finish, algorithm, agents):
    mission = launch(world="square:4", algorithm=algorithm)
    result = finish(mission)
    assert (result.outcome, result.covered, result.physics.crashes) == ("complete", 16, 0)
    assert result.agents in agents
    reads = result.physics.reads
    assert reads["wrong"] == 0
    assert reads["correct"] >= 0.95 * sum(reads.values()) > 200
    assert result.physics.frames > 30 * result.physics.sim_seconds
    state = mission.snapshot()
    beacons = state.phase == Phase.BEACON
    assert (state.position_m[beacons, 2] < 0.1).all()
    assert not mission.fleet.bodies["rpm_wanted"][: len(beacons)][beacons].any()


@pytest.mark.parametrize("fidelity", ["camera", "flight"])
@pytest.mark.parametrize("algorithm", ["slug-basic", "slug-guarded", "dlug", "dltt"])
def test_every_rule_flies(launch, finish, algorithm, fidelity):
    result = finish(launch(world="square:2", algorithm=algorithm, fidelity=fidelity))
    assert (result.outcome, result.physics.crashes) == ("complete", 0)


def test_one_seed_gives_one_result_whatever_the_threads(launch, finish):
    missions = [
        launch(world="linear:3", seed=seed, physics__threads=threads)
        for seed, threads in [(5, 1), (5, 2), (6, 1)]
    ]
    first, second, other = (finish(mission).as_dict() for mission in missions)
    assert first == second != other
    assert np.array_equal(missions[0].fleet.position_m, missions[1].fleet.position_m)


@pytest.mark.parametrize("fidelity", ["camera", "flight"])
def test_dark_leds_fail_and_say_where(launch, finish, fidelity):
    result = finish(launch(world="linear:3", led__brightness=0, patience=12, fidelity=fidelity))
    assert (result.outcome, result.termination_step) == ("timeout", None)
    assert result.physics.reads["correct"] == 0
    assert "row 0, col" in result.detail


def test_flyers_vouch_for_neighbours_that_heavy_rubble_hides(launch, finish):
    result = finish(launch(world="square:4", world__rubble="heavy", seed=2))
    assert result.outcome == "complete"
    assert result.physics.read_kinds["beacon"]["missed"] > 0
    assert result.physics.vouches > 0


def test_two_doors_and_spare_drones_leave(launch, finish):
    mission = launch(world="square:4", entry=["0,0", "3,3"], recover=True, fidelity="flight")
    result = finish(mission)
    assert result.outcome == "complete"
    assert result.recovery.recovered == result.recovery.spare == result.agents - 16 > 0
    assert result.recovery.joules > 0
    assert kinds(mission).count("leave") == result.recovery.spare


def test_a_count_past_255_overflows(launch, finish):
    class FromHigh(Slug):
        def mobile(self, view):
            action = super().mobile(view)
            return Settle(None, Signal(254)) if action == Settle(None, Signal(0)) else action

    mission = launch(FromHigh, world="linear:3")
    assert finish(mission).outcome == "count_overflow"
    assert sorted(signal.count for signal in mission.ledger.beacons.values()) == [254, 255]


def test_the_guard_overflows_past_117_and_does_not_drop_its_marks(launch, finish):
    class FromHigh(SlugGuarded):
        def mobile(self, view):
            action = super().mobile(view)
            return (
                Settle(action.side, Signal(118)) if action and action.side is not None else action
            )

    assert finish(launch(FromHigh, world="linear:3", fidelity="flight")).outcome == "count_overflow"


def test_a_short_stock_runs_out(launch, finish):
    result = finish(launch(world="linear:3", faults__stock=2, patience=10, fidelity="flight"))
    assert (result.outcome, result.agents, result.covered) == ("out_of_drones", 2, 2)


@pytest.mark.parametrize(("fidelity", "seed"), [("flight", 4), ("flight", 5), ("camera", 6)])
def test_slug_finishes_among_crashed_drones(launch, finish, fidelity, seed):
    mission = launch(world="square:3", faults__mobile_crash=0.02, fidelity=fidelity, seed=seed)
    result = finish(mission)
    assert result.outcome == "complete"
    state = mission.snapshot()
    assert (state.phase == Phase.DARK).sum() == result.physics.crashes > 0
    assert (state.position_m[state.phase == Phase.DARK, 2] < 0.2).any()


@pytest.mark.parametrize("fidelity", ["camera", "flight"])
def test_slug_survives_displacement_and_corruption(launch, finish, fidelity):
    mission = launch(world="square:3", faults__displace=0.4, faults__corrupt=0.2, fidelity=fidelity)
    displace = mission._mishaps._displace

    def between_actions(drone):
        """As in the paper. A drone that is moved once it has its count cannot know of it."""
        return mission.pilots[drone].phase is PilotPhase.WAITING and displace(drone)

    mission._mishaps._displace = between_actions
    result = finish(mission)
    assert (result.outcome, result.physics.crashes) == ("complete", 0)
    assert {"displace", "corrupt"} <= set(kinds(mission))


def test_the_guarded_rule_replaces_dead_beacons(launch, finish):
    mission = launch(world="square:3", algorithm="slug-guarded", faults__beacon_deaths=2)
    assert finish(mission).outcome == "complete"
    assert (kinds(mission).count("death"), kinds(mission).count("settle")) == (2, 11)


def test_injected_misreads_are_graded_as_wrong(launch, finish):
    result = finish(launch(world="square:3", faults__wrong_count=0.2, fidelity="flight"), 40)
    assert 0.1 < result.physics.reads["wrong"] / sum(result.physics.reads.values()) < 0.3


def test_a_flat_beacon_goes_dark(launch, finish, tmp_path):
    path = tmp_path / "tiny.toml"
    path.write_text("battery_mah = 16")
    keys = {"world": "linear:3", "drone__airframe": path, "faults__stock": 1, "fidelity": "flight"}
    mission = launch(**keys)
    assert finish(mission, 15).covered == 1
    result = finish(mission, 90)
    assert (result.covered, result.physics.flat_batteries) == (0, 1)
    assert result.physics.lowest_charge_beacon < 0.02 < result.physics.lowest_charge_flyer
    assert not mission.snapshot().led.any()
    assert finish(launch(**keys, drone__battery=False), 90).covered == 1


@pytest.mark.parametrize(
    "keys",
    [
        {"drone__localisation": "mocap"},
        {"world__draught": 0.5, "drone__mass_spread": 0.05, "drone__thrust_spread": 0.03},
        {"drone__airframe": "crazyflie-2.1"},
        {"world__cell_size": 0.65},
        {"world__cell_size": 1.2},
        {"led__brightness": 0.5},
        {"world__lux": 0},
        {"sensors__noise": 2},
        {"sensors__ranger": "single-zone"},
        pytest.param(IDEAL_PARTS, id="ideal"),
    ],
    ids=str,
)
def test_other_hardware_and_air(launch, finish, keys):
    result = finish(launch(world="linear:3", **keys))
    assert (result.outcome, result.physics.crashes) == ("complete", 0)


def test_a_world_too_large_for_physics_is_refused(launch):
    with pytest.raises(InputError, match="limit of 5000"):
        launch(world="square:80")


@pytest.mark.parametrize(("rubble", "seed"), [("light", 1), ("heavy", 2), ("heavy", 3)])
def test_a_flyer_on_a_low_battery_lands_beside_the_beacon(launch, finish, tmp_path, rubble, seed):
    class NeverCloses(Slug):
        def beacon(self, view, shown):
            return shown

    path = tmp_path / "small.toml"
    path.write_text("battery_mah = 200")
    keys = {"drone__airframe": path, "faults__stock": 2, "world__rubble": rubble, "seed": seed}
    mission = launch(NeverCloses, world="linear:1", patience=999, drone__home_charge=0, **keys)
    result = finish(mission, 170)
    assert (result.covered, result.physics.flat_batteries, result.physics.crashes) == (1, 1, 0)
    assert result.physics.collisions_with["drone"] == 0
    assert mission.snapshot().phase.tolist() == [Phase.BEACON, Phase.DARK]


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"world__smoke": 6}, "down ranger"),
        ({"world__smoke": 3.3, "sensors__ranger": "ideal", "sensors__flow": "ideal"}, "camera"),
        (
            {"world__lux": 0, "sensors__flow_lamp": 0, "entry": ["5,5"], "world": "square:11"},
            "flow",
        ),
    ],
)
def test_a_drone_that_cannot_see_lands_and_the_result_says_why(launch, finish, keys, why):
    result = finish(launch(**{"world": "square:3", "patience": 15} | keys))
    assert (result.outcome, result.physics.crashes, result.physics.reads["wrong"]) == (
        "timeout",
        0,
        0,
    )
    assert result.physics.blind_landings == 1
    assert why in result.detail
    assert "sent no more" in result.detail


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("reflectance", [0.0, 0.02, 0.15])
def test_over_a_floor_too_dark_to_range_it_sinks_gently(launch, finish, reflectance, seed):
    keys = {"world__reflectance": reflectance, "fidelity": "flight", "sensors__noise": 1.6}
    result = finish(launch(world="square:3", world__rubble="none", max_steps=4, seed=seed, **keys))
    assert (result.physics.collisions, result.physics.crashes, result.agents) == (0, 0, 1)
    assert "its down ranger could not see the floor" in result.detail


def test_reads_are_graded_by_the_readers_own_cells(launch, finish):
    mission = launch(world="linear:4", world__rubble="none")
    finish(mission, 14)
    # The books shift half a cell under drones that notice nothing, as drift would have it.
    mission.ledger.place_of = lambda drone: (0, int(mission.fleet.position_m[drone, 0] / 0.8 + 0.6))
    reads = finish(mission, 26).physics.reads
    assert reads["correct"] > 20
    assert reads["wrong"] == 0


@pytest.mark.parametrize("spacing", ["lattice", "free"])
def test_spare_drones_fly_out_under_the_queue(launch, finish, tmp_path, spacing):
    class NeverCloses(Slug):
        def beacon(self, view, shown):
            return shown

    path = tmp_path / "small.toml"
    path.write_text('base = "brushless-slug"\nbattery_mah = 150')
    keys = {"drone__airframe": path, "faults__stock": 7, "drone__spacing": spacing}
    mission = launch(NeverCloses, world="linear:3", patience=999, **keys)
    result = finish(mission, 125)
    physics = result.physics
    assert (physics.flat_batteries, physics.crashes, physics.collisions_with["drone"]) == (0, 0, 0)
    assert result.spare == 7 - physics.beacons >= kinds(mission).count("leave") >= 3
    assert physics.lowest_charge_flyer > 0.2
