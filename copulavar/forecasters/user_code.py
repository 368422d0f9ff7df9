"""A digest of a user's class as it is in memory, and a way to send it to other processes.

A notebook's class has no file, and a module's file may have been edited since it was imported, so
the digest follows the live objects: methods, the globals that they name, and so on through the
user's other modules. A library counts by its name and version.
"""

import dis
import hashlib
import io
import logging
import os
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from functools import cache, cached_property, partial
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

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


def _is_users_package(name: str) -> bool:
    """Return whether a top-level module is found outside the libraries, without importing it."""
    if name == "__main__" or not (spec := find_spec(name)):
        return False
    places = [spec.origin] if spec.has_location else spec.submodule_search_locations or ()
    return any(not _is_library_file(str(place)) for place in places)


def _by_value(value: Any, modules: set[str]) -> bytes:
    """Pickle a value with copies of some modules, which may import one another."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, each: Any) -> Any:
            if isinstance(each, ModuleType) and each.__name__ in modules:
                names = {name: x for name, x in vars(each).items() if name != "__builtins__"}
                return ModuleType, (each.__name__,), names
            return super().reducer_override(each)

    names = modules - cloudpickle.list_registry_pickle_by_value()
    registered = [sys.modules[name] for name in names if name in sys.modules]
    for module in registered:
        cloudpickle.register_pickle_by_value(module)
    try:
        Pickler(buffer := io.BytesIO()).dump(value)
        return buffer.getvalue()
    finally:
        for module in registered:
            cloudpickle.unregister_pickle_by_value(module)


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
        self._late = [n for n in self._modules if n.partition(".")[0] in walk.imported_late]
        self._process = os.getpid()

    def __repr__(self) -> str:
        return f"UserCode({self.digest})"

    def __getstate__(self) -> dict[str, Any]:
        # By name, a worker would import the file as it is now, or keep what it imported before.
        late = {name: sys.modules[name] for name in self._late if name in sys.modules}
        try:
            return vars(self) | {"model": _by_value((self.model, late), self._modules)}
        except Exception as error:  # The worker reports it, as the pool's threads cannot.
            return vars(self) | {"model": None, "problem": f"{type(error).__name__}: {error}"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        import cloudpickle

        vars(self).update(state)
        try:
            self.model, late = cloudpickle.loads(state["model"]) if state["model"] else (None, {})
        except Exception as error:
            self.model, self.problem = None, f"{type(error).__name__}: {error}"
        else:
            if self._process != os.getpid():
                sys.modules.update(late)


class _Walk:
    """Hashes all that a class can reach. `package` counts as the user's even if it is installed."""

    def __init__(self, package: str) -> None:
        self._package = package
        self._seen: dict[int, tuple[Any, str]] = {}
        self.modules: set[str] = set()
        self.imported_late: set[str] = set()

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
        steps = [step for step in steps if step.opname != "EXTENDED_ARG"]
        imported = [
            self._imported(name.argval, parts.argval, level.argval, function.__globals__)
            for level, parts, name in zip(steps, steps[1:], steps[2:], strict=False)
            if name.opname == "IMPORT_NAME"
        ]
        return [
            function.__code__,
            function.__defaults__,
            function.__kwdefaults__,
            cells,
            used,
            vars(function),
            imported,
        ]

    def _imported(self, name: str, parts: Any, level: int, names: dict[str, Any]) -> Any:
        """Import a user's module that a function imports only when it runs, and return it.

        The function would get the module as it is in memory, which its file may no longer be.
        """
        try:
            absolute = resolve_name("." * level + name, names.get("__package__"))
            package = absolute.partition(".")[0]
            if package != self._package and not _is_users_package(package):
                return None
            module = __import__(name, names, None, parts, level)
        except (Exception, SystemExit):  # The model may never come to it, or allow for it.
            return None
        self.imported_late.add(package)
        self._is_own(package)
        return module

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
