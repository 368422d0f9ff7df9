"""A model's dependence on each day of a backtest, for a figure."""

import pandas as pd

from copulavar.report.content import ReportContent

_PLACE = ["date", "variables", "tree", "family", "rotation"]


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


def what_is_joined(content: ReportContent, model: str) -> str:
    """Name the parts of a model whose dependence `daily_dependence` averages."""
    copula = content.settings_of(model).get("copula", "")
    if copula.endswith("vine"):
        return "the first tree's pairs"
    names = {"factor": "the links to the first factor", "hac": "the nodes"}
    return names.get(
        copula, "the chosen copula's pairs or links" if copula == "auto" else "all pairs"
    )
