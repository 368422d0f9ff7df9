"""A curve's tenors on the days when some of them are not quoted."""

import numpy as np
import pandas as pd

from copulavar.factors import Curve
from copulavar.reader.findings import Findings
from copulavar.wording import listed

_LONGEST_BRIDGE = 10


def bridged(
    quotes: pd.DataFrame, curve: Curve, findings: Findings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fill in a curve's unquoted tenors, and return its levels and moves (dates, tenors).

    An unquoted tenor moves as its neighbours do. Over a short gap that gives it a level too; over a
    long one it has none, and its return is no jump.
    """
    quotes = quotes[list(curve.tenors)].dropna(how="all")
    years, moves = np.array(curve.years), quotes.diff().to_numpy(copy=True)
    patterns, which = np.unique(np.isnan(moves), axis=0, return_inverse=True)
    for number, lacking in enumerate(patterns):
        rows, known = which.ravel() == number, np.flatnonzero(~lacking)
        shares = [np.interp(years, years[known], known == column) for column in known]
        moves[rows] = moves[rows][:, known] @ np.reshape(shares, (len(known), len(years)))
    drift = pd.DataFrame(moves, quotes.index, quotes.columns)
    levels = quotes.fillna(drift.cumsum() + (quotes - drift.cumsum()).ffill(limit=_LONGEST_BRIDGE))
    if len(quotes) and (
        guessed := listed(quotes.columns[(quotes.isna() & levels.notna()).iloc[-1]])
    ):
        findings.warnings.append(
            f"The curve {curve.name} has no quote for {guessed} on {quotes.index[-1]:%Y-%m-%d}, so "
            "the neighbouring tenors' moves stand in."
        )
    return levels, levels.diff().fillna(drift).iloc[1:]
