"""What the stages really hand to the report, from small runs."""

from datetime import date
from unittest.mock import patch

import pandas as pd
import pytest
import yaml

from copulavar import load_config, stages
from copulavar.report.page import render_page
from tests.report.cases import ASSETS, EWMA, FACTOR, HAC, SCRIPT, VINE, enlarged, write_prices
from tests.shortcuts import few_scenarios
from tests.study.markets import MIXED, book_config, levels

_MARGINS = {"ar": 0, "variance": "garch", "innovations": "normal"}
_BACKTEST = {"window": 250, "scenarios": 256, "refit_every": 500, "select_every": 500}


def _config(folder, assets, days, backtest, **settings):
    write_prices(folder / "prices.csv", assets, days)
    config = {
        "output": "out",
        "data": {"source": "prices.csv"},
        "margins": _MARGINS,
        "backtest": _BACKTEST | backtest,
        "evaluation": {"simulations": 200},
        "diagnostics": {"pairs": False},
    }
    (folder / "run.yaml").write_text(yaml.safe_dump(config | settings, sort_keys=False))
    return load_config(folder / "run.yaml")


def _reported(config):
    with few_scenarios(), patch("copulavar.report.page.render_page", return_value="") as spy:
        stages.report(config, jobs=1)
    return spy.call_args.args[0]


def _issued(config, *nights):
    with few_scenarios(), patch("copulavar.report.page.render_page", return_value="") as spy:
        for night in nights:
            stages.nightly(config, date.fromisoformat(night), jobs=1)
    return spy.call_args.args[0]


@pytest.fixture(scope="session")
def backtest(tmp_path_factory):
    """Hostile names, a short position, a constant series, two portfolios, and no 99% level."""
    config = _config(
        tmp_path_factory.mktemp("backtest"),
        ASSETS,
        530,
        {"levels": [0.95, 0.975]},
        name=f"</title>{SCRIPT}",
        portfolio={
            "weights": dict(zip(ASSETS, [0.5, -0.2, 0.3, 0.2, 0.1, 0.1], strict=True)),
            "value": 2e6,
        },
        models={
            VINE: {"copula": "rvine", "families": ["gaussian", "clayton"]},
            HAC: {"copula": "hac", "family": "clayton"},
            FACTOR: {"copula": "factor", "family": "gaussian"},
            EWMA: {"benchmark": "ewma", "portfolio": {"weights": "equal", "value": 5e9}},
        },
        stress={f"{SCRIPT} crash": {"=1+1": "-2%"}},
    )
    return _reported(config)


@pytest.fixture(scope="session")
def lone_asset(tmp_path_factory):
    """A stand-in, five-day forecasts only, and no portfolio value."""
    data = {"source": "absent.csv", "stand_in": "prices.csv"}
    folder, models = tmp_path_factory.mktemp("lone"), {"t": {"copula": "t"}}
    return _reported(_config(folder, ["A"], 280, {"horizons": [5]}, data=data, models=models))


@pytest.fixture(scope="session")
def night(tmp_path_factory):
    """Two nights with two missed between them, and a limit that trips."""
    config = _config(
        tmp_path_factory.mktemp("night"),
        ["A", "B"],
        540,
        {"levels": [0.99]},
        portfolio={"value": 1e7},
        models={"gaussian": {"copula": "gaussian"}},
        nightly={"history": 255, "limits": {"var": "0.1%", "es": "50%", "zone": "red"}},
    )
    return _issued(config, "2025-06-24", "2025-06-27")


@pytest.fixture(scope="session")
def first_night(tmp_path_factory):
    """A benchmark alone, with no history."""
    settings = {"models": {"ewma": {"benchmark": "ewma"}}, "nightly": {"history": 0}}
    config = _config(tmp_path_factory.mktemp("first"), ["A", "B"], 260, {}, **settings)
    return _issued(config, "2025-06-30")


@pytest.fixture(scope="session")
def wide_book(tmp_path_factory):
    """A thousand positions with hostile tags, every question, and a breach on the last day."""
    folder, prices = tmp_path_factory.mktemp("wide"), levels(130)
    prices.iloc[-1, :2] *= 0.8
    desks = [SCRIPT, "=1+1", "007", "W" * 90, *map(str, range(20))]
    tags = (
        {"desk": desks[i % 24], f"{SCRIPT}tag": str(i % 3), "isin": f"X{i}"} for i in range(1000)
    )
    rows = [MIXED[i % 7] | own | {"id": f"{SCRIPT}{i}"} for i, own in enumerate(tags)]
    # The page lists only the riskiest desks, but it names every desk with a limit.
    limits = {SCRIPT: {"es_amount": 1}, "=1+1": {"es_amount": 1e12}}
    path = book_config(
        folder,
        rows,
        prices,
        {"benchmark": {"NY": 1}},
        models={"g": "gaussian"},
        backtest={"scenarios": 256},
        replays={SCRIPT: {"from": "2020-02-03", "to": "2020-03-02"}},
        whatif={"trades": "trades.csv"},
        nightly={"history": 5, "limits": {"groups": {"desk": limits}}},
    )
    pd.DataFrame(rows[:12]).to_csv(folder / "trades.csv", index=False)
    return _issued(load_config(path), str(prices.index[-1].date()))


@pytest.fixture(scope="session")
def large(backtest):
    return enlarged(backtest)


@pytest.fixture(scope="session")
def pages(backtest, lone_asset, night, first_night, large, wide_book):
    contents = locals()
    return {name: render_page(content) for name, content in contents.items()}
