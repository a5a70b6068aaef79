"""Nothing here judges a time: only that each benchmark does the work that it says."""

import json
import subprocess
from contextlib import closing
from importlib import import_module
from pathlib import Path

import numpy as np
import pybullet
import pytest

from slugswarm.scripts import bench
from slugswarm.scripts.common import run_command
from slugswarm.studies.bench import (
    camera,
    grid,
    house,
    keeping,
    mission,
    physics,
    revision,
    rows,
    scaling,
    spacing,
    startup,
    stretch,
    study,
)
from slugswarm.studies.bench.baselines import BareLoop, PeerLoop, PlainCamera
from slugswarm.studies.bench.slices import Flight, in_slices
from slugswarm.studies.bench.tableau import GOAL_FRAMES, Tableau, goals_at
from slugswarm.studies.bench.timing import in_turns
from slugswarm.support.errors import InputError
from slugswarm.worlds.load import load_plan
from slugswarm.worlds.solids import Kind, Solids

TINY_PHYSICS = physics.Size("square:3", flying=2, landed=5, rubble=40, rounds=1, frames=2)


@pytest.fixture
def tableau():
    with closing(Tableau("square:3", flying=3, landed=5, rubble=40)) as made:
        yield made


def test_turns_alternate_and_the_first_is_not_counted():
    order = []

    def turn(name):
        order.append(name)
        return float(len(order))

    assert in_turns({"a": lambda: turn("a"), "b": lambda: turn("b")}, 2) == {"a": 4.5, "b": 4.5}
    assert "".join(order) == "ababba"


def test_our_flyers_reach_their_goals_over_resting_beacons(tableau):
    tableau.fly(GOAL_FRAMES)
    assert tableau.fleet.tick == 480
    assert tableau.heights_m() == pytest.approx(goals_at(0, 3)[:, 2], abs=0.05)
    assert tableau.fleet.resting.tolist() == [True] * 5 + [False] * 3
    assert (len(tableau.rubble), tableau.contacts) == (40, 0)


def test_the_bare_loop_has_the_same_bodies_and_its_force_holds_them_up(tableau):
    with closing(BareLoop(tableau)) as bare:
        bodies = range(pybullet.getNumBodies(bare.client))
        masses = [pybullet.getDynamicsInfo(body, -1, bare.client)[0] for body in bodies]
        assert (len(masses), np.count_nonzero(masses)) == (1 + 40 + 5 + 3, 3)
        bare.fly(6)
        assert bare.heights_m() == pytest.approx(tableau.heights_m(), abs=1e-4)
        bare.force_n = (0, 0, 0)
        bare.fly(6)
        assert tableau.heights_m() - bare.heights_m() == pytest.approx(9.81 * 0.2**2 / 2, rel=0.05)


def test_the_peer_flies_to_the_same_goals(tableau):
    try:
        peer = PeerLoop(tableau)
    except InputError as error:
        pytest.skip(str(error))
    with closing(peer):
        peer.fly(GOAL_FRAMES)
        assert peer.heights_m() == pytest.approx(goals_at(0, 3)[:, 2], abs=0.05)


def test_the_plain_camera_pictures_the_same_scene(tableau):
    with closing(PlainCamera(tableau, 96)) as plain:
        assert pybullet.getNumBodies(plain.room.client) == 1 + len(tableau.boxes) + 5 + 3
        first, second = (np.reshape(plain.take(flyer), (96, 96, 4)) for flyer in (0, 1))
    assert len(np.unique(first[..., 0])) > 4
    assert (first != second).any()


@pytest.mark.slow
def test_the_camera_row_renders_every_frame_and_reads_the_beacons():
    figures = camera.measure(camera.Size("square:3", flying=3, landed=9, rounds=2))
    assert figures["camera_frames"] == 3 * 3 * camera.LOOK_FRAMES
    assert figures["camera_pixels"] == 122
    assert figures["camera_read_share"] > 0.6
    cost = figures["camera_ms_per_frame"]
    assert figures["camera_speedup"] == pytest.approx(cost["getCameraImage"] / cost["ours"])


