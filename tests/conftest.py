import gc
import os
from contextlib import ExitStack
from pathlib import Path

import pytest

# Collecting as often as Python does by default, over all that the libraries hold, takes much of
# the suite's time.
gc.set_threshold(100_000, 20, 100)
# OpenBLAS's idle threads would spin on the cores that the other workers need.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")

TESTS = Path(__file__).parent
# What CI runs on the lowest and newest versions: quick tests that between them use every library.
SMOKE = (
    "book",
    "cli",
    "config",
    "copulas/test_pairs.py",
    "copulas/test_same_bits.py",
    "evaluation/test_coverage.py",
    "evaluation/test_diagnostics.py",
    "evaluation/test_ranking.py",
    "forecasters/test_gaussian_closed_forms.py",
    "margins",
    "market/test_fetch.py",
    "market/test_load.py",
    "market/test_yahoo.py",
    "numerics",
    "papers/test_formats.py",
    "reader/test_exports.py",
    "reader/test_reader.py",
    "report/test_export.py",
    "risk",
    "store/test_format_1.py",
)
# These call the models directly, without the stages that would limit BLAS to one thread.
MODEL_FOLDERS = ("copulas", "evaluation", "margins")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the smoke tests, and keep tests that share costly fixtures on one worker."""
    smoke = {(TESTS / name).resolve(strict=True) for name in SMOKE}
    for item in items:
        if smoke & {item.path, item.path.parent}:
            item.add_marker(pytest.mark.smoke)
        folder = item.path.parent.name
        group = folder if folder == "report" else f"{folder}-{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="module", autouse=True)
def _one_thread_for_models(request):
    if request.path.parent.name not in MODEL_FOLDERS:
        yield
        return
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def _shortcuts(request):
    """Apply the marks that pyproject.toml describes. Fixtures of a wider scope are not affected."""
    from tests import shortcuts

    with ExitStack() as stack:
        if request.node.get_closest_marker("few_scenarios"):
            stack.enter_context(shortcuts.few_scenarios())
        if request.node.get_closest_marker("no_page"):
            stack.enter_context(shortcuts.no_page())
        if mark := request.node.get_closest_marker("analyses"):
            stack.enter_context(shortcuts.only_analyses(*mark.args))
        yield
