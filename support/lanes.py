"""Sixteen single-precision numbers that a kernel works on at once, in the processor's vectors.

The compiler vectorises only long, plain loops. With these, a short step is vectorised too.
Arithmetic takes lanes and numbers alike, `<` and `>=` give a mask, and `&` joins two masks.
Uncompiled, lanes are NumPy arrays, so each function's body says what its compiled form does.
No index is checked.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

LANES, BLOCK = 16, 4  # a block is a square of an image, with a pixel for each lane
COUNTING = np.arange(LANES, dtype=np.float32)
Lanes = Any

_FLOAT, _INT = ir.FloatType(), ir.IntType(32)
_FLOATS, _INTS = ir.VectorType(_FLOAT, LANES), ir.VectorType(_INT, LANES)
_BYTES = ir.VectorType(ir.IntType(8), LANES)


class _Vector(types.Type):
    pass


_LANES, _MASK = _Vector("lanes"), _Vector("mask of lanes")


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        held = _FLOATS if kind == _LANES else ir.VectorType(ir.IntType(1), LANES)
        super().__init__(manager, kind, held)


def _argument(context: Any, builder: Any, kind: Any, value: Any, role: str) -> Any:
    """Return an argument as an `a`rray's address, that of `b`ytes, an `i`ndex or a `v`ector."""
    if role in "ab":
        return context.make_array(kind)(context, builder, value).data
    if role == "i":
        return context.cast(builder, value, kind, types.intp)
    if isinstance(kind, _Vector):
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(None), number, _INT(0))
    return builder.shuffle_vector(first, first, _INTS(None))


def _suits(kind: Any, role: str) -> bool:
    if role in "ab":
        held = (types.float32,) if role == "a" else (types.uint8, types.int8)
        return isinstance(kind, types.Array) and kind.dtype in held and kind.layout == "C"
    return isinstance(kind, types.Integer if role == "i" else (_Vector, types.Number))


