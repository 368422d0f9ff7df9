import sys
from importlib import import_module

from copulavar.numerics import precompile
from copulavar.numerics.jit import Kernel


def test_every_kernel_that_the_models_and_books_import_is_listed():
    for name in ("copulas.registry", "margins.margin", "book.instruments.registry"):
        import_module(f"copulavar.{name}")
    modules = [module for name, module in sys.modules.items() if name.startswith("copulavar.")]
    members = [member for module in modules for member in vars(module).values()]
    homes = {member.py_func.__module__ for member in members if isinstance(member, Kernel)}
    assert homes and homes <= set(precompile.kernel_modules())
    of_margins = {home for home in homes if home.startswith("copulavar.margins.")}
    assert set(precompile.kernel_modules(["margins"])) == of_margins


def test_a_modules_kernels_are_ready_before_their_first_call(tmp_path, monkeypatch):
    source = "from copulavar.numerics.jit import kernel, real\n"
    source += "@kernel(real(real))\ndef doubled(x):\n    return 2 * x\n"
    (tmp_path / "uncompiled.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    doubled = import_module("uncompiled").doubled
    assert not doubled.signatures
    precompile.compile_module("uncompiled")
    assert len(doubled.signatures) == 1
