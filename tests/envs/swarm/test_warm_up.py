import pytest

from slugswarm.envs.sensors.camera.raycast import render_frames
from slugswarm.envs.settings.config import resolve
from slugswarm.envs.swarm import warm_up
from slugswarm.support.compiled import needs_compiling

pytestmark = pytest.mark.slow


@pytest.fixture
def first_start(monkeypatch):
    monkeypatch.setattr(warm_up, "needs_compiling", lambda kernel: True)


def test_the_helper_compiles_the_very_kernel_that_a_mission_calls(launch, finish):
    warm_up.compile_cameras()
    assert not needs_compiling(render_frames)
    keys = {"world__lux": 0, "world__steady_lamps": 1, "drone__spacing": "free"}
    finish(launch(world="square:2", physics__threads=2, **keys), until_s=1)
    assert len(render_frames.signatures) == 1


def test_a_first_start_waits_for_its_helper_and_an_abandoned_one_stops_it(first_start):
    awaited, abandoned = warm_up.WarmUp(resolve({})), warm_up.WarmUp(resolve({}))
    processes = awaited._process, abandoned._process
    del abandoned
    awaited.wait()
    assert [process.returncode == 0 for process in processes] == [True, False]
    assert processes[1].returncode is not None


@pytest.mark.parametrize("keys", [{"physics.threads": 1}, {"fidelity": "flight"}])
def test_there_is_no_helper_without_cameras_or_a_second_core(first_start, keys):
    assert warm_up.WarmUp(resolve(keys))._process is None
