"""Without safeguards a forecast is the textbook's, worked out here from the parameters."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

from copulavar import stages
from copulavar.forecasters.dependence import Dependence
from copulavar.forecasters.simulator import Simulator
from copulavar.margins.margin import fit_margin, select_margin
from copulavar.margins.spec import MarginSpec
from tests.prices import quick_config

SHOCKS = np.random.default_rng(1).standard_t(5, 600)


def fitted(returns, safeguards):
    spec = MarginSpec((1,), (0,), ("garch",), ("t",), tails="parametric", safeguards=safeguards)
    return fit_margin(spec, select_margin(spec, returns), returns)


def test_the_mean_carries_an_outlier_forward_through_refits_and_filtering():
    returns = np.append(SHOCKS[1:] + 0.3 * SHOCKS[:-1], -15) / 100
    guarded, plain = (fitted(returns[:-1], safeguards) for safeguards in (True, False))
    assert guarded.refit(returns).next_mean == guarded.refit(returns).garch.parameters["mu"]
    for margin in (fitted(returns, False), plain.refit(returns), plain.advance(returns)):
        mu, ar = (margin.garch.parameters[name] for name in ("mu", "ar1"))
        assert ar > 0.1 and margin.next_mean == pytest.approx(mu + ar * (returns[-1] - mu))


def test_a_rise_is_capped_only_in_a_series_with_safeguards():
    guarded, plain = (fitted(SHOCKS / 20, safeguards) for safeguards in (True, False))
    dependence = Dependence(None, np.ones((2, 2)), None)
    simulator = Simulator([guarded, plain], np.ones(2), dependence, np.zeros(2, bool))
    df = plain.garch.parameters["shape"]
    exact = plain.next_mean + plain.next_sigma * stats.t.isf(1e-8, df) * np.sqrt(1 - 2 / df)
    assert exact > 1
    assert simulator.one_day(np.full((1, 2), 1 - 1e-8))[0] == pytest.approx([1, exact], rel=1e-4)


@pytest.mark.analyses()
@pytest.mark.few_scenarios
def test_after_a_peg_breaks_the_filter_is_kept_and_flagged(tmp_path):
    returns = SHOCKS[:302] * np.where(np.arange(302) < 200, 1e-4, 1e-2)
    dates = pd.bdate_range("2020-01-01", periods=302, name="date")
    prices = pd.DataFrame({"A": np.exp(returns.cumsum())}, dates)

    def run(safeguards):
        config = quick_config(
            tmp_path / str(safeguards),
            prices,
            margins={"innovations": "normal", "tails": "parametric", "safeguards": safeguards},
            models={"m": "gaussian", "garch": "garch"},
            portfolio={"aggregate": "log"},
            backtest={"window": 300, "levels": [0.99]},
        )
        return stages.forecast(config, jobs=1)["risk"].query("horizon == 1")

    assert set(run(True)["status"]) == {"regime_break:A", "regime_break"}
    risk = run(False)
    assert set(risk["status"]) == {"missed_break:A", "missed_break"}
    theirs = arch_model(1000 * returns[2:]).fit(disp="off", backcast=np.var(1000 * returns[2:]))
    ahead = theirs.forecast()
    exact = -stats.norm.ppf(0.01, ahead.mean.iloc[-1, 0], ahead.variance.iloc[-1, 0] ** 0.5) / 1000
    np.testing.assert_allclose(risk["var"], exact, rtol=0.02)
