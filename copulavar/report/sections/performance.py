"""What each portfolio of weights earned, and how much it traded."""

import numpy as np
import pandas as pd

from copulavar.evaluation.performance import by_portfolio, explanation, rebalancing_name
from copulavar.report.axes import date_axis, day_numbers, number_axis
from copulavar.report.blocks import Block, Column, Grid, PageTable, folded
from copulavar.report.content import ReportContent
from copulavar.report.formats import numbers, percents, short
from copulavar.report.plot import Plot
from copulavar.wording import WHOLE_BACKTEST, listed

_MOST_PLOTS = 6


def build(content: ReportContent) -> list[Block]:
    """Build the table of performance, each portfolio's cumulative return, and the sub-periods."""
    if (rows := content.rows("performance")).empty:
        return []
    rows = by_portfolio(rows)
    is_whole = rows["period"] == WHOLE_BACKTEST
    words = explanation(content.manifest["config"]["evaluation"]["risk_free"])
    blocks: list[Block] = [PageTable(_columns(rows[is_whole]), note=words)]
    days = [content.rows("portfolio_returns", model=m) for m in rows["model"][is_whole]]
    days = days[:_MOST_PLOTS]
    y = number_axis(np.concatenate([[0], *(each["wealth"] - 1 for each in days)]), unit="%")
    plots = []
    for each in days:
        x = day_numbers(each["date"])
        title = f"Cumulative return after costs, portfolio of {short(each['model'].iloc[0])}"
        plots.append(Plot(title, date_axis(x), y, 170, slices=300))
        plots[-1].line(x, each["wealth"] - 1, "var")
    blocks.append(Grid(plots))
    if len(parts := rows[~is_whole]):
        table = PageTable([Column("Period", parts["period"], "name"), *_columns(parts)])
        blocks += folded("By sub-period", [table])
    return blocks


def _columns(rows: pd.DataFrame) -> list[Column]:
    return [
        Column("Held by", (listed(models, 3) for models in rows["models"]), "name"),
        Column("Rebalanced", map(rebalancing_name, rows["rebalance"]), "words"),
        Column("Cost, bp", numbers(10_000 * rows["cost"], "g")),
        Column("Days", numbers(rows["days"], ",d")),
        Column("Return", percents(rows["return"])),
        Column("Volatility", percents(rows["volatility"])),
        Column("Sharpe", numbers(rows["sharpe"])),
        Column("Drawdown", percents(rows["max_drawdown"])),
        Column("Turnover", numbers(rows["turnover"])),
        Column("Costs", percents(rows["cost_drag"])),
    ]
