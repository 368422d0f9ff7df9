"""Running a book through the commands, and what it means for two results to be equal."""

import os
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import HealthCheck, Phase, given, settings
from scipy import stats

from copulavar import load_config, stages
from copulavar.config.models import BENCHMARKS, PRESETS
from copulavar.copulas.registry import COPULAS
from tests.laws.market import MARKET, data_section

MODELS = {
    "adaptive": "adaptive",
    "t": "t",
    "vine": {"copula": "rvine", "families": ["gaussian", "frank"]},
    "historical": "historical",
}
if os.environ.get("COPULAVAR_LAW_MODELS") == "all":
    MODELS |= {name: name for name in (*PRESETS, *COPULAS, *BENCHMARKS)}
    MODELS["dynamic"] = MODELS["vine"] | {"dynamic": True}
EXAMPLES = int(os.environ.get("COPULAVAR_LAW_EXAMPLES", "3"))
VALUE = 5e6
KEY = ["model", "horizon", "level"]
# How far a figure may move because another factor enters the fit.
REFIT = 0.03
_SCRATCH = tempfile.TemporaryDirectory()


def law(examples, **strategies):
    """Make two tests of a law: on the `examples`, and on generated inputs in `make test-long`."""

    def tests(check):
        @pytest.mark.parametrize("inputs", examples)
        def quick(inputs):
            check(**inputs)

        @pytest.mark.long
        @settings(
            max_examples=EXAMPLES,
            derandomize=True,
            database=None,
            deadline=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(**strategies)
        def generated(**inputs):
            check(**inputs)

        return quick, generated

    return tests


def long(**inputs):
    """An example that only `make test-long` runs."""
    return pytest.param(inputs, marks=pytest.mark.long)


def config_of(book, prices=MARKET, folder=None, files=(), **sections):
    """`files` are other tables to save beside the config, by name. `sections` add keys."""
    folder = folder or Path(tempfile.mkdtemp(dir=_SCRATCH.name))
    prices.to_csv(folder / "prices.csv")
    for name, rows in {"positions.csv": book, **dict(files)}.items():
        pd.DataFrame(rows).to_csv(folder / name, index=False)
    config = {
        "output": "out",
        "data": {"source": "prices.csv"} | data_section(),
        "portfolio": {"positions": "positions.csv", "currency": "USD", "value": VALUE},
        # Where the window leaves room for few days, a forecast has few to fit on its way.
        "backtest": {"window": 500, "scenarios": 1024, "levels": [0.99], "start": "2025-08-15"},
    }
    for name, keys in sections.items():
        config[name] = config.get(name, {}) | keys
    config.setdefault("models", MODELS)
    (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    return load_config(folder / "config.yaml")


@cache
def _plain_forecast(rows):
    return stages.forecast(config_of([dict(row) for row in rows]), jobs=1)


def forecast(book, **changes):
    if changes:
        return stages.forecast(config_of(book, **changes), jobs=1)
    return _plain_forecast(tuple(tuple(row.items()) for row in book))


def risk_of(results):
    """var, es and their errors in money, by model, horizon and level."""
    risk = results["risk"].set_index(KEY)
    return risk[["var", "es", "var_error", "es_error"]].mul(risk["base"], axis=0)


def assert_equal(found, expected, refit=False):
    """Compare two tables of var, es and their Monte Carlo errors, on the rows of the first.

    The true figures must be the same, or with `refit` within 3%. What is measured may differ by
    three errors more. That is a false alarm in 370 for one figure with a known error, and the
    multiple is set to keep that rate for a whole table whose errors come from eight batches.
    """
    expected = expected.loc[found.index]
    assert len(found) and found.notna().all(axis=None)
    figures, errors = ["var", "es"], ["var_error", "es_error"]
    multiple = stats.t(7 + 7).isf(stats.norm.sf(3) / (2 * len(found)))
    noise = multiple * np.hypot(found[errors].to_numpy(), expected[errors].to_numpy())
    # A negligible position has some risk of its own.
    share = REFIT if refit else 1e-3
    allowed = noise + share * expected[figures].abs()
    gaps = (found[figures] - expected[figures]).abs()
    assert (gaps <= allowed).all(axis=None), f"\n{found.to_string()}\n{expected.to_string()}"
