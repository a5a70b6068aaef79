"""Slabs, beams and blocks, dropped in PyBullet and left where they come to rest.

They fall in waves, and a piece that lies still is made part of the building. So the time taken
grows only as fast as the pieces.

| piece | share | size |
|---|--:|---|
| slab | 20 % | 0.5-1.8 m by 0.4-1 m, and 6-14 cm thick |
| beam | 15 % | 1-2.6 m long. Three in ten are stood against a wall, cut to reach it |
| block | 65 % | 16-40 cm long |

A piece that finds no room to fall is made smaller until it does, and one that has been fixed cannot
be tipped by a later one. One that comes within 0.4 m of where drones are released is taken away. In
a mesh, debris falls on the ground that is owed.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from slugswarm.support.errors import InputError
from slugswarm.support.quiet import imported_quietly
from slugswarm.worlds.solids import BOX_COLUMNS, CENTRE, HALF, QUATERNION, Kind, Solids

pybullet = imported_quietly("pybullet")  # whose banner would come before a one-line error

MAX_PIECES = 20_000
STANDING_M = 0.4  # round a door: whoever releases the drones has cleared where they stand

#: Each kind's share of the pieces, and the least and the most of its half extents.
_KINDS = {
    Kind.SLAB: (0.2, (0.25, 0.2, 0.03), (0.9, 0.5, 0.07)),
    Kind.BEAM: (0.15, (0.5, 0.04, 0.06), (1.3, 0.06, 0.09)),
    Kind.BRICK: (0.65, (0.08, 0.05, 0.04), (0.2, 0.1, 0.1)),
}
_LEANING_SHARE = 0.3  # of the beams
_WAVE_PER_M2 = 0.6
_DROP_M = 1.6  # the highest that a piece's middle starts over the floor
_TRIES, _BREAKS_TO = 60, 0.96  # a piece that finds no room is tried again, a little shorter
_FRICTION, _KG_PER_M3 = 0.9, 2000.0
_STEP_S, _STEPS_A_LOOK = 1 / 240, 24
_LOOKS_A_WAVE, _LAST_LOOKS = 10, 60
_STILL_M_S, _STILL_RAD_S = 0.01, 0.04
_TRIANGLES_A_SHAPE = 30_000  # PyBullet refuses a shape of many more


class Sites(NamedTuple):
    """Points of a floor, evenly spread, on which debris can fall."""

    places_m: NDArray[np.float64]  # (n, 3)
    room_m: NDArray[np.float64]  # over each
    weights: NDArray[np.float64]  # how much falls on each, compared with the others
    area_m2: float


class _Heap:
    """A PyBullet world of a building and the pieces in it."""

    def __init__(self, solids: Solids, doors_m: Sequence[Sequence[float]]) -> None:
        self.client = int(pybullet.connect(pybullet.DIRECT))
        self.lying: list[NDArray[np.float64]] = []
        self.falling: dict[int, NDArray[np.float64]] = {}  # boxes, by PyBullet's body
        self._still: set[int] = set()
        self._doors_m, self._floor_m = doors_m, solids.floor_m
        pybullet.setGravity(0, 0, -9.81, self.client)
        pybullet.setPhysicsEngineParameter(
            fixedTimeStep=_STEP_S,
            numSolverIterations=20,
            deterministicOverlappingPairs=1,
            physicsClientId=self.client,
        )
        low_m, high_m = solids.bounds_m
        floor = np.r_[(low_m + high_m)[:2] / 2, solids.floor_m - 1, (high_m - low_m)[:2], 1]
        for box in (np.r_[floor, 0, 0, 0, 1, Kind.FLOOR], *solids.boxes):
            self._body(self._box_shape(box), box)
        for first in range(0, len(solids.faces), _TRIANGLES_A_SHAPE):
            used, faces = np.unique(solids.faces[first:][:_TRIANGLES_A_SHAPE], return_inverse=True)
            shape = pybullet.createCollisionShape(
                pybullet.GEOM_MESH,
                vertices=solids.vertices[used].tolist(),
                indices=faces.ravel().tolist(),
                physicsClientId=self.client,
            )
            self._body(shape, np.r_[np.zeros(9), 1])
        self._standing = pybullet.createCollisionShape(
            pybullet.GEOM_CYLINDER, radius=STANDING_M, height=2.0, physicsClientId=self.client
        )

    def _box_shape(self, box: NDArray[np.float64]) -> int:
        half_m, client = box[HALF], self.client
        return int(
            pybullet.createCollisionShape(
                pybullet.GEOM_BOX, halfExtents=half_m, physicsClientId=client
            )
        )

    def _body(self, shape: int, box: NDArray[np.float64], mass_kg: float = 0.0) -> int:
        body = pybullet.createMultiBody(
            mass_kg,
            shape,
            basePosition=box[CENTRE],
            baseOrientation=box[QUATERNION],
            useMaximalCoordinates=True,
            physicsClientId=self.client,
        )
        pybullet.changeDynamics(body, -1, lateralFriction=_FRICTION, physicsClientId=self.client)
        return int(body)

    def ray(self, start_m: np.ndarray, end_m: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """Return where a ray strikes something, and the normal there."""
        body, _, _, place_m, normal = pybullet.rayTest(start_m, end_m, physicsClientId=self.client)[
            0
        ]
        return None if body < 0 else (np.array(place_m), np.array(normal))

    def release(self, box: NDArray[np.float64]) -> bool:
        """Let a piece fall, unless it would begin inside something."""
        body = self._body(self._box_shape(box), box, 8 * _KG_PER_M3 * float(box[HALF].prod()))
        near = pybullet.getOverlappingObjects(*pybullet.getAABB(body, -1, self.client), self.client)
        for other, _ in near or ():
            if other != body and pybullet.getClosestPoints(
                body, other, 0.0, physicsClientId=self.client
            ):
                pybullet.removeBody(body, self.client)
                return False
        self.falling[body] = box
        return True

    def _is_gone(self, body: int, box: NDArray[np.float64]) -> bool:
        """Say whether a piece is where the drones are released, or has slipped under the floor."""
        place_m, reach_m = box[:2].tolist(), math.hypot(*box[HALF].tolist()) + STANDING_M
        return box[2] < self._floor_m or any(
            pybullet.getClosestPoints(
                body,
                -1,
                0.0,
                collisionShapeB=self._standing,
                collisionShapePositionB=(x, y, z + 1.0),
                physicsClientId=self.client,
            )
            for x, y, z in self._doors_m
            if math.dist(place_m, (x, y)) < reach_m
        )

    def _look(self) -> None:
        """Fix the pieces that have lain still since the last look, and touch none that moves."""
        still = set()
        for body, box in list(self.falling.items()):
            box[CENTRE], box[QUATERNION] = pybullet.getBasePositionAndOrientation(body, self.client)
            speed, spin = (
                math.hypot(*rate) for rate in pybullet.getBaseVelocity(body, self.client)
            )
            if self._is_gone(body, box):
                pybullet.removeBody(body, self.client)
                del self.falling[body]
                self._still.clear()  # what lay on it has yet to fall
            elif speed < _STILL_M_S and spin < _STILL_RAD_S:
                still.add(body)
        resting, self._still = still & self._still, still
        moving = self.falling.keys() - resting
        pairs = {point[1:3] for point in pybullet.getContactPoints(physicsClientId=self.client)}
        while shaken := {b for pair in pairs if moving.intersection(pair) for b in pair} & resting:
            resting, moving = resting - shaken, moving | shaken
        for body in sorted(resting):
            self.fix(body)

    def fix(self, body: int) -> None:
        self.lying.append(box := self.falling.pop(body))
        pybullet.removeBody(body, self.client)
        self._body(self._box_shape(box), box)

    def settle(self, looks: int) -> None:
        for _ in range(looks):
            if self.falling:
                for _ in range(_STEPS_A_LOOK):
                    pybullet.stepSimulation(self.client)
                self._look()


def _drop(
    heap: _Heap, sites: Sites, tries: np.ndarray, kind: Kind, rng: np.random.Generator
) -> None:
    half_m = rng.uniform(*_KINDS[kind][1:])
    for attempt, site in enumerate(tries.tolist()):
        angles = (*rng.normal(0, 0.4, 2), rng.uniform(0, math.tau))
        turn = Rotation.from_euler("xyz", angles)
        reach_m = float(np.abs(turn.as_matrix()[2]) @ half_m)
        # Once a heap has grown, there is room only higher up.
        top_m = min(sites.room_m[site] - reach_m, _DROP_M + 0.02 * attempt)
        centre_m = sites.places_m[site] + np.r_[rng.uniform(-0.025, 0.025, 2), top_m - 0.02]
        if top_m > reach_m and heap.release(np.r_[centre_m, half_m, turn.as_quat(), kind]):
            return
        half_m[:2] = np.maximum(half_m[:2] * _BREAKS_TO, _KINDS[Kind.BRICK][1][:2])


def _lean(heap: _Heap, sites: Sites, tries: np.ndarray, rng: np.random.Generator) -> bool:
    """Stand a beam on the floor with its head at a wall, and let it go."""
    half_m = rng.uniform(*_KINDS[Kind.BEAM][1:])
    for site in tries.tolist():
        foot_m, yaw = sites.places_m[site], rng.uniform(0, math.tau)
        head_m = foot_m + np.r_[0, 0, rng.uniform(0.45, 0.85) * min(sites.room_m[site], 2.6)]
        hit = heap.ray(head_m, head_m + 1.5 * np.array([math.cos(yaw), math.sin(yaw), 0]))
        if hit is None or abs(hit[1][2]) > 0.1:
            continue
        (wall_m, normal), slope = hit, rng.uniform(math.radians(45), math.radians(70))
        half_m[0] = (head_m - foot_m)[2] / math.sin(slope) / 2
        out_m = half_m[0] * math.cos(slope) + half_m[2] * math.sin(slope) + 0.01
        up_m = half_m[0] * math.sin(slope) + half_m[2] * math.cos(slope) + 0.01
        centre_m = np.r_[(wall_m + out_m * normal)[:2], foot_m[2] + up_m]
        turn = Rotation.from_euler("xyz", (0, slope, math.atan2(normal[1], normal[0])))
        if heap.release(np.r_[centre_m, half_m, turn.as_quat(), Kind.BEAM]):
            return True
    return False


def settled_debris(
    solids: Solids,
    sites: Sites,
    doors_m: Sequence[Sequence[float]],
    per_m2: float,
    rng: np.random.Generator,
) -> NDArray[np.float64]:
    """Return the boxes of so many pieces a square metre, once they have fallen among solids."""
    if (count := round(per_m2 * sites.area_m2)) > MAX_PIECES:
        raise InputError(
            f"{count:,} pieces of debris is beyond the limit of {MAX_PIECES:,}; "
            "lower world.debris, or use --crop"
        )
    if not count:
        return np.zeros((0, BOX_COLUMNS))
    kinds = rng.choice(list(_KINDS), count, p=[share for share, *_ in _KINDS.values()])
    beams = np.flatnonzero(kinds == Kind.BEAM)
    leaning = beams[: math.ceil(_LEANING_SHARE * len(beams))]
    tries = rng.choice(len(sites.weights), (count, _TRIES), p=sites.weights / sites.weights.sum())
    heap = _Heap(solids, doors_m)
    try:
        stood = [piece for piece in leaning if _lean(heap, sites, tries[piece], rng)]
        rest = np.setdiff1d(np.arange(count), stood)
        for wave in np.array_split(rest, math.ceil(per_m2 / _WAVE_PER_M2)):
            heap.settle(_LOOKS_A_WAVE)
            for piece in wave:
                _drop(heap, sites, tries[piece], Kind(kinds[piece]), rng)
        heap.settle(_LAST_LOOKS)
        boxes = [*heap.lying, *heap.falling.values()]  # the last few only tremble
    finally:
        pybullet.disconnect(heap.client)
    return np.array(boxes, float).reshape(-1, BOX_COLUMNS)
