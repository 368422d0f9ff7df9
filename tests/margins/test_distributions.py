"""Innovations against rugarch and arch; tails against evd and scipy."""

import json

import numpy as np
import pandas as pd
import pytest
from arch.univariate import SkewStudent
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from copulavar.errors import FitError
from copulavar.margins.gpd import fit_upper_tail
from copulavar.margins.innovations import FAMILIES, Innovation
from copulavar.margins.semiparametric import bandwidth, fit_semiparametric
from copulavar.margins.thresholds import choose_share, threshold_at
from tests.shared import REFERENCE

CASES = json.loads((REFERENCE / "distributions.json").read_text())["cases"]
TAILS = json.loads((REFERENCE / "tails.json").read_text())
JPM = np.sort(pd.read_csv(REFERENCE / "returns6.csv")["JPM"].to_numpy()[:1000])
BASES = {"norm": "normal", "snorm": "normal", "std": "t", "sstd": "t", "ged": "ged", "sged": "ged"}
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)


@pytest.mark.parametrize("case", CASES, ids=lambda c: f"{c['distribution']}-{c['shape']}")
def test_innovations_agree_with_rugarch(case):
    base = FAMILIES[BASES[case["distribution"]]].base
    ours, x = (
        Innovation(base, case["shape"] or 0.0, case["skew"] or 1.0),
        np.array(case["x"], float),
    )
    np.testing.assert_allclose(np.exp(ours.logpdf(x)), case["pdf"], 1e-9)
    np.testing.assert_allclose(ours.cdf(x), case["cdf"], 1e-9, 1e-15)
    np.testing.assert_allclose(ours.quantile(np.array(case["p"])), case["quantile"], 1e-7, 1e-9)


def test_hansens_skew_t_is_the_same_family():
    z, xi = np.linspace(-6, 6, 25), 0.8
    theirs = SkewStudent().cdf(z, [5.0, (xi**2 - 1) / (xi**2 + 1)])
    np.testing.assert_allclose(Innovation(FAMILIES["t"].base, 5.0, xi).cdf(z), theirs, 1e-10)


@seeded
@given(st.sampled_from(sorted(FAMILIES)), st.floats(0, 1), st.floats(0, 1))
@pytest.mark.long
def test_quantile_inverts_cdf_anywhere_within_the_bounds(name, first, second):
    family = FAMILIES[name]
    shares = zip(family.ranges, (first, second), strict=False)
    ours = family.at([low + share * (high - low) for (low, _, high), share in shares])
    p = np.array([1e-9, 1e-4, 0.02, 0.3, 0.5, 0.8, 0.999])
    np.testing.assert_allclose(ours.cdf(ours.quantile(p)), p, 1e-6)


@pytest.mark.parametrize(("side", "sample"), [("upper", JPM), ("lower", -JPM[::-1])])
def test_gpd_agrees_with_evd(side, sample):
    theirs = TAILS["evd"]["order_statistic"][side]
    tail = fit_upper_tail(sample, threshold_at(sample, 0.1))
    assert (tail.threshold, tail.count) == (theirs["threshold"], 100)
    assert (tail.shape, tail.scale) == pytest.approx((theirs["shape"], theirs["scale"]), 1e-5)


def test_tail_quantiles_agree_with_evd_and_the_interior_with_scipy():
    ours = fit_semiparametric(JPM, JPM[100], JPM[-101])
    theirs = TAILS["evd"]["order_statistic"]["lower"]["derived_by_formula"]
    np.testing.assert_allclose(-ours.quantile(1 - np.array(theirs["p"])), theirs["quantile"], 1e-5)
    x = np.linspace(JPM[100], JPM[-101], 21)
    kernel = stats.gaussian_kde(JPM, bandwidth(JPM) / JPM.std(ddof=1))
    mass = np.array([kernel.integrate_box_1d(x[0], end) for end in x])
    np.testing.assert_allclose(ours.cdf(x), 0.1 + 0.8 * mass / mass[-1], atol=1e-4)
    np.testing.assert_allclose(ours.cdf(x), JPM.searchsorted(x) / 1000, atol=0.02)


@seeded
@given(st.integers(0, 999), st.floats(1.5, 30), st.integers(200, 2000))
def test_semiparametric_is_continuous_increasing_and_inverted(seed, df, n):
    sample = np.sort(np.random.default_rng(seed).standard_t(df, n))
    low, high = sample[n // 10], threshold_at(sample, 0.1)
    ours, p = fit_semiparametric(sample, low, high), np.linspace(1e-6, 1 - 1e-6, 999)
    z = ours.quantile(p)
    assert (np.diff(z) > 0).all()
    np.testing.assert_allclose(ours.cdf(z), p, 1e-7)
    for edge in (low, high):
        assert np.ptp(ours.cdf(edge + np.array([-1e-9, 1e-9]))) < 1e-7


@pytest.mark.parametrize("rule", ["mean_excess", "stability"])
def test_automatic_threshold_stays_out_of_a_body_that_is_not_pareto(rule):
    p = (np.arange(4000) + 0.5) / 4000
    pareto = 1 + (np.maximum((1 - p) / 0.06, 1e-9) ** -0.25 - 1) / 0.25
    assert choose_share(np.where(p > 0.94, pareto, p / 0.94), rule, 0.1) <= 0.07
    assert choose_share(pareto, rule, 0.1) >= 0.15


@pytest.mark.parametrize("odd", [np.nan, np.inf, -np.inf])
def test_a_residual_that_is_not_finite_is_refused(odd):
    ordered = np.sort(np.append(JPM, odd))
    with pytest.raises(FitError, match="not finite"):
        fit_semiparametric(ordered, ordered[100], ordered[-101])
