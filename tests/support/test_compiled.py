import os
import subprocess
import sys

import pytest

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
