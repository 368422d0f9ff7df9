"""Ranking copulas by their out-of-sample log scores (Diks, Panchenko and van Dijk 2010)."""

import math
from collections.abc import Mapping

import pandas as pd

from copulavar.evaluation.ranking import diebold_mariano

_COLUMNS = ["model", "group", "n", "log_score", "rank", "best", "statistic", "p_value"]


def rank_copulas(scores: pd.DataFrame, groups: Mapping[str, str]) -> pd.DataFrame:
    """Return each model's mean log score, and a Diebold-Mariano test of it against the best.

    Scores compare only at the same probability transforms. So models are ranked among those with
    the same label in `groups`, on the days that all of them scored. One that is alone has no rank.
    """
    daily = scores.pivot(index="date", columns="model", values="log_score")
    daily = daily.dropna(axis=1, how="all")
    rows = []
    for label in dict.fromkeys(groups.values()):
        models = [model for model, own in groups.items() if own == label and model in daily]
        shared = daily[models].dropna()
        means = shared.mean()
        for model in models if len(shared) else ():
            comparison = math.nan, "", math.nan, math.nan
            if len(models) > 1:
                best = means.idxmax()
                test = diebold_mariano((shared[model] - shared[best]).to_numpy())
                comparison = means.rank(method="min", ascending=False)[model], best, *test
            rows.append((model, label, len(shared), means[model], *comparison))
    return pd.DataFrame(rows, columns=_COLUMNS)
