"""Contacts with triangles: patches for PyBullet, and a guard against passing through."""

import numpy as np
from numpy.typing import NDArray

from slugswarm.envs.physics.hierarchy import corner_bounds
from slugswarm.envs.physics.scene import NO_KIND, Geometry, trace
from slugswarm.support.compiled import kernel
from slugswarm.support.rotation import Vector, length, minus, plus, store, vector
from slugswarm.worlds.solids import Kind

_PATCH_TRIANGLES = 512
_PAST_CONTACT = 1.2  # times as far as PyBullet's point, which is a margin short of the surface
#: How near its centre may come to a surface. A drone's body reaches at least 0.022 m from there.
_CORE_M = 0.015
_OBSTACLES = dict.fromkeys((Kind.WALL, Kind.CEILING, Kind.SCREEN), "wall") | {Kind.FLOOR: "floor"}


def obstacle_of(kind: float) -> str:
    """Return what a collision with some Kind counts as."""
    return _OBSTACLES.get(Kind(int(kind)), "rubble")


def patches_of(scene: Geometry) -> tuple[list[NDArray[np.int64]], NDArray[np.float64]]:
    """Return runs of neighbouring triangles of one Kind, and their bounds for `mark_near`."""
    patches: list[NDArray[np.int64]] = []
    loose, kinds = ~scene.triangles["of_box"], scene.triangles["kind"]
    for kind in Kind:
        rows = np.flatnonzero(loose & (kinds == kind))
        patches += [
            rows[at : at + _PATCH_TRIANGLES] for at in range(0, len(rows), _PATCH_TRIANGLES)
        ]
    bounds = np.zeros((6, len(patches)))
    for column, rows in enumerate(patches):
        lows_m, highs_m = corner_bounds(scene.triangles.take(rows))
        low_m, high_m = lows_m.min(axis=0), highs_m.max(axis=0)
        bounds[:, column] = np.r_[high_m + low_m, high_m - low_m] / 2
    return patches, bounds


@kernel
def levelness(scene: Geometry, centre: Vector, touched: Vector) -> float:
    """Return the z of the true normal where a drone touches, or 0 if it only grazes an edge.

    PyBullet takes the seam between two triangles for an edge, and gives it a sideways normal.
    """
    _, normal, kind = trace(scene, centre, minus(touched, centre), _PAST_CONTACT, False)
    return 0.0 if kind == NO_KIND else abs(normal[2])


@kernel
def hold_back(
    scene: Geometry,
    bodies: NDArray[np.void],
    moving: NDArray[np.int64],
    before_m: NDArray[np.float64],
    held: NDArray[np.bool_],
) -> None:
    """Stop each drone's centre short of any surface on its last step, and mark those stopped.

    PyBullet looks for contacts only where a step ends, and a falling drone covers its own
    thickness in one. It keeps its speed, so the next step finds the contact and takes the blow.
    """
    for row, drone in enumerate(moving):
        start = vector(before_m[row])
        path = minus(bodies[drone]["position"], start)
        held[row], path_m = False, length(path)
        if path_m > 1e-9:
            core = _CORE_M / path_m
            lengths = trace(scene, start, path, 1 + core, True)[0]
            held[row] = lengths < 1 + core
            if held[row]:
                store(bodies[drone]["position"], plus(start, path, max(lengths - core, 0.0)))
