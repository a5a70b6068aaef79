import errno
import os
import runpy
import subprocess
import sys
import tempfile

import numba
import pytest

from slugswarm.support import notice
from slugswarm.support.notice import BEGUN

pytestmark = pytest.mark.slow

CALLEE = """
from typing import NamedTuple
import numpy as np
from slugswarm.support.compiled import kernel

GAIN = 2
OFFSET = 100
TABLE = np.array([1000, 0])

class Pair(NamedTuple):
    first: int
    second: int

@kernel
def inner(x):
    return GAIN * x + 10
"""
CALLER = """
import callee
from callee import TABLE, Pair, inner
from slugswarm.support.compiled import kernel

@kernel
def outer(pair):
    return inner(pair.first) + callee.OFFSET + TABLE[0]

print(outer(Pair(first=1, second=3)))
"""


@pytest.mark.parametrize("shared_cache", [False, True])
def test_every_edit_in_another_file_is_seen_and_only_compiling_is_announced(tmp_path, shared_cache):
    (tmp_path / "caller.py").write_text(CALLER)
    environment = {key: value for key, value in os.environ.items() if "NUMBA" not in key}
    environment |= {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} if shared_cache else {}

    def started(callee):
        (tmp_path / "callee.py").write_text(callee)
        command = [sys.executable, "-B", tmp_path / "caller.py"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        return int(done.stdout), done.stderr.count(BEGUN)

    assert started(CALLEE) == (1112, 1)
    assert started(f"# a remark changes nothing\n{CALLEE}") == (1112, 0)
    edits = [
        ("x + 10", "x + 20", 1122),
        ("GAIN = 2", "GAIN = 5", 1115),
        ("OFFSET = 100", "OFFSET = 300", 1312),
        ("[1000, 0]", "[4000, 0]", 4112),
        ("first: int\n    second", "second: int\n    first", 1112),
    ]
    for old, new, expected in edits[: 1 if shared_cache else None]:
        assert started(CALLEE.replace(old, new)) == (expected, 1), new


def test_a_kernel_needs_compiling_until_some_process_has_cached_this_version(tmp_path):
    ask = "import callee, slugswarm.support.compiled as c; print(c.needs_compiling(callee.inner))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def needs(callee):
        (tmp_path / "callee.py").write_text(callee)
        command = [sys.executable, "-B", "-c", f"{ask}; callee.inner(1)"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    versions = CALLEE, CALLEE, CALLEE.replace("x + 10", "x + 20")
    assert [needs(callee) for callee in versions] == ["True", "False", "True"]


PAIR = """
from slugswarm.support.compiled import inner, kernel

@inner(fastmath=True)
def twice(x):
    return 2 * x

@kernel(nogil=True)
def answer(x):
    return twice(x) + 2

assert (answer(20), twice("a")) == (42, "aa")
"""


@pytest.fixture
def start(tmp_path, monkeypatch, caplog):
    """Return what runs two kernels afresh, and says if they compiled and what it warned of."""
    (script := tmp_path / "pair.py").write_text(PAIR)
    (tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(numba.config, "reload_config", lambda: None)

    def _start():
        caplog.clear()
        monkeypatch.setattr(notice, "_warned_of", set())
        monkeypatch.setattr(notice, "_tell", (compiled := []).append)
        runpy.run_path(str(script), run_name="pair")
        return bool(compiled), caplog.messages

    return _start


def test_with_no_folder_to_write_kernels_go_to_a_private_temporary_one(
    tmp_path, monkeypatch, start
):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    for name in ("HOME", "XDG_CACHE_HOME"):  # files stop root too, as permissions would not
        monkeypatch.setenv(name, str(tmp_path / "pair.py"))
    (tmp_path / "__pycache__").touch()
    _, (warning,) = start()
    (folder,) = (tmp_path / "tmp").iterdir()
    assert f"go to {folder}; set NUMBA_CACHE_DIR" in warning
    assert start() == (False, [])
    folder.chmod(0o777)
    compiled, (warning,) = start()
    assert compiled
    assert "every start compiles" in warning


def test_a_full_disk_stops_nothing(monkeypatch, start):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    _, (warning,) = start()
    assert "No space left on device" in warning


@pytest.mark.parametrize(("suffix", "kept"), [("nbi", 0), ("nbi", 40), ("nbc", 0), ("nbc", 900)])
def test_a_damaged_file_is_compiled_again_once(tmp_path, start, suffix, kept):
    assert start() == (True, [])
    for path in tmp_path.glob(f"cache/*.{suffix}"):
        path.write_bytes(path.read_bytes()[:kept])
    _, (warning,) = start()
    assert "is compiled again" in warning
    assert start() == (False, [])


def test_jobs_that_start_at_once_share_one_cache(tmp_path, start):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-B", "-c", "import runpy; runpy.run_path('pair.py', None, 'pair')"]
    jobs = [subprocess.Popen(command, cwd=tmp_path, env=environment) for _ in range(2)]
    assert [job.wait() for job in jobs] == [0, 0]
    assert start() == (False, [])


def test_kernels_still_compile_if_numbas_inner_classes_change(monkeypatch, start):
    monkeypatch.delattr("numba.core.caching.UserWideCacheLocator")
    _, (warning,) = start()
    assert "does not work with numba" in warning
