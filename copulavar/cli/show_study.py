"""What is printed of a backtest's sub-periods and performance, and of a grid."""

import pandas as pd

from copulavar.cli.terminal import number, say, table
from copulavar.config.schema import Config
from copulavar.evaluation.performance import by_portfolio, rebalancing_name
from copulavar.evaluation.subperiods import period_overview
from copulavar.store.results import Results
from copulavar.wording import WHOLE_BACKTEST, counted, level_name, listed

_VERDICTS = {"too_short": "too short", "not_computed": "-"}
_LOSS = "loss: quantile loss in bp. ratio: to the lowest on the same days and portfolio."


def performance(results: Results) -> None:
    """Print what each portfolio of weights earned over the whole backtest."""
    rows = results["performance"]
    rows = by_portfolio(rows[rows["period"] == WHOLE_BACKTEST])
    if rows.empty:
        return
    say(
        f"\nPerformance after costs, by the year, from {counted(rows['days'].max(), 'day')}", "bold"
    )
    lines = [
        (
            "every model"
            if len(rows) == 1 and len(row["models"]) > 1
            else listed(row["models"], 1),
            rebalancing_name(row["rebalance"]),
            f"{10_000 * row['cost']:g}bp",
            number(row["return"], "z.2%"),
            number(row["volatility"], ".2%"),
            number(row["sharpe"], "z.2f"),
            number(row["max_drawdown"], ".1%"),
            number(row["turnover"], ".2f"),
        )
        for row in rows.to_dict("records")
    ]
    headers = ["held by", "rebalanced", "cost", "return", "vol.", "Sharpe", "drawdown", "turnover"]
    table(headers, lines, left=2)
    say("turnover: how many times a year the portfolio's value is sold and bought.", "dim")


def periods(config: Config, results: Results) -> None:
    """Print each model's record in each sub-period, at the headline level."""
    if "period_tests" in results and len(tests := results["period_tests"]):
        say()
        _records(config, period_overview(tests, results["period_scores"]), "period")


def variants(config: Config, results: Results) -> None:
    """Print each model's record in each variant of a grid, at the headline level."""
    rows = results["variants"]
    _records(config, rows, "variant")
    for row in rows.drop_duplicates("variant").itertuples():
        label = ", on SIMULATED data" if row.simulated else ""
        say(f"{row.variant}: {row.first:%Y-%m-%d} to {row.last:%Y-%m-%d}{label}")


def _records(config: Config, rows: pd.DataFrame, by: str) -> None:
    lines: list[tuple[str, ...] | None] = []
    for name, own in rows.groupby(by, sort=False):
        # A variant may have levels and horizons of its own.
        own = own[own["horizon"] == own["horizon"].min()]
        has_headline = (own["level"] == config.headline_level).any()
        level = config.headline_level if has_headline else own["level"].max()
        lines += [
            (
                "" if place else str(name),
                row.model,
                f"{row.horizon}d {level_name(level)}",
                f"{row.breaches}/{row.expected:.{row.expected < 10:d}f}",
                number(row.kupiec_p, ".3f"),
                number(10_000 * row.quantile_loss, ".2f"),
                number(row.relative_loss, ".3f"),
                _VERDICTS.get(row.verdict, row.verdict),
            )
            for place, row in enumerate(own[own["level"] == level].itertuples())
        ]
        lines.append(None)
    table(
        [by, "model", "VaR", "breaches", "Kupiec", "loss", "ratio", "verdict"], lines[:-1], left=2
    )
    say(_LOSS, "dim")
