"""pyvinecopulib, without the second that its plots take to import matplotlib and networkx."""

import sys
from functools import cache, partial
from importlib import import_module
from types import ModuleType
from typing import Any

# Private names, which is safe while pyproject.toml allows one version of the library.
_PLOTS = "core._bicop_plot", "core._margin_plot", "core._vinecop_plot", "utils._pair_plots"


class _Deferred(ModuleType):
    """A stand-in for a module of plots, which is imported if one is ever drawn."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        if name.isupper():  # Parts of docstrings.
            return f"See {self.__name__}.{name}."
        return partial(_draw, self.__name__, name)


def _draw(module: str, function: str, /, *arguments: Any, **keywords: Any) -> Any:
    return getattr(import_module(module), function)(*arguments, **keywords)


@cache
def library() -> Any:
    """Import pyvinecopulib without its plotting modules, and return it."""
    names = [] if "pyvinecopulib" in sys.modules else [f"pyvinecopulib.{each}" for each in _PLOTS]
    sys.modules.update({name: _Deferred(name) for name in names})
    try:
        return import_module("pyvinecopulib")
    finally:
        for name in names:
            del sys.modules[name]
