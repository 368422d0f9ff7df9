"""A risk run: what it shares, and how an analysis joins it."""

import json
import sys
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from copulavar import load_config, stages
from copulavar.analytics import registry
from copulavar.analytics.run import RiskRun
from copulavar.forecasters.simulator import Simulator
from copulavar.market import load
from copulavar.notices import Notice
from copulavar.study.rolling import Resources
from copulavar.study.study import Study
from tests.nightly.desk import FRIDAY, PRICES, Desk
from tests.prices import Memory, quick_config, simulated_prices


@pytest.mark.long
def test_a_night_reads_its_prices_once_and_draws_one_set_for_all_its_questions(
    tmp_path, monkeypatch
):
    (tmp_path / "trades.csv").write_text("asset,weight\nA,-0.5\nB,0.2\n")
    config = quick_config(
        tmp_path,
        PRICES,
        models={"t": "t"},
        backtest={"window": 100},
        portfolio={"benchmark": {"A": 1}},
        whatif={"trades": "trades.csv"},
        replays={"then": {"from": "2020-02-03", "to": "2020-03-02"}},
        nightly={"history": 0},
    )
    read, readings = load.read_quotes, []
    monkeypatch.setattr(
        load, "read_quotes", lambda *given, **named: readings.append(1) or read(*given, **named)
    )
    simulate, draws, alive = Simulator.simulate, Counter(), []

    def counted(simulator, *given):
        alive.append(simulator)
        draws[id(simulator), given[3]] += 1
        return simulate(simulator, *given)

    monkeypatch.setattr(Simulator, "simulate", counted)
    summary = stages.nightly(config, PRICES.index[-1].date(), jobs=1).summary
    assert all(summary[name] for name in ("groups", "relative", "whatif", "replays"))
    assert len(readings) == 1 and set(draws.values()) == {1}


def test_pnls_add_only_on_one_set(tmp_path):
    run = RiskRun(Study(quick_config(tmp_path, models={"t": "t"})), Resources(Memory()))
    day = run.pnl("t", 1)
    np.testing.assert_allclose((day + day).figures([0.99]), 2 * day.figures([0.99]))
    assert not (day - day).figures([0.99]).any()
    with pytest.raises(ValueError, match="same scenario set"):
        day + run.pnl("t", 10)


@pytest.mark.long
def test_an_analysis_is_a_module_and_a_line(tmp_path, monkeypatch):
    def compute(run):
        worst = [run.pnl(*each).returns.min() for each in run.scenario_sets()]
        return pd.DataFrame({"worst": worst}), [Notice("toy", "", "A toy has spoken.")]

    monkeypatch.setitem(sys.modules, "copulavar.analytics.toy", SimpleNamespace(compute=compute))
    monkeypatch.setattr(registry, "ANALYSES", (*registry.ANALYSES, "toy"))
    desk = Desk(tmp_path, models={"m": "historical"})
    assert "A toy has spoken." in desk.night(PRICES[:FRIDAY]).stderr
    assert len(json.loads((desk.out / "latest.json").read_text())["toy"]) == 2
    stages.report(load_config(desk.path), "csv", jobs=1)
    assert (pd.read_csv(desk.out / "csv" / "toy.csv")["worst"] < 0).all()
    assert (stages.forecast(load_config(desk.path), jobs=1)["toy"]["worst"] < 0).all()


@pytest.mark.long
def test_a_fault_in_another_position_is_mailed_though_only_its_digits_differ(tmp_path):
    prices = simulated_prices(140, ["7203.T", "6758.T"])

    def night(day, *assets):
        option = {"type": "option", "right": "call", "strike": 5000, "maturity": "3M"}
        rows = [option | {"asset": name, "volatility": "20%", "quantity": 1} for name in assets]
        return desk.night(prices[:day], portfolio={"positions": rows, "value": 1e3}).stderr

    desk = Desk(tmp_path)
    assert "has a strike of 5000" in night(130, "7203.T")
    assert "strike" not in night(131, "7203.T")
    assert "'6758.T'" in night(132, "6758.T")


def test_a_filters_past_series_is_not_offered_as_outcomes(tmp_path):
    config = quick_config(tmp_path, models={"h": "historical", "f": "filtered_historical"})
    run = RiskRun(Study(config), Resources(Memory()))
    assert list(run.scenario_sets()) == [("h", 1), ("h", 10)]
    with pytest.raises(ValueError, match="past series"):
        _ = run.pnl("f", 1).outcomes


@pytest.mark.long
def test_an_unrefined_night_says_when_its_contributions_sum_to_another_figure(tmp_path):
    straddle = {"type": "option", "asset": "A", "strike": "100%", "maturity": "1M", "quantity": -1}
    rows = [straddle | {"id": x, "right": x, "volatility": "20%"} for x in ("put", "call")]
    rows += [{"asset": "B", "quantity": 0.2}, {"asset": "C", "quantity": -0.2}]
    desk = Desk(tmp_path, models={"m": "t"}, nightly={"history": 0, "refine": False})
    said = []
    for day in range(FRIDAY, FRIDAY + 3):
        desk.night(PRICES[:day], portfolio={"positions": rows, "value": 100})
        risk, parts = desk.headline().iloc[0], desk.headline("contributions")
        saved = parts["standalone_var"].sum() - parts["var"].sum()
        assert risk["var_diversification"] == pytest.approx(saved)
        said.append(any("refine: false" in text for text in desk.latest["warnings"]))
        assert said[-1] == (abs(risk["var"] / parts["var"].sum() - 1) > 0.01)
    assert any(said)
