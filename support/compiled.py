"""Compiling with numba, into a cache that cannot go stale.

numba's own cache looks only at the file that a function is in, though the machine code also holds
every function that it calls and every constant that it reads. Ours is named by all of those.
"""

import hashlib
from collections.abc import Callable, Iterator
from enum import Enum
from functools import cache, partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar, overload

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import CPUDispatcher
from numba.extending import is_jitted

from slugswarm.support.notice import compiling

Function = TypeVar("Function", bound=Callable[..., Any])


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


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


def _layout(kind: Any) -> str:
    """Return an argument's type with the names of its fields, which numba's own text omits."""
    fields = getattr(getattr(kind, "instance_class", None), "_fields", ())
    return f"{kind}{fields}{[_layout(inner) for inner in getattr(kind, 'types', ())]}"


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


class _Cache(FunctionCache):
    """A file for each version and signature, so that processes which compile at once agree."""

    def __init__(self, compiled: Any) -> None:
        super().__init__(compiled.py_func)
        self._compiled = compiled

    def version(self) -> Path:
        """Return how the files of this version of the kernel begin."""
        function, machine = self._py_func, self._compiled.targetctx.codegen().magic_tuple()
        builder = (numba.__version__, np.__version__, machine)
        version = _digest((function.__module__, fingerprint(self._compiled), builder))
        # With names like these, any number of checkouts can share one NUMBA_CACHE_DIR.
        return Path(numba.config.CACHE_DIR or self._cache_path, f"{function.__name__}-{version}")

    def _choose_file(self, signature: Any) -> None:
        kinds = _digest([_layout(kind) for kind in getattr(signature, "args", signature)])
        folder, name = (version := self.version()).parent, f"{version.name}-{kinds}"
        folder.mkdir(parents=True, exist_ok=True)
        self._cache_file = IndexDataCacheFile(str(folder), name, source_stamp=None)

    def load_overload(self, signature: Any, context: Any) -> Any:
        self._choose_file(signature)
        found = super().load_overload(signature, context)
        if found is None:
            compiling(self._py_func.__module__)
        return found

    def save_overload(self, signature: Any, result: Any) -> None:
        self._choose_file(signature)
        super().save_overload(signature, result)


def needs_compiling(function: Any) -> bool:
    """Say whether a kernel is neither loaded nor in the cache, for any types."""
    if not is_jitted(function) or function.signatures:
        return False
    version = function._cache.version()
    return not any(version.parent.glob(f"{version.name}-*.nbc"))


class _Inner(CPUDispatcher):
    """Has no way in from Python, which takes time to compile; from there it runs uncompiled."""

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self.py_func(*args, **keywords)

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        """Compile once for all whole numbers, where numba would for each constant."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), keywords)


def _compiled(function: Any, kind: type, allocates: bool = False, **options: Any) -> Any:
    if numba.config.DISABLE_JIT:
        return function
    # Left unsaid, these would come from whichever caller happened to be compiled first.
    options = {"fastmath": False, "error_model": "numpy", "_nrt": allocates} | options
    options |= {"nopython": True, "no_cfunc_wrapper": True, "no_cpython_wrapper": kind is _Inner}
    compiled = kind(function, targetoptions=options)
    compiled._cache = _Cache(compiled)
    return compiled


def _decorator(function: Any, kind: type, options: dict[str, Any]) -> Any:
    if function:
        return _compiled(function, kind, **options)
    return partial(_compiled, kind=kind, **options)


@overload
def kernel(function: Function, /) -> Function: ...


@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...


def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a function when it is first called, as `numba.njit` with these options does.

    One that makes or returns arrays needs `allocates=True`. The rest count no references.
    """
    return _decorator(function, CPUDispatcher, options)


@overload
def inner(function: Function, /) -> Function: ...


@overload
def inner(**options: Any) -> Callable[[Function], Function]: ...


def inner(function: Any = None, /, **options: Any) -> Any:
    """As `kernel`, for a function that has to be fast only when another kernel calls it."""
    return _decorator(function, _Inner, options)
