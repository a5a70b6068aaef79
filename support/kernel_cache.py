"""Where compiled kernels are kept, and all that we build on numba's inner classes.

A kernel is kept in the first of these folders that can be written, and is read from any of them:

1. `NUMBA_CACHE_DIR`, or if that is not set, `__pycache__` by the code and then the user's cache;
2. a folder of the user's own among the temporary files.

Each version and signature has its own file, which is renamed into place once it is whole, so any
number of processes may share a folder. No fault of the cache stops a run: it only costs compiling.
"""

import gc
import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, codegen, compiler
from numba.core.registry import CPUDispatcher

from slugswarm.support.notice import compiling, warn_once

_SELDOM = 200_000  # objects between collections of garbage, of which the compiler makes millions


def _layout(kind: Any) -> str:
    """Return an argument's type with the names of its fields, which numba's own text omits."""
    fields = getattr(getattr(kind, "instance_class", None), "_fields", ())
    return f"{kind}{fields}{[_layout(inner) for inner in getattr(kind, 'types', ())]}"


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _temporary_folder() -> Path | None:
    """Return one that nobody else can write, since what is loaded from it is run."""
    user = os.getuid() if hasattr(os, "getuid") else None  # Windows has one for each user
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"slugswarm-kernels-{user or 0}")
        if not os.path.lexists(folder):
            return folder
        status = folder.lstat()
        if user is None or (status.st_uid == user and not status.st_mode & 0o022):
            return folder
    return None


def _warn_unkept(cause: str, instead: str) -> None:
    advice = "set NUMBA_CACHE_DIR to a folder that you can write"
    warn_once("unkept", f"kernels cannot be kept in {cause}, so {instead}; {advice}")


class _Unplaced(caching.InTreeCacheLocator):
    """Leaves the choice of folder to us: numba's own raises, on import, if none can be written."""

    def ensure_cache_path(self) -> None:
        pass

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Unplaced":
        return cls(py_func, py_file)

    def get_source_stamp(self) -> None:
        pass


class _Codec(caching.CompileResultCacheImpl):
    _locator_classes = (_Unplaced,)


class KernelCache(caching.FunctionCache):
    _impl_class = _Codec

    def __init__(self, compiled: Any, fingerprint: Callable[[Any], str]) -> None:
        super().__init__(compiled.py_func)
        self._compiled, self._fingerprint = compiled, fingerprint
        users = caching.UserWideCacheLocator(self._py_func, inspect.getfile(self._py_func))
        self._default_folders = [Path(self._cache_path), Path(users.get_cache_path())]

    def _usual_folders(self) -> list[Path]:
        return [Path(numba.config.CACHE_DIR)] if numba.config.CACHE_DIR else self._default_folders

    def _folders(self) -> Iterator[Path]:
        yield from self._usual_folders()
        if temporary := _temporary_folder():
            yield temporary

    def _version(self) -> str:
        """Return how the files of this version of the kernel begin."""
        function, machine = self._py_func, self._compiled.targetctx.codegen().magic_tuple()
        builder = (numba.__version__, np.__version__, machine)
        # With names like these, any number of checkouts can share one NUMBA_CACHE_DIR.
        version = _digest((function.__module__, self._fingerprint(self._compiled), builder))
        return f"{function.__name__}-{version}"

    def _choose_file(self, folder: Path, signature: Any) -> None:
        kinds = _digest([_layout(kind) for kind in getattr(signature, "args", signature)])
        name = f"{self._version()}-{kinds}"
        self._cache_file = caching.IndexDataCacheFile(str(folder), name, source_stamp=None)

    def holds_any(self) -> bool:
        """Say whether this version is kept, for any types."""
        with suppress(Exception):
            return any(any(at.glob(f"{self._version()}-*.nbc")) for at in self._folders())
        return False

    def load_overload(self, signature: Any, context: Any) -> Any:
        damaged = None
        for folder in self._folders():
            try:
                self._choose_file(folder, signature)
                if (found := super().load_overload(signature, context)) is not None:
                    return found
            except OSError:
                continue
            except Exception:  # unpickling a damaged file can raise anything
                damaged = folder
                with suppress(Exception):
                    self.flush()  # or saving would stumble on the same index
        if damaged:
            warn_once(
                "damaged", f"a kernel kept in {damaged} cannot be read, and is compiled again"
            )
        compiling(self._py_func.__module__)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        usual, cause = self._usual_folders(), ""
        for folder in self._folders():
            try:
                folder.mkdir(0o777 if folder in usual else 0o700, parents=True, exist_ok=True)
                self._choose_file(folder, signature)
                super().save_overload(signature, result)
            except Exception as error:
                cause = cause or f"{folder} ({getattr(error, 'strerror', None) or error})"
                continue
            if folder not in usual:
                _warn_unkept(cause, f"they go to {folder}")
            return
        _warn_unkept(cause, "every start compiles them")


class _LinkedOnly(codegen.JITCodeLibrary):
    """Leaves optimising and machine code to each kernel that links it, which does both anyway."""

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for function in self._shared_module.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"


class _InnerCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _LinkedOnly(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().define_pipelines()


class _Inner(CPUDispatcher):
    """A function as compiled code calls it. From Python it runs uncompiled."""

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self.py_func(*args, **keywords)

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        """Compile once for all whole numbers, where numba would for each constant."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), keywords)


class _Kernel(CPUDispatcher):
    """A function as Python calls it."""

    inner: _Inner

    @property
    def _numba_type_(self) -> Any:
        return self.inner._numba_type_

    def compile(self, signature: Any) -> Any:
        thresholds = gc.get_threshold()
        gc.set_threshold(max(thresholds[0], _SELDOM) if thresholds[0] else 0)
        try:
            return super().compile(signature)
        finally:
            gc.set_threshold(*thresholds)


def cached(
    function: Any,
    options: dict[str, Any],
    fingerprint: Callable[[Any], str],
    *,
    is_inner: bool,
    allocates: bool,
) -> Any:
    """Return a function as `numba.njit` would, with a cache that is named by `fingerprint`."""
    own = {"_nrt": allocates, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
    options = options | own | {"nopython": True}
    inner = _Inner(function, targetoptions=options, pipeline_class=_InnerCompiler)
    if unknown := [name for name in own if not hasattr(inner.targetdescr.options, name)]:
        raise AttributeError(f"no option {unknown[0]}")
    if is_inner:
        return inner
    compiled = _Kernel(function, targetoptions=options | {"no_cpython_wrapper": False})
    compiled.inner, compiled._cache = inner, KernelCache(compiled, fingerprint)
    return compiled
