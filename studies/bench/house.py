"""What furniture and a third dimension cost, in the house of `--house`.

Three missions take turns of 5 simulated seconds, from 45 s to 345 s: in the house's flat map as
drawn, in the furnished house, and in that with each triangle of its meshes cut into ten. A cost is
CPU seconds over the seconds that drones flew. `house_ratio` is the second's over the first's, and
`house_triangles_ratio` the third's over the second's.

`house_peak_mb` is the peak resident memory of a fresh process that flies the furnished house for
900 simulated seconds, once another has filled numba's cache.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from slugswarm.studies.bench import mission
from slugswarm.studies.bench.stretch import costs_of_a_drone_second, mission_in
from slugswarm.studies.bench.timing import Figures
from slugswarm.support.errors import InputError
from slugswarm.worlds.solids import Solids


class Size(NamedTuple):
    furnished: str = ""
    flat_map: str = ""
    rounds: int = 60
    memory_s: float = 900.0


FULL, QUICK = Size(), Size(rounds=10, memory_s=60.0)


def tenfold(solids: Solids) -> Solids:
    """Cut each triangle into four at the middles of its sides, and the outer three into thirds."""
    corners = solids.vertices[solids.faces]
    middles = (corners + np.roll(corners, -1, axis=1)) / 2
    pieces = [middles]
    for at in range(3):
        outer = corners[:, at], middles[:, at], middles[:, at - 1]
        centre = np.mean(outer, axis=0)
        pieces += [np.stack([outer[side - 1], outer[side], centre], axis=1) for side in range(3)]
    vertices = np.concatenate(pieces).astype(np.float32).reshape(-1, 3)
    faces = np.arange(len(vertices), dtype=np.int32).reshape(-1, 3)
    return replace(solids, vertices=vertices, faces=faces, kinds=np.tile(solids.kinds, len(pieces)))


def measure(size: Size) -> Figures:
    furnished = mission_in({"world": size.furnished})
    if not (solids := furnished.building.structure):
        furnished.close()
        raise InputError(f"{size.furnished} is flat: --house takes a Gazebo world or a mesh first")
    finer = replace(furnished.building, structure=tenfold(solids))
    missions = {
        "flat": mission_in({"world": size.flat_map, "world.walls": "drawn"}),
        "furnished": furnished,
        "tenfold": mission_in({"world": size.furnished}, finer),
    }
    cost = costs_of_a_drone_second(missions, size.rounds)
    alone = mission.measure(mission.Size(size.furnished, size.memory_s))
    return {
        "house_ratio": cost["furnished"] / cost["flat"],
        "house_triangles_ratio": cost["tenfold"] / cost["furnished"],
        "house_peak_mb": alone["mission_peak_mb"],
        "house_ms_per_drone_second": {name: 1e3 * cost[name] for name in cost},
        "house_triangles": {name: len(missions[name].fleet.scene.triangles) for name in cost},
        "house_drones": {name: missions[name].fleet.size for name in cost},
        "house_alone_seconds": alone["mission_seconds"],
    }
