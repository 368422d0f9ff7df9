"""Compile numba kernels on first use, and cache their machine code wherever there is room."""

import logging
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba import types
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from copulavar.atomic import file_digest

# The types of kernels' signatures. Arrays are C-contiguous, and only `out_` ones are writable.
real = types.float64
integer = types.int64
nothing = types.void
vector = types.Array(real, 1, "C", readonly=True)
matrix = types.Array(real, 2, "C", readonly=True)
out_vector = types.Array(real, 1, "C")
out_matrix = types.Array(real, 2, "C")
reals = partial(types.UniTuple, real)

_settings: Any = numba.config
_digest = cache(file_digest)

# Fusing multiply and add is the only liberty taken: NaN, infinity and order are all respected.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}


class _Cache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the stored machine code, or None if it is missing, stale or damaged."""
        # numba would first import its whole compiler, which stored machine code does not need.
        rtsys.initialize(context)
        try:
            found = self._load_overload(signature, context)
        except Exception:  # Damaged, in any of the ways that pickle reports.
            found = None
            with suppress(OSError):
                self.flush()
        if found is None:
            _announce()
        return found

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """Add the sources' digests to numba's key, which misses options and imported helpers."""
        sources = sorted(str(_digest(Path(f))) for f in {__file__, *_source_files(self._py_func)})
        return super()._index_key(signature, codegen), *sources


class Kernel(CPUDispatcher):
    """A compiled function with one signature, to which its arguments are converted."""

    _can_compile: bool

    def __init__(self, function: Callable[..., Any], signature: Any) -> None:
        options = _OPTIONS | {"nopython": True, "nogil": True, "no_cfunc_wrapper": True}
        super().__init__(function, {}, options)
        self._signature = signature

    def load(self) -> None:
        """Load the machine code from the cache, or compile and cache it, once in a process."""
        with global_compiler_lock:
            if self._can_compile:
                self._cache = _cache_of(self.py_func)
                self.compile(self._signature)
                self.disable_compile()

    def _compile_for_args(self, *_: Any, **__: Any) -> Any:
        """Load the kernel at its first call from Python; numba then calls what is returned."""
        self.load()
        return self

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Load the kernel when numba compiles another kernel that calls it."""
        self.load()
        return super().get_call_template(arguments, keywords)


def kernel(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator that makes a function a `Kernel`, which runs without the GIL."""
    return lambda function: function if _settings.DISABLE_JIT else Kernel(function, signature)


def inline(function: Callable[..., Any]) -> Any:
    """Mark a helper to be compiled into the kernels that call it."""
    return numba.njit(inline="always", **_OPTIONS)(function)


@cache
def _announce() -> None:
    logging.getLogger("copulavar").info(
        "Compiling the numerical kernels. This happens once and takes a few seconds."
    )


def _source_files(function: Any) -> set[str]:
    """Return a function's own file, and those of the compiled functions that it reaches."""
    files, waiting, seen = set(), [function], {function}
    while waiting:
        code, scope = waiting[-1].__code__, waiting.pop().__globals__
        files.add(code.co_filename)
        named = [scope.get(name) for name in code.co_names]
        modules = [vars(each) for each in named if isinstance(each, ModuleType)]
        named += [module.get(name) for module in modules for name in code.co_names]
        found = {each.py_func for each in named if isinstance(each, CPUDispatcher)} - seen
        seen |= found
        waiting += found
    return files


def _cache_of(function: Callable[..., Any]) -> _Cache:
    try:
        return _Cache(function)
    except RuntimeError:
        # Neither the install nor the home folder is writable.
        _settings.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = _private_temporary_folder()
        return _Cache(function)


def _private_temporary_folder() -> str:
    """Return a folder that nobody else could have filled, as the cache holds code."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir()) / f"copulavar-kernels-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return str(folder)
    return tempfile.mkdtemp(prefix="copulavar-kernels-")
