"""PyBullet moves the drones and resolves their contacts.

A step costs time for every body in the world, however still. So boxes, patches of triangles and
resting drones are put into it only while a moving drone is close enough to touch them.
"""

import struct
from typing import NamedTuple

import numpy as np
import pybullet
from numpy.typing import NDArray

from slugswarm.controllers.board import RATE_HZ, STANDING_HEIGHT_M
from slugswarm.envs.physics.airframe import GRAVITY, Airframe
from slugswarm.envs.physics.forces import BODY, compute_wrenches, force_model
from slugswarm.envs.physics.scene import Geometry, box_bounds, is_flat, mark_near
from slugswarm.envs.physics.surfaces import hold_back, levelness, obstacle_of, patches_of
from slugswarm.support.compiled import direct
from slugswarm.worlds.solids import CENTRE, HALF, KIND, QUATERNION

_STATE = struct.Struct("13d")
_FLOOR_M = 1e4  # each way from the origin
_FRICTION = 0.9
_UNTURNED = (0.0, 0.0, 0.0, 1.0)
_TOUCHING_M = 0.0005


class Contact(NamedTuple):
    drone: int
    what: str  # wall, rubble, floor or drone
    other: int  # the box, the patch of triangles or the drone
    underfoot: bool  # it is the legs that touch, from above


def _world_inertia(attitude: object, inertia_kg_m2: object) -> NDArray[np.float64]:
    turn = np.reshape(pybullet.getMatrixFromQuaternion(attitude), (3, 3))
    return np.asarray(turn * np.asarray(inertia_kg_m2) @ turn.T)


