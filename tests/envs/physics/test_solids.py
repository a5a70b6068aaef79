"""Rays against PyBullet's own caster, and falls onto thin surfaces."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pybullet
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from slugswarm.envs.physics.airframe import load_airframe
from slugswarm.envs.physics.bundle import PACKET, aim, cast_bundle
from slugswarm.envs.physics.engine import Engine
from slugswarm.envs.physics.forces import BODY
from slugswarm.envs.physics.headroom import holding_height_m
from slugswarm.envs.physics.scene import (
    build_scene,
    is_flat,
    lift_drone,
    ray_lengths,
    rest_drone,
    sight_lines,
    trace,
)
from slugswarm.support.compiled import kernel
from slugswarm.support.lanes import LANES, load
from slugswarm.support.rotation import dot, store, vector
from slugswarm.worlds.building import Building
from slugswarm.worlds.load import load_plan
from slugswarm.worlds.solids import Kind, Solids, wall_boxes

PLAN = load_plan("square:4")
LEVEL = (0, 0, 0, 1)
DOWN = (0, 0, -1)
NO_BOXES = np.zeros((0, 11))


def sheet(z_of, squares=1, half_m=2.0, centre=(0, 0), floor_m=-5.0):
    """Return a surface with no thickness, whose triangles are wound both ways."""
    x, y = np.meshgrid(*[np.linspace(-half_m, half_m, squares + 1)] * 2)
    vertices = np.dstack([x + centre[0], y + centre[1], z_of(x, y) + 0 * x]).reshape(-1, 3)
    first = np.arange(len(vertices)).reshape(x.shape)[:-1, :-1].reshape(-1, 1)
    faces = (first + np.array([0, 1, squares + 2, 0, squares + 1, squares + 2])).reshape(-1, 3)
    return Solids(NO_BOXES, floor_m=floor_m).with_triangles(vertices, faces, Kind.FLOOR)


def low_rubble(rng, count):
    centres, halves = (
        rng.uniform(0, (3.2, 3.2, 0.1), (count, 3)),
        rng.uniform(0.02, 0.11, (count, 3)),
    )
    turns = Rotation.from_rotvec(rng.normal(size=(count, 3))).as_quat()
    return np.column_stack([centres, halves, turns, np.full(count, Kind.BRICK)])


def jumble(rng):
    boxes = low_rubble(rng, 60)
    boxes[20:, 2], boxes[20:, 3:6] = rng.uniform(-1, 3, 40), 4 * boxes[20:, 3:6]
    boxes[:20, 2] -= 1
    boxes[40:, 10] = Kind.WALL
    shards = rng.uniform(-1, 3.2, (3000, 1, 3)) + rng.normal(0, 0.08, (3000, 3, 3))
    faces = np.arange(9000).reshape(-1, 3)
    return Solids(boxes, floor_m=-1.0).with_triangles(shards.reshape(-1, 3), faces, Kind.WALL)


def crowded_flat_room(rng):
    boxes = low_rubble(rng, 300)
    boxes[:150, :2] = rng.uniform(0.9, 1.5, (150, 2))  # all in one tile
    return Solids.of_boxes(np.vstack([wall_boxes(PLAN, 0.8), boxes]))


def cast_by_pybullet(solids, starts, ends):
    cube = np.array(list(np.ndindex(2, 2, 2))) * 2.0 - 1
    sides = cube[ConvexHull(cube).simplices].reshape(-1, 3)
    parts = [Rotation.from_quat(b[6:10]).apply(sides * b[3:6]) + b[:3] for b in solids.boxes]
    floor = [(x, y, solids.floor_m) for x, y in ((-99, -99), (99, -99), (0, 99))]
    points = np.vstack([*parts, floor, solids.vertices[solids.faces].reshape(-1, 3)])
    own = {"physicsClientId": pybullet.connect(pybullet.DIRECT)}
    mesh = {"vertices": points.tolist(), "indices": list(range(len(points)))}
    pybullet.createMultiBody(
        0, pybullet.createCollisionShape(pybullet.GEOM_MESH, **mesh, **own), **own
    )
    hits = pybullet.rayTestBatch(starts.tolist(), ends.tolist(), **own)
    pybullet.disconnect(**own)
    return np.array([hit[2] for hit in hits])


@pytest.mark.slow
@pytest.mark.parametrize(("make", "flat"), [(jumble, False), (crowded_flat_room, True)])
def test_rays_end_where_an_independent_caster_says(make, flat):
    rng = np.random.default_rng(1)
    solids = make(rng)
    scene = build_scene(PLAN, 0.8, solids, 0)
    assert is_flat(scene) == flat
    starts = rng.uniform((-2, -2, solids.floor_m + 0.35), (5, 5, 3), (6000, 3))  # also from outside
    ends = rng.uniform((0, 0, solids.floor_m - 0.3), (3.2, 3.2, 1.5), (6000, 3))
    ends[:1000, :2], ends[1000:1500, 1:] = starts[:1000, :2], starts[1000:1500, 1:]  # along axes
    if flat:  # where a ray that starts inside a wall does not meet it
        in_wall = (np.abs(np.abs(starts[:, :2] - 1.6) - 1.6) < 0.021).any(axis=1)
        starts, ends = starts[~in_wall], ends[~in_wall]
    theirs = cast_by_pybullet(solids, starts, ends)
    assert 0.3 < (theirs < 1).mean() < 0.95
    # PyBullet widens each triangle by 0.01 %, so a ray or two may graze an edge only there.
    assert (np.abs(ray_lengths(scene, starts, ends - starts, 1.0) - theirs) > 1e-4).sum() <= 3
    assert (sight_lines(scene, starts, ends) != (theirs == 1)).sum() <= 3


@kernel
def _cast_in_bundles(scene, origin, ways, bundle):
    for index in range(len(bundle)):
        at = LANES * index
        aim(bundle[index], load(ways[0], at), load(ways[1], at), load(ways[2], at), 3.0)
    cast_bundle(scene, origin, bundle)


def bundle_of(scene, origin, ways):
    bundle = np.zeros(len(ways) // LANES, PACKET)
    _cast_in_bundles(scene, origin, np.ascontiguousarray(ways.T, np.float32), bundle)
    return bundle


def in_bundles(scene, origin, ways):
    return bundle_of(scene, origin, ways)["lengths"].ravel()


@pytest.mark.slow
def test_rays_in_bundles_end_where_single_ones_do():
    rng = np.random.default_rng(3)
    scene = build_scene(PLAN, 0.8, replace(jumble(rng), floor_m=-50.0), 0)
    for origin in map(tuple, rng.uniform(0, 3, (5, 3))):
        ways = np.vstack([np.eye(3), -np.eye(3), rng.normal(0, 0.5, (1018, 3))])
        singly = ray_lengths(scene, origin, ways, 3.0)
        assert (singly < 3).mean() > 0.2
        assert in_bundles(scene, origin, ways) == pytest.approx(singly, abs=1e-3)


@kernel
def _trace_each(scene, origin, ways, hits):
    for row in range(len(ways)):
        lengths, normal, kind = trace(scene, origin, vector(ways[row]), 3.0, True)
        store(hits[row], (lengths, abs(dot(normal, ways[row])), float(kind)))


@pytest.mark.slow
def test_bundles_meet_walls_rubble_and_resting_drones_as_single_rays_do():
    rng = np.random.default_rng(4)
    solids = Building.of_cells(PLAN, 0.8).solids("heavy", 1)
    scene = build_scene(PLAN, 0.8, solids, 1)
    rest_drone(scene, 0, (2.0, 2.0, 0.5), np.array(LEVEL, float))
    assert is_flat(scene)
    for origin in (1.9, 2.1, 0.7), (1.0, 1.3, 0.2), (2.5, 1.2, 1.9), (-1.0, 2.0, 0.6):
        ways, singly = rng.normal(0, 0.7, (2048, 3)), np.zeros((2048, 3))
        _trace_each(scene, origin, ways, singly)
        bundle, met = bundle_of(scene, origin, ways), singly[:, 0] < 3
        normals = np.column_stack([bundle[f"normal_{axis}"].ravel() for axis in "xyz"])
        assert {Kind.WALL, Kind.FLOOR} < set(singly[:, 2])
        assert bundle["lengths"].ravel() == pytest.approx(singly[:, 0], abs=1e-4)
        assert np.abs((normals * ways).sum(axis=1))[met] == pytest.approx(singly[met, 1], abs=1e-4)
        assert (bundle["kind"].ravel() == singly[:, 2]).all()


@pytest.mark.slow
def test_rays_along_the_side_of_a_turned_box_pass_it():
    scene = build_scene(PLAN, 0.8, NO_BOXES, 1)
    rest_drone(scene, 0, (2.0, 2.0, 0.5), Rotation.from_euler("z", 45, degrees=True).as_quat())
    ways = np.tile([(1, 1, -0.1), (1, -1, -0.1), (-1, 1, -0.1), (-1, -1, -0.1)], (4, 1))
    assert in_bundles(scene, (2.0, 2.0, 0.56), ways) == pytest.approx(3.0)


@pytest.mark.slow
def test_no_ray_slips_between_two_triangles():
    solids = sheet(lambda x, y: 0.1 * np.sin(3 * x) + 0.2 * y, 60, centre=(1500, -900))
    scene, corners = build_scene(PLAN, 0.8, solids, 0), solids.vertices[solids.faces].astype(float)
    seams = np.vstack([corners[:, 0], (corners[:, 0] + corners[:, 2]) / 2])
    seams = seams[(np.abs(seams[:, :2] - (1500, -900)) < 1.99).all(axis=1)]
    for way in (DOWN, (0.3, -0.2, -1), (0, 0, 1)):
        assert ray_lengths(scene, seams - way, way, 3.0) == pytest.approx(1, abs=1e-6)
    eye = (1500.3, -899.9, 3.0)
    assert in_bundles(scene, eye, seams - eye) == pytest.approx(1, abs=1e-5)


@pytest.mark.slow
def test_any_number_of_drones_can_rest_in_one_tile_and_be_lifted_again():
    scene = build_scene(PLAN, 0.8, NO_BOXES, 100)
    places = [
        (0.8 + 0.12 * (n % 7), 0.8 + 0.12 * (n // 7 % 7), 0.03 + n // 49 / 10) for n in range(98)
    ]
    for drone, place in [*enumerate(places)] * 2:
        rest_drone(scene, drone, place, np.array(LEVEL, float))
    above = np.array(places[:49]) * (1, 1, 0) + (0, 0, 1)
    assert ray_lengths(scene, above, DOWN, 2) == pytest.approx(1 - 0.152)
    for drone in range(49, 98, 2):
        lift_drone(scene, drone)
    assert ray_lengths(scene, above, DOWN, 2) == pytest.approx(np.resize([0.948, 0.848], 49))


def fall(solids, starts, speeds_mps, rng):
    """Return where tumbling drones with still rotors lie after 1.5 s, and which touched what."""
    bodies, airframe, touched = np.zeros(len(starts), BODY), load_airframe("brushless"), set()
    bodies["position"], bodies["velocity"][:, 2] = starts, -speeds_mps
    bodies["attitude"] = Rotation.from_rotvec(rng.normal(size=(len(starts), 3))).as_quat()
    bodies["spin"] = rng.normal(0, 5, (len(starts), 3))
    scene = build_scene(PLAN, 0.8, solids, 0)
    with closing(Engine(airframe, bodies, solids.boxes, 1 / 120, scene)) as engine:
        for drone in range(len(bodies)):
            engine.add(drone, airframe.mass_kg)
        for step in range(180):
            if step % 4 == 0:
                engine.place_obstacles(1 / 30)
            engine.step()
            touched |= {(contact.drone, contact.what) for contact in engine.contacts()}
    return bodies["position"], touched


SURFACES = {
    "two triangles": (sheet(lambda x, y: 2.7, 1, 9), 0.0, "floor"),
    "a fine slope": (sheet(lambda x, y: 2.7 + 0.3 * x, 120, 9), 0.3, "floor"),
    "a pane": (Solids.of_boxes([0, 0, 2.698, 9, 9, 0.002, *LEVEL, Kind.SLAB]), 0.0, "rubble"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SURFACES)
def test_a_falling_drone_never_passes_through_a_surface(name):
    (solids, slope, what), rng = SURFACES[name], np.random.default_rng(2)
    x, y = 1.2 * (np.mgrid[:6, :6].reshape(2, -1) - 2)
    starts = np.column_stack([x, y, 2.7 + slope * x + rng.uniform(0.3, 2, 36)])
    ends, touched = fall(solids, starts, rng.choice([0, 0, 5, 12], 36), rng)
    over_m = ends[:, 2] - 2.7 - slope * ends[:, 0]
    assert over_m.min() > 0.015
    assert over_m.max() < 0.1
    assert touched >= {(drone, what) for drone in range(36)}


@pytest.mark.slow
@pytest.mark.parametrize("wall", [False, True])
def test_the_seams_of_a_fine_floor_are_no_obstacle_but_a_kerb_is(wall):
    solids, rng, airframe = (
        sheet(lambda x, y: 0, 300, 1.1),
        np.random.default_rng(0),
        load_airframe("brushless"),
    )
    bodies, hit = np.zeros(8, BODY), set()
    bodies["position"] = np.linspace((0, -1, 0.038), (0, 1, 0.038), 8)
    bodies["velocity"] = rng.normal((0.6 * wall, 0, -0.2), 0.05, (8, 3))
    bodies["attitude"] = Rotation.from_rotvec(rng.normal(0, 0.04, (8, 3))).as_quat()
    if wall:  # so low that only the legs meet it
        kerb = np.array([(0.045, y, z) for y in (-2, 2) for z in (0, 0.02)])
        solids = solids.with_triangles(kerb, np.array([(0, 1, 2), (1, 2, 3)]), Kind.WALL)
    scene = build_scene(PLAN, 0.8, solids, 0)
    with closing(Engine(airframe, bodies, NO_BOXES, 1 / 120, scene)) as engine:
        for drone in range(8):
            engine.add(drone, airframe.mass_kg)
        for _ in range(30):
            engine.place_obstacles(1 / 30)
            engine.step()
            hit |= {contact.drone for contact in engine.contacts() if not contact.underfoot}
    assert len(hit) == 8 * wall
    assert bodies["position"][:, 2].max() < 0.05


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ceiling_m", "pile_m", "held_m"),
    [(2.5, 0.01, 0.95), (1.02, 0.01, 0.7), (2.5, 1.02, 1.25), (1.3, 1.0, None)],
)
def test_a_drone_is_held_over_debris_and_under_the_ceiling(ceiling_m, pile_m, held_m):
    pile = [0, 0, -3 + pile_m / 2, 0.5, 0.5, pile_m / 2, *LEVEL, Kind.SLAB]
    solids = sheet(lambda x, y: ceiling_m - 3, floor_m=-3.0).with_boxes(np.array([pile]))
    scene = build_scene(PLAN, 0.8, solids, 0)
    assert holding_height_m(scene, solids, (0, 0, -3), 0.95) == pytest.approx(held_m)
