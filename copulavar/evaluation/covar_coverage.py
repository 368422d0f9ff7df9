"""The coverage test of CoVaR (Girardi and Ergün 2013)."""

import math

import pandas as pd

from copulavar.evaluation.coverage import kupiec_lr
from copulavar.evaluation.outcome import breach_rate

_COLUMNS = [
    "model", "given", "level", "n", "distress_days", "distress_p_value",
    "breaches", "expected", "statistic", "p_value",
]  # fmt: skip


def covar_tests(covar: pd.DataFrame, quantile: float) -> pd.DataFrame:
    """Test the breaches of CoVaR on the days of distress, for each model, factor and level.

    `statistic` is Kupiec's. Such days are few, so the p-values are exact binomial ones;
    `distress_p_value` tests their own number, and so the factor's forecast quantile.
    """
    # Every night imports this module, and scipy.stats takes longer than a small forecast.
    from scipy.stats import binomtest

    rows = []
    for key, own in covar.dropna(subset="realized").groupby(_COLUMNS[:3], sort=False):
        rate, days, breaches = breach_rate(key[2]), own["distress"].sum(), own["breach"].sum()
        counts = len(own), days, binomtest(days, len(own), quantile).pvalue, breaches, days * rate
        test = math.nan, math.nan
        if days:
            test = float(kupiec_lr(breaches, days, rate)), binomtest(breaches, days, rate).pvalue
        rows.append((*key, *counts, *test))
    return pd.DataFrame(rows, columns=_COLUMNS)