class Engine:
    """Steps the rows of `bodies` that have been added, each by its own rotor speeds."""

    def __init__(
        self,
        airframe: Airframe,
        bodies: NDArray[np.void],
        boxes: NDArray[np.float64],
        step_s: float = 1 / RATE_HZ,
        scene: Geometry | None = None,
    ) -> None:
        """`scene` adds the triangles and the floor's height, and is needed unless it is flat."""
        self.airframe, self.bodies, self.step_s = airframe, bodies, step_s
        self.model = force_model(airframe)
        self.moving = np.zeros(0, np.int64)
        self.client = self._connect()
        self._boxes, self._bounds = boxes, box_bounds(boxes)
        self._scene = None if scene is None or is_flat(scene) else scene
        if self._scene:
            self._patches, patch_bounds = patches_of(self._scene)
            self._bounds = np.hstack([self._bounds, patch_bounds])
        self._near = np.zeros(self._bounds.shape[1], bool)  # the boxes, and then the patches
        self._shapes: dict[int, int] = {}
        self._placed: dict[int, int] = {}  # one of those to PyBullet's body
        self._drones: dict[int, int] = {}  # drone to PyBullet's body
        self._names: dict[int, tuple[str, int]] = {}  # and back
        # PyBullet renews a body's inertia in world axes only as a step ends. For a body that was
        # made or moved since, this is the tensor that it will use in place of the true one.
        self._stale_inertia: dict[int, NDArray[np.float64]] = {}
        self._centres = bodies["position"]
        self._memory = bodies.view(np.uint8).data
        self._wrenches, self._held = np.zeros((0, 6)), np.zeros(0, bool)
        self._compute_wrenches, self._hold_back = direct(compute_wrenches), direct(hold_back)
        self._drone_shape = self._make_drone_shape()
        self._add_floor(scene.floor_m if scene else 0.0)

    def _connect(self) -> int:
        client = int(pybullet.connect(pybullet.DIRECT))
        pybullet.setGravity(0, 0, -GRAVITY, client)
        pybullet.setPhysicsEngineParameter(
            fixedTimeStep=self.step_s, deterministicOverlappingPairs=1, physicsClientId=client
        )
        return client

    def _make_drone_shape(self) -> int:
        legs_m = self.model.rotor_offset_m
        span_m = legs_m + self.model.rotor_radius_m
        waist_m = legs_m + 0.45 * self.model.rotor_radius_m
        # The legs, and two crossed plates for the outline of the four rotors.
        legs = (legs_m, legs_m, STANDING_HEIGHT_M - 0.004)
        return int(
            pybullet.createCollisionShapeArray(
                [pybullet.GEOM_BOX] * 3,
                halfExtents=[legs, (span_m, waist_m, 0.008), (waist_m, span_m, 0.008)],
                collisionFramePositions=[(0, 0, -0.004), (0, 0, 0.008), (0, 0, 0.008)],
                physicsClientId=self.client,
            )
        )

    def _add_floor(self, floor_m: float) -> None:
        # A plane has no bounds, so PyBullet would test every drone against it at every step.
        half_m = (_FLOOR_M, _FLOOR_M, 1.0)
        slab = pybullet.createCollisionShape(
            pybullet.GEOM_BOX, halfExtents=half_m, physicsClientId=self.client
        )
        self._create(0.0, slab, (0.0, 0.0, floor_m - 1.0), _UNTURNED, ("floor", 0))

    def _create(
        self, mass_kg: float, shape: int, position: object, attitude: object, name: tuple[str, int]
    ) -> int:
        body = pybullet.createMultiBody(
            mass_kg,
            shape,
            basePosition=position,
            baseOrientation=attitude,
            useMaximalCoordinates=True,
            physicsClientId=self.client,
        )
        pybullet.changeDynamics(body, -1, lateralFriction=_FRICTION, physicsClientId=self.client)
        self._names[body] = name
        return int(body)

    def _make_drone(self, drone: int, mass_kg: float) -> int:
        state = self.bodies[drone]
        body = self._create(
            mass_kg, self._drone_shape, state["position"], state["attitude"], ("drone", drone)
        )
        of_its_shape = pybullet.getDynamicsInfo(body, -1, self.client)[2]
        self._stale_inertia[drone] = _world_inertia(state["attitude"], of_its_shape)
        pybullet.changeDynamics(
            body,
            -1,
            mass=mass_kg,
            localInertiaDiagonal=self.airframe.inertia_kg_m2,
            linearDamping=0,
            angularDamping=0,
            physicsClientId=self.client,
        )
        return body

    def _discard(self, body: int) -> None:
        pybullet.removeBody(body, self.client)
        del self._names[body]

    def body_of(self, drone: int) -> int:
        """Return PyBullet's number for a moving drone."""
        return self._drones[drone]

    def add(self, drone: int, mass_kg: float) -> None:
        """Set a drone moving from the state in its row."""
        self._drones[drone] = self._make_drone(drone, mass_kg)
        self.put(drone)
        self._list_moving()

    def put(self, drone: int) -> None:
        """Force a moving drone to the state in its row."""
        body, state = self._drones[drone], self.bodies[drone]
        position, attitude = state["position"], state["attitude"]
        was = pybullet.getBasePositionAndOrientation(body, self.client)[1]
        self._stale_inertia.setdefault(drone, _world_inertia(was, self.airframe.inertia_kg_m2))
        pybullet.resetBasePositionAndOrientation(body, position, attitude, self.client)
        pybullet.resetBaseVelocity(body, state["velocity"], state["spin"], self.client)

    def remove(self, drone: int) -> None:
        self._discard(self._drones.pop(drone))
        self._list_moving()

    def _list_moving(self) -> None:
        self.moving = np.array(list(self._drones), np.int64)
        self._wrenches = np.zeros((len(self._drones), 6))
        self._held = np.zeros(len(self._drones), bool)

    def place_obstacles(self, ahead_s: float) -> None:
        """Make sure of every obstacle that a drone could reach in that time, and drop the rest."""
        mark_near(self.bodies, self.moving, self._bounds, ahead_s, self._near)
        for obstacle in [each for each in self._placed if not self._near[each]]:
            self._discard(self._placed.pop(obstacle))
        for obstacle in self._near.nonzero()[0].tolist():
            if obstacle in self._placed:
                continue
            if self._scene and obstacle >= len(self._boxes):
                self._place_patch(obstacle, self._scene.triangles)
            else:
                self._place_box(obstacle)

    def _place_box(self, box: int) -> None:
        row = self._boxes[box]
        if box not in self._shapes:
            self._shapes[box] = pybullet.createCollisionShape(
                pybullet.GEOM_BOX, halfExtents=row[HALF], physicsClientId=self.client
            )
        name = (obstacle_of(row[KIND]), box)
        self._placed[box] = self._create(0.0, self._shapes[box], row[CENTRE], row[QUATERNION], name)

    def _place_patch(self, patch: int, triangles: NDArray[np.void]) -> None:
        own, centre_m = (
            triangles.take(self._patches[patch - len(self._boxes)]),
            self._bounds[:3, patch],
        )
        if patch not in self._shapes:
            # Given indices, PyBullet keeps the triangles, and does not take their convex hull.
            self._shapes[patch] = pybullet.createCollisionShape(
                pybullet.GEOM_MESH,
                vertices=(own["corners"].reshape(-1, 3) - centre_m).tolist(),
                indices=list(range(3 * len(own))),
                physicsClientId=self.client,
            )
        name = (obstacle_of(own["kind"][0]), patch)
        self._placed[patch] = self._create(0.0, self._shapes[patch], centre_m, _UNTURNED, name)

    def step(self) -> None:
        """Go on by one step."""
        self._compute_wrenches(self.bodies, self.moving, self.model, self.step_s, self._wrenches)
        if self._stale_inertia:
            self._allow_for_stale_inertia()
        client, push, twist = self.client, pybullet.applyExternalForce, pybullet.applyExternalTorque
        before_m = self._centres.take(self.moving, axis=0)
        centres, wrenches = before_m.tolist(), self._wrenches.tolist()
        for body, centre, wrench in zip(self._drones.values(), centres, wrenches, strict=True):
            push(body, -1, wrench[:3], centre, pybullet.WORLD_FRAME, client)
            twist(body, -1, wrench[3:], pybullet.WORLD_FRAME, client)
        pybullet.stepSimulation(client)
        self._read_states()
        if self._scene:
            self._hold_back(self._scene, self.bodies, self.moving, before_m, self._held)
            for drone in self.moving[self._held].tolist():
                self.put(drone)

    def _allow_for_stale_inertia(self) -> None:
        """Change each torque to the one that turns PyBullet's body as the true one would turn."""
        for drone, wrench in zip(self._drones, self._wrenches, strict=True):
            if drone in self._stale_inertia:
                true = _world_inertia(self.bodies["attitude"][drone], self.airframe.inertia_kg_m2)
                wrench[3:] = self._stale_inertia[drone] @ np.linalg.solve(true, wrench[3:])
        self._stale_inertia.clear()

    def _read_states(self) -> None:
        pose, motion = pybullet.getBasePositionAndOrientation, pybullet.getBaseVelocity
        client, write, memory, stride = self.client, _STATE.pack_into, self._memory, BODY.itemsize
        for drone, body in self._drones.items():
            position, attitude = pose(body, client)
            velocity, spin = motion(body, client)
            write(memory, drone * stride, *position, *attitude, *velocity, *spin)

    def contacts(self) -> list[Contact]:
        """Return what the drones touched in the last step."""
        found = []
        for point in pybullet.getContactPoints(physicsClientId=self.client):
            if point[8] > _TOUCHING_M and point[9] == 0:
                continue
            first, second, upwards = self._names[point[1]], self._names[point[2]], point[7][2]
            if first[0] != "drone" or (second[0] == "drone" and upwards < 0):
                first, second, upwards = second, first, -upwards
            if first[0] == "drone":
                below_m = self._centres[first[1], 2] - point[5][2]
                on_patch = second[0] != "drone" and second[1] >= len(self._boxes)
                if self._scene and on_patch and upwards <= 0.7:
                    x, y, z = self._centres[first[1]].tolist()
                    upwards = levelness(self._scene, (x, y, z), point[5])
                found.append(Contact(first[1], *second, upwards > 0.7 and below_m > 0.012))
        return found

    def close(self) -> None:
        if pybullet.isConnected(self.client):
            pybullet.disconnect(self.client)