def _lowering(roles: str, emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = map(partial(_argument, context, builder), signature.args, values, roles)
        return emit(builder, *given) or context.get_dummy_value()

    return lower


def _typer(count: int, result_of: Callable[..., Any]) -> Callable[[Any], Any]:
    """numba reads the number of arguments from the typer's own."""
    return lambda _: (
        lambda a: result_of(a),
        lambda a, b: result_of(a, b),
        lambda a, b, c: result_of(a, b, c),
        lambda a, b, c, d: result_of(a, b, c, d),
    )[count - 1]


def _compiled_as(roles: str, result: Any, emit: Callable[..., Any]) -> Callable[[Any], Any]:
    def register(function: Any) -> Any:
        typer = _typer(
            len(roles), lambda *kinds: result if all(map(_suits, kinds, roles)) else None
        )
        type_callable(function)(typer)
        lower_builtin(function, types.VarArg(types.Any))(_lowering(roles, emit))
        return function

    return register


def _operator(operation: Any, operand: _Vector, result: _Vector, emit: Callable[..., Any]) -> None:
    def result_of(*kinds: Any) -> Any:
        return result if operand in kinds and all(map(_suits, kinds, "vv")) else None

    type_callable(operation)(_typer(2, result_of))
    for kinds in (_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector):
        lower_builtin(operation, *kinds)(_lowering("vv", emit))


_operator(operator.add, _LANES, _LANES, ir.IRBuilder.fadd)
_operator(operator.sub, _LANES, _LANES, ir.IRBuilder.fsub)
_operator(operator.mul, _LANES, _LANES, ir.IRBuilder.fmul)
_operator(operator.truediv, _LANES, _LANES, ir.IRBuilder.fdiv)
_operator(operator.lt, _LANES, _MASK, lambda ops, a, b: ops.fcmp_ordered("<", a, b))
_operator(operator.ge, _LANES, _MASK, lambda ops, a, b: ops.fcmp_ordered(">=", a, b))
_operator(operator.and_, _MASK, _MASK, ir.IRBuilder.and_)


def _address(ops: Any, data: Any, at: Any, count: int = LANES) -> Any:
    return ops.bitcast(ops.gep(data, [at]), ir.VectorType(_FLOAT, count).as_pointer())


def _shuffled(ops: Any, a: Any, b: Any, first: int, count: int) -> Any:
    return ops.shuffle_vector(a, b, ir.VectorType(_INT, count)(list(range(first, first + count))))


def _block_rows(ops: Any, data: Any, at: Any, width: Any) -> list[Any]:
    starts = (ops.add(at, ops.mul(width, width.type(row))) for row in range(BLOCK))
    return [_address(ops, data, start, BLOCK) for start in starts]


def _load_block(ops: Any, data: Any, at: Any, width: Any) -> Any:
    a, b, c, d = (ops.load(row, align=4) for row in _block_rows(ops, data, at, width))
    return _shuffled(ops, _shuffled(ops, a, b, 0, 8), _shuffled(ops, c, d, 0, 8), 0, LANES)


def _put_block(ops: Any, data: Any, at: Any, width: Any, lanes: Any) -> None:
    for number, row in enumerate(_block_rows(ops, data, at, width)):
        ops.store(_shuffled(ops, lanes, lanes, BLOCK * number, BLOCK), row, align=4)


def _put(ops: Any, data: Any, at: Any, lanes: Any) -> None:
    ops.store(lanes, _address(ops, data, at), align=4)


def _bytes_at(ops: Any, data: Any, at: Any) -> Any:
    return ops.bitcast(ops.gep(data, [at]), _BYTES.as_pointer())


def _load_bytes(convert: Callable[..., Any], ops: Any, data: Any, at: Any) -> Any:
    return convert(ops, ops.load(_bytes_at(ops, data, at), align=1), _FLOATS)


def _put_bytes(ops: Any, data: Any, at: Any, lanes: Any) -> None:
    ops.store(ops.trunc(ops.fptosi(lanes, _INTS), _BYTES), _bytes_at(ops, data, at), align=1)


def _pick(ops: Any, data: Any, at: Any, places: Any) -> Any:
    picked, places, data = _FLOATS(None), ops.fptosi(places, _INTS), ops.gep(data, [at])
    for lane in map(_INT, range(LANES)):
        value = ops.load(ops.gep(data, [ops.extract_element(places, lane)]))
        picked = ops.insert_element(picked, value, lane)
    return picked


def _any(ops: Any, mask: Any) -> Any:
    return cgutils.is_not_null(ops, ops.bitcast(mask, ir.IntType(LANES)))


def _chosen(comparison: str, ops: Any, a: Any, b: Any) -> Any:
    return ops.select(ops.fcmp_ordered(comparison, a, b), a, b)


def _intrinsic(name: str, ops: Any, lanes: Any) -> Any:
    kind, name = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.{name}.v{LANES}f32"
    return ops.call(cgutils.get_or_insert_function(ops.module, kind, name), [lanes])


def _block(at: int, width: int) -> NDArray[np.int64]:
    return at + (width * np.arange(BLOCK)[:, None] + np.arange(BLOCK)).ravel()


@_compiled_as("ai", _LANES, lambda ops, data, at: ops.load(_address(ops, data, at), align=4))
def load(array: NDArray[np.float32], at: int) -> Lanes:
    """Every array here is contiguous, and is indexed as if it were flat."""
    return array.flat[at + np.arange(LANES)]


@_compiled_as("aiv", types.none, _put)
def put(array: NDArray[np.float32], at: int, lanes: Lanes) -> None:
    array.flat[at + np.arange(LANES)] = lanes


@_compiled_as("bi", _LANES, partial(_load_bytes, ir.IRBuilder.uitofp))
def load_bytes(array: NDArray[np.uint8], at: int) -> Lanes:
    return load(array.astype(np.float32), at)


@_compiled_as("bi", _LANES, partial(_load_bytes, ir.IRBuilder.sitofp))
def load_signed(array: NDArray[np.int8], at: int) -> Lanes:
    return load(array.astype(np.float32), at)


@_compiled_as("biv", types.none, _put_bytes)
def put_bytes(array: NDArray[np.uint8], at: int, lanes: Lanes) -> None:
    """Drop the fractions of numbers from 0 to 255."""
    array.flat[at + np.arange(LANES)] = lanes


@_compiled_as("aii", _LANES, _load_block)
def load_block(image: NDArray[np.float32], at: int, width: int) -> Lanes:
    return image.flat[_block(at, width)]


@_compiled_as("aiiv", types.none, _put_block)
def put_block(image: NDArray[np.float32], at: int, width: int, lanes: Lanes) -> None:
    image.flat[_block(at, width)] = lanes


@_compiled_as("aiv", _LANES, _pick)
def pick(array: NDArray[np.float32], at: int, places: Lanes) -> Lanes:
    return array.flat[at + places.astype(int)]


@_compiled_as("vvv", _LANES, ir.IRBuilder.select)
def where(mask: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(mask, np.float32(chosen), np.float32(otherwise))


@_compiled_as("v", types.boolean, _any)
def any_of(mask: Lanes) -> bool:
    return bool(mask.any())


@_compiled_as("vv", _LANES, partial(_chosen, "<"))
def least(a: Lanes, b: Lanes) -> Lanes:
    return np.minimum(a, b)


@_compiled_as("vv", _LANES, partial(_chosen, ">"))
def most(a: Lanes, b: Lanes) -> Lanes:
    return np.maximum(a, b)


@_compiled_as("v", _LANES, partial(_intrinsic, "fabs"))
def size_of(lanes: Lanes) -> Lanes:
    return np.abs(lanes)


@_compiled_as("v", _LANES, partial(_intrinsic, "floor"))
def floor(lanes: Lanes) -> Lanes:
    return np.floor(lanes)


@_compiled_as("v", _LANES, partial(_intrinsic, "sqrt"))
def root(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


def aligned(count: int, dtype: Any) -> NDArray[Any]:
    """Return zeros that begin on a line of the cache, since lanes across two lines are slower."""
    size, line = count * np.dtype(dtype).itemsize, 4 * LANES
    memory = np.zeros(size + line, np.uint8)
    return memory[-memory.ctypes.data % line :][:size].view(dtype)
