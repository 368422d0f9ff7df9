"""What a portfolio earned: return, volatility, Sharpe ratio, drawdown and turnover."""

import numpy as np
import pandas as pd

from copulavar.numerics.arrays import Floats

MEASURES = ("return", "volatility", "sharpe", "max_drawdown", "turnover", "cost_drag")
_DAYS_IN_A_YEAR = 365.25
_ROUNDING = 1e-12


def wealth_of(returns: Floats) -> Floats:
    """Return what one unit grows to after each period. It stays at zero once all is lost."""
    return np.maximum(1.0 + returns, 0.0).cumprod()


def drawdowns_of(wealth: Floats) -> Floats:
    """Return each period's loss from the highest wealth so far, the first unit included."""
    return 1 - wealth / np.maximum.accumulate(np.maximum(wealth, 1.0))


def performance_of(days: pd.DataFrame, risk_free: float = 0.0) -> dict[str, float]:
    """Return MEASURES for consecutive periods, all but the drawdown by the calendar year.

    `days` has cutoff, date, net (the return after costs), cost, traded (purchases plus sales)
    and invested (the sum of the weights). The return is compound. The Sharpe ratio's excess return
    is charged the annual `risk_free` rate on what is invested. Turnover is half of what is traded.
    """
    years = (days["date"].iloc[-1] - days["cutoff"].iloc[0]).days / _DAYS_IN_A_YEAR
    per_year, net = len(days) / years, days["net"].to_numpy()
    wealth = wealth_of(net)
    excess = days["net"] - days["invested"] * ((1 + risk_free) ** (1 / per_year) - 1)
    spread = excess.std() if days["net"].std() > _ROUNDING else np.nan
    with np.errstate(over="ignore"):
        growth = wealth[-1] ** (1 / years)
    return {
        "return": growth - 1,
        "volatility": days["net"].std() * np.sqrt(per_year),
        "sharpe": excess.mean() / spread * np.sqrt(per_year),
        "max_drawdown": drawdowns_of(wealth).max(),
        "turnover": days["traded"].sum() / 2 / years,
        "cost_drag": days["cost"].sum() / years,
    }


def by_portfolio(performance: pd.DataFrame) -> pd.DataFrame:
    """Return rows of the `performance` table once for each portfolio, with its `models` listed.

    A row keeps the name of the first model that holds it.
    """
    key = ["portfolio", "period", "rebalance", "cost", "first", "days"]
    groups = performance.groupby(key, sort=False)["model"]
    return performance.drop_duplicates(key).assign(models=groups.agg(list).to_numpy())


def rebalancing_name(rule: str) -> str:
    """Return the `rebalance` column in words, as in "every 21 days"."""
    return f"every {rule} days" if rule.isdigit() else rule


def explanation(risk_free: float) -> str:
    """Say what the measures are, for a table's note."""
    return (
        "All is after costs, and by the year but for the largest drawdown. The return is compound. "
        f"The Sharpe ratio takes a risk-free rate of {100 * risk_free:g}%. Turnover is half of "
        "purchases plus sales, as a multiple of the portfolio's value."
    )
