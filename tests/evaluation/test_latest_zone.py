"""A bad last year shows, however good the years before it were."""

import numpy as np
import pandas as pd

from copulavar.cli import show_risk
from copulavar.evaluation.suite import evaluate_forecasts
from copulavar.evaluation.verdict import overview


def evaluated(**first_days):
    day = np.arange(3000)
    breach = np.where(day < 2750, day % 150 == 0, day % 20 == 0)
    table = pd.DataFrame({"date": pd.bdate_range("2001", periods=3000), "realized": -2.0 * breach})
    models = [table[first:].assign(model=name) for name, first in first_days.items()]
    forecasts = pd.concat(models).assign(horizon=1, level=0.99, var=1.0)
    return dict(evaluate_forecasts(forecasts, simulations=5).items())


def test_the_overview_and_the_terminal_give_both_zones(capsys):
    results = evaluated(desk=0)
    row = overview(results["tests"], results["scores"]).iloc[0]
    assert (row["zone"], row["zone_last_250"], row["breaches_last_250"]) == ("green", "red", 12)
    assert results["traffic_light"]["breaches"].iloc[-1] == 12
    show_risk.verdict(results)
    said = " ".join(capsys.readouterr().out.split())
    assert "whole last 250" in said and "green red" in said and "compared on only" not in said


def test_the_terminal_says_when_the_ranking_leaves_periods_out(capsys):
    show_risk.verdict(evaluated(old=0, new=2000))
    assert "compared on only the 1,000 periods" in capsys.readouterr().out
