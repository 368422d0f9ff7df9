"""A pool against its members, and against mixtures worked out without a grid."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from copulavar import load_config
from copulavar.risk.measures import Outcomes, exact_risk, sample_risk
from copulavar.risk.pooling import pool
from copulavar.stages import backtest

LEVELS = np.array([0.9, 0.9637, 0.975, 0.99, 0.9988, 0.99995])
RETURNS = 0.01 * np.random.default_rng(0).standard_t(3, 5000)
MEMBERS = {
    "historical": sample_risk(RETURNS[:250], LEVELS),
    "short history": sample_risk(RETURNS[:20], LEVELS),
    "ties": sample_risk(RETURNS[:500].round(2), LEVELS),
    "riskless": sample_risk(np.zeros(100), LEVELS),
    "scenarios": Outcomes(RETURNS, np.full(5000, 1 / 5000)).risk(LEVELS),
    "t": exact_risk(stats.t(3, scale=0.01).ppf, 0.017, LEVELS),
}


@pytest.mark.parametrize("name", MEMBERS)
def test_a_pool_of_copies_is_its_member(name):
    member = MEMBERS[name]
    pooled = pool([member] * 3, np.array([0.2, 0.5, 0.3]), LEVELS)
    for part in ("var", "es", "quantiles"):
        np.testing.assert_allclose(getattr(pooled, part), getattr(member, part), 1e-9, 1e-14)


def test_a_mixture_of_heavy_and_light_tails():
    laws = [stats.t(3, 0.001, 0.01), stats.norm(0, 0.02), stats.t(5, -0.002, 0.006)]
    weights, levels = np.array([0.5, 0.3, 0.2]), LEVELS[:-1]
    pooled = pool([exact_risk(law.ppf, law.std(), levels) for law in laws], weights, levels)
    for tail, var, es in zip(1 - levels, pooled.var, pooled.es, strict=True):
        cut = optimize.brentq(lambda x, p=tail: weights @ [f.cdf(x) for f in laws] - p, -1, 0)
        mean = weights @ [law.expect(ub=cut) for law in laws] / tail
        assert (var, es) == pytest.approx((-cut, -mean), rel=3e-3)


def test_a_mixture_of_histories_has_about_the_es_of_all_their_days():
    halves, levels = [RETURNS[:1000], 1.3 * RETURNS[1000:2000]], LEVELS[:4]
    pooled = pool([sample_risk(half, levels) for half in halves], np.full(2, 0.5), levels)
    losses = np.sort(-np.concatenate(halves))[::-1]
    worst = [losses[: round(2000 * (1 - level))].mean() for level in levels]
    np.testing.assert_allclose(pooled.es, worst, 0.01)


def test_an_ensemble_of_one_model_twice_forecasts_as_it_does(tmp_path):
    prices = pd.DataFrame(
        {"A": np.exp(RETURNS[:270].cumsum())}, pd.bdate_range("2020", periods=270)
    )
    prices.to_csv(tmp_path / "prices.csv", index_label="date")
    (tmp_path / "config.yaml").write_text(
        "data: {source: prices.csv}\n"
        "models:\n  a: {benchmark: historical}\n  b: {benchmark: historical}\n"
        "  both: {ensemble: [a, b]}\n"
        "backtest: {window: 250, levels: [0.9637, 0.99], horizons: [1, 5]}\n"
        "evaluation: {simulations: 200}\n"
    )
    config = load_config(tmp_path / "config.yaml")
    rows = backtest(config, jobs=1)["forecasts"].set_index("model")[["var", "es"]]
    np.testing.assert_allclose(rows.loc["both"], rows.loc["a"], 1e-9)
