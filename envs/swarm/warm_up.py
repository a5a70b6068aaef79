"""A first start: the cameras' kernels compile in a second process while the flight's do here."""

import os
import subprocess
import sys
import weakref

from slugswarm.envs.sensors.camera.raycast import render_frames
from slugswarm.envs.settings.config import resolve
from slugswarm.envs.settings.schema import Settings
from slugswarm.envs.swarm.checks import check
from slugswarm.envs.swarm.fleet import Fleet
from slugswarm.envs.swarm.launch import building_of
from slugswarm.envs.swarm.rig import CameraRig
from slugswarm.perception.lens import DOWN
from slugswarm.support.compiled import needs_compiling
from slugswarm.support.notice import compiling


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()


class WarmUp:
    """Only fills numba's cache, so if it fails the kernels compile here as they are called."""

    def __init__(self, settings: Settings) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        usual_cameras = settings.fidelity == "camera" and settings.camera.renderer == "raycast"
        if usual_cameras and settings.physics.threads > 1 and needs_compiling(render_frames):
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            weakref.finalize(self, _stop, self._process)  # if the mission cannot be built

    def wait(self) -> None:
        while self._process:
            compiling("the cameras")
            try:
                self._process.wait(1.0)
            except subprocess.TimeoutExpired:
                continue
            self._process = None

    def close(self) -> None:
        if self._process:
            _stop(self._process)


def compile_cameras() -> None:
    """Take a frame in the smallest of worlds. A kernel's types are the same in all."""
    settings = resolve({"world": "linear:1"})
    building = building_of(settings)
    fleet = Fleet(settings, check(settings, 1), building.plan, building.walls, 1)
    fleet.release(*building.doors_m[0])
    rig = CameraRig(fleet, building.plan, building.walls)
    rig.eye_for(0, arrows=False).open(DOWN)
    rig.trigger()


if __name__ == "__main__":
    compile_cameras()
