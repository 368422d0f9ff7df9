"""A model's dependence on each day of a backtest, for a figure."""

import pandas as pd

from copulavar.report.content import ReportContent

_PLACE = ["date", "variables", "tree", "family", "rotation"]
_PARTS = {
    "factor": "the links to the first factor",
    "hac": "the nodes",
    "auto": "the chosen copula's pairs or links",
}


def daily_dependence(content: ReportContent, model: str) -> pd.DataFrame:
    """Return by date the mean `tau` and `lower_tail`, and the `lowest` and `highest` tau.

    They are over a vine's first tree, the first factor's links, an elliptical copula's pairs or an
    Archimedean one's nodes. Of many series only medians are stored, so there is no range.
    """
    rows = content.rows("parameters", model=model, part="copula")
    if rows.empty:
        return pd.DataFrame()
    is_nested = content.settings_of(model).get("copula") == "hac"
    # A family with two parameters has two rows, with the same dependence.
    rows = rows[(rows["tree"] <= 1) | is_nested].dropna(subset="tau").drop_duplicates(_PLACE)
    weighted = rows[["tau", "lower_tail"]].mul(rows["count"], axis=0).groupby(rows["date"]).sum()
    by_date = rows.groupby("date")
    means = weighted.div(by_date["count"].sum(), axis=0)
    if (rows["count"] > 1).any() or not rows["date"].duplicated().any():
        return means
    return means.assign(lowest=by_date["tau"].min(), highest=by_date["tau"].max())


def what_is_shown(content: ReportContent, model: str) -> str:
    """Say which parts of a model `daily_dependence` averages."""
    settings = content.settings_of(model)
    copula = settings.get("copula", "")
    parts = "the first tree's pairs" if copula.endswith("vine") else _PARTS.get(copula, "all pairs")
    if settings.get("pooling") or settings.get("feedback"):
        return f"Over {parts}, before pooling and feedback move the correlations."
    return f"Over {parts}, as forecast the day before."
