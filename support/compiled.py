"""Compiling with numba, into a cache that cannot go stale.

numba's own cache looks only at the file that a function is in, though the machine code also holds
every function that it calls and every constant that it reads. Ours is named by all of those.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from enum import Enum
from functools import cache, partial
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.extending import is_jitted, register_jitable

from slugswarm.support import lanes
from slugswarm.support.notice import warn_once

Function = TypeVar("Function", bound=Callable[..., Any])


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


@cache
def _source_of(module: ModuleType) -> str:
    return hashlib.sha256(inspect.getsource(module).encode()).hexdigest()


def _described(value: Any, names: list[str]) -> str:
    """Return what the compiler takes from a global, given the names that the function uses."""
    if is_jitted(value):
        return fingerprint(value)
    if isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] in ("math", "numpy", "numba"):
            return value.__name__
        inside = [(name, vars(value)[name]) for name in names if name in vars(value)]
        return repr([(name, _described(found, [])) for name, found in inside])
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.shape, value.tobytes()))
    if isinstance(value, type) and issubclass(value, Enum):
        return repr(list(value))
    if getattr(value, "__module__", None) == lanes.__name__:
        return value.__name__ + _source_of(lanes)
    if callable(value):
        return repr((getattr(value, "__name__", ""), getattr(value, "_fields", ())))
    return repr(sorted(value) if isinstance(value, frozenset) else value)


@cache
def fingerprint(compiled: Any) -> str:
    """Return a hash of a kernel's code and options, and of all that it calls or reads."""
    function = compiled.py_func
    parts = [repr((sorted(compiled.targetoptions.items(), key=str), function.__defaults__))]
    for code in _codes(function.__code__):
        names = list(code.co_names)
        values = [value for value in code.co_consts if not isinstance(value, CodeType)]
        values += [function.__globals__.get(name) for name in names]
        parts += [code.co_code.hex(), repr((names, code.co_varnames))]
        parts += [_described(value, names) for value in values if value is not compiled]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def needs_compiling(function: Any) -> bool:
    """Say whether a kernel that can be cached is neither loaded nor in the cache, for any types."""
    holds_any = getattr(getattr(function, "_cache", None), "holds_any", None)
    return bool(holds_any and not function.signatures and not holds_any())


def direct(function: Function) -> Function:
    """Return a kernel for one caller, whose arguments' types are looked at only in its first call.

    Working out the types of a scene or a record of parameters takes longer than most short kernels.
    """
    entry: Any = None if is_jitted(function) else function

    def call(*args: Any) -> Any:
        nonlocal entry
        entry = entry or cast(Any, function).compile(tuple(map(numba.typeof, args)))
        return entry(*args)

    return cast(Function, call)


def _compiled(function: Any, is_inner: bool, allocates: bool = False, **options: Any) -> Any:
    if numba.config.DISABLE_JIT:
        return function
    # Left unsaid, these would come from whichever caller happened to be compiled first.
    options = {"fastmath": False, "error_model": "numpy"} | options
    try:
        from slugswarm.support.kernel_cache import cached

        return cached(function, options, fingerprint, is_inner=is_inner, allocates=allocates)
    except Exception as error:  # numba makes no promise about its inner classes
        warn_once(
            "numba",
            f"the kernel cache does not work with numba {numba.__version__} ({error}), so every "
            "start compiles; install the numba that slugswarm asks for",
        )
    return (register_jitable if is_inner else numba.njit)(**options)(function)


def _decorator(function: Any, is_inner: bool, options: dict[str, Any]) -> Any:
    if function:
        return _compiled(function, is_inner, **options)
    return partial(_compiled, is_inner=is_inner, **options)


@overload
def kernel(function: Function, /) -> Function: ...


@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...


def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a function when it is first called, as `numba.njit` with these options does.

    One that makes or returns arrays needs `allocates=True`. The rest count no references.
    """
    return _decorator(function, False, options)


@overload
def inner(function: Function, /) -> Function: ...


@overload
def inner(**options: Any) -> Callable[[Function], Function]: ...


def inner(function: Any = None, /, **options: Any) -> Any:
    """As `kernel`, for a function that has to be fast only when another kernel calls it."""
    return _decorator(function, True, options)
