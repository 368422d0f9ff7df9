import numpy as np
import pandas as pd
import pytest
from arch.unitroot import ADF
from arch.univariate import ConstantMean
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tsa.stattools import adfuller

from copulavar.evaluation.diagnostics import (
    describe_returns,
    multivariate_arch,
    residual_diagnostics,
)
from tests.evaluation.samples import R_RESULTS
from tests.shared import REFERENCE

RETURNS = pd.read_csv(REFERENCE / "returns6.csv", index_col="date")
RESIDUALS = pd.read_csv(REFERENCE / "z6.csv", index_col="date").to_numpy()


@pytest.mark.parametrize(
    ("case", "z"),
    [
        ("z6", RESIDUALS),
        ("returns6_all_rows", RETURNS.to_numpy()),
        ("returns6_first_1000", RETURNS.to_numpy()[:1000] / 100),
    ],
)
def test_multivariate_arch_matches_mts(case, z):
    result = multivariate_arch(z, 10)
    for name, r in R_RESULTS["MarchTest"][case].items():
        assert result[name.lower()] == pytest.approx(r["statistic"])
        assert result[name.lower() + "_p"] == pytest.approx(r["p"], rel=1e-4, abs=1e-15)


def test_constant_and_repeated_assets_do_not_change_the_multivariate_test():
    padded = np.column_stack([RESIDUALS, RESIDUALS[:, 0], np.zeros(len(RESIDUALS))])
    assert multivariate_arch(padded) == pytest.approx(multivariate_arch(RESIDUALS))
    assert np.isnan([*multivariate_arch(RESIDUALS[:12]).values()]).all()
    assert np.isnan([*multivariate_arch(np.ones((100, 2))).values()]).all()


def test_descriptives_match_arch_and_the_textbook_formulas():
    table = describe_returns(RETURNS[["XOM", "KO"]].reset_index())
    assert list(table["asset"]) == ["XOM", "KO"]
    row, x = table.iloc[0], RETURNS["XOM"].to_numpy()
    n = len(x)
    assert (row["n"], row["min"], row["max"]) == (n, x.min(), x.max())
    assert row["std"] == pytest.approx(RETURNS["XOM"].std())
    bera = n / 6 * (row["skewness"] ** 2 + row["excess_kurtosis"] ** 2 / 4)
    assert row["jarque_bera"] == pytest.approx(bera)
    assert row["adf"] == pytest.approx(ADF(x, max_lags=10).stat)
    # arch multiplies R-squared by all days, statsmodels by the days in the regression.
    engle = ConstantMean(x).fit(disp="off").arch_lm_test(10).stat
    assert row["arch_lm"] == pytest.approx(engle * (n - 10) / n)
    for name, y in (("ljung_box", x - x.mean()), ("ljung_box_squares", x**2 - np.mean(x**2))):
        terms = [(y[k:] @ y[:-k] / (y @ y)) ** 2 / (n - k) for k in range(1, 11)]
        assert row[name] == pytest.approx(n * (n + 2) * sum(terms))


XOM = RETURNS["XOM"].to_numpy()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("lags", [1, 10])
@pytest.mark.parametrize(
    "x",
    [XOM, XOM[:40], XOM[:300].cumsum(), np.exp(np.arange(200) / 50) + XOM[:200] / 20]
    + [np.abs(XOM).cumsum(), np.convolve(XOM, np.ones(9)), XOM * (np.abs(XOM) > 8)],
)
def test_descriptives_match_statsmodels_and_scipy(x, lags):
    row = describe_returns(pd.DataFrame({"x": x}), lags).iloc[0]
    expected = {
        "jarque_bera": stats.jarque_bera(x)[:2],
        "ljung_box": acorr_ljungbox(x, [lags]).iloc[0],
        "arch_lm": het_arch(x - x.mean(), lags)[:2],
        "adf": adfuller(x, lags)[:2],
    }
    for name, result in expected.items():
        assert [row[name], row[name + "_p"]] == pytest.approx(list(result), rel=1e-8, abs=0)
    assert [row["skewness"], row["excess_kurtosis"]] == pytest.approx(
        [stats.skew(x), stats.kurtosis(x)], rel=1e-10
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "values", [[0.0] * 300, [0.1] * 300, [0.01, 0.02], [np.nan] * 5, [0.0] * 299 + [0.1]]
)
def test_degenerate_series_give_nan_and_no_warning(values):
    row = describe_returns(pd.DataFrame({"peg": values})).iloc[0]
    assert row["n"] == np.isfinite(values).sum()
    assert np.isnan(row["adf_p"])


def test_residual_diagnostics_tell_white_noise_from_raw_returns():
    raw = stats.zscore(RETURNS["XOM"].to_numpy())
    noise = np.random.default_rng(0).standard_normal(len(raw))
    good, bad = (residual_diagnostics(z, stats.norm.cdf(z)) for z in (noise, raw))
    assert min(good["ljung_box_squares_p"], good["arch_lm_p"], good["ks_p"]) > 0.05
    assert max(bad["ljung_box_squares_p"], bad["arch_lm_p"], bad["ks_p"]) < 1e-6
    assert bad["ks"] == pytest.approx(stats.kstest(raw, "norm").statistic)
