import numpy as np
import pytest

from slugswarm.support import compiled, lanes
from slugswarm.support.compiled import fingerprint, kernel
from slugswarm.support.lanes import (
    LANES,
    aligned,
    any_of,
    floor,
    least,
    load,
    load_block,
    load_bytes,
    load_signed,
    most,
    pick,
    put,
    put_block,
    put_bytes,
    root,
    size_of,
    where,
)


def every_operation(numbers, out, levels, signed):
    a, b = load(numbers, 3), load_block(numbers, 21, 9)
    put(out[0], 0, (a + 1) * (2.5 - b) / (a * a + 1))
    put(out[1], 0, where((a < b) & (b >= -1), least(a, 0.5), most(a, b)))
    put(out[2], 0, floor(a) - size_of(b))
    put(out[3], 0, pick(numbers, 2, size_of(a) * 3))
    put(out[4], 0, any_of(a >= 1) + 2 * any_of(a >= 100))
    put_bytes(levels, 1, load_bytes(levels, 3) + root(size_of(load_signed(signed, 2))))
    put_block(out[5:], 1, 7, a)


@pytest.mark.slow
def test_compiled_lanes_do_what_their_arrays_do():
    numbers = np.random.default_rng(1).normal(0, 2, 64).astype(np.float32)
    plain, quick = np.zeros((2, 7, LANES), np.float32)
    plain_levels, quick_levels = np.tile(np.arange(100, 240, 7, np.uint8), (2, 1))
    signed = np.arange(-101, 100, 10, np.int8)
    every_operation(numbers, plain, plain_levels, signed)
    kernel(every_operation)(numbers, quick, quick_levels, signed)
    assert plain.any(axis=1).all()
    assert quick == pytest.approx(plain, rel=1e-6)
    assert quick_levels.tolist() == plain_levels.tolist()


def test_an_edit_to_lanes_renames_the_kernels_that_use_them(monkeypatch):
    before = fingerprint(kernel(every_operation))
    monkeypatch.setattr(compiled, "_source_of", {lanes: "edited"}.get)
    assert fingerprint(kernel(every_operation)) != before


def test_aligned_arrays_begin_on_a_line_of_the_cache():
    for count in range(1, 20):
        array = aligned(count, np.float32)
        assert (array.ctypes.data % 64, len(array)) == (0, count)
