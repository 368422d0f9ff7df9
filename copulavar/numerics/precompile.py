"""Compile every kernel ahead of its first use: `python -m copulavar.numerics.precompile`.

Processes that start together on an empty cache, as the tests' workers do, each compile the same
kernels. This compiles a module's kernels in one process, with a process for each core. Arguments
such as `numerics margins` limit it to those packages.
"""

import os
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path

from copulavar.numerics.jit import Kernel

_PACKAGE = Path(__file__).parent.parent
# Each process must first import the compiler, so more than these save no time.
_MOST_PROCESSES = 4


def kernel_modules(packages: Sequence[str] = ()) -> list[str]:
    """Return the names of the modules that define kernels, in some packages or else in all.

    Those in `numerics` come first, so that the kernels which call theirs find them in the cache.
    """
    folders = [_PACKAGE.joinpath(*name.split(".")) for name in packages] or [_PACKAGE]
    sources = sorted(path for folder in folders for path in folder.rglob("*.py"))
    paths = [path for path in sources if b"\n@kernel(" in path.read_bytes()]
    paths.sort(key=lambda path: path.parent.name != "numerics")
    return [".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts) for path in paths]


def compile_module(name: str) -> None:
    """Compile those of a module's kernels that are not in the cache."""
    for member in vars(import_module(name)).values():
        if isinstance(member, Kernel) and member.py_func.__module__ == name:
            member.load()


def compile_all(packages: Sequence[str] = ()) -> None:
    """Compile the kernels that are not in the cache, side by side."""
    processes = min(os.cpu_count() or 1, _MOST_PROCESSES)
    with ProcessPoolExecutor(processes, get_context("spawn")) as pool:
        list(pool.map(compile_module, kernel_modules(packages)))


if __name__ == "__main__":
    compile_all(sys.argv[1:])
