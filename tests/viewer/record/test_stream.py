import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slugswarm.envs.referee.mission import Snapshot
from slugswarm.support.errors import InputError
from slugswarm.viewer.record.stream import StreamReader, StreamWriter


def random_shot(rng, frame, drones):
    return Snapshot(
        frame / 30,
        int(rng.integers(100)),
        rng.uniform(-300, 300, (drones, 3)).astype(np.float32),
        rng.uniform(-1, 1, (drones, 4)).astype(np.float32),
        rng.integers(5, size=drones).astype(np.uint8),
        rng.integers(-1, 100_000, drones).astype(np.int32),
        rng.random(drones) < 0.5,
        rng.integers(8, size=drones).astype(np.uint8),
    )


def written(path, shots):
    writer = StreamWriter(path)
    for shot in shots:
        writer.add(shot)
    writer.close()
    return path


@pytest.mark.slow
@given(st.integers(0, 2**32), st.lists(st.integers(0, 9), min_size=1, max_size=100))
def test_every_snapshot_comes_back(seed, sizes):
    rng = np.random.default_rng(seed)
    shots = [random_shot(rng, frame, drones) for frame, drones in enumerate(sorted(sizes))]
    with tempfile.TemporaryDirectory() as folder:
        reader = StreamReader(written(Path(folder, "s"), shots))
        for shot, back in zip(shots, reader, strict=True):
            assert (back.time_s, back.covered) == (shot.time_s, shot.covered)
            assert np.allclose(back.position_m, shot.position_m, rtol=0, atol=6e-4)
            assert np.allclose(back.quaternion, shot.quaternion, rtol=0, atol=6e-5)
            for name in ("phase", "count", "closed", "led"):
                assert np.array_equal(getattr(back, name), getattr(shot, name))
        chosen = shots[seed % len(shots)]
        assert reader.at(chosen.time_s + 0.02).time_s == chosen.time_s
        assert reader.at(-1).time_s == 0
        assert reader.at(1e9).time_s == reader.end_s == shots[-1].time_s


def test_the_camera_keeps_its_picture_and_labels(made_up, tmp_path):
    shot = made_up.snapshot()
    camera = StreamReader(written(tmp_path / "s", [shot])).at(0).camera
    assert camera.labels == shot.camera.labels
    assert np.abs(camera.image.astype(int) - shot.camera.image).mean() < 1.5
    assert camera.image[44, 64].argmax() == 1


def test_still_drones_cost_little_disk_and_no_growing_memory(tmp_path):
    shot = random_shot(np.random.default_rng(1), 0, 300)
    writer = StreamWriter(tmp_path / "s")
    tracemalloc.start()
    for frame in range(1800):
        shot.time_s = frame / 30
        writer.add(shot)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    writer.close()
    assert peak < 5e6  # the frames themselves come to 24 MB
    assert (tmp_path / "s").stat().st_size < 1800 * 400


def test_a_stream_is_read_as_it_grows_and_when_cut_short(tmp_path):
    rng = np.random.default_rng(1)
    whole = written(tmp_path / "s", [random_shot(rng, f, 3) for f in range(120)]).read_bytes()
    (tmp_path / "cut").write_bytes(whole[:-10])
    reader = StreamReader(tmp_path / "cut")
    assert len(list(reader)) == 90
    (tmp_path / "cut").write_bytes(whole)
    reader.refresh()
    assert len(list(reader)) == 120


def test_damage_is_named(tmp_path):
    path = written(tmp_path / "s", [random_shot(np.random.default_rng(1), 0, 30)])
    raw = bytearray(path.read_bytes())
    raw[200] ^= 0xFF
    path.write_bytes(raw)
    with pytest.raises(InputError, match="damaged"):
        StreamReader(path).at(0)
