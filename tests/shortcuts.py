"""Ways to leave out the parts of a run that a test does not look at."""

from contextlib import contextmanager
from unittest.mock import patch

from copulavar.analytics import registry
from copulavar.forecasters import batches
from copulavar.nightly import night
from copulavar.report import page
from copulavar.stages.run import Options, run_stages


def few_scenarios():
    """Give a risk run the fewest and smallest batches, where precision is not tested."""
    return patch.multiple(batches, _CHEAP_DRAWS=0, _MOST_DRAWS=0)


def only_analyses(*names):
    """Run these analyses and `risk`, whose table every run reads."""
    assert set(names) <= set(registry.ANALYSES), f"not all of {names} are analyses"
    kept = [name for name in registry.ANALYSES if name == "risk" or name in names]
    return patch.object(registry, "ANALYSES", kept)


@contextmanager
def no_page():
    """Draw no page, and run none of a night's backtests, which only the page shows."""
    with (
        patch.object(page, "render_page", return_value=""),
        patch.object(night, "evaluate_forecasts", return_value={}),
    ):
        yield


def unevaluated_backtest(config, **options):
    """Return what `stages.backtest` would, without the tests and scores of its forecasts."""
    return run_stages(config, Options(**options), "backtest")
