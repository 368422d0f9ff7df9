"""A digest of a user's class as it is in memory, and a way to send it to other processes.

A notebook's class has no file, and a module's file may have been edited since it was imported, so
the digest follows the live objects: methods, the globals that they name, and so on through the
user's other modules. A library counts by its name and version.
"""

import dis
import hashlib
import logging
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from functools import cache, cached_property, partial
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from copulavar.atomic import file_digest

_SCALARS = (type(None), bool, int, float, complex, str, bytes, type(Ellipsis))
# What a library's function may close over for its user. Its dicts and lists are its own caches.
_ARGUMENTS = (*_SCALARS, FunctionType, MethodType, partial, tuple, np.ndarray, np.generic)
# Python's own notes on a class, some of which change as it is used or moved down its file.
_BOOKKEEPING = {
    "__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__slotnames__",
    "__annotations__", "__annotate_func__", "__annotations_cache__", "__dataclass_fields__",
    "__dataclass_params__", "_abc_impl",
}  # fmt: skip


@cache
def _library_folders() -> tuple[Path, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return (*(Path(folder).resolve() for folder in folders), Path(__file__).resolve().parents[1])


@cache
def _is_library_file(file: str) -> bool:
    return any(map(Path(file).resolve().is_relative_to, _library_folders()))


def _is_library(module: str) -> bool:
    if module == "__main__":
        return False
    if file := getattr(sys.modules.get(module), "__file__", None):
        return _is_library_file(file)
    return module.partition(".")[0] in sys.stdlib_module_names


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


class UserCode:
    """A model's class, with its `digest`. Pickling it carries the user's code by value."""

    def __init__(self, model: type) -> None:
        walk = _Walk(model.__module__.partition(".")[0])
        self.digest = walk.digest(model)
        self.model: type | None = model
        self.problem = ""
        self._modules = {name for name in walk.modules if not _is_library(name)} - {"__main__"}

    def __repr__(self) -> str:
        return f"UserCode({self.digest})"

    def __getstate__(self) -> dict[str, Any]:
        # By name, a worker would import the file as it is now, or keep what it imported before.
        import cloudpickle

        names = self._modules - cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in names if name in sys.modules]
        state: dict[str, Any] = {"digest": self.digest, "_modules": self._modules, "problem": ""}
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return state | {"model": cloudpickle.dumps(self.model)}
        except Exception as error:  # The worker reports it, as the pool's threads cannot.
            return state | {"model": None, "problem": f"{type(error).__name__}: {error}"}
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)

    def __setstate__(self, state: dict[str, Any]) -> None:
        import cloudpickle

        vars(self).update(state)
        try:
            self.model = state["model"] and cloudpickle.loads(state["model"])
        except Exception as error:
            self.model, self.problem = None, f"{type(error).__name__}: {error}"


class _Walk:
    """Hashes all that a class can reach. `package` counts as the user's even if it is installed."""

    def __init__(self, package: str) -> None:
        self._package = package
        self._seen: dict[int, tuple[Any, str]] = {}
        self.modules: set[str] = set()

    def _is_own(self, module: str | None) -> bool:
        module = module or "__main__"
        if _is_library(module) and module.partition(".")[0] != self._package:
            return False
        self.modules.add(module)
        return True

    def _is_own_object(self, value: Any) -> bool:
        # A compiled extension's metaclass may have no module's name.
        return isinstance(module := type(value).__module__, str) and self._is_own(module)

    def digest(self, value: Any) -> str:
        if type(value) in _SCALARS:
            return repr(value)
        if id(value) not in self._seen:
            # The value is kept, so that no other takes its id.
            self._seen[id(value)] = value, "cycle"
            parts = repr([self.digest(part) for part in self._parts(value)])
            self._seen[id(value)] = value, hashlib.sha256(parts.encode()).hexdigest()
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, CodeType):
            arguments = value.co_varnames, value.co_argcount, value.co_kwonlyargcount
            return [value.co_code, value.co_consts, value.co_names, *arguments]
        if isinstance(value, ModuleType):
            if not self._is_own(value.__name__):
                return self._label(value.__name__, "")
            return [{name: each for name, each in vars(value).items() if name[:2] != "__"}]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            if not self._is_own(value.__module__):
                return self._label(value.__module__, value.__qualname__)
            own = {name: each for name, each in vars(value).items() if name not in _BOOKKEEPING}
            return [type(value) if self._is_own_object(value) else None, value.__bases__, own]
        if isinstance(value, MethodType):
            return [value.__self__, value.__func__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, cached_property):
            return [value.func]
        if type(value) in (list, tuple):
            return [type(value).__name__, *value]
        if isinstance(value, set | frozenset):
            return sorted(map(self.digest, value))
        if isinstance(value, Mapping):
            state = getattr(value, "__dict__", None) if self._is_own_object(value) else None
            items = (part for pair in value.items() for part in pair)
            return [type(value), state, getattr(value, "default_factory", None), *items]
        return self._object(value)

    def _label(self, module: str, name: str) -> list[Any]:
        package = sys.modules.get(module.partition(".")[0])
        return [module, name, str(getattr(package, "__version__", ""))]

    def _function(self, function: FunctionType) -> list[Any]:
        # A library's decorator closes over the user's function, so closures always count.
        cells = []
        for cell in function.__closure__ or ():
            try:
                cells.append(cell.cell_contents)
            except ValueError:
                cells.append(None)
        module = function.__globals__.get("__name__")
        if not self._is_own(module):
            given = [c for c in cells if isinstance(c, _ARGUMENTS) or self._is_own_object(c)]
            overloads = vars(function).get("registry")  # Of functools.singledispatch.
            return [*self._label(str(module), function.__qualname__), given, overloads]
        codes = list(_nested(function.__code__))
        steps = [step for code in codes for step in dis.get_instructions(code)]
        read = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        used = {n: function.__globals__[n] for n in sorted(read & function.__globals__.keys())}
        imported = [step.argval for step in steps if step.opname == "IMPORT_NAME"]
        return [
            function.__code__,
            function.__defaults__,
            function.__kwdefaults__,
            cells,
            used,
            vars(function),
            [self._files(name or str(module)) for name in imported],
        ]

    def _files(self, module: str) -> list[str | None]:
        """Return the digests of a user's package that a function imports only when it runs."""
        try:
            spec = find_spec(module.partition(".")[0])
        except (ImportError, ValueError):
            return []
        if not (spec and spec.has_location and spec.origin):
            return []
        if _is_library_file(spec.origin) and spec.name != self._package:
            return []
        file = Path(spec.origin)
        files = sorted(file.parent.rglob("*.py")) if spec.submodule_search_locations else [file]
        return [file_digest(each) for each in files]

    def _object(self, value: Any) -> list[Any]:
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if isinstance(value, pd.DataFrame | pd.Series):
            labels = list(value.columns) if isinstance(value, pd.DataFrame) else value.name
            return [labels, value.index, value.to_numpy()]
        if isinstance(value, logging.Logger):
            return [value.name]
        # Static methods, functools' caches and numba's compiled functions.
        has_state = isinstance(value, partial) or self._is_own_object(value)
        if not has_state and callable(inner := getattr(value, "__wrapped__", None)):
            return [inner]
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:  # A lock or an open file, which holds nothing that a forecast rests on.
            reduced = ""
        if isinstance(reduced, str):
            return [type(value), reduced, getattr(value, "__dict__", None) if has_state else None]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]
