"""The terminal's tables compare only what can be compared."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from copulavar import stages
from copulavar.cli import show_risk
from copulavar.evaluation.suite import evaluate_forecasts
from tests.prices import quick_config

RETURNS = np.random.default_rng(1).standard_normal(200) / 100


def record(model, size, var, days=slice(None)):
    table = pd.DataFrame({"date": pd.bdate_range("2020", periods=200), "realized": size * RETURNS})
    return table[days].assign(model=model, horizon=1, level=0.95, var=size * var)


def shown_losses(capsys, *records):
    show_risk.verdict(dict(evaluate_forecasts(pd.concat(records), simulations=5).items()))
    said = capsys.readouterr().out
    rows = (line.split() for line in said.splitlines())
    return {row[0]: row[6] for row in rows if row[1:2] == ["95%"]}, said


def test_a_loss_is_relative_to_the_same_portfolio_and_a_lone_model_has_none(capsys):
    pair = record("good", 1, 0.0165), record("wide", 1, 0.08)
    losses, said = shown_losses(capsys, *pair, record("alone", 0.1, 0.0165))
    good, wide = (np.mean((0.05 - (-var > RETURNS)) * (RETURNS + var)) for var in (0.0165, 0.08))
    assert losses == {"good": "1.000*", "wide": f"{wide / good:.3f}", "alone": "-"}
    assert "only within a portfolio: good" in said


def test_no_star_is_given_where_no_confidence_set_was_found(capsys):
    few = slice(20)
    losses, _ = shown_losses(capsys, record("a", 1, 0.03, few), record("b", 1, 0.06, few))
    assert losses["a"] == "1.000" and not losses["b"].endswith("*")


def test_models_of_one_portfolio_with_no_day_in_common_are_not_compared(capsys):
    spans = {"early": slice(100), "late": slice(100, None), "always": slice(None)}
    records = [record(name, 1, 0.02, spans[name]) for name in ("always", "early", "late")]
    assert set(shown_losses(capsys, *records)[0].values()) == {"-"}


@pytest.mark.parametrize("tails", ["gpd", "empirical"])
def test_ks_rejects_normal_innovations_for_heavy_tails_whatever_is_fitted_to_them(tmp_path, tails):
    returns = np.random.default_rng(1).standard_t(3, 1500) / 100
    dates = pd.bdate_range("2015", periods=1500, name="date")
    prices = pd.DataFrame({"A": np.exp(returns.cumsum())}, dates)
    margins = {"innovations": "normal", "tails": tails}
    results = stages.margins(quick_config(tmp_path, prices, margins=margins, models={"t": "t"}))
    expected = stats.kstest(results["residuals"]["z"], "norm").pvalue
    assert results["margin_fits"]["ks_p"].iloc[0] == pytest.approx(expected) and expected < 1e-4