@pytest.mark.slow
def test_the_mission_row_flies_to_the_end_or_says_that_it_was_cut_short():
    figures = mission.measure(mission.Size("linear:2"))
    assert figures["mission_outcome"] == "complete"
    assert {"flight", "render", "decode", "pilots"} <= figures["mission_stage_seconds"].keys()
    assert figures["mission_peak_mb"] is None or figures["mission_peak_mb"] > 50
    assert "cut short" not in rows.describe("mission", figures)
    assert "cut short" in rows.describe("mission", mission.fly(mission.Size("linear:2", 0.0)))


@pytest.mark.slow
def test_beacons_and_boxes_grow_with_the_cells():
    size = scaling.Size("square:4", "square:8", lead_in_s=11, timed_s=1, flying=2, rounds=1)
    figures = scaling.measure(size)
    assert figures["scaling_large"]["beacons"] >= 3 * figures["scaling_small"]["beacons"] > 0
    assert figures["scaling_large"]["boxes"] > 3 * figures["scaling_small"]["boxes"]


def test_the_full_sizes_are_the_stated_ones():
    assert physics.FULL[:4] == physics.QUICK[:4] == ("complex2", 32, 150, 600)
    large = load_plan(scaling.FULL.large)
    assert large.cells == 10 * load_plan(scaling.FULL.small).cells
    assert len(load_plan(large.name, entries=scaling.spread_doors(large, 10)).entries) == 10


@pytest.mark.slow
def test_the_study_row_finishes_every_run():
    runs = study.measure(study.Size("square:4", work_s=0.01, workers=(1, 2)))["study_runs"]
    assert runs["complete"] == runs["asked"] >= 2


@pytest.mark.slow
def test_the_startup_row_reaches_simulated_time():
    assert startup.measure(startup.Size("linear:2", rounds=1))["startup_simulated_seconds"] > 0


@pytest.mark.slow
def test_the_keeping_row_writes_a_run():
    assert keeping.measure(keeping.Size("linear:2", max_steps=2))["keeping_mb"] > 0.01


@pytest.mark.slow
def test_the_spacing_row_flies_both_ways(monkeypatch):
    flown, costs = [], spacing.costs_of_a_drone_second

    def watched(missions, rounds):
        flown.extend(missions.values())
        return costs(missions, rounds)

    monkeypatch.setattr(spacing, "costs_of_a_drone_second", watched)
    figures = spacing.measure(spacing.Size("square:4", rounds=1))
    cost = figures["spacing_ms_per_drone_second"]
    assert [mission.settings.free_spacing for mission in flown] == [False, True]
    assert flown[0].time_s == flown[1].time_s > stretch.LEAD_IN_S
    assert figures["spacing_ratio"] == pytest.approx(cost["free"] / cost["lattice"])


@pytest.mark.slow
def test_a_mission_may_end_within_its_stretch_but_not_before_it():
    def costs(world):
        mission = stretch.mission_in({"world": world, "fidelity": "flight"})
        return stretch.costs_of_a_drone_second({"small": mission}, 30)

    assert costs("square:3")["small"] > 0
    with pytest.raises(InputError, match="larger world"):
        costs("linear:1")


def test_ten_times_the_triangles_have_the_same_surface():
    corners = np.array([(0, 0, 0), (2, 0, 0), (0, 1, 1), (2, 2, 0)])
    faces, kinds = np.array([(0, 1, 2), (1, 3, 2)]), (Kind.WALL, Kind.FURNITURE)
    coarse = Solids.of_boxes(np.zeros(0)).with_triangles(corners, faces, kinds)

    def areas(solids):
        a, b, c = solids.triangles()[0].transpose(1, 0, 2)
        return np.array([np.cross(b - a, c - a)[solids.kinds == kind].sum(0) for kind in kinds])

    fine = house.tenfold(coarse)
    assert len(fine.faces) == 20
    assert areas(fine) == pytest.approx(areas(coarse), abs=1e-5)


