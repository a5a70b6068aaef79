"""One flying drone's frame, rendered and decoded, against `getCameraImage` alone.

The scene is a tableau in complex2 with its default rubble, 150 blinking beacons, and 32 flyers
whose cameras are all on. Our time is all that their frames cost: staging, the fisheye render with
blur and noise, finding and tracking lights, placing other flyers every second frame, and reading
the codewords every 1.17 s, as a pilot does at its busiest. The flight between frames is not timed.

The baseline is PyBullet's CPU renderer on the same walls and rubble, with plain boxes for drones,
at the same pixel count: one 120-degree pinhole view straight down from each flyer in turn, with no
shadows and no mask. It draws no lights, has under half the field of view, and decodes nothing.

The two take turns on one thread, after a turn each to warm up, and are timed in CPU seconds.
`camera_speedup` is the baseline's time a frame over ours. `camera_read_share` is the share of looks
that read the beacon below right, which shows that the decoding is real.

What limits it is ray casting the background, and finding peaks in every pixel.
"""

from contextlib import closing
from typing import NamedTuple

from slugswarm.controllers.board import MAST_M
from slugswarm.envs.swarm.fleet import FRAME_HZ
from slugswarm.envs.swarm.rig import CameraRig
from slugswarm.perception.lens import DOWN
from slugswarm.perception.sight import GLANCE_S, LOOK_S
from slugswarm.studies.bench.baselines import PlainCamera
from slugswarm.studies.bench.tableau import Tableau
from slugswarm.studies.bench.timing import Figures, cpu_seconds, in_turns

LOOK_FRAMES = round(LOOK_S * FRAME_HZ)

_GLANCE_FRAMES = round(GLANCE_S * FRAME_HZ)


class Size(NamedTuple):
    world: str = "complex2"
    flying: int = 32
    landed: int = 150
    rounds: int = 12


FULL, QUICK = Size(), Size(rounds=2)


class Onlookers:
    """The cameras and decoders of a tableau's flyers."""

    def __init__(self, tableau: Tableau) -> None:
        self.tableau = tableau
        self.rig = CameraRig(tableau.fleet, tableau.plan, tableau.boxes)
        self.looks = self.right = 0
        self._eyes = [self.rig.eye_for(drone, arrows=False) for drone in tableau.flyers]
        for eye in self._eyes:
            eye.open(DOWN)

    def see(self) -> None:
        """Take and decode one frame with every camera."""
        self.rig.trigger()
        if self.tableau.frame % _GLANCE_FRAMES == 0:
            for eye in self._eyes:
                eye.flyers()
        if self.tableau.frame % LOOK_FRAMES == 0:
            self._read()

    def _read(self) -> None:
        tableau = self.tableau
        for eye, board, signal in zip(self._eyes, tableau.boards, tableau.signals, strict=False):
            x, y, z = board.position_m.tolist()
            sight = eye.look(tableau.fleet.time_s - LOOK_S, (x, y, z - MAST_M), (True,) * 4)
            self.looks += 1
            self.right += sight.cells[0].signal == signal

    def seconds_a_frame(self) -> float:
        """Watch for the length of one look."""
        seconds, before = 0.0, self.rig.frames_taken
        for _ in range(LOOK_FRAMES):
            self.tableau.fly()
            seconds += cpu_seconds(self.see)
        return seconds / (self.rig.frames_taken - before)

    def close(self) -> None:
        self.rig.close()


def measure(size: Size) -> Figures:
    with (
        closing(Tableau(size.world, size.flying, size.landed)) as tableau,
        closing(Onlookers(tableau)) as ours,
        closing(PlainCamera(tableau, ours.rig.camera.pixels)) as plain,
    ):

        def baseline() -> float:
            return cpu_seconds(lambda: list(map(plain.take, range(size.flying)))) / size.flying

        cost = in_turns({"ours": ours.seconds_a_frame, "getCameraImage": baseline}, size.rounds)
        return {
            "camera_speedup": cost["getCameraImage"] / cost["ours"],
            "camera_ms_per_frame": {name: 1e3 * seconds for name, seconds in cost.items()},
            "camera_pixels": ours.rig.camera.pixels,
            "camera_frames": ours.rig.frames_taken,
            "camera_read_share": ours.right / ours.looks,
        }