@pytest.mark.slow
def test_the_house_row_flies_all_three():
    room = Path(__file__).parents[2] / "cases" / "rooms" / "table.obj"
    figures = house.measure(house.Size(str(room), "square:4", rounds=1, memory_s=1.0))
    cost, triangles = figures["house_ms_per_drone_second"], figures["house_triangles"]
    assert triangles["tenfold"] > 5 * triangles["furnished"] > triangles["flat"] == 0
    assert figures["house_ratio"] == pytest.approx(cost["furnished"] / cost["flat"])
    assert figures["house_peak_mb"] is None or figures["house_peak_mb"] > 50


@pytest.mark.slow
def test_commands_in_slices_all_end_and_a_failure_is_raised():
    def on_grid(world):
        return Flight(("--world", world, "--fidelity", "grid", "--json"))

    flown = in_slices({"short": on_grid("square:2"), "long": on_grid("square:9")})
    assert [json.loads(each.printed)["covered"] for each in flown.values()] == [4, 81]
    with pytest.raises(RuntimeError, match="nowhere"):
        in_slices({"good": on_grid("square:41"), "bad": on_grid("nowhere")})


@pytest.mark.slow
def test_a_revision_is_flown_as_it_was_committed(tmp_path):
    main = tmp_path / "repo" / "api" / "__main__.py"
    main.parent.mkdir(parents=True)
    main.with_name("__init__.py").touch()
    main.write_text("print('{\"sim_seconds\": 7}')")
    git = ["git", "-C", str(tmp_path / "repo"), "-c", "user.name=t", "-c", "user.email=t"]
    for command in (["init"], ["add", "."], ["commit", "-m", "first"]):
        subprocess.run([*git, *command], check=True, capture_output=True)
    main.write_text("print('{\"sim_seconds\": 8}')")
    size = revision.Size(revision="HEAD", checkout=tmp_path / "repo")
    revision.unpack(size, tmp_path / "old")
    flown = revision._fly({"old": {"PYTHONPATH": str(tmp_path / "old")}}, (), 1)
    assert json.loads(flown["old"].printed) == {"sim_seconds": 7}
    with pytest.raises(InputError, match="no revision '--help'"):
        revision.unpack(size._replace(revision="--help"), tmp_path / "none")


def test_the_grid_row_runs_each_size():
    figures = grid.measure(grid.Size(sides=(3, 6), rounds=2))
    assert figures["grid_outcomes"] == {"complete": 2 * (4 + 1)}
    assert list(figures["grid_us_per_agent_step"]) == ["square:3", "square:6"]


@pytest.mark.parametrize("name", rows.ROWS)
def test_each_row_gives_the_method_of_its_figures(name):
    module = import_module(f"slugswarm.studies.bench.{name}")
    assert f"`{rows.ROWS[name][-1].key}`" in module.__doc__
    assert module.QUICK != module.FULL


def test_json_has_null_for_an_absent_peer_and_for_rows_left_out(monkeypatch, capfd):
    def absent(_):
        raise InputError("not installed")

    monkeypatch.setattr(physics, "PeerLoop", absent)
    monkeypatch.setattr(physics, "QUICK", TINY_PHYSICS)
    assert bench.main(["--json", "--quick", "--only", "Physics"]) == 0
    figures = json.loads(capfd.readouterr().out)
    rates = figures["physics_drone_seconds_per_second"]
    assert figures["physics_vs_bare"] == pytest.approx(rates["bare"] / rates["ours"])
    assert figures["physics_still_flying"] == {"ours": 2, "bare": 2}
    assert (figures["physics_speedup"], figures["camera_speedup"]) == (None, None)


def test_a_missed_target_is_called_missed():
    text = rows.describe("physics", {"physics_vs_bare": 1.6, "physics_speedup": 31.0})
    assert "(at most 1.1: MISSED)" in text
    assert "(at least 30: met)" in text


@pytest.mark.parametrize(
    "argv",
    [["--only", "fysics"], ["--only"], ["--only", "house"], ["--house", "no.world", "no.yaml"]],
)
def test_bad_flags_get_one_line(argv, capsys):
    assert run_command(bench.main, argv) == 2
    assert capsys.readouterr().err.count("\n") == 1
